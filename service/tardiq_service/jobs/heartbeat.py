"""Workers show that they are alive, and put the work of silent ones back in line."""

import logging
import math
import socket
import time

import sqlalchemy as sa
from dbos import DBOS

from tardiq_service.storage.database import Unavailable, clock
from tardiq_service.storage.store import Store
from tardiq_service.storage.tables import new_id, workers

BEATS_PER_TIMEOUT = 8
_LEFT = 0.0

log = logging.getLogger(__name__)


class Heartbeat:
    def __init__(self, store: Store) -> None:
        # A new id on every start: DBOS would run again whatever a reused one is still running.
        self.worker_id = new_id()
        self._store = store
        self._timeout = store.settings.worker_timeout_seconds
        self.interval = self._timeout / BEATS_PER_TIMEOUT
        self._in_touch_since = self._last_beat = -math.inf

    def beat(self) -> None:
        with self._store.write() as connection:
            self._sign(connection, clock(connection) + self._timeout)
        if self._has_missed_beats():
            self._in_touch_since = time.monotonic()
        self._last_beat = time.monotonic()

    def leave(self) -> None:
        """Let the next worker take over at once, with no timeout to wait for."""
        try:
            with self._store.write() as connection:
                self._sign(connection, _LEFT)
        except Unavailable:
            log.warning("this worker's unfinished work will be taken over after the timeout")

    def recover_abandoned_work(self) -> None:
        # Work is listed before workers are, since a worker signs in before it takes any.
        started = DBOS.list_workflows(status="PENDING", load_input=False, load_output=False)
        holders = {work.executor_id for work in started if work.executor_id}
        with self._store.read() as connection:
            alive_until = {row.id: row.alive_until for row in connection.execute(workers.select())}
            present = clock(connection)
        # After an outage everyone looks silent, so they get one timeout to be heard again.
        in_touch_for = time.monotonic() - self._in_touch_since
        can_judge = in_touch_for >= self._timeout and not self._has_missed_beats()
        gone = [
            worker
            for worker in (holders | alive_until.keys()) - {self.worker_id}
            if alive_until.get(worker) == _LEFT
            or (can_judge and alive_until.get(worker, _LEFT) < present)
        ]
        if not gone:
            return
        if recovered := DBOS.recover_workflows(gone):
            log.warning("took over from stopped workers", extra={"tasks": len(recovered)})
        with self._store.write() as connection:
            silent = workers.c.id.in_(gone) & (workers.c.alive_until < present)
            connection.execute(workers.delete().where(silent))

    def _has_missed_beats(self) -> bool:
        return time.monotonic() - self._last_beat > self._timeout / 2

    def _sign(self, connection: sa.Connection, alive_until: float) -> None:
        mine = workers.update().where(workers.c.id == self.worker_id)
        if not connection.execute(mine.values(alive_until=alive_until)).rowcount:
            row = {"id": self.worker_id, "host": socket.gethostname(), "alive_until": alive_until}
            connection.execute(workers.insert().values(row))


def live_worker_hosts(connection: sa.Connection) -> list[str]:
    """The host name of each worker that is alive."""
    alive = workers.c.alive_until >= clock(connection)
    return list(connection.scalars(sa.select(workers.c.host).where(alive)))
