"""Analytic signals, held as two real arrays, on which arithmetic is faster than on complex ones."""

import numpy as np
from scipy import fft

from ._filtering import band_pass
from ._lanes import WIDTH
from ._signals import Band, Floats, centre

# A long row goes a few channels at a time: small temporaries stay in the cache and are used
# again, where large ones would be fetched from the system each time.
_GROUP_VALUES = 2**15


def quadrature(x: Floats) -> Floats:
    """Return the Hilbert transform: the imaginary part of the analytic signal of ``x``."""
    spectrum = fft.rfft(x)
    spectrum *= -1j
    # The inverse transform drops the imaginary parts at 0 Hz and Nyquist, as Hilbert's does.
    return fft.irfft(spectrum, x.shape[-1], overwrite_x=True)


def analytic_band(x: Floats, sfreq: float, band: Band) -> tuple[Floats, Floats]:
    """Return the two parts of a band's analytic signal, without the ends that filters disturb."""
    parts = analytic_channels(x.reshape(1, -1, x.shape[-1]), sfreq, band)[0]
    real, imaginary = parts.reshape(2, *x.shape[:-1], -1)
    return real, imaginary


def analytic_channels(rows: Floats, sfreq: float, band: Band) -> Floats:
    """Return the same in one new array of shape (n_rows, 2, n_channels, n_kept)."""
    n_rows, n_channels, n_times = rows.shape
    margin = min(n_times // 10, round(sfreq))
    inner = slice(margin, n_times - margin)
    parts = np.empty((n_rows, 2, n_channels, n_times - 2 * margin))
    group = WIDTH * max(_GROUP_VALUES // (WIDTH * n_times), 1)
    for first in range(0, n_channels, group):
        x = rows[:, first : first + group]
        # A band from 0 Hz would keep the offset, which pins every phase to 0.
        real = band_pass(x if band[0] else centre(x), sfreq, *band)
        parts[:, 0, first : first + group] = real[..., inner]
        parts[:, 1, first : first + group] = quadrature(real)[..., inner]
    return parts
