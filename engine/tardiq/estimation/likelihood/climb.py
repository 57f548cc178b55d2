"""Maximise a likelihood within bounds, by scoring with the outer product of the gradients."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from tardiq.arrays import Floats

_MOST_STEPS = 40


@dataclass(frozen=True)
class Range:
    """A parameter's bounds, and the size below which its steps stop being relative."""

    low: float
    high: float
    floor: float


@dataclass(frozen=True, eq=False)
class Surface:
    """A log-likelihood that is the sum of `terms`, each counted `weight` times.

    `known` gives a mean and a standard error for parameters that were also measured otherwise.
    """

    terms: Callable[[Mapping[str, float]], Floats]
    weight: Floats
    ranges: Mapping[str, Range]
    known: Mapping[str, tuple[float, float]]

    def at(self, point: Mapping[str, float]) -> "Spot":
        terms = self.terms(point)
        penalty = sum(((point[name] - mean) / sd) ** 2 for name, (mean, sd) in self.known.items())
        return Spot(dict(point), terms, float(self.weight @ terms - penalty / 2))

    def scores(self, spot: "Spot", names: Sequence[str]) -> Floats:
        """Each term's gradient, by forward differences."""
        scores = np.empty((spot.terms.size, len(names)))
        for column, name in enumerate(names):
            value, limits = spot.point[name], self.ranges[name]
            step = 5e-5 * max(abs(value), limits.floor)
            step = step if value + step <= limits.high else -step
            scores[:, column] = (self.terms(spot.point | {name: value + step}) - spot.terms) / step
        return scores

    def slope(self, spot: "Spot", names: Sequence[str], scores: Floats) -> tuple[Floats, Floats]:
        """The gradient and the information."""
        gradient, information = self.weight @ scores, (scores.T * self.weight) @ scores
        for name, (mean, sd) in self.known.items():
            if name in names:
                i = names.index(name)
                gradient[i] -= (spot.point[name] - mean) / sd**2
                information[i, i] += 1 / sd**2
        return gradient, information

    def clipped(self, point: Mapping[str, float]) -> dict[str, float]:
        return {
            name: float(min(max(value, self.ranges[name].low), self.ranges[name].high))
            for name, value in point.items()
        }


@dataclass(frozen=True, eq=False)
class Spot:
    point: dict[str, float]
    terms: Floats
    height: float


def invert(information: Floats) -> Floats:
    """The inverse, with a huge variance for any direction that the data say nothing about."""
    scale = np.sqrt(information.diagonal()) + 1e-12
    scaling = np.outer(scale, scale)
    return np.linalg.inv(information / scaling + 1e-9 * np.eye(scale.size)) / scaling


def climb(surface: Surface, spot: Spot, names: Sequence[str], tolerance: float) -> Spot:
    """Move the named parameters until a step gains less than `tolerance`."""
    ranges = [surface.ranges[name] for name in names]
    low, high, floor = np.array([(r.low, r.high, r.floor) for r in ranges]).T
    for _ in range(_MOST_STEPS):
        here = np.array([spot.point[name] for name in names])
        gradient, information = surface.slope(spot, names, surface.scores(spot, names))
        # No parameter more than halves or doubles at once, unless it is near 0.
        size = np.maximum(np.abs(here), floor)
        lowest = np.maximum(low - here, -np.where(here > floor, 0.5, 1.0) * size)
        highest = np.minimum(high - here, size)
        step = _bounded_step(gradient, information, lowest, highest)
        promise = float(gradient @ step)
        if not promise > tolerance:
            return spot

        best = _search_line(surface, spot, dict(zip(names, step, strict=True)), promise)
        if promise > 1 and best.height - spot.height < 0.01 * promise:
            # A kink in one parameter can spoil the joint step, and leave the others a way up.
            alone = np.clip(gradient / (information.diagonal() + 1e-300), lowest, highest)
            for name, move, slope in zip(names, alone, gradient, strict=True):
                if move * slope > tolerance:
                    best = _search_line(surface, best, {name: move}, move * slope)
        if best.height - spot.height < tolerance / 2:
            return best
        spot = best
    return spot


def _bounded_step(gradient: Floats, information: Floats, low: Floats, high: Floats) -> Floats:
    """The Newton step, with parameters that would pass a bound held there, worst first."""
    step, free = np.zeros(gradient.size), np.ones(gradient.size, dtype=bool)
    while free.any():
        rest = gradient[free] - information[free][:, ~free] @ step[~free]
        step[free] = invert(information[free][:, free]) @ rest
        held = np.clip(step, low, high)
        excess = np.abs(step - held) * (np.sqrt(information.diagonal()) + 1e-12)
        if not excess.any():
            break
        worst = excess.argmax()
        step[worst], free[worst] = held[worst], False
        step[free] = 0.0
    if gradient @ step > 0:
        return step
    return np.clip(gradient / (information.diagonal() + 1e-300), low, high)


def _search_line(surface: Surface, start: Spot, step: Mapping[str, float], promise: float) -> Spot:
    """Lengthen or shorten the step where the height shows that the curvature was misjudged."""

    def moved(length: float) -> Spot:
        changes = {name: start.point[name] + length * move for name, move in step.items()}
        return surface.at(surface.clipped(start.point | changes))

    best, length = moved(1.0), 1.0
    while best.height - start.height > 0.75 * length * promise and length < 16:
        further = moved(2.5 * length)
        if further.height <= best.height:
            return best
        best, length = further, 2.5 * length
    while best.height - start.height < 0.2 * length * promise and length > 0.01:
        gain = best.height - start.height
        length *= min(max(promise * length / (2 * (promise * length - gain)), 0.15), 0.6)
        shorter = moved(length)
        if shorter.height <= best.height and best.height > start.height:
            return best
        best = shorter
    return best if best.height > start.height else start
