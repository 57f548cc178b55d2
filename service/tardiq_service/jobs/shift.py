"""One run of a worker, from start to stop, as the work that it takes on sees it."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeVar

import sqlalchemy as sa

from tardiq_service.jobs.children import Children
from tardiq_service.problems import Problem
from tardiq_service.storage.database import Unavailable
from tardiq_service.storage.store import Store

T = TypeVar("T")

RETRY_SECONDS = 1.0
MOST_ATTEMPTS = 3


class ShiftEnded(BaseException):
    """Not an `Exception`, so that DBOS records no outcome and the work can be recovered."""


def crashed_for_good() -> Problem:
    detail = f"The computation's process died in each of {MOST_ATTEMPTS} tries."
    return Problem(500, "crashed", detail)


class Shift:
    def __init__(self, store: Store, children: Children) -> None:
        self.store = store
        self.children = children
        self.ending = threading.Event()
        self._tasks = 0
        self._changed = threading.Condition()

    def stop_if_ending(self, _progress: float = 0.0) -> None:
        if self.ending.is_set():
            raise ShiftEnded

    def patiently(self, work: Callable[[], T]) -> T:
        """Do work on the database, however long that is away or its disk is full."""
        while True:
            try:
                return work()
            except Unavailable:
                if self.ending.wait(RETRY_SECONDS):
                    raise ShiftEnded from None

    def commit(self, change: Callable[[sa.Connection], T]) -> T:
        def transact() -> T:
            with self.store.write() as connection:
                return change(connection)

        return self.patiently(transact)

    @contextmanager
    def task(self) -> Iterator[None]:
        with self._changed:
            self.stop_if_ending()
            self._tasks += 1
        try:
            yield
        finally:
            with self._changed:
                self._tasks -= 1
                self._changed.notify_all()

    def await_tasks(self, seconds: float) -> None:
        with self._changed:
            self._changed.wait_for(lambda: self._tasks == 0, seconds)
