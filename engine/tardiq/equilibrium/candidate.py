"""A pattern of arrivals that keeps cost level, whatever demand it adds up to."""

import math
from collections.abc import Callable
from typing import NamedTuple, Self

import numpy as np

from tardiq.arrays import Floats
from tardiq.equilibrium.course import arrived_by, early_bird_times, first_arrival
from tardiq.equilibrium.opening import start_costing
from tardiq.equilibrium.rules import Rules
from tardiq.equilibrium.shooting import ARRIVED, TIME, Shot, shoot
from tardiq.equilibrium.sweep import Sweep

# Gives the value of an instant's reading for each number in the system.
Reading = Callable[[float, Floats], Floats]

_NO_STOPS, _NO_READINGS = np.empty(0), np.empty((0, 5))
_TABLE_POINTS = 4096


class Candidate(NamedTuple):
    """A shot with its rules. `ticks` per unit converts the caller's times."""

    rules: Rules
    shot: Shot
    ticks: float

    @classmethod
    def from_start(cls, rules: Rules, start: float, ticks: float, most: float) -> Self:
        """The candidate to the accuracy that estimation needs, cut off at `most` customers."""
        return cls(rules, shoot(rules, start, most, 1e-6, _NO_STOPS, _NO_READINGS), ticks)

    @classmethod
    def from_level(cls, rules: Rules, level: float, ticks: float, most: float) -> Self:
        return cls.from_start(rules, start_costing(rules, level * ticks), ticks, most)

    @property
    def rush(self) -> tuple[float, float] | None:
        """From when to when customers arrive one by one."""
        first, knots = first_arrival(self.rules, self.shot), self.shot.knots
        if len(knots) == 0:
            return (first / self.ticks, 0.0) if first < 0 else None
        first = first if first < 0 else float(knots[0, TIME])
        return first / self.ticks, float(knots[-1, TIME]) / self.ticks

    def arrived(self, times: Floats) -> Floats:
        return arrived_by(self.rules, self.shot, times * self.ticks)

    def breaks(self) -> Floats:
        """The ticks at which the arrival or service rate jumps, in order."""
        knots, start = self.shot.knots, max(-self.shot.start, 0.0)
        # A crowd comes in a sliver of time just before its instant.
        marks = [0.0, start, start - 1e-9 * (1.0 + start)]
        if len(knots):
            first, last = knots[0, TIME], knots[-1, TIME]
            marks += [first, last, min(max(self.rules.preferred, first), last)]
        return np.array(sorted(marks))

    def table(self) -> tuple[Floats, Floats]:
        """Times and Λ at them, close enough to join with straight lines."""
        shot, knots = self.shot, self.shot.knots
        if self.rules.early_birds and shot.start >= 0:
            arrived = np.linspace(0.0, shot.crowd, _TABLE_POINTS // 8)
            times = early_bird_times(self.rules, shot, arrived)
        else:
            arrived, times = np.array([0.0, shot.crowd]), np.full(2, max(-shot.start, 0.0))
        if len(knots) > 1:
            steps = len(knots) - 1
            places = np.linspace(0, steps, steps * math.ceil(_TABLE_POINTS / steps) + 1)
            rush = np.interp(places, np.arange(steps + 1), knots[:, TIME])
            times = np.concatenate([times, rush])
            arrived = np.concatenate([arrived, arrived_by(self.rules, shot, rush)])
        return np.maximum.accumulate(times) / self.ticks, np.maximum.accumulate(arrived)

    def sweep(self, times: Floats, columns: int = 1) -> Sweep:
        def arrived(ticks: Floats) -> Floats:
            return arrived_by(self.rules, self.shot, ticks)

        most = float(self.shot.knots[-1, ARRIVED]) if len(self.shot.knots) else self.shot.crowd
        return Sweep(self.rules, times * self.ticks, arrived, self.breaks(), most, columns)

    def covariance(self, times: Floats, reading: Reading) -> Floats:
        """Cov(reading at tᵢ, reading at tⱼ), from one sweep with a column for each instant."""
        sweep = self.sweep(times, columns=times.size + 1)
        matrix = np.zeros((times.size, times.size))
        for i, mass in enumerate(sweep):
            values = reading(times[i], sweep.counts[: len(mass)])
            values = values - values @ mass[:, 0]
            mass[:, i + 1] = values * mass[:, 0]
            matrix[i, : i + 1] = matrix[: i + 1, i] = values @ mass[:, 1 : i + 2]
        return matrix

    def variance_of_sum(self, times: Floats, weights: Floats, reading: Reading) -> float:
        """Var(Σ weightᵢ · reading at tᵢ), in time and memory linear in the number of instants.

        The second column carries E[the centred sum so far; state], which is all that later
        readings need to know of earlier ones.
        """
        sweep = self.sweep(times, columns=2)
        variance = 0.0
        for i, mass in enumerate(sweep):
            values = weights[i] * reading(times[i], sweep.counts[: len(mass)])
            values -= values @ mass[:, 0]
            weighted = values * mass[:, 0]
            variance += values @ (weighted + 2.0 * mass[:, 1])
            mass[:, 1] += weighted
        return float(variance)
