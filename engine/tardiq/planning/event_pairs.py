"""The pairs estimate straight from simulated events.

A study with 20,001 instants would spend its time filling tables that are mostly constant. Here a
day is the list of its changes, so the work follows the customers and not the instants.
"""

import math
from collections.abc import Sequence

import numpy as np

from tardiq.arrays import Floats
from tardiq.equilibrium.rules import rules_of, ticks_per_unit
from tardiq.estimation.moments.gls import wait_in_ticks
from tardiq.estimation.moments.pairs import farthest_pair_weights, paired_instants
from tardiq.game import Game
from tardiq.simulation.days import Batch


def pairs_of_events(
    game: Game, batches: Sequence[Batch], times: Floats, with_opening: bool
) -> tuple[float, float]:
    """θ̂ and its standard error, as `method="pairs"` gives them for the counts at `times`."""
    sizes = np.concatenate([np.diff(batch.offsets) for batch in batches])
    moments = np.concatenate([b.arrivals for b in batches] + [b.ends for b in batches])
    day = np.tile(np.repeat(np.arange(sizes.size), sizes), 2)
    width = times.size + 1
    cells, cell = np.unique(day * width + np.searchsorted(times, moments), return_inverse=True)
    change = np.bincount(cell, np.repeat([1.0, -1.0], sizes.sum()))
    day, column = np.divmod(cells, width)
    # Everyone leaves by the column past the last, so the running total starts each day at 0.
    count = np.cumsum(change, dtype=np.float64)

    rises = column[(change > 0) & (column > 0) & (column < times.size)]
    span = (int(rises.min()), int(rises.max()) - 1) if rises.size else (1, 0)
    crowd = not game.early_birds and times[0] == 0
    used = paired_instants(times, span, crowd, with_opening)
    weights = np.zeros(width)
    weights[used] = farthest_pair_weights(times[used])
    rules = rules_of(game)
    steps = wait_in_ticks(rules, 1.0, count)
    from_here_on = np.cumsum(weights[::-1])[::-1]
    parts = np.diff(steps, prepend=0.0) * from_here_on[column]
    if crowd:
        parts += (column == 0) * weights[0] * (wait_in_ticks(rules, 0.0, count) - steps)
    daily = np.bincount(day, parts, sizes.size) / ticks_per_unit(game)
    theta = daily.mean() - weights[:-1] @ np.minimum(times, 0.0)
    return float(theta), float(daily.std(ddof=1) / math.sqrt(sizes.size))
