"""SIGKILL at random moments of concurrent uploads, and an audit of what is left."""

import itertools
import random
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import dataclass
from datetime import date

import httpx
import numpy as np

from tests.service.harness.days import MINUTES, SETTINGS, counts_csv, upload
from tests.service.harness.processes import ServeProcess, all_items, await_refresh

QUEUES = ("north", "south")
SENDERS = 4
OWN_DAYS = 2


@dataclass(frozen=True)
class Audit:
    acknowledged: int
    interrupted: int
    lost: int
    wrong_readings: int
    """Readings that differ from what the listed uploads, each taken whole, would leave."""


def kill_during_uploads(database_url, rounds, seed):
    chance, numbers = random.Random(seed), itertools.count(1)
    acknowledged, interrupted = set(), set()
    settings = {"database_url": database_url, "worker_timeout_seconds": 1}

    def send(client, first_answer):
        while True:
            number = next(numbers)
            try:
                answer = upload(client, QUEUES[number % 2], _batch(number))
            except httpx.TransportError:
                return interrupted.add(number)
            finally:
                first_answer.set()
            assert answer.status_code == 201, answer.text
            acknowledged.add(answer.json()["id"])

    with ExitStack() as cleanup, ThreadPoolExecutor(SENDERS) as pool:
        # The next server loads while this one is at work, which halves the time of a round.
        starting = cleanup.push(ServeProcess(**settings))
        for _ in range(rounds):
            server, starting = starting, cleanup.push(ServeProcess(**settings))
            with server:
                for name in QUEUES:
                    server.client.put(f"/v1/queues/{name}", json=SETTINGS).raise_for_status()
                first_answer = threading.Event()
                senders = [pool.submit(send, server.client, first_answer) for _ in range(SENDERS)]
                first_answer.wait()
                time.sleep(chance.uniform(0, 0.25))
                server.kill()
                for sender in senders:
                    sender.result()
        with starting as server:
            listed, wrong = set(), 0
            for name in QUEUES:
                uploads = all_items(server.client, f"/v1/queues/{name}/uploads")[::-1]
                listed |= {each["id"] for each in uploads}
                wrong += _wrong_readings(server.client, name, uploads)
                await_refresh(server.client, name)
    return Audit(len(acknowledged), len(interrupted), len(acknowledged - listed), wrong)


def _batch(number):
    """Days of its own, and a correction of the first day, all with its number as the count."""
    own = counts_csv(np.full((OWN_DAYS, MINUTES.size), number), first=OWN_DAYS * number)
    return counts_csv(np.full((1, MINUTES.size), number)) + own.partition("\n")[2]


def _wrong_readings(client, name, uploads):
    def readings(text):
        return dict(line.split(",") for line in text.splitlines()[1:])

    expected = {}
    for each in uploads:
        days = date.fromisoformat(each["last_date"]) - date.fromisoformat(each["first_date"])
        expected |= readings(_batch(days.days // OWN_DAYS))
    stored = readings(client.get(f"/v1/queues/{name}/readings").text) if uploads else {}
    counted = client.get(f"/v1/queues/{name}").json()["readings"]
    return len(expected.items() ^ stored.items()) + abs(counted - len(expected))
