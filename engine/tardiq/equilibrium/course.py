"""Read a candidate's arrivals and queue at chosen times, before opening as well as after."""

import numpy as np

from tardiq.arrays import Floats
from tardiq.compiled import kernel
from tardiq.equilibrium.opening import crowd_costing, crowd_means, early_slope
from tardiq.equilibrium.rules import Rules, fill_poisson, pressures, states_for
from tardiq.equilibrium.shooting import (
    ARRIVED,
    RATE,
    STOP_ARRIVED,
    STOP_MEAN,
    STOP_RATE,
    STOP_VARIANCE,
    STOP_WAIT,
    TIME,
    WAIT,
    WAIT_SLOPE,
    Shot,
    fine_tolerance,
    shoot,
)


@kernel
def first_arrival(rules: Rules, shot: Shot) -> float:
    if rules.early_birds and shot.start >= 0.0:
        return -max(shot.level - rules.earliness * rules.preferred, 0.0) / early_slope(rules)
    return max(-shot.start, 0.0)


@kernel
def _early_birds_by(rules: Rules, shot: Shot, time: float) -> float:
    if not rules.early_birds or shot.start < 0.0:
        return 0.0
    return min(crowd_costing(rules, shot.level + early_slope(rules) * time, False), shot.crowd)


@kernel
def _hermite(knots: Floats, row: int, value: int, slope: int, share: float) -> float:
    """A column's cubic between two knots, kept between them where it should be monotone."""
    h = knots[row + 1, TIME] - knots[row, TIME]
    rise = knots[row + 1, value] - knots[row, value]
    bend = (1.0 - share) * (h * knots[row, slope] - rise) - share * (
        h * knots[row + 1, slope] - rise
    )
    return float(knots[row, value] + share * (rise + (1.0 - share) * bend))


@kernel
def arrived_by(rules: Rules, shot: Shot, times: Floats) -> Floats:
    """Λ(t), the mean number who have come by each of `times`, any crowd at t included."""
    knots = shot.knots
    arrived = np.empty(times.size)
    for i, time in enumerate(times):
        if time < max(-shot.start, 0.0):
            arrived[i] = _early_birds_by(rules, shot, time)
        elif len(knots) == 0 or time <= knots[0, TIME]:
            arrived[i] = shot.crowd
        elif time >= knots[-1, TIME]:
            arrived[i] = knots[-1, ARRIVED]
        else:
            row = np.searchsorted(knots[:, TIME], time, side="right") - 1
            share = (time - knots[row, TIME]) / (knots[row + 1, TIME] - knots[row, TIME])
            arrived[i] = _hermite(knots, row, ARRIVED, RATE, share)
    return arrived


@kernel
def early_bird_times(rules: Rules, shot: Shot, arrived: Floats) -> Floats:
    """The times before opening by which `arrived` customers have come."""
    times = np.empty(arrived.size)
    for i in range(arrived.size):
        cost = crowd_means(rules, arrived[i], False)[1]
        times[i] = min(cost - shot.level, 0.0) / early_slope(rules)
    return times


@kernel
def read_course(rules: Rules, shot: Shot, times: Floats) -> Floats:
    """A reading, with the STOP columns, for each of the increasing `times`."""
    readings = np.zeros((times.size, 5))
    before = np.searchsorted(times, max(-shot.start, 0.0))
    most = shot.customers * (1.0 + 1e-3) if shot.start >= 0.0 or len(shot.knots) else shot.crowd
    shoot(rules, shot.start, most, 0.1 * fine_tolerance(rules), times[before:], readings[before:])
    for i in range(before):
        crowd = _early_birds_by(rules, shot, times[i])
        shuffled = not rules.early_birds and shot.start >= 0.0
        # Without early birds, coming before opening only buys a place in the draw.
        wait = crowd_means(rules, shot.crowd if shuffled else crowd, shuffled)[0]
        readings[i, STOP_WAIT] = wait + max(-times[i], 0.0)
        readings[i, STOP_ARRIVED] = readings[i, STOP_MEAN] = readings[i, STOP_VARIANCE] = crowd
        if rules.early_birds and first_arrival(rules, shot) * (1.0 + 1e-12) <= times[i] < 0.0:
            queue = np.zeros(states_for(rules, crowd))
            low, high = fill_poisson(queue, crowd, rules.phases)
            scratch = np.empty(queue.size + rules.phases)
            early = rules.preferred > 0.0
            burden = pressures(rules, queue, low, high, rules.preferred, early, scratch)[1]
            # With several servers the density is infinite at the very first arrival: report 0.
            readings[i, STOP_RATE] = early_slope(rules) / burden if burden > 1e-9 else 0.0
    if before < times.size and times[before] == 0.0 and not rules.early_birds:
        readings[before, STOP_WAIT] = crowd_means(rules, shot.crowd, True)[0]
    return readings


@kernel
def waits_of(rules: Rules, shot: Shot) -> tuple[float, float]:
    """The mean wait of all customers, and the highest mean wait at any arrival time in use."""
    crowd_wait = crowd_means(rules, shot.crowd, True)[0]
    total, peak = shot.crowd * crowd_wait, crowd_wait
    if rules.early_birds and shot.start >= 0.0:
        # The cost of waiting for opening is the level less the cost of one's place in the crowd.
        place_cost = crowd_means(rules, shot.crowd, True)[1]
        total += shot.crowd * (shot.level - place_cost) / early_slope(rules)
        peak = max(-first_arrival(rules, shot), crowd_means(rules, shot.crowd, False)[0])
    knots = shot.knots
    for row in range(len(knots) - 1):
        middle = _hermite(knots, row, WAIT, WAIT_SLOPE, 0.5)
        came = knots[row + 1, ARRIVED] - knots[row, ARRIVED]
        late = knots[row + 1, ARRIVED] - _hermite(knots, row, ARRIVED, RATE, 0.5)
        first, last = knots[row, WAIT], knots[row + 1, WAIT]
        # Simpson's rule for ∫ W dΛ with both as parabolas.
        total += came * (first + 4.0 * middle + last) / 6.0
        total += (last - first) * (2.0 * late - came) / 3.0
        peak = max(peak, first, middle, last)
    return total / max(shot.customers, 1e-300), peak
