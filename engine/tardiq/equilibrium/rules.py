"""A game in the solver's units, and what a distribution of the queue costs an arrival.

Time is in ticks, the mean gap between steps of service while every server is busy, and cost is in
ticks of α + β. The state is the number in the system or, with Erlang service, the phases of work
left. Whoever finds state k waits for (k − servers + 1)⁺ steps of service.
"""

import math
from typing import NamedTuple

import numpy as np

from tardiq.arrays import Floats
from tardiq.compiled import kernel, leaf_kernel
from tardiq.game import Game


class Rules(NamedTuple):
    """Everything about a game but its demand, in ticks."""

    theta: float
    servers: int
    phases: int = 1
    early_birds: bool = False
    closing: float = math.inf
    preferred: float = 0.0
    earliness: float = 0.0
    order_penalty: float = 0.0
    pre_opening: float = 0.0


def ticks_per_unit(game: Game) -> float:
    return float(game.service_rate * game.servers * game.service_phases)


def rules_of(game: Game) -> Rules:
    ticks, scale = ticks_per_unit(game), game.cost_scale
    return Rules(
        float(game.theta),
        int(game.servers),
        int(game.service_phases),
        bool(game.early_birds),
        math.inf if game.closing_time is None else float(game.closing_time * ticks),
        float((game.preferred_time or 0.0) * ticks),
        float(game.earliness / scale),
        float(game.order_penalty * ticks / scale),
        float(game.pre_opening_cost / scale),
    )


@kernel
def states_for(rules: Rules, customers: float) -> int:
    """How many states hold all but a negligible part of a Poisson number of customers."""
    return rules.phases * int(customers + 8.0 * math.sqrt(customers) + 30.0) + rules.servers


@kernel
def fill_poisson(queue: Floats, mean: float, stride: int) -> tuple[int, int]:
    """Write a Poisson crowd into every `stride`-th state, and return the range written."""
    mode = int(mean)
    peak = math.exp(mode * math.log(mean) - mean - math.lgamma(mode + 1.0) if mode else -mean)
    queue[mode * stride] = total = peak
    top, term = mode, peak
    while term > 1e-17 and (top + 1) * stride < queue.size:
        top += 1
        term *= mean / top
        queue[top * stride] = term
        total += term
    bottom, term = mode, peak
    while term > 1e-17 and bottom > 0:
        term *= bottom / mean
        bottom -= 1
        queue[bottom * stride] = term
        total += term
    for count in range(bottom, top + 1):
        queue[count * stride] /= total
    return bottom * stride, top * stride + 1


@leaf_kernel
def fill_early_chances(chances: Floats, slack: float, size: int) -> None:
    """chances[j] is the probability that j + 1 steps of service take less than `slack`."""
    first = int(min(max(0.0, slack - 9.0 * math.sqrt(slack) - 10.0), size))
    chances[:first] = 1.0
    term = math.exp(first * math.log(slack) - slack - math.lgamma(first + 1.0) if first else -slack)
    tail = 1.0
    for steps in range(first, size):
        tail -= term
        chances[steps] = max(tail, 0.0)
        term = term * (slack / (steps + 1)) if term > 1e-100 else 0.0


@leaf_kernel
def mean_steps(rules: Rules, queue: Floats, low: int, high: int) -> float:
    """The mean wait of someone who finds `queue` while the desk is open."""
    total = 0.0
    for state in range(np.uint64(max(low, rules.servers)), np.uint64(max(high, rules.servers))):
        total += queue[state] * (np.int64(state) - rules.servers + 1)
    return total


@leaf_kernel
def mean_earliness(
    rules: Rules, queue: Floats, low: int, high: int, time: float, scratch: Floats
) -> float:
    """E(t* − t − W)⁺ for someone who finds `queue` at `time` ≥ 0."""
    early = rules.preferred - time
    if early <= 0.0:
        return 0.0
    fill_early_chances(scratch, early, high)
    total = 0.0
    for state in range(high):
        if state >= rules.servers:
            early -= scratch[state - rules.servers]
        if state >= low:
            total += queue[state] * early
    return total


@kernel
def cost_of(rules: Rules, time: float, wait: float, earliness: float, ahead: float) -> float:
    """The mean cost of arriving at `time`, from the means of its parts."""
    return (
        wait
        + rules.theta * (time - rules.preferred)
        + (rules.theta + rules.earliness) * earliness
        + rules.order_penalty * ahead
        + rules.pre_opening * max(-time, 0.0)
    )


@leaf_kernel
def pressures(
    rules: Rules, queue: Floats, low: int, high: int, slack: float, early: bool, scratch: Floats
) -> tuple[float, float]:
    """How fast cost falls while nobody comes, and how much one arrival raises it.

    Their ratio is the arrival rate that keeps cost level. For the paper's game they are
    P(Q ≥ s) − θ and P(Q ≥ s − 1). `early` says that t* is still ahead, by `slack`.
    """
    last_free = rules.servers - 1
    idle = 0.0
    for state in range(low, min(last_free, high)):
        idle += queue[state]
    busy = 1.0 - idle - (queue[last_free] if low <= last_free < high else 0.0)
    if not early:
        return busy - rules.theta, rules.phases * (1.0 - idle) + rules.order_penalty
    relief = rules.theta + rules.earliness
    fill_early_chances(scratch, max(slack, 0.0), high + rules.phases)
    burden = rules.order_penalty
    for phase in range(rules.phases):
        for state in range(max(low, last_free), high):
            burden += queue[state] * (1.0 - relief * scratch[state - last_free + phase])
    return rules.earliness + busy * (1.0 - relief), burden
