"""Band power from one FFT. It needs no kernel, so differential entropy starts without numba."""

from collections.abc import Sequence

import numpy as np
from scipy import fft

from ._signals import Band, Complexes, Floats, band_bins


def centred_spectrum(signals: Floats) -> Complexes:
    """Return the one-sided DFT of each signal less its mean; a constant gives exactly 0."""
    coefficients = fft.rfft(signals)
    coefficients[..., 0] = 0
    # An offset lands in the first bin alone, but for rounding errors, which are all that a
    # constant has. Only signals that end as they begin need the full look.
    constant = np.asarray(signals[..., 0] == signals[..., -1])
    if constant.any():
        constant[constant.copy()] = np.ptp(signals[constant], axis=-1) == 0
        coefficients[constant] = 0
    return coefficients


def band_power(spectrum: Complexes, n_times: int, sfreq: float, bands: Sequence[Band]) -> Floats:
    """Return the variance in each band, given the :func:`centred_spectrum` of ``n_times``."""
    power = np.empty((*spectrum.shape[:-1], len(bands)))
    for column, band in enumerate(bands):
        bins = band_bins(band, sfreq, n_times)
        parts = spectrum[..., bins].view(np.float64)
        np.einsum("...k,...k->...", parts, parts, out=power[..., column])
        if 2 * (bins.stop - 1) == n_times:
            power[..., column] -= spectrum[..., -1].real ** 2 / 2  # Nyquist has no mirror image.
    return power * (2 / n_times**2)
