"""The line E[W(t)] = level − θ·t by generalised least squares.

The weights come from a model's covariance, since the sample's is too noisy to invert. The standard
error comes from the days, so a wrong model costs precision and nothing else.
"""

import math
from functools import partial

import numpy as np

from tardiq.arrays import Floats
from tardiq.equilibrium.candidate import Candidate
from tardiq.equilibrium.rules import Rules
from tardiq.errors import InsufficientData
from tardiq.estimation.evidence.desk import Desk
from tardiq.estimation.evidence.grids import Grid
from tardiq.estimation.fit import Fit
from tardiq.estimation.moments.linear import linear_fit

_MOST_INSTANTS = 30
# For a longer rush than this the model's covariance is slow, and close to a random walk's.
_MOST_TICKS = 600
_RIDGE = 0.02


def wait_in_ticks(rules: Rules, time: float, counts: Floats) -> Floats:
    """The random part of the wait reading for each number in the system."""
    steps: Floats = np.maximum(counts - rules.servers + 1, 0.0)
    if time == 0 and not rules.early_birds:
        return steps * (steps + 1) / (2 * (counts + 1))
    return steps


def line_weights(times: Floats, covariance: Floats) -> Floats:
    """The rows that give θ and the level from mean readings with this covariance."""
    design = np.stack([-times, np.ones(times.size)], axis=1)
    solved = np.linalg.solve(covariance, design)
    return np.linalg.solve(design.T @ solved, solved.T)


def fit_gls(grid: Grid, desk: Desk, with_opening: bool, confidence: float) -> Fit:
    first, last = grid.rush or (math.inf, math.inf)
    last = _faded_end(grid, first, last, desk.closing_time)
    columns = np.flatnonzero((grid.times >= first) & (grid.times <= last))
    if columns.size > _MOST_INSTANTS:
        columns = columns[np.linspace(0, columns.size - 1, _MOST_INSTANTS).round().astype(int)]
    used = grid.at(np.append(0, columns) if grid.has_crowd and with_opening else columns)
    if used.times.size < 2:
        raise InsufficientData(
            "A line needs two instants at which customers arrive, and the queue was not seen to "
            "grow often enough to find them. Add days, or sample more often.",
            "counts" if grid.step is not None else "waits",
        )
    seen = (~np.isnan(used.waits)).astype(np.float64)
    shared_days = seen.T @ seen
    overlap = shared_days / np.outer(shared_days.diagonal(), shared_days.diagonal())
    means = np.nansum(used.waits, axis=0) / shared_days.diagonal()
    theta, level = line_weights(used.times, np.diag(overlap.diagonal())) @ means
    covariance = _working_covariance(used, desk, theta, level, grid.usual_step)
    weights = line_weights(used.times, covariance * overlap)
    fit = linear_fit("gls", used, weights, (first, last), desk.rate_error, confidence)
    return fit.for_long_tails(confidence).unskewed()


def _faded_end(grid: Grid, first: float, last: float, closing: float | None) -> float:
    """A little past the last rises, where a rush fades out and is not cut off.

    Those instants have the least noise. And once P(W > 0) is near θ the mean wait falls at about
    that slope whether anyone still comes or not.
    """
    if not first < last or last <= 0:
        return last
    ends = grid.waits[:, np.searchsorted(grid.times, [max(first, 0.0), last])]
    start, end = np.nanmean(ends, axis=0)
    busy_first, busy_last = (ends > 0).sum(axis=0) / (~np.isnan(ends)).sum(axis=0)
    theta = (start - end) / (last - max(first, 0.0))
    if theta <= 0 or busy_last - theta > 0.5 * (busy_first - theta):
        return last
    until = min(last + min(0.4 * end / theta, 0.08 * (last - first)), closing or math.inf)
    return max(last, float(grid.times[grid.times <= until].max(initial=last)))


def _working_covariance(grid: Grid, desk: Desk, theta: float, level: float, step: float) -> Floats:
    times = grid.times
    if step > 0 and 0 < level < _MOST_TICKS * step and times[-1] < _MOST_TICKS * step:
        # The model's rush must last to the last instant, or it would take that for noiseless.
        theta = min(max(theta, 0.002), 0.95, 0.9 * level / max(times[-1], step))
        servers = desk.servers if grid.step is not None else 1
        rules = Rules(float(theta), servers, 1, not grid.has_crowd, max(times[-1], 0.0) / step)
        model = Candidate.from_level(rules, level, 1 / step, 4.0 * _MOST_TICKS + servers)
        covariance = model.covariance(times, partial(wait_in_ticks, rules))
        if grid.has_crowd and grid.step is None:
            # One customer's luck in the draw adds to the spread of the crowd's mean wait.
            covariance[0, 0] += (level / step) ** 2 / 3
    else:
        elapsed = times - times[0] + 0.2 * (times[-1] - times[0])
        covariance = np.minimum.outer(elapsed, elapsed)
    # The ridge keeps one nearly noiseless instant from taking all the weight.
    ridge = _RIDGE * np.median(covariance.diagonal()) + 1e-12
    return covariance + ridge * np.eye(times.size)
