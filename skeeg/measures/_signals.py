"""Checks and small steps that every signal measure shares."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._options import check_positive

Floats = NDArray[np.float64]
Complexes = NDArray[np.complex128]
Ints = NDArray[np.int64]
Band = tuple[float, float]

# Power is floored here before a logarithm, so a flat signal gives a finite value. It lies
# below the power of any recording, in volts as in microvolts.
POWER_FLOOR = 1e-24


def as_signals(x: ArrayLike, *, min_times: int = 1, min_ndim: int = 1) -> Floats:
    """Return ``x`` as finite, C-ordered float64 with time last. Never write to the result."""
    if np.iscomplexobj(x):
        raise ValueError("Expected real signals, got complex values.")
    signals = np.asarray(x, dtype=np.float64, order="C")
    if signals.ndim < min_ndim:
        axes = "(..., n_channels, n_times)" if min_ndim > 1 else "(..., n_times)"
        raise ValueError(f"Expected an array of shape {axes}, got shape {signals.shape}.")
    if signals.shape[-1] < min_times:
        raise ValueError(
            f"The signal has {signals.shape[-1]} samples, but the shortest usable length is "
            f"{min_times} samples. Use longer windows."
        )
    # A sum is the quickest look; one that overflows is told from NaN by the second.
    if not np.isfinite(np.einsum("i->", signals.ravel())) and not np.isfinite(signals).all():
        where = tuple(int(i) for i in np.argwhere(~np.isfinite(signals))[0])
        raise ValueError(f"The signal holds NaN or infinity at index {where}. Repair or cut it.")
    return signals


def centre(x: Floats) -> Floats:
    """Return a copy of ``x`` with each signal's mean removed; a constant becomes exactly 0."""
    centred = x - x[..., :1]
    centred -= centred.mean(axis=-1, keepdims=True)
    return centred


def standardize(signals: Floats, ddof: int) -> Floats:
    """Return a copy with mean 0 and standard deviation 1; a constant becomes exactly 0."""
    centred = centre(signals)
    return ratio(centred, centred.std(axis=-1, ddof=ddof, keepdims=True))


def ratio(numerator: Floats, denominator: Floats) -> Floats:
    """Divide, with 0 wherever the denominator is not above 0."""
    return numerator / np.where(denominator > 0, denominator, np.inf)


def check_band(band: Band, sfreq: float) -> Band:
    """Return the edges of ``band`` in hertz, once they are known to lie within Nyquist."""
    check_positive("sfreq", sfreq)
    try:
        low, high = map(float, () if isinstance(band, str) else band)
    except (TypeError, ValueError):
        raise ValueError(
            f"A band must be (low, high) in hertz, such as (8, 13); got {band!r}."
        ) from None
    if not 0 <= low < high:
        raise ValueError(f"A band needs 0 <= low < high, got ({low:g}, {high:g}) Hz.")
    if high > sfreq / 2:
        raise ValueError(
            f"Band {low:g}-{high:g} Hz reaches past {sfreq / 2:g} Hz, the highest frequency in "
            f"data sampled at {sfreq:g} Hz. Lower its upper edge."
        )
    return low, high


def band_bins(band: Band, sfreq: float, n_fft: int) -> slice:
    """Return the ``rfft`` bins with ``low <= f < high``; a band that ends at Nyquist has it too."""
    low, high = check_band(band, sfreq)
    start, stop = (int(np.ceil(edge * n_fft / sfreq - 1e-9)) for edge in (low, high))
    if high == sfreq / 2:
        stop = n_fft // 2 + 1
    if start >= stop:
        raise ValueError(
            f"{n_fft} samples at {sfreq:g} Hz resolve no frequency in {low:g}-{high:g} Hz: the "
            f"shortest usable length is {int(np.ceil(sfreq / (high - low)))} samples. "
            "Use longer windows or a wider band."
        )
    return slice(start, stop)
