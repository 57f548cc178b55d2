"""Each method's n·Var(θ̂) for a sampling plan, computed from the model."""

from functools import partial

import numpy as np

from tardiq.arrays import Floats, Ints
from tardiq.equilibrium.solution import Equilibrium
from tardiq.estimation.evidence.desk import Desk
from tardiq.estimation.likelihood.chain import CHANCE, Chain
from tardiq.estimation.likelihood.model import CountModel
from tardiq.estimation.moments.gls import line_weights, wait_in_ticks
from tardiq.estimation.moments.pairs import FEWEST_INSTANTS, farthest_pair_weights

_MOST_WORK = 1e9
_MOST_MOVES = 2_000_000


def on_support(equilibrium: Equilibrium, times: Floats) -> Floats:
    first, last = equilibrium.window or (0.0, 0.0)
    return times[np.flatnonzero(((times >= first) & (times <= last)) | (times == 0))]


def pairs_variance(equilibrium: Equilibrium, times: Floats, with_opening: bool) -> float | None:
    """Theorem 2's g·Σ·gᵀ, in one sweep."""
    times = on_support(equilibrium, times)
    if times.size < FEWEST_INSTANTS:
        return None
    times = times if with_opening else times[times != 0]
    candidate = equilibrium.candidate
    weights = farthest_pair_weights(times) / candidate.ticks
    return candidate.variance_of_sum(times, weights, partial(wait_in_ticks, candidate.rules))


def wait_covariance(equilibrium: Equilibrium, times: Floats) -> Floats:
    candidate = equilibrium.candidate
    covariance = candidate.covariance(times, partial(wait_in_ticks, candidate.rules))
    # The first early bird's wait has no spread at all.
    covariance += 1e-9 * (covariance.diagonal().max() + 1e-100) * np.eye(times.size)
    return covariance / candidate.ticks**2


def gls_variance(times: Floats, covariance: Floats) -> float | None:
    if times.size < 2:
        return None
    weights = line_weights(times, covariance)[0]
    return float(weights @ covariance @ weights)


def likelihood_variance(information: Floats) -> float | None:
    """The bound for θ where the crowd at opening is unknown too."""
    (theta, both), (_, crowd) = information
    left = theta - both**2 / crowd if crowd > 0 else theta
    return float(1 / left) if left > 1e-9 * theta + 1e-9 else None


def leg_information(
    equilibrium: Equilibrium, times: Floats, starts: Ints, ends: Ints
) -> Floats | None:
    """Fisher's information on θ and the crowd in each leg, or None where that would be slow.

    A leg is the count at `times[end]` given that at `times[start]`, or given nothing for start −1.
    """
    game, candidate = equilibrium.game, equilibrium.candidate
    marginals = [mass[:, 0].copy() for mass in candidate.sweep(times)] + [np.ones(1)]
    likely = [np.flatnonzero(chances > 1e-9) for chances in marginals]
    sizes = np.array([likely[i].size * likely[j].size for i, j in zip(starts, ends, strict=True)])
    if sizes.sum() > 10 * _MOST_MOVES:
        return None
    arrived = np.append(candidate.arrived(times), 0.0)
    sources, targets = [], []
    for start, end in zip(starts, ends, strict=True):
        source, target = np.meshgrid(likely[start], likely[end], indexing="ij")
        came = arrived[end] - arrived[start]
        served = (
            max(times[end], 0) - (max(times[start], 0) if start >= 0 else 0)
        ) * candidate.ticks
        possible = (target - source <= came + 6 * came**0.5 + 6) & (
            source - target <= served + 6 * served**0.5 + 6
        )
        sources.append(source[possible])
        targets.append(target[possible])
    chance = np.concatenate([marginals[i][s] for i, s in zip(starts, sources, strict=True)])
    moves = np.append(0, np.cumsum([source.size for source in sources]))
    source, target = np.concatenate(sources), np.concatenate(targets)
    no_days = np.empty((0, 0), dtype=np.int64)
    chain = Chain(int(game.servers), False, starts, ends, moves, source, target, chance, no_days)
    desk = Desk(int(game.servers), bool(game.early_birds), game.closing_time, game.service_rate)
    model = CountModel(chain, times, desk)
    if source.size > _MOST_MOVES or model.work(game.service_rate) > _MOST_WORK:
        return None

    truth = {"theta": float(game.theta), "start": candidate.shot.crowd}
    known = {"service_rate": float(game.service_rate), "strays": 0.0}

    def chances(name: str, factor: float) -> Floats:
        return model.moves(truth | known | {name: truth[name] * factor})[:, CHANCE]

    slopes = np.array([(chances(n, 1.001) - chances(n, 0.999)) / (0.002 * truth[n]) for n in truth])
    weighted = slopes * (chance / (chances("theta", 1.0) + 1e-10))
    return np.add.reduceat(weighted.T[:, :, None] * slopes.T[:, None, :], moves[:-1])
