"""Simulates the data in this folder. Run it as `.venv/bin/python examples/make_examples.py`.

counts.csv    120 days of the paper's example, counted every 5 minutes: θ = 1/11
request.json  40 more days of it, counted every 10 minutes, as a body for POST /v1/estimates
tickets.csv   60 days of a desk with two servers and 30 customers a day: θ = 0.15

Both desks open at 08:00 on weekdays, and a service takes 10 minutes on average.
"""

import json
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

import tardiq

FOLDER = Path(__file__).parent
FIRST_OPENING = datetime(2025, 3, 3, 8)
SMALL_DESK = tardiq.Game(mean_customers=5, service_rate=0.1, theta=1 / 11)
BUSY_DESK = tardiq.Game(mean_customers=30, service_rate=0.1, theta=0.15, servers=2)


def timestamp(day: int, minutes: float) -> str:
    weeks, weekday = divmod(int(day), 5)
    return str(FIRST_OPENING + timedelta(weeks=weeks, days=weekday, seconds=round(60 * minutes)))


def write_lines(name: str, lines: list[str]) -> None:
    (FOLDER / name).write_text("\n".join(lines) + "\n", encoding="utf-8")


def write_counts() -> None:
    drawn = tardiq.simulate(SMALL_DESK, np.arange(0, 181, 5), days=120, seed=1)
    rows = [
        f"{timestamp(day, drawn.times[instant])},{count:.0f}"
        for (day, instant), count in np.ndenumerate(drawn.counts)
    ]
    write_lines("counts.csv", ["timestamp,count", *rows])


def write_request() -> None:
    times = list(range(0, 151, 10))
    counts = tardiq.simulate(SMALL_DESK, times, days=40, seed=2).counts.astype(int).tolist()
    rows = ",\n".join(f"    {json.dumps(row)}" for row in counts)
    options = ['  "opens_at": "08:00",', f'  "service_rate": {SMALL_DESK.service_rate},']
    data = [f'  "times": {times},', '  "counts": [', rows, "  ]"]
    write_lines("request.json", ["{", *options, *data, "}"])


def write_tickets() -> None:
    drawn = tardiq.simulate_tickets(BUSY_DESK, days=60, seed=3)
    tickets = zip(drawn.day, drawn.arrival, drawn.start, drawn.end, strict=True)
    rows = [",".join(timestamp(day, at) for at in moments) for day, *moments in tickets]
    write_lines("tickets.csv", ["arrived,started,ended", *rows])


if __name__ == "__main__":
    write_counts()
    write_request()
    write_tickets()
