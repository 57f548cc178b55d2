"""The log-likelihood of a table of counts, as a function of named parameters.

Demand is not a parameter. The solver's start, such as the crowd at opening, fixes the arrivals
with no root finding, and demand follows. A steady trickle of strays keeps every day possible.
"""

import math
from collections.abc import Mapping, Sequence
from typing import Self

import numpy as np

from tardiq.arrays import Floats
from tardiq.equilibrium.candidate import Candidate
from tardiq.equilibrium.opening import crowd_means, start_costing
from tardiq.equilibrium.propagation import cut_pieces
from tardiq.equilibrium.rules import Rules
from tardiq.equilibrium.sweep import LONG_BEFORE
from tardiq.errors import Unsupported
from tardiq.estimation.evidence.desk import Desk
from tardiq.estimation.likelihood.chain import CHANCE, Chain, build_chain, weigh_moves
from tardiq.observations import Counts

# theta, start, service_rate and strays (a day); perhaps earliness, preferred_time, closing_time.
Parameters = Mapping[str, float]

MOST_CUSTOMERS = 20_000.0
# No one reading, however wrong, can cost the fit more than the log of this.
_FLOOR = 1e-7
# What an evaluation costs however small it is, in units of arithmetic.
_OVERHEAD = 3e6


def too_slow() -> Unsupported:
    return Unsupported(
        "The likelihood would be slow for so long a queue, or so many services between readings.",
        "method",
    )


class CountModel:
    def __init__(self, chain: Chain, times: Floats, desk: Desk) -> None:
        self.chain, self.times, self.desk = chain, times, desk
        starts = self.chain.leg_start
        self._begins = np.where(starts < 0, -math.inf, times[starts])
        self._ends = times[self.chain.leg_end]
        self._strays_from = min(float(times[0]), 0.0)
        self._horizon = max(float(times[-1]), 0.0)
        self.longest_queue = float(max(chain.target.max(), 0) + desk.servers)

        self._budget, self._work, self._usual_rate = math.inf, 0.0, 1.0

        self.by_lead = False

    @classmethod
    def of(cls, counts: Counts, desk: Desk) -> Self:
        table, times = np.array(counts.counts), np.array(counts.times)
        return cls(build_chain(table, times, desk.servers, counts.kind == "waiting"), times, desk)

    def use_lead(self, starts: Sequence[Parameters]) -> list[Parameters]:
        """From now on "start" is how many ticks before opening the first early bird comes.

        With several servers they begin at an infinite rate, so the counts fix that time far more
        tightly than the crowd, along a ridge too thin to follow in θ and the crowd.
        """
        self.by_lead = True
        rules = Rules(0.0, self.desk.servers, 1, True)
        return [
            {**s, "start": crowd_means(rules, s["start"], False)[0] / max(1 - s["theta"], 1e-3)}
            for s in starts
        ]

    def limit(self, budget: float, usual_rate: float) -> None:
        """From now on, raise rather than do more than `budget` arithmetic in all."""
        self._budget, self._work, self._usual_rate = budget, self.work(usual_rate), usual_rate

    def candidate(self, parameters: Parameters, whole_day: bool = False) -> Candidate:
        """The arrivals, followed only to the last reading unless the whole day is wanted."""
        desk, theta = self.desk, parameters["theta"]
        ticks = desk.servers * parameters["service_rate"]
        closing = math.inf if desk.closing_time is None else desk.closing_time
        closing = parameters.get("closing_time", closing)
        most = MOST_CUSTOMERS
        if not whole_day:
            closing = min(closing, self._horizon)
            most = min(most, 2 * (self.longest_queue + self._horizon * ticks) + 20)
        preferred = parameters.get("preferred_time", 0.0) * ticks
        earliness = parameters.get("earliness", 0.0) * (1 - theta)
        rules = Rules(
            theta, desk.servers, 1, desk.early_birds, float(closing * ticks), preferred, earliness
        )
        start = parameters["start"]
        if self.by_lead:
            lead = start * parameters["service_rate"] / self._usual_rate
            start = start_costing(rules, (1 - theta) * lead)
        elif start < 0:
            # A late start stays at its clock time when the service rate moves.
            start *= parameters["service_rate"] / self._usual_rate
            start = max(start, -min(preferred, rules.closing))
        return Candidate.from_start(rules, start, ticks, most)

    def moves(self, parameters: Parameters, full: bool = False) -> Floats:
        candidate = self.candidate(parameters)
        ticks = candidate.ticks
        self._budget -= self._work * (parameters["service_rate"] / self._usual_rate) ** 2
        self._budget -= _OVERHEAD + 100 * len(candidate.shot.knots) * self.longest_queue
        if self._budget < 0:
            raise too_slow()
        longest = max(2.5, math.sqrt(self._horizon * ticks))
        begins = np.maximum(self._begins * ticks, LONG_BEFORE)
        pieces, offsets = cut_pieces(begins, self._ends * ticks, candidate.breaks(), longest)
        times = pieces / ticks
        span = self._horizon - self._strays_from or 1.0
        strays = np.maximum(times - self._strays_from, 0.0) * (parameters["strays"] / span)
        return weigh_moves(self.chain, pieces, offsets, candidate.arrived(times) + strays, full)

    def log_chances(self, parameters: Parameters) -> Floats:
        return np.log(self.moves(parameters)[:, CHANCE] + _FLOOR)

    def work(self, service_rate: float) -> float:
        """Roughly the arithmetic in one evaluation, to tell beforehand whether it is affordable."""
        ticks = (self._ends.clip(0) - self._begins.clip(0)) * self.desk.servers * service_rate
        events = 2 * ticks + 8 * np.sqrt(ticks) + 8
        band = np.minimum(ticks, self.longest_queue) + 15 * np.sqrt(ticks) + 10
        starts = np.minimum(np.diff(self.chain.leg_moves), band / 2)
        return float((events * band * starts).sum() + 50 * self.longest_queue**1.5)

    def busy_chances(self, parameters: Parameters, times: Floats) -> Floats:
        """P(all servers busy | nobody waits) at `times`."""
        servers = self.desk.servers
        chances = np.zeros(times.size)
        for i, mass in enumerate(self.candidate(parameters).sweep(times)):
            if len(mass) > servers:
                chances[i] = (mass[servers, 0] + 1e-14) / (mass[: servers + 1, 0].sum() + 1e-14)
        return chances
