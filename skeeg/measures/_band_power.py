"""Band power from one FFT. It needs no kernel, so differential entropy starts without numba."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from scipy import fft

from ._signals import Band, Complexes, Floats, band_bins


def centred_spectrum(signals: Floats) -> Complexes:
    """Return the one-sided DFT of each signal less its mean; a constant gives exactly 0."""
    # Any offset lands in the first bin alone, but would leave rounding errors in the others.
    coefficients = fft.rfft(signals - signals[..., :1])
    coefficients[..., 0] = 0
    return coefficients


def band_power(spectrum: Complexes, n_times: int, sfreq: float, bands: Sequence[Band]) -> Floats:
    """Return the variance in each band, given the :func:`centred_spectrum` of ``n_times``."""
    weights = _weights(n_times, sfreq, tuple(bands))
    return np.square(spectrum.view(np.float64)[..., : len(weights)]) @ weights


@lru_cache(maxsize=16)
def _weights(n_times: int, sfreq: float, bands: tuple[Band, ...]) -> Floats:
    """Map squared real and imaginary parts to variance, by Parseval, up to the last band's end."""
    bins = [band_bins(band, sfreq, n_times) for band in bands]
    weights = np.zeros((n_times // 2 + 1, len(bands)))
    for column, part in enumerate(bins):
        weights[part, column] = 2 / n_times**2
    if n_times % 2 == 0:
        weights[-1] /= 2  # The Nyquist bin has no mirror image.
    return np.repeat(weights[: max(part.stop for part in bins)], 2, axis=0)
