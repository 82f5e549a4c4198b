"""Zero-phase filters that stay accurate on rows of a second or two."""

from functools import lru_cache

import numpy as np
from scipy import signal

from ._signals import Floats, centre

# A filter is linear, so on short rows it is one cached matrix and BLAS applies it several times
# faster than the recursion. The matrix grows with the square of the length, hence the limit.
_MATRIX_UP_TO = 640
_NOTCH_QUALITY = 15.0


def band_pass(
    x: Floats,
    sfreq: float,
    low: float | None,
    high: float | None,
    *,
    method: str = "iir",
    order: int = 4,
    notch: tuple[float, ...] = (),
) -> Floats:
    """Filter along the last axis without shifting phase.

    An edge that is ``None``, 0 or at Nyquist is open. The mean is removed first, so an
    amplifier's offset leaves no transient, and is put back when the low edge is open.
    """
    low = low or None
    high = None if high is None or high >= sfreq / 2 else high
    centred = centre(x)
    n_times = x.shape[-1]
    design = (float(sfreq), low, high, method, order, notch)
    if n_times <= _MATRIX_UP_TO:
        filtered = (centred.reshape(-1, n_times) @ _matrix(n_times, *design)).reshape(x.shape)
    else:
        filtered = _apply(centred, *design)
    return filtered if low else filtered + (x - centred)


@lru_cache(maxsize=32)
def _matrix(n_times: int, *design: object) -> Floats:
    return np.ascontiguousarray(_apply(np.eye(n_times), *design))  # type: ignore[arg-type]


def _apply(
    x: Floats,
    sfreq: float,
    low: float | None,
    high: float | None,
    method: str,
    order: int,
    notch: tuple[float, ...],
) -> Floats:
    n_times = x.shape[-1]
    sections = [signal.tf2sos(*signal.iirnotch(f, _NOTCH_QUALITY, fs=sfreq)) for f in notch]
    if (low or high) and method == "fir":
        taps = _fir_taps(sfreq, low, high, n_times)
        padding = [(0, 0)] * (x.ndim - 1) + [(len(taps) // 2,) * 2]
        padded = np.pad(x, padding, mode="reflect")
        x = signal.fftconvolve(padded, np.expand_dims(taps, tuple(range(x.ndim - 1))), "valid", -1)
    elif low or high:
        sections.append(_butterworth(sfreq, low, high, order))
    if not sections:
        return x
    # Mirroring keeps the local mean, where SciPy's default (a point reflection) adds a step.
    widths = [low, high, high - low if low and high else None]
    slowest = min(w for w in widths + [f / _NOTCH_QUALITY for f in notch] if w)
    padlen = min(n_times - 1, int(4 * sfreq / slowest))
    return signal.sosfiltfilt(np.vstack(sections), x, padtype="even", padlen=padlen)


@lru_cache(maxsize=128)
def _butterworth(sfreq: float, low: float | None, high: float | None, order: int) -> Floats:
    if low and high:
        return signal.butter(order, (low, high), "bandpass", fs=sfreq, output="sos")
    return signal.butter(
        order, low or high, "highpass" if low else "lowpass", fs=sfreq, output="sos"
    )


def _fir_taps(sfreq: float, low: float | None, high: float | None, n_times: int) -> Floats:
    """Design a Hamming-window filter with MNE's transition widths, no longer than the row."""
    longest = n_times - 1 + n_times % 2

    def low_pass(cutoff: float, width: float) -> Floats:
        n_taps = min(round(3.3 * sfreq / width) | 1, longest)
        return signal.firwin(n_taps, cutoff, fs=sfreq)

    upper = np.ones(1)
    if high:
        width = min(max(high / 4, 2.0), sfreq / 2 - high)
        upper = low_pass(high + width / 2, width)
    if not low:
        return upper
    width = min(max(low / 4, 2.0), low)
    lower = low_pass(low - width / 2, width)
    size = max(len(upper), len(lower))
    return np.pad(upper, (size - len(upper)) // 2) - np.pad(lower, (size - len(lower)) // 2)
