"""Where the climb begins."""

import numpy as np

from tardiq.estimation.moments.equation import Equation
from tardiq.observations import Counts


def starting_point(
    counts: Counts, servers: int, rate: float, equation: Equation | None
) -> dict[str, float]:
    """From the first counts for the paper's game, and from `equation` with a preferred time."""
    if equation is None:
        return {"crowd": _crowd(counts, servers, rate), "service_rate": rate}
    cost, lateness, earliness = (float(value) for value in equation.coefficients[:3])
    lateness, earliness = min(max(lateness, 0.02), 10.0), min(max(earliness, 0.02), 0.9)
    least = 0.1 / (servers * rate)
    return {
        "theta": lateness / (1 + lateness),
        "level": max(cost, least) / (1 + lateness),
        "earliness": earliness,
        "preferred_time": equation.preferred,
        "service_rate": rate,
    }


def _crowd(counts: Counts, servers: int, service_rate: float) -> float:
    column = min(int(np.searchsorted(counts.times, 0.0)), counts.times.size - 1)
    first = counts.counts[:, column]
    first = first[~np.isnan(first)]
    busy = float((first > 0).mean())
    in_service = servers * (0.5 + 0.5 * busy) if counts.kind == "waiting" else 0.0
    gone = 0.5 * busy * servers * service_rate * max(float(counts.times[column]), 0.0)
    return max(float(first.mean()) + in_service + min(gone, first.mean()), 0.01)
