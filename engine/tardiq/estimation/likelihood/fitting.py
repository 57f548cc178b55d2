"""Find the likelihood's maximum."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from tardiq.arrays import Floats
from tardiq.estimation.likelihood.climb import Range, Spot, Surface, climb, invert
from tardiq.estimation.likelihood.model import CountModel, Parameters
from tardiq.game import THETA_RANGE

_TOLERANCE = 0.004
ROUGH_TOLERANCE = 0.04
_MOST_HOPS = 6
_WORTH_A_CLIMB = 1.5


@dataclass(frozen=True, eq=False)
class Maximum:
    """The best parameters; `names` are those that were free, with their scores and covariance."""

    model: CountModel
    surface: Surface
    spot: Spot
    names: tuple[str, ...]
    scores: Floats
    covariance: Floats


def maximise(model: CountModel, starts: Sequence[Parameters], fixed: set[str]) -> Maximum:
    """Climb from the best of `starts`, moving all parameters but the `fixed` ones."""
    surface = _surface(model, starts[0])
    strays = {"strays": 0.003 * model.longest_queue}
    spots = [surface.at(surface.clipped({**start, **strays})) for start in starts]
    names = tuple(name for name in spots[0].point if name not in fixed)
    # The likelihood is flat in θ once everyone comes at opening; start below that if it is close.
    top = max(spot.height for spot in spots)
    spot = min((s for s in spots if s.height > top - 0.5), key=lambda s: s.point["theta"])
    maximum = maximise_from(model, surface, spot, names)
    if not _has_strays(model, maximum.spot.point):
        return maximum
    # Strays may be standing in for the end of the rush. With none allowed, a longer rush wins.
    longer = [start for start in starts if start["theta"] < maximum.spot.point["theta"]] or starts
    spots = [surface.at(surface.clipped({**start, "strays": 0.0})) for start in longer]
    regular = [name for name in names if name != "strays"]
    spot = climb(surface, max(spots, key=lambda s: s.height), regular, ROUGH_TOLERANCE)
    many = maximum.spot.point["strays"] > 0.2 * model.longest_queue
    if not many and spot.height < maximum.spot.height - 5 * _WORTH_A_CLIMB:
        return maximum
    return max(maximum, maximise_from(model, surface, spot, names), key=lambda m: m.spot.height)


def _has_strays(model: CountModel, point: Parameters) -> bool:
    return point["strays"] * len(model.chain.move_at) > 0.3


def _ascend(model: CountModel, surface: Surface, spot: Spot, names: tuple[str, ...]) -> Spot:
    """Climb, and then hop to a neighbouring summit for as long as one is higher."""
    top = climb(surface, spot, names, _TOLERANCE)
    for _ in range(_MOST_HOPS):
        spots = [surface.at(surface.clipped(point)) for point in _hops(model, top.point)]
        best = max(spots, key=lambda spot: spot.height, default=None)
        if best is None or best.height < top.height - _WORTH_A_CLIMB:
            break
        best = climb(surface, best, names, _TOLERANCE)
        if best.height < top.height + 0.05:
            return max(top, best, key=lambda spot: spot.height)
        top = best
    return top


def _hops(model: CountModel, point: dict[str, float]) -> Iterator[dict[str, float]]:
    """Points on other summits, which no gradient leads to.

    The likelihood has a terrace for each pair of instants that the rush may start between, and
    strays can stand in for either end of a rush that is too short.
    """
    has_strays = _has_strays(model, point)
    if has_strays:
        for factor in (0.95, 0.85):
            yield point | {"theta": factor * point["theta"], "strays": 0.1 * point["strays"]}
    rush = model.candidate(point).rush
    if rush is None:
        return
    after = np.searchsorted(model.times, rush[0]).clip(1, model.times.size - 1)
    spacing = model.times[after] - model.times[after - 1]
    ways = [("start",)] if point["start"] < 0 else [("theta",), ("start",), ("theta", "start")]
    for names in ways:
        nudged = model.candidate(point | {name: 0.99 * point[name] for name in names}).rush
        if nudged is None or abs(nudged[0] - rush[0]) < 0.005 * spacing:
            continue
        per_instant = 0.01 * spacing / (rush[0] - nudged[0])
        for instants in (-1.0, -0.5, 0.5, 1.0):
            hop = point | {name: point[name] * (1 + instants * per_instant) for name in names}
            yield hop | {"strays": 0.1 * point["strays"]} if has_strays and instants < 0 else hop


def with_closing(maximum: Maximum) -> Spot | None:
    """The best spot found when the rush may be cut off, if any comes near the maximum."""
    model, surface, top = maximum.model, maximum.surface, maximum.spot
    rush = model.candidate(top.point).rush
    if rush is None or rush[1] <= max(rush[0], 0.0):
        return None
    first = max(rush[0], 0.0)
    # A rush that was cut off looks like a shorter one that fades, with a larger θ.
    points = [
        top.point
        | {"theta": factor * top.point["theta"], "closing_time": first + share * (rush[1] - first)}
        for factor, share in ((0.92, 0.92), (0.8, 0.86), (0.8, 0.78), (0.65, 0.8))
    ]
    best = max((surface.at(surface.clipped(point)) for point in points), key=lambda s: s.height)
    if best.height < top.height - 2 * _WORTH_A_CLIMB:
        return None
    return climb(surface, best, (*maximum.names, "closing_time"), ROUGH_TOLERANCE)


def free_rate(maximum: Maximum) -> Spot:
    """The best spot when the service rate may be anything."""
    surface = replace(maximum.surface, known={})
    names = tuple(dict.fromkeys((*maximum.names, "service_rate")))
    return climb(surface, surface.at(maximum.spot.point), names, ROUGH_TOLERANCE)


def maximise_from(
    model: CountModel, surface: Surface, start: Spot, names: tuple[str, ...]
) -> Maximum:
    spot = _ascend(model, surface, start, names)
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
    late = "preferred_time" in start
    most_start = 2 * model.longest_queue + 10 - 2 * min(float(model.times[0]), 0.0) / tick
    ranges = {
        "theta": Range(*THETA_RANGE, 0.005),
        "start": Range(-horizon / tick if late else 1e-4, most_start, 1.0 if late else 0.05),
        "earliness": Range(1e-4, 0.98, 0.05),
        "preferred_time": Range(0.0, 2 * horizon, 0.05 * horizon),
        "closing_time": Range(0.0, horizon, 0.05 * horizon),
        "strays": Range(1e-4, people, 0.005 * model.longest_queue),
        "service_rate": Range(rate / 8, rate * 8, 0.0),
    }
    known = {}
    if desk.service_rate is not None and desk.rate_error > 0:
        known["service_rate"] = (desk.service_rate, desk.service_rate * desk.rate_error)
    return Surface(model.log_chances, model.chain.weight, ranges, known)
