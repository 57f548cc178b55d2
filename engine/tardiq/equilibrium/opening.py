"""How the day starts: with a crowd at opening, with early birds, or later at an empty desk.

One number, the *start*, picks a candidate equilibrium. From 0 up it is the mean crowd at opening;
below 0 it is minus the time of the first arrival, which needs a cost of being early.
"""

import math

import numpy as np

from tardiq.compiled import kernel
from tardiq.equilibrium.rules import (
    Rules,
    cost_of,
    fill_poisson,
    mean_earliness,
    mean_steps,
    states_for,
)

# A crowd whose mean wait is this many ticks costs nothing, to the solver's accuracy.
_NEGLIGIBLE_WAIT = 1e-9
_LARGEST_CROWD = 1e5


@kernel
def crowd_means(rules: Rules, crowd: float, shuffled: bool) -> tuple[float, float]:
    """Mean wait and cost at time 0, behind a Poisson crowd or, if `shuffled`, somewhere in it."""
    share = 0.5 if shuffled else 1.0
    if rules.servers == 1 and rules.preferred == 0.0:
        wait = share * crowd * rules.phases
        return wait, cost_of(rules, 0.0, wait, 0.0, share * crowd)
    ahead = np.zeros(states_for(rules, crowd))
    low, high = fill_poisson(ahead, crowd, rules.phases)
    if shuffled:
        low, chance = 0, 0.0
        for others in range((high - 1) // rules.phases, -1, -1):
            chance += ahead[others * rules.phases] / (others + 1)
            ahead[others * rules.phases] = chance
    wait = mean_steps(rules, ahead, low, high)
    early = mean_earliness(rules, ahead, low, high, 0.0, np.empty(ahead.size))
    return wait, cost_of(rules, 0.0, wait, early, share * crowd)


@kernel
def crowd_costing(rules: Rules, cost: float, shuffled: bool) -> float:
    """The crowd for which `crowd_means` gives this cost."""
    floor = rules.earliness * rules.preferred
    if not cost > floor:
        return 0.0
    if rules.servers == 1 and rules.preferred == 0.0:
        return cost / crowd_means(rules, 1.0, shuffled)[1]
    # The cost is convex in the crowd, so secants from above close in on it from above.
    high = min(2.0 * (cost - floor + rules.servers), _LARGEST_CROWD)
    high_excess = crowd_means(rules, high, shuffled)[1] - cost
    while high_excess < 0.0 and high < _LARGEST_CROWD:
        high *= 2.0
        high_excess = crowd_means(rules, high, shuffled)[1] - cost
    crowd = 0.99 * high
    for _ in range(200):
        excess = crowd_means(rules, crowd, shuffled)[1] - cost
        if abs(excess) <= 1e-13 * cost or excess == high_excess:
            break
        step = excess * (high - crowd) / (high_excess - excess)
        high, high_excess, crowd = (
            crowd,
            excess,
            min(max(crowd - step, 0.1 * crowd), _LARGEST_CROWD),
        )
    return crowd


@kernel
def first_burst(rules: Rules) -> float:
    """Those who come at once, before a preferred time, to several idle servers.

    Until the servers may all be busy an arrival delays nobody, so the arrival rate starts out
    infinite. A burst too small to cause any wait stands in for that singularity.
    """
    if rules.servers == 1 or rules.earliness * rules.preferred == 0.0 or rules.order_penalty:
        return 0.0
    waiting_only = Rules(0.0, rules.servers, 1, False, math.inf, 0.0, 0.0, 0.0, 0.0)
    return crowd_costing(waiting_only, _NEGLIGIBLE_WAIT, False)


@kernel
def earliest_start(rules: Rules) -> float:
    """The start at which nobody comes, or only the first burst."""
    return -min(rules.preferred, rules.closing) if rules.earliness > 0.0 else 0.0


@kernel
def start_costing(rules: Rules, level: float) -> float:
    """The start whose customers pay `level`."""
    if level < rules.earliness * rules.preferred:
        return max(level / rules.earliness - rules.preferred, earliest_start(rules))
    return max(crowd_costing(rules, level, not rules.early_birds) - first_burst(rules), 0.0)


@kernel
def early_slope(rules: Rules) -> float:
    """What each tick spent waiting for the desk to open costs."""
    return 1.0 - rules.theta + rules.pre_opening
