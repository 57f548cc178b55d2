"""Who is taken for dead, on a clock of the test's own."""

from types import SimpleNamespace
from unittest.mock import Mock

import pytest

from tardiq_service.jobs import heartbeat


@pytest.fixture
def pair(make_client, database_url, monkeypatch):
    """Two workers with a timeout of 20 seconds, of which `other` holds some work."""
    store = make_client(database_url=database_url).app.state.store
    world = SimpleNamespace(now=1000.0, dbos=Mock())
    world.judge, world.other = heartbeat.Heartbeat(store), heartbeat.Heartbeat(store)
    world.dbos.list_workflows.return_value = [Mock(executor_id=world.other.worker_id)]
    world.dbos.recover_workflows.return_value = []
    monkeypatch.setattr(heartbeat, "DBOS", world.dbos)
    monkeypatch.setattr(heartbeat, "clock", lambda _: world.now)
    monkeypatch.setattr(heartbeat, "time", SimpleNamespace(monotonic=lambda: world.now))
    assert not is_recovered_within(world, 30, world.judge, world.other)
    return world


def is_recovered_within(world, seconds, *beating):
    for _ in range(seconds // 5):
        world.now += 5
        for worker in beating:
            worker.beat()
        world.judge.recover_abandoned_work()
    return world.dbos.recover_workflows.called


def test_a_silent_worker_loses_its_work_after_the_timeout(pair):
    assert not is_recovered_within(pair, 20, pair.judge)
    assert is_recovered_within(pair, 5, pair.judge)
    pair.dbos.recover_workflows.assert_called_once_with([pair.other.worker_id])


def test_after_an_outage_workers_get_one_timeout_to_be_heard(pair):
    assert not is_recovered_within(pair, 300)
    assert not is_recovered_within(pair, 20, pair.judge)
    assert is_recovered_within(pair, 5, pair.judge)
