"""Cost models as lists of terms. With α = 1, cost is the wait plus each term times its ratio."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from tardiq.arrays import Floats
from tardiq.errors import InsufficientData
from tardiq.estimation.evidence.readings import Readings


@dataclass(frozen=True)
class Term:
    """`values` takes the readings, the preferred time and each reading's earliness.

    `instrument` is a function of the arrival time to use for it; by default, its mean by slot.
    `weak` marks a term whose mean moves almost in step with the others.
    """

    name: str
    values: Callable[[Readings, float, Floats], Floats]
    instrument: Callable[[Readings], Floats] | None = None
    weak: bool = False


def _lateness(readings: Readings, preferred: float, earliness: Floats) -> Floats:
    return readings.time + readings.wait - preferred + earliness


def _customers_ahead(readings: Readings, *_: object) -> Floats:
    if readings.ahead is None:
        raise InsufficientData(
            "cost_model=order_penalty needs tickets: counts and waits don't show how many came "
            "earlier.",
            "cost_model",
        )
    return readings.ahead


def _arrival_rank(readings: Readings) -> Floats:
    """In proportion to the mean number ahead, and free of any one day's luck."""
    ordered = np.sort(readings.time)
    below = np.searchsorted(ordered, readings.time, "left")
    through = np.searchsorted(ordered, readings.time, "right")
    return np.asarray((below + through) / (2 * readings.days))


def _before_opening(readings: Readings, *_: object) -> Floats:
    if not (readings.time < 0).any():
        raise InsufficientData(
            "cost_model=pre_opening needs early birds, and readings from before opening.",
            "cost_model",
        )
    return np.maximum(-readings.time, 0.0)


_SINCE_OPENING = Term("lateness", _lateness, lambda readings: readings.time)

TERMS: Mapping[str, tuple[Term, ...]] = {
    "tardiness": (_SINCE_OPENING,),
    "preferred_time": (
        Term("lateness", _lateness),
        Term("earliness", lambda _readings, _preferred, earliness: earliness),
    ),
    "order_penalty": (
        _SINCE_OPENING,
        Term("order_penalty", _customers_ahead, _arrival_rank, weak=True),
    ),
    "pre_opening": (_SINCE_OPENING, Term("pre_opening", _before_opening, _before_opening)),
}
