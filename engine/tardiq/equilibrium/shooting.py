"""Follow one candidate equilibrium through the day."""

import math
from typing import NamedTuple

import numpy as np

from tardiq.arrays import Floats
from tardiq.compiled import kernel, leaf_kernel
from tardiq.equilibrium.opening import (
    crowd_means,
    first_burst,
)
from tardiq.equilibrium.rules import (
    Rules,
    cost_of,
    fill_poisson,
    mean_earliness,
    mean_steps,
    pressures,
    states_for,
)
from tardiq.equilibrium.stepper import (
    K1,
    QUEUE,
    SCRATCH,
    accept_step,
    differentiate,
    follow_mass,
    try_step,
    workspace,
)

# Columns of `Shot.knots`, which has a row for each step while customers arrive after opening.
TIME, ARRIVED, RATE, WAIT, WAIT_SLOPE = range(5)
# Columns of a reading of the queue at a stop.
STOP_RATE, STOP_ARRIVED, STOP_MEAN, STOP_VARIANCE, STOP_WAIT = range(5)

_MAX_STEPS = 60_000
# This close to the end of the rush, in ticks, a straight line locates it.
_EDGE = 1e-4
_LULL, _RUSH, _AFTER = range(3)


class Shot(NamedTuple):
    """A candidate's day. It is not `complete` where it was cut off, with too many customers."""

    start: float
    crowd: float
    level: float
    customers: float
    cost_error: float
    complete: bool
    knots: Floats


@kernel
def fine_tolerance(rules: Rules) -> float:
    """The error in a step that gives answers to about 1e-7."""
    # Without a preferred time cost is linear in state and time, and any step keeps it level.
    return 1e-9 if rules.preferred > 0.0 else 1e-7


@kernel
def shoot(
    rules: Rules, start: float, most: float, tolerance: float, stops: Floats, readings: Floats
) -> Shot:
    """Let customers come at the rate that keeps cost level, for as long as that rate is positive.

    Gives up beyond `most` customers. Fills a row of `readings` for each of `stops`, which must not
    lie before the start.
    """
    pad = rules.phases
    crowd = min(max(start, 0.0) + first_burst(rules), most)
    time = max(-start, 0.0)
    work = workspace(rules, states_for(rules, most))
    queue, scratch = work[QUEUE, pad:], work[SCRATCH]
    low, high = fill_poisson(queue, crowd, pad)
    if start < 0.0:
        level = rules.earliness * (rules.preferred - time)
    else:
        level = crowd_means(rules, crowd, not rules.early_birds)[1]
    tolerance *= min(1.0, 10.0 * rules.theta, max(most, 1e-3))

    knots = np.empty((64, 5))
    stage = _RUSH if rules.early_birds or start < 0.0 else _LULL
    arrived, cost_error, rate, h = crowd, 0.0, 0.0, 0.1
    size = stop = 0
    early = time < rules.preferred
    changed = True
    for _ in range(_MAX_STEPS + 2 * stops.size):
        low, high = follow_mass(rules, work, low, high, 1e-4 * tolerance)
        slack = rules.preferred - time
        fall, _burden = pressures(rules, queue, low, high, slack, early, scratch)
        wait = mean_steps(rules, queue, low, high)
        earliness = mean_earliness(rules, queue, low, high, time, scratch) if early else 0.0
        excess = cost_of(rules, time, wait, earliness, arrived) - level
        if stage == _LULL and excess <= tolerance * min(level, 1.0) + 1e-14 * (level + time):
            stage, changed = _RUSH, True
        if stage != _AFTER and size == 0 and (fall <= 0.0 or time >= rules.closing):
            stage, changed = _AFTER, True
        if changed:
            rate = differentiate(rules, work, QUEUE, K1, low, high, time, early, stage == _RUSH)
            changed = False

        # Cost is convex in the lull, so a Newton step never passes its end.
        reach = excess / fall if stage == _LULL else math.inf
        if stage == _RUSH:
            cost_error = max(cost_error, abs(excess))
            emptying = 0.0
            for state in range(rules.servers):
                emptying += work[K1, pad + state]
            if not early and emptying > 0.0:
                reach = fall / emptying
            if size == len(knots):
                knots = np.concatenate((knots, np.empty_like(knots)))
            _record(rules, knots, size, time, arrived, rate, wait, queue)
            size += 1
        while stop < stops.size and stops[stop] <= time:
            _read(rules, queue, low, high, max(rate, 0.0), arrived, wait, readings[stop])
            stop += 1
        if stage == _RUSH and (time >= rules.closing or fall <= 0.0 or reach < _EDGE):
            if abs(reach) < _EDGE:
                knots[size - 1, TIME] = min(time + reach, rules.closing)
            stage, changed = _AFTER, True
            continue
        if early and slack <= 0.0:
            early, changed = False, True
            continue
        if arrived > most or (stage == _AFTER and stop == stops.size):
            return Shot(start, crowd, level, arrived, cost_error, stage == _AFTER, knots[:size])

        until = stops[stop] if stop < stops.size else math.inf
        if (
            stage == _AFTER
            and high <= rules.servers + 4 * pad
            and _is_empty(queue, high, tolerance)
        ):
            queue[0], queue[1:high], time, early, changed = 1.0, 0.0, until, False, True
            continue
        if stage != _AFTER:
            until = min(until, rules.closing, rules.preferred if early else math.inf)
        step = min(h, reach, until - time, 1.6 / (1.0 + abs(rate)))
        for _attempt in range(60):
            came, end_rate, error = try_step(
                rules, work, low, high, time, step, rate, early, stage == _RUSH
            )
            factor = min(4.0, max(0.2, 0.9 * (tolerance / (error + 1e-300)) ** 0.2))
            if not error <= tolerance:
                step = h = step * (factor if error == error else 0.2)
            elif end_rate < 0.0 and step * -end_rate > _EDGE * (rate - end_rate):
                step *= rate / (rate - end_rate)
            else:
                h = step * factor if step == h or factor < 1.0 else h
                break
        accept_step(rules, work, low, high)
        time = until if step == until - time else time + step
        arrived, rate = arrived + came, end_rate
    return Shot(start, crowd, level, math.inf, cost_error, False, knots[:size])


@kernel
def _is_empty(queue: Floats, high: int, tolerance: float) -> bool:
    return bool(np.abs(queue[1:high]).sum() < 1e-3 * tolerance)


@leaf_kernel
def _record(
    rules: Rules,
    knots: Floats,
    row: int,
    time: float,
    arrived: float,
    rate: float,
    wait: float,
    queue: Floats,
) -> None:
    busy = 1.0
    for state in range(rules.servers):
        busy -= queue[state]
    knots[row, TIME], knots[row, ARRIVED], knots[row, RATE] = time, arrived, max(rate, 0.0)
    knots[row, WAIT] = wait
    knots[row, WAIT_SLOPE] = rate * rules.phases * (busy + queue[rules.servers - 1]) - busy


@leaf_kernel
def _read(
    rules: Rules,
    queue: Floats,
    low: int,
    high: int,
    rate: float,
    arrived: float,
    wait: float,
    reading: Floats,
) -> None:
    mean = square = 0.0
    for state in range(low, high):
        count = state if rules.phases == 1 else (state + rules.phases - 1) // rules.phases
        mean += queue[state] * count
        square += queue[state] * count * count
    reading[STOP_RATE], reading[STOP_ARRIVED] = rate, arrived
    reading[STOP_MEAN], reading[STOP_VARIANCE] = max(mean, 0.0), max(square - mean * mean, 0.0)
    reading[STOP_WAIT] = max(wait, 0.0)
