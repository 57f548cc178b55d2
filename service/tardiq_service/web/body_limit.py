"""Refuses a body past its limit before reading it, or as soon as it gets there."""

from starlette.datastructures import Headers
from starlette.exceptions import HTTPException
from starlette.types import ASGIApp, Message, Receive, Scope, Send


class BodyLimit:
    """Starlette's own limit answers in plain text, without saying what the limit is."""

    def __init__(self, app: ASGIApp, max_bytes: int) -> None:
        self._app = app
        self._max_bytes = max_bytes

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        length = Headers(scope=scope).get("content-length", "")
        declared = float(length) if length.isdecimal() else 0
        received = 0

        async def receive_within_limit() -> Message:
            nonlocal received
            self._require(declared)
            message = await receive()
            received += len(message.get("body", b""))
            self._require(received)
            return message

        await self._app(scope, receive_within_limit, send)

    def _require(self, size: float) -> None:
        if size > self._max_bytes:
            # FastAPI turns any other exception from reading a body into a 400.
            raise HTTPException(
                413,
                f"The body is larger than the limit of {self._max_bytes:,} bytes "
                "(TARDIQ_MAX_BODY_BYTES). Send the file gzipped, or with fewer columns or days.",
            )
