"""Flags the windows in which θ has changed.

Each new window is compared, by Welch's t test, with the mean of the windows since the last change:
alone, and together with the window before it. The history is looked at again every night, so the
false-alarm rate is spent over all the windows that will ever come: the k-th gets the share
h / ((h + k - 1)(h + k)), half for each test, and these sum to 1. A flag, once raised, stays.

These levels lie far out in the tails, where the likelihood's estimate is skewed and strays more
often than Student's t allows. So each error is taken from the side of the interval that faces the
other value, a window alone has few degrees of freedom, and of two only the nearer one counts.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from statistics import fmean

from scipy.special import stdtr, stdtrit

from tardiq_service.queues.schemas import ThetaChange, Window

HALF_SPENT_AFTER = 12
MOST_FREEDOM_ALONE = 9


def flag_changes(
    windows: Sequence[Window], false_alarm_rate: float, confidence: float
) -> list[ThetaChange]:
    """The changes. This also sets `p_value` and `changed` on the windows that it compares."""
    changes = []
    # θ from one cost model is no yardstick for θ from another.
    stretches: defaultdict[str | None, list[_Point]] = defaultdict(list)
    comparisons = 0
    for window in filter(_is_comparable, windows):
        stretch = stretches[window.cost_model]
        stretch.append(_Point(window, confidence))
        if len(stretch) == 1:
            continue
        comparisons += 1
        level = false_alarm_rate * _share(comparisons) / 2
        p_values = {new: _welch(stretch[:-new], stretch[-new:]) for new in (2, 1) if stretch[:-new]}
        window.p_value = p_values[1]
        if new := next((new for new, p_value in p_values.items() if p_value < level), 0):
            changes.append(_change(stretch[:-new], stretch[-new:], p_values[new]))
            del stretch[:-new]
            stretch[0].window.changed = True
    return changes


class _Point:
    """A window's θ, with its standard error downward and upward."""

    def __init__(self, window: Window, confidence: float) -> None:
        self.window = window
        self.theta = window.theta or 0.0
        self.freedom = window.days - 1
        quantile = float(stdtrit(self.freedom, (1 + confidence) / 2))
        ends = (self.theta if end is None else end for end in window.interval or (None, None))
        self.down, self.up = (
            max(window.std_error or 0.0, abs(end - self.theta) / quantile) for end in ends
        )


def _is_comparable(window: Window) -> bool:
    has_number = window.theta is not None and bool(window.std_error) and window.bound is None
    return window.complete and has_number and window.days > 1


def _share(comparison: int) -> float:
    later = HALF_SPENT_AFTER + comparison
    return HALF_SPENT_AFTER / ((later - 1) * later)


def _mean(points: Sequence[_Point]) -> float:
    """Weighting would bias it, since an estimate's error grows with the estimate."""
    return fmean(point.theta for point in points)


def _welch(before: Sequence[_Point], after: Sequence[_Point]) -> float:
    baseline = _mean(before)
    has_risen = _mean(after) > baseline
    gap = min((point.theta - baseline) * (1 if has_risen else -1) for point in after)
    most_freedom = MOST_FREEDOM_ALONE if len(after) == 1 else math.inf
    parts = [
        (
            ((point.up if is_lower else point.down) / len(side)) ** 2,
            min(point.freedom, most_freedom),
        )
        for side, is_lower in ((before, has_risen), (after, not has_risen))
        for point in side
    ]
    variance = sum(part for part, _ in parts)
    freedom = 1 / sum((part / variance) ** 2 / degrees for part, degrees in parts)
    return float(2 * stdtr(freedom, -max(gap, 0) / math.sqrt(variance)))


def _change(before: Sequence[_Point], after: Sequence[_Point], p_value: float) -> ThetaChange:
    old, new = _mean(before), _mean(after)
    first, last = after[0].window.first_date, after[-1].window.last_date
    verb = "rose" if new > old else "fell"
    return ThetaChange(
        first_date=first,
        last_date=last,
        theta_before=old,
        theta_after=new,
        p_value=p_value,
        message=f"θ {verb} from {old:.3g} to {new:.3g} in the days from {first} to {last}.",
    )
