"""How finely recorded values are rounded."""

import numpy as np

from tardiq.arrays import Floats


def resolution(values: Floats) -> float:
    """The step that all values are multiples of, or 0 where that can't be told."""
    values = values[~np.isnan(values)]
    scale = np.abs(values).max(initial=0.0) or 1.0
    distinct = np.unique(np.round(values / scale, 9)) * scale
    if not 3 <= distinct.size <= values.size / 2:
        return 0.0
    gaps = np.diff(distinct)
    multiples = gaps / gaps.min()
    return float(gaps.min()) if np.abs(multiples - multiples.round()).max() < 0.01 else 0.0
