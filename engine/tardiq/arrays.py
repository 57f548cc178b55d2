"""Array types, and the checks that turn a caller's values into them."""

import math
import numbers

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tardiq.errors import InvalidInput

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]

# Squares and products of values up to this size stay far from overflow.
LARGEST = 1e9


def frozen_floats(values: ArrayLike | None, field: str, ndim: int) -> Floats:
    """A read-only copy with `ndim` axes, in which None has become NaN."""
    shape = "a list of numbers" if ndim == 1 else "rows of numbers, all of one length"
    try:
        array = np.array(values, dtype=np.float64, order="C")
    except (TypeError, ValueError, OverflowError):
        raise InvalidInput(f"{field} must be {shape}.", field) from None
    if array.ndim != ndim:
        raise InvalidInput(f"{field} must be {shape}.", field)
    if np.isinf(array).any():
        raise InvalidInput(f"{field} must not hold an infinite value.", field)
    array.flags.writeable = False
    return array


def instants(values: ArrayLike | None, field: str = "times") -> Floats:
    """Sampling instants: at least one, finite and strictly increasing."""
    times = frozen_floats(values, field, 1)
    if times.size == 0 or np.isnan(times).any():
        raise InvalidInput(f"{field} must hold at least one instant, and no gaps.", field)
    if np.abs(times).max() > LARGEST:
        raise InvalidInput(f"{field} must lie within {LARGEST:g} of opening.", field)
    stalls = np.flatnonzero(np.diff(times) <= 0)
    if stalls.size:
        before, after = times[stalls[0] : stalls[0] + 2]
        fault = f"{after:g} is repeated" if before == after else f"{after:g} follows {before:g}"
        raise InvalidInput(f"{field} must increase, but {fault}.", field)
    return times


def require_within(value: object, field: str, low: float, high: float) -> None:
    """Refuse anything but a number from `low` to `high`."""
    if not isinstance(value, numbers.Real) or math.isnan(value) or not low <= float(value) <= high:
        raise InvalidInput(f"{field} must be a number from {low:g} to {high:g}.", field)


def require_whole(value: object, field: str, low: int, high: float = math.inf) -> None:
    """Refuse anything but an integer from `low` to `high`."""
    if not isinstance(value, numbers.Integral) or not low <= int(value) <= high:
        span = f"of at least {low}" if math.isinf(high) else f"from {low} to {high:g}"
        raise InvalidInput(f"{field} must be a whole number {span}.", field)
