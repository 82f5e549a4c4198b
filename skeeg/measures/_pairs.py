"""Checks and small steps that the measures between pairs of channels share."""

import math

import numpy as np
from numpy.typing import ArrayLike

from ._signals import Floats, as_signals, check_band

# On fewer samples every pair of channels looks coupled.
_FEWEST_SAMPLES = 32


def as_channels(x: ArrayLike, sfreq: float, band: tuple[float, float]) -> Floats:
    """Return ``x`` as checked rows of channels, long enough to resolve ``band``."""
    low, high = check_band(band, sfreq)
    shortest = max(_FEWEST_SAMPLES, math.ceil(sfreq / (high - low) - 1e-9))
    return as_signals(x, min_times=shortest, min_ndim=2)


def undirected(values: Floats, diagonal: float) -> Floats:
    """Return matrices free of rounding errors: symmetric, within [-1, 1], with this diagonal."""
    values = np.clip((values + values.mT) / 2, -1, 1)
    np.einsum("...ii->...i", values)[:] = diagonal
    return values
