"""Runs the service as a process."""

import logging
import socket

import uvicorn

from tardiq_service.compile_cache import ensure_compile_cache
from tardiq_service.settings import Settings
from tardiq_service.web.logs import configure_logging
from tardiq_service.web.loopback import is_loopback

log = logging.getLogger(__name__)

_GRACE_SECONDS = 20


class CannotServe(Exception):
    """The service will not start, for a reason that its operator can mend."""


def serve(settings: Settings) -> None:
    """Serve until SIGINT or SIGTERM, and then let the requests in progress finish."""
    configure_logging(settings.log_level)
    with _listen(settings) as listener:
        ensure_compile_cache(settings.data_dir)
        from tardiq_service.app import create_app  # Loads numba, which reads its settings once.

        config = uvicorn.Config(
            create_app(settings),
            lifespan="on",
            log_config=None,
            access_log=False,
            server_header=False,
            ws="none",
            timeout_graceful_shutdown=_GRACE_SECONDS,
        )
        host = f"[{settings.host}]" if ":" in settings.host else settings.host
        log.info("listening", extra={"url": f"http://{host}:{listener.getsockname()[1]}"})
        server = uvicorn.Server(config)
        server.run([listener])
        if not server.started:
            raise CannotServe("The service could not start; the log above says why.")


def _listen(settings: Settings) -> socket.socket:
    if not settings.has_keys and not is_loopback(settings.host):
        raise CannotServe(
            f"With no keys set, the service listens only on loopback, and not on {settings.host}. "
            "Set TARDIQ_API_KEYS to serve other machines."
        )
    family = socket.AF_INET6 if ":" in settings.host else socket.AF_INET
    try:
        listener = socket.create_server((settings.host, settings.port), family=family)
    except OSError as error:
        raise CannotServe(
            f"Cannot listen on {settings.host} port {settings.port}: {error.strerror}."
        ) from None
    # Connections inherit this. Without it, a small answer waits 40 ms behind its own headers.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener
