"""Carry distributions of the queue forward under given arrivals, by uniformisation.

A *piece* is a stretch of time with so many mean arrivals and so many ticks of service, both at a
constant rate. Several distributions move at once, interleaved as `columns` in one flat array.
"""

import math

import numpy as np

from tardiq.arrays import Floats, Ints
from tardiq.compiled import kernel

# exp(−events) must not underflow.
_MAX_EVENTS = 400.0


@kernel
def cut_pieces(begins: Floats, ends: Floats, breaks: Floats, longest: float) -> tuple[Floats, Ints]:
    """Cut each span at the `breaks`, where rates jump, and into pairs of pieces.

    Returns each pair's start, middle and end in turn, and the first pair of each span.
    """
    points = [0.0 for _ in range(0)]
    offsets = np.zeros(begins.size + 1, dtype=np.int64)
    for span in range(begins.size):
        time = begins[span]
        for edge in range(breaks.size + 1):
            until = min(breaks[edge], ends[span]) if edge < breaks.size else ends[span]
            if until <= time:
                continue
            # Rates are constant, or only their total matters, outside the breaks.
            inside = 0 < edge < breaks.size
            pairs = min(math.ceil((until - time) / longest), 1000) if inside else 1
            for pair in range(pairs):
                first = time + (until - time) * pair / pairs
                last = until if pair == pairs - 1 else time + (until - time) * (pair + 1) / pairs
                points.extend((first, 0.5 * (first + last), last))
            time = until
        offsets[span + 1] = len(points) // 3
    return np.array(points), offsets


@kernel
def carry(
    mass: Floats,
    departures: Floats,
    columns: int,
    jump: int,
    times: Floats,
    arrived: Floats,
    spare: Floats,
    tolerance: float,
) -> None:
    """Carry `mass` in place through pairs of pieces, as `cut_pieces` lists them.

    An arrival moves `jump` states up. The arrays end in a margin of `jump` states at each side.
    """
    for at in range(0, times.size, 3):
        first, second = arrived[at + 1] - arrived[at], arrived[at + 2] - arrived[at + 1]
        ticks = max(times[at + 2], 0.0) - max(times[at], 0.0)
        if times[at] < 0.0 <= times[at + 2] or abs(first - second) <= 1e-4 * (first + second):
            _mix(mass, departures, columns, jump, first + second, ticks, spare, tolerance)
            continue
        # Overstating the difference by a third makes the pair exact to fourth order.
        tilt = min(max((first - second) / 6.0, -first), second)
        _mix(mass, departures, columns, jump, first + tilt, ticks / 2, spare, tolerance)
        _mix(mass, departures, columns, jump, second - tilt, ticks / 2, spare, tolerance)


@kernel
def _mix(
    mass: Floats,
    departures: Floats,
    columns: int,
    jump: int,
    arrivals: float,
    ticks: float,
    spare: Floats,
    tolerance: float,
) -> None:
    arrivals = max(arrivals, 0.0)
    if arrivals + ticks <= 0.0:
        return
    rounds = math.ceil((arrivals + ticks) / _MAX_EVENTS)
    events = (arrivals + ticks) / rounds
    up, down = arrivals / (arrivals + ticks), ticks / (arrivals + ticks)
    below, above = np.uint64(jump * columns), np.uint64(columns)
    last = np.uint64(mass.size - jump * columns)
    for _ in range(rounds):
        weight = math.exp(-events)
        for k in range(np.uint64(mass.size)):
            spare[0, k], spare[1, k] = mass[k], 0.0
            mass[k] *= weight
        term, now, then = 0, np.uint64(0), np.uint64(1)
        while term < events or weight * events > tolerance * (term + 1):
            term += 1
            weight *= events / term
            for k in range(below, last):
                value = up * spare[now, k - below] + down * (
                    (1.0 - departures[k]) * spare[now, k]
                    + departures[k + above] * spare[now, k + above]
                )
                spare[then, k] = value
                mass[k] += weight * value
            now, then = then, now
        busy = 0.0
        for k in range(np.uint64(mass.size)):
            # Subnormal numbers would slow every later step.
            mass[k] = mass[k] if abs(mass[k]) > 1e-100 else 0.0
            busy += abs(mass[k]) * departures[k]
        if busy == 0.0 and up == 0.0:
            return
