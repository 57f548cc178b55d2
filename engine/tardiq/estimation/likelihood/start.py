"""Where the climb begins."""

import numpy as np
from scipy import special

from tardiq.equilibrium.opening import crowd_means, start_costing
from tardiq.equilibrium.rules import Rules
from tardiq.estimation.moments.equation import Equation
from tardiq.observations import Counts

_TRIED_THETAS = (0.008, 0.02, 0.05, 0.1, 0.2, 0.35, 0.6)
# Lateness and earliness, over the cost of waiting.
_TRIED_RATIOS = ((0.1, 0.1), (0.3, 0.3), (1.0, 0.3), (1.0, 0.6))


def starting_points(
    counts: Counts, servers: int, rate: float, equation: Equation | None
) -> list[dict[str, float]]:
    """Points to choose from. With a preferred time, `equation` gives the likeliest."""
    means = np.nanmean(counts.counts, axis=0)
    crowd = _crowd(counts, servers, rate)
    first = int((means > 0.02 * means.max()).argmax())
    if equation is None:
        pairs = [(theta, crowd) for theta in _TRIED_THETAS]
        if counts.times[first] < 0:
            # The first early bird waits level / (1 − θ), which ties θ to the crowd.
            lead = -float(counts.times[max(first - 1, 0) : first + 1].mean()) * servers * rate
            rules = Rules(0.0, servers, 1, True)
            pairs += [(t, start_costing(rules, (1 - t) * lead)) for t in _TRIED_THETAS[1::2]]
            pairs.append((1 - crowd_means(rules, crowd, False)[0] / lead, crowd))
        return [{"theta": theta, "start": x, "service_rate": rate} for theta, x in pairs]
    starts = [crowd]
    if first > 0 and counts.times[first] > 0:
        # Between two instants, since a start on the far side of either feels no pull.
        starts = [-max(counts.times[first - 1 : first + 1].mean(), 0.0) * servers * rate, 0.0]
    lateness, earliness = equation.coefficients[1:3]
    fitted = (min(max(lateness, 0.02), 10.0), min(max(earliness, 0.02), 0.9))
    return [
        {
            "theta": late / (1 + late),
            "start": start,
            "earliness": early,
            "preferred_time": equation.preferred,
            "service_rate": rate,
        }
        for start in starts
        for late, early in (fitted, *_TRIED_RATIOS)
    ]


def _crowd(counts: Counts, servers: int, rate: float) -> float:
    column = min(int(np.searchsorted(counts.times, 0.0)), counts.times.size - 1)
    first = counts.counts[:, column]
    first = first[~np.isnan(first)]
    present = float(first.mean())
    if counts.kind == "waiting" and counts.times[column] >= 0:
        # The Poisson crowd that leaves as many waiting, or half a customer in all the days.
        crowds = np.linspace(0, present + servers + 1, 400)
        waiting = crowds * special.pdtrc(servers - 1, crowds) - servers * special.pdtrc(
            servers, crowds
        )
        present = float(np.interp(max(present, 0.5 / first.size), waiting, crowds))
    gone = 0.5 * (first > 0).mean() * servers * rate * max(float(counts.times[column]), 0.0)
    return max(present + min(float(gone), present), 0.01)
