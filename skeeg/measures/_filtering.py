"""Zero-phase filters that stay accurate on rows of a second or two."""

from functools import lru_cache

import numpy as np
from scipy import signal

from ._signals import Floats, centre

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
    from ._recursion import filter_signals  # Importing numba takes a while.

    low, high = _closed_edges(sfreq, low, high)
    n_times = x.shape[-1]
    if method == "fir" and (low or high):
        taps = _fir_taps(sfreq, low, high, n_times)
        padding = [(0, 0)] * (x.ndim - 1) + [(len(taps) // 2,) * 2]
        padded = np.pad(centre(x), padding, mode="reflect")
        taps = np.expand_dims(taps, tuple(range(x.ndim - 1)))
        filtered = signal.fftconvolve(padded, taps, "valid", -1)
        if notch:
            sections, pad = (
                _sections(sfreq, None, None, order, notch),
                _pad(sfreq, low, high, notch),
            )
            filtered = signal.sosfiltfilt(
                sections, filtered, padtype="even", padlen=min(pad, n_times - 1)
            )
    else:
        signals = np.ascontiguousarray(x, dtype=np.float64).reshape(-1, n_times)
        design = design_recursion(float(sfreq), low, high, n_times, order, notch)
        filtered = filter_signals(signals, *design).reshape(x.shape)
    return filtered if low else filtered + (x - centre(x))


@lru_cache(maxsize=128)
def design_recursion(
    sfreq: float,
    low: float | None,
    high: float | None,
    n_times: int,
    order: int = 4,
    notch: tuple[float, ...] = (),
) -> tuple[Floats, float, int]:
    """Return a Butterworth filter's cascade and gain, and the samples to mirror at either end."""
    from ._recursion import as_cascade

    low, high = _closed_edges(sfreq, low, high)
    cascade, gain = as_cascade(_sections(sfreq, low, high, order, notch))
    return cascade, gain, min(_pad(sfreq, low, high, notch), n_times - 1)


def _closed_edges(sfreq: float, low: float | None, high: float | None) -> tuple[float | None, ...]:
    return low or None, None if high is None or high >= sfreq / 2 else high


def _sections(
    sfreq: float, low: float | None, high: float | None, order: int, notch: tuple[float, ...]
) -> Floats:
    sections = [signal.tf2sos(*signal.iirnotch(f, _NOTCH_QUALITY, fs=sfreq)) for f in notch]
    if low or high:
        sections.append(_butterworth(sfreq, low, high, order))
    return np.vstack([np.empty((0, 6)), *sections])


def _pad(sfreq: float, low: float | None, high: float | None, notch: tuple[float, ...]) -> int:
    # Mirroring keeps the local mean, where SciPy's default (a point reflection) adds a step.
    widths = [low, high, high - low if low and high else None, *(f / _NOTCH_QUALITY for f in notch)]
    return int(4 * sfreq / min(filter(None, widths), default=np.inf))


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
