"""Walk the queue's distribution through a day's instants, under any pattern of arrivals."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from tardiq.arrays import Floats
from tardiq.equilibrium.propagation import carry, cut_pieces
from tardiq.equilibrium.rules import Rules

LONG_BEFORE = -1e18


class Sweep:
    """Yields, at each instant, a states × columns array that the caller may add to.

    Column 0 is the distribution of the state; the others start at 0 and move by the same law.
    Times are in ticks, `arrived` gives Λ, and `customers` is its largest value.
    """

    def __init__(
        self,
        rules: Rules,
        times: Floats,
        arrived: Callable[[Floats], Floats],
        breaks: Floats,
        customers: float,
        columns: int = 1,
    ) -> None:
        self._jump, self._columns = rules.phases, columns
        longest = max(1.0, math.sqrt(customers) / 4) * rules.phases
        begins = np.concatenate([[LONG_BEFORE], times[:-1]])
        self._points, self._offsets = cut_pieces(begins, times, breaks, longest)
        self._arrived = arrived(self._points)
        states = np.arange(-self._jump, self._states_for(customers) + self._jump)
        self._departures = np.repeat(np.clip(states / rules.servers, 0, 1), columns)
        self.counts: Floats = np.ceil(states[self._jump :] / rules.phases)

    def _states_for(self, customers: float) -> int:
        return self._jump * int(customers + 7 * math.sqrt(customers) + 15)

    def __iter__(self) -> Iterator[Floats]:
        jump, columns = self._jump, self._columns
        mass = np.zeros(self._departures.size)
        spare = np.zeros((2, mass.size))
        grid = mass.reshape(-1, columns)[jump:-jump]
        grid[0, 0] = 1.0
        used = 1
        for first, last in zip(3 * self._offsets[:-1], 3 * self._offsets[1:], strict=True):
            points, arrived = self._points[first:last], self._arrived[first:last]
            if last > first:
                used = min(used + self._states_for(max(arrived[-1] - arrived[0], 0.0)), len(grid))
                size = (used + 2 * jump) * columns
                departures = self._departures[:size]
                carry(mass[:size], departures, columns, jump, points, arrived, spare, 1e-13)
                held = np.flatnonzero(grid[:used, 0] > 1e-15)[-1] + 1
                grid[held:used] = 0.0
                used = int(held)
            yield grid[:used]
