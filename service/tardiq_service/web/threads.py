"""The bounded threads on which an API process computes."""

import asyncio
import contextvars
import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any, TypeVar

from tardiq_service.limits import Limits
from tardiq_service.problems import Problem

T = TypeVar("T")
_Outcome = tuple[Any, Exception | None]


class Threads:
    """Light work has a thread of its own, so that it never waits behind heavy work.

    Handing over to a thread costs more than a small equilibrium does, so light work goes in
    batches: whatever arrives while one is under way makes up the next.
    """

    def __init__(self, limits: Limits) -> None:
        self._light = ThreadPoolExecutor(1, "light")
        self._heavy = ThreadPoolExecutor(min(max(os.cpu_count() or 1, 2), 8), "heavy")
        self._batch: dict[asyncio.Future[Any], Callable[[], Any]] = {}
        self._batch_is_under_way = False
        self._most_pending = limits.max_pending_requests
        self.pending = 0

    async def run(self, work: Callable[[], T], *, light: bool = False) -> T:
        """Wait for `work`, or refuse it when too much is in line already."""
        if self.pending >= self._most_pending:
            raise Problem(
                429, "busy", "Too many computations are in line. Try again shortly.", retry_after=1
            )
        loop = asyncio.get_running_loop()
        work = partial(contextvars.copy_context().run, work)
        self.pending += 1
        try:
            if not light:
                return await loop.run_in_executor(self._heavy, work)
            if not self._batch_is_under_way:
                self._batch_is_under_way = True
                loop.call_soon(self._hand_over, loop)
            waiter: asyncio.Future[T] = loop.create_future()
            self._batch[waiter] = work
            return await waiter
        finally:
            self.pending -= 1

    def close(self) -> None:
        for pool in (self._light, self._heavy):
            pool.shutdown(wait=False, cancel_futures=True)

    def _hand_over(self, loop: asyncio.AbstractEventLoop) -> None:
        batch, self._batch = self._batch, {}
        self._batch_is_under_way = bool(batch)

        def finish(outcomes: dict[asyncio.Future[Any], _Outcome]) -> None:
            _settle(outcomes)
            loop.call_soon(self._hand_over, loop)

        def run_batch() -> None:
            outcomes = {waiter: _attempt(work) for waiter, work in batch.items()}
            loop.call_soon_threadsafe(finish, outcomes)

        if batch:
            self._light.submit(run_batch)


def _attempt(work: Callable[[], Any]) -> _Outcome:
    try:
        return work(), None
    except Exception as error:
        return None, error


def _settle(outcomes: dict[asyncio.Future[Any], _Outcome]) -> None:
    for waiter, (result, error) in outcomes.items():
        if waiter.cancelled():
            continue
        if error is None:
            waiter.set_result(result)
        else:
            waiter.set_exception(error)
