"""Liveness and readiness."""

import logging
import threading
import time
from collections.abc import Callable

from fastapi import APIRouter, Request

import tardiq
from tardiq_service.problems import Problem
from tardiq_service.schema import ResponseModel

HEALTH_PATHS = frozenset({"/healthz", "/readyz"})

log = logging.getLogger(__name__)
router = APIRouter(tags=["Operation"])


class Health(ResponseModel):
    """The answer of a health check that passed."""

    status: str


class Readiness:
    """Ready once the engine is compiled, and while none of `checks` raises a 503 `Problem`."""

    def __init__(self) -> None:
        self.checks: list[Callable[[], None]] = []
        self._compiled = threading.Event()

    def start_warm_up(self) -> None:
        """Compile in the background, so that the process shows as alive meanwhile."""
        threading.Thread(target=self._warm_up, name="warm-up", daemon=True).start()

    def require(self) -> None:
        """Raise a 503 unless ready. The checks may block."""
        if not self._compiled.is_set():
            raise Problem(503, "not_ready", "The engine is still being compiled.", retry_after=2)
        for check in self.checks:
            check()

    def _warm_up(self) -> None:
        started = time.perf_counter()
        try:
            tardiq.warm_up()
        except Exception:
            log.exception("the engine could not be compiled")
            return
        self._compiled.set()
        log.info("engine ready", extra={"seconds": round(time.perf_counter() - started, 2)})


@router.head("/healthz", include_in_schema=False)
@router.get("/healthz", openapi_extra={"security": []})
async def check_liveness() -> Health:
    """Answer as long as the process serves requests."""
    return Health(status="ok")


@router.head("/readyz", include_in_schema=False)
@router.get("/readyz", openapi_extra={"security": []})
def check_readiness(request: Request) -> Health:
    """Answer 200 once the engine is compiled and while the database answers; otherwise 503."""
    request.app.state.readiness.require()
    return Health(status="ready")
