"""Find the candidate whose customers add up to the demand."""

import math

import numpy as np

from tardiq.compiled import kernel
from tardiq.equilibrium.opening import earliest_start, first_burst, start_costing
from tardiq.equilibrium.rules import Rules
from tardiq.equilibrium.shooting import Shot, fine_tolerance, shoot

_MASS_TOLERANCE = 3e-8
# The search gives up after a second or so of steps.
_MAX_STEPS = 250_000


@kernel
def search(rules: Rules, customers: float) -> Shot:
    """The shot with this many customers, by secant steps kept inside a bracket."""
    no_stops, no_readings = np.empty(0), np.empty((0, 5))
    burst, fine = first_burst(rules), fine_tolerance(rules)
    low, high = earliest_start(rules), customers - burst
    if burst >= customers:
        return shoot(rules, low, customers, fine, no_stops, no_readings)
    start = min(max(start_costing(rules, _guess_level(rules, customers)), low), high)
    previous = previous_miss = math.nan
    tolerance, top_tried, steps = 1e-4, False, 0
    for _ in range(100):
        shot = shoot(rules, start, 2.0 * customers + burst, tolerance, no_stops, no_readings)
        miss, steps = shot.customers - customers, steps + len(shot.knots)
        if steps > _MAX_STEPS:
            break
        if abs(miss) <= _MASS_TOLERANCE * customers and (tolerance == fine or len(shot.knots) == 0):
            break
        top_tried = top_tried or start == high
        # A rough shot that comes close may lie on the wrong side.
        if tolerance == fine or abs(miss) > 1e-3 * customers:
            low, high = (low, start) if miss > 0.0 else (start, high)
        if previous == previous:
            guess = start - miss * (start - previous) / (miss - previous_miss)
        else:
            scale = _guess_level(rules, customers) / _guess_level(rules, shot.customers)
            guess = start_costing(rules, shot.level * min(max(scale, 0.1), 10.0))
        previous, previous_miss = (start, miss) if shot.complete else (math.nan, math.nan)
        if not top_tried and (guess >= high or len(shot.knots) == 0):
            guess, top_tried = high, True
        elif not (shot.complete and low < guess < high):
            guess = 0.5 * (low + high)
        start = guess
        tolerance = min(tolerance, fine if abs(miss) < 4e-3 * customers else 1e-5)
    return shot


@kernel
def _guess_level(rules: Rules, customers: float) -> float:
    """The fluid limit's level, raised as for a queue that is always near its steady state."""
    theta, work = rules.theta, max(customers - 0.7 * (rules.servers - 1), 0.3 * customers)
    work *= rules.phases
    fluid = theta * (work - rules.preferred)
    if rules.preferred > 0.0:
        fluid = max(fluid, work * theta * max(rules.earliness, 1e-3) / (theta + rules.earliness))
    fluid = min(max(fluid, 1e-9), 1e9)
    level = fluid + math.sqrt(2.0 * fluid)
    for _ in range(3):
        level -= (level - math.log1p(level) - fluid) * (1.0 + level) / level
    closing = max(work - (1.0 - theta) * rules.closing - theta * rules.preferred, 0.0)
    return max(level, closing) + rules.order_penalty * customers
