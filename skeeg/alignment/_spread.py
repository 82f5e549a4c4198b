"""Centres and spreads of columns that outliers do not move."""

import numpy as np
from numpy.typing import NDArray

from .._core._base import Floats

# Makes the median absolute deviation of normal data equal to their standard deviation.
_MAD_TO_SD = 1.482602218505602
_CACHED_VALUES = 2**15


def median(values: Floats) -> Floats:
    """Return column medians; NumPy's vectorised sort is several times faster than its median."""
    return _middle(_sorted_columns(values))


def median_and_spread(values: Floats) -> tuple[Floats, Floats]:
    center, spread = np.empty((2, values.shape[1]))
    step = max(_CACHED_VALUES // len(values), 8)
    for start in range(0, values.shape[1], step):
        part = slice(start, start + step)
        ordered = _sorted_columns(values[:, part])
        center[part] = _middle(ordered)
        ordered -= center[part, None]
        # The k values nearest the centre are neighbours, so the deviations need no second sort.
        low, high = (
            np.maximum(-ordered[:, : len(values) - k], ordered[:, k:]).min(axis=1)
            for k in ((len(values) - 1) // 2, len(values) // 2)
        )
        spread[part] = _MAD_TO_SD * (low + high) / 2
    tied = is_rounding(spread, center)
    spread[tied] = values[:, tied].std(axis=0)
    return center, spread


def is_rounding(scale: Floats, center: Floats) -> NDArray[np.bool_]:
    """Mark the spreads that are only the rounding error of a constant."""
    return scale <= 1e-12 * np.abs(center)


def _sorted_columns(values: Floats) -> Floats:
    ordered = np.array(values.T, order="C")
    ordered.sort(axis=1)
    return ordered


def _middle(ordered: Floats) -> Floats:
    count = ordered.shape[1]
    return (ordered[:, (count - 1) // 2] + ordered[:, count // 2]) / 2
