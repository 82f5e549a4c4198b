"""Analytic signals, held as two real arrays, on which arithmetic is faster than on complex ones."""

from scipy import fft

from ._filtering import band_pass
from ._signals import Band, Floats, centre


def quadrature(x: Floats) -> Floats:
    """Return the Hilbert transform: the imaginary part of the analytic signal of ``x``."""
    spectrum = fft.rfft(x)
    spectrum *= -1j
    # The inverse transform drops the imaginary parts at 0 Hz and Nyquist, as Hilbert's does.
    return fft.irfft(spectrum, x.shape[-1], overwrite_x=True)


def analytic_band(x: Floats, sfreq: float, band: Band) -> tuple[Floats, Floats]:
    """Return the two parts of a band's analytic signal, without the ends that filters disturb."""
    real, imaginary, inner = analytic_band_with_ends(x, sfreq, band)
    return real[..., inner], imaginary[..., inner]


def analytic_band_with_ends(x: Floats, sfreq: float, band: Band) -> tuple[Floats, Floats, slice]:
    """Return the two parts whole, in new C-ordered arrays, and the samples between the ends."""
    # A band from 0 Hz would keep the offset, which pins every phase to 0.
    real = band_pass(x if band[0] else centre(x), sfreq, *band)
    n_times = x.shape[-1]
    margin = min(n_times // 10, round(sfreq))
    return real, quadrature(real), slice(margin, n_times - margin)
