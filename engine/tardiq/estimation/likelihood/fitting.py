"""Fit the likelihood: a starting point, the maximum, and the profile interval for θ."""

import math
from dataclasses import dataclass

import numpy as np

from tardiq.arrays import Floats
from tardiq.estimation.fit import Fit, critical_value
from tardiq.estimation.likelihood.climb import Range, Spot, Surface, climb, invert
from tardiq.estimation.likelihood.model import MOST_CUSTOMERS, CountModel, Parameters
from tardiq.game import THETA_RANGE

_TRIED_THETAS = (0.008, 0.02, 0.05, 0.1, 0.2, 0.35, 0.6)
_TOLERANCE = 0.004
_PROFILE_TOLERANCE = 0.04
_PROFILE_STEPS = 14


@dataclass(frozen=True, eq=False)
class Maximum:
    """The best parameters; `names` are those that were free, with their scores and covariance."""

    model: CountModel
    surface: Surface
    spot: Spot
    names: tuple[str, ...]
    scores: Floats
    covariance: Floats


def maximise(model: CountModel, start: Parameters, fixed: frozenset[str]) -> Maximum:
    """From `start`, or from the best of several θ where that holds only the crowd and the rate."""
    surface = _surface(model, start)
    begin = {"theta": math.nan, **start, "strays": 0.003 * model.longest_queue}
    names = tuple(name for name in begin if name not in fixed)
    thetas = _TRIED_THETAS if "crowd" in start else ()
    spots = [
        surface.at(surface.clipped(begin | {"theta": theta}))
        for theta in (*thetas, begin["theta"])
        if not math.isnan(theta)
    ]
    # The likelihood is flat in θ once everyone comes at opening; start below that if it is close.
    top = max(spot.height for spot in spots)
    spot = min((s for s in spots if s.height > top - 0.5), key=lambda s: s.point["theta"])
    return _described(model, surface, climb(surface, spot, names, _TOLERANCE), names)


def _described(model: CountModel, surface: Surface, spot: Spot, names: tuple[str, ...]) -> Maximum:
    scores = surface.scores(spot, names)
    information = surface.slope(spot, names, scores)[1]
    if spot.point["strays"] <= surface.ranges["strays"].low * 1.001:
        # At its bound the trickle is as good as known, whatever the few scores for it say.
        index = names.index("strays")
        information[index, index] += 1 / surface.ranges["strays"].low ** 2
    return Maximum(model, surface, spot, names, scores, invert(information))


def _surface(model: CountModel, start: Parameters) -> Surface:
    desk, rate = model.desk, start["service_rate"]
    horizon, tick = max(float(model.times[-1]), 1 / rate), 1 / (desk.servers * rate)
    people = model.longest_queue + horizon / tick
    ranges = {
        "theta": Range(*THETA_RANGE, 0.005),
        "crowd": Range(1e-4, 2 * model.longest_queue + 10, 0.05),
        "level": Range(1e-4 * tick, (2 * model.longest_queue + 10) * tick + horizon, 0.05 * tick),
        "earliness": Range(1e-4, 0.98, 0.05),
        "preferred_time": Range(0.0, 2 * horizon, 0.05 * horizon),
        "strays": Range(1e-4, people, 0.005 * model.longest_queue),
        "service_rate": Range(rate / 8, rate * 8, 0.0),
    }
    known = {}
    if desk.service_rate is not None and desk.rate_error > 0:
        known["service_rate"] = (desk.service_rate, desk.service_rate * desk.rate_error)
    return Surface(model.log_chances, model.chain.weight, ranges, known)


def likelihood_fit(maximum: Maximum, confidence: float) -> tuple[Fit, Maximum]:
    """The fit with its profile interval, and the maximum, which profiling may have bettered."""
    critical = critical_value(confidence)
    for _ in range(3):
        (low, below), (high, above) = (_profile_end(maximum, critical, way) for way in (-1, 1))
        best = max(below, above, key=lambda spot: spot.height)
        if best.height < maximum.spot.height + 0.1:
            break
        best = climb(maximum.surface, best, maximum.names, _TOLERANCE)
        maximum = _described(maximum.model, maximum.surface, best, maximum.names)
    model, point = maximum.model, maximum.spot.point
    unbounded = high >= THETA_RANGE[1]
    # As θ grows the rush after opening shrinks to nothing, and from there on all θ fit alike.
    flat = model.candidate(point)
    on_plateau = (
        unbounded
        and "crowd" in point
        and (flat.shot.customers - flat.shot.crowd) * len(model.chain.move_at) < 1
        and not (model.desk.early_birds and model.times[0] < 0)
    )
    values, jacobian = _reported(maximum)
    covariance = jacobian @ maximum.covariance @ jacobian.T
    # Where the likelihood is not a parabola, its profile is the better measure of spread.
    stretch = np.ones(len(values))
    stretch[0] = (high - low) / (2 * critical) / math.sqrt(covariance[0, 0])
    by_move = np.vstack([maximum.scores @ maximum.covariance @ jacobian.T, np.zeros(len(values))])
    fit = Fit(
        "likelihood",
        values,
        covariance * np.outer(stretch, stretch),
        by_move[model.chain.move_at].sum(axis=1),
        (0.0 if low <= THETA_RANGE[0] else low, 1.0 if unbounded else high),
        critical,
        model.candidate(point, whole_day=True).rush,
        unbounded,
        on_plateau,
        {"strays_per_day": point["strays"]},
    )
    return fit, maximum


def _reported(maximum: Maximum) -> tuple[dict[str, float], Floats]:
    """The values that users see, and their derivatives by the free parameters."""

    def report(point: Parameters) -> dict[str, float]:
        candidate = maximum.model.candidate(point, whole_day=True)
        shown = ("theta", "earliness", "preferred_time", "service_rate")
        return {name: point[name] for name in shown if name in maximum.names} | {
            "level": candidate.shot.level / candidate.ticks,
            "mean_customers": min(candidate.shot.customers, MOST_CUSTOMERS) + point["strays"],
        }

    point = maximum.spot.point
    values = report(point)
    jacobian = np.empty((len(values), len(maximum.names)))
    for column, name in enumerate(maximum.names):
        step = -1e-3 * max(point[name], 1e-9)
        moved = report(point | {name: point[name] + step})
        jacobian[:, column] = [(moved[key] - values[key]) / step for key in values]
    if not maximum.scores[:, 0].any():
        # Nothing observed depends on θ, so its huge variance must not leak into the rest.
        jacobian[1:, 0] = 0.0
    return values, jacobian


def _profile_end(maximum: Maximum, critical: float, way: int) -> tuple[float, Spot]:
    """Where the root of the deviance reaches `critical`, and the highest spot met on the way."""
    surface, top, covariance = maximum.surface, maximum.spot, maximum.covariance
    others = maximum.names[1:]
    centre = _logit(top.point["theta"])
    limit = abs(_logit(THETA_RANGE[way > 0]) - centre)
    theta = top.point["theta"]
    error = math.sqrt(covariance[0, 0]) / (theta * (1 - theta))
    trend = covariance[0] / covariance[0, 0]
    inside, outside = (0.0, 0.0), None
    distance, near, highest = min(critical * error, 1.0, limit), top, top
    for _ in range(_PROFILE_STEPS):
        theta = 1 / (1 + math.exp(-centre - way * distance))
        shift = theta - near.point["theta"]
        point = dict(near.point)
        for name, slope in zip(maximum.names, trend, strict=True):
            size = max(point[name], surface.ranges[name].floor)
            point[name] += min(max(slope * shift, -size / 3), size / 3)
        spot = surface.at(surface.clipped(point | {"theta": theta}))
        spot = climb(surface, spot, others, _PROFILE_TOLERANCE)
        highest = max(highest, spot, key=lambda s: s.height)
        root = math.sqrt(max(2 * (top.height - spot.height), 0.0))
        if root < critical:
            inside, near = (distance, root), spot
            if distance >= limit:
                return THETA_RANGE[way > 0], highest
        else:
            outside = (distance, root)
        if outside is None:
            distance = min(distance * min(critical / max(root, 1e-9), 3.0), limit)
        else:
            share = (critical - inside[1]) / (outside[1] - inside[1])
            if abs(root - critical) > 0.1:
                share = min(max(share, 0.1), 0.9)
            distance = inside[0] + share * (outside[0] - inside[0])
        if abs(root - critical) <= 0.1 and (outside or root > 0.98 * critical):
            break
    return 1 / (1 + math.exp(-centre - way * distance)), highest


def _logit(share: float) -> float:
    return math.log(share / (1 - share))
