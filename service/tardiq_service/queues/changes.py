"""Flags the windows in which θ has changed.

Each window is compared, by Welch's t test, with the mean of the windows since the last change.
The history is looked at again every night, so the false-alarm rate is spent over all the
comparisons that will ever be made: the k-th gets the share h / ((h + k - 1)(h + k)), and these
sum to 1. A flag therefore never depends on the windows after it.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean

from scipy.special import stdtr

from tardiq_service.queues.schemas import ThetaChange, Window

HALF_SPENT_AFTER = 12


@dataclass(frozen=True)
class _Mean:
    """The plain mean of estimates. Weighting would bias it, since θ̂'s error grows with θ̂."""

    theta: float
    variances: tuple[tuple[float, int], ...]
    """Each estimate's part of the mean's variance, with its degrees of freedom."""


def flag_changes(windows: Sequence[Window], false_alarm_rate: float) -> list[ThetaChange]:
    """The changes. This also sets `p_value` and `changed` on the windows that it compares."""
    changes = []
    # θ from one cost model is no yardstick for θ from another.
    since_change: defaultdict[str | None, list[Window]] = defaultdict(list)
    comparisons = 0
    for window in filter(_is_comparable, windows):
        earlier = since_change[window.cost_model]
        if earlier:
            comparisons += 1
            before, after = _mean(earlier), _mean([window])
            window.p_value = _welch(before, after)
            window.changed = window.p_value < false_alarm_rate * _share(comparisons)
            if window.changed:
                changes.append(_change(window, before.theta, after.theta, window.p_value))
                earlier.clear()
        earlier.append(window)
    return changes


def _is_comparable(window: Window) -> bool:
    has_number = window.theta is not None and bool(window.std_error) and window.bound is None
    return window.complete and has_number and window.days > 1


def _share(comparison: int) -> float:
    later = HALF_SPENT_AFTER + comparison
    return HALF_SPENT_AFTER / ((later - 1) * later)


def _mean(windows: Sequence[Window]) -> _Mean:
    variances = tuple((((w.std_error or 0) / len(windows)) ** 2, w.days - 1) for w in windows)
    return _Mean(fmean(window.theta or 0 for window in windows), variances)


def _welch(first: _Mean, second: _Mean) -> float:
    parts = first.variances + second.variances
    variance = sum(part for part, _ in parts)
    freedom = 1 / sum((part / variance) ** 2 / degrees for part, degrees in parts)
    return float(2 * stdtr(freedom, -abs(second.theta - first.theta) / math.sqrt(variance)))


def _change(window: Window, before: float, after: float, p_value: float) -> ThetaChange:
    message = (
        f"θ {'rose' if after > before else 'fell'} from {before:.3g} to {after:.3g} "
        f"in the days from {window.first_date} to {window.last_date}."
    )
    return ThetaChange(
        first_date=window.first_date,
        last_date=window.last_date,
        theta_before=before,
        theta_after=after,
        p_value=p_value,
        message=message,
    )
