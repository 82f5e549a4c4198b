"""Centres and spreads of columns that outliers do not move."""

import numpy as np
from numpy.typing import NDArray

from .._core._base import Floats

# Makes the median absolute deviation of normal data equal to their standard deviation.
_MAD_TO_SD = 1.482602218505602


def median(values: Floats) -> Floats:
    """Return column medians; NumPy's vectorised sort is several times faster than its median."""
    ordered = np.array(values.T, order="C")
    ordered.sort(axis=1)
    return (ordered[:, (len(values) - 1) // 2] + ordered[:, len(values) // 2]) / 2


def median_and_spread(values: Floats) -> tuple[Floats, Floats]:
    center = median(values)
    spread = _MAD_TO_SD * median(np.abs(values - center))
    tied = is_rounding(spread, center)
    spread[tied] = values[:, tied].std(axis=0)
    return center, spread


def is_rounding(scale: Floats, center: Floats) -> NDArray[np.bool_]:
    """Mark the spreads that are only the rounding error of a constant."""
    return scale <= 1e-12 * np.abs(center)
