"""Welch's half-overlapping segments, and the coherency that they give."""

import math
import numbers
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from ._signals import Complexes, Floats, band_bins, centre, ratio

# Up to this many bins, one product with their sinusoids is faster than a whole FFT.
_DIRECT_UP_TO = 48
# A long row goes a few channels at a time, so that its segments stay in the cache.
_GROUP_VALUES = 2**15


class Segments(NamedTuple):
    """How a row is cut, and which bins of each piece are kept."""

    length: int
    n_fft: int
    bins: range

    @property
    def step(self) -> int:
        return self.length - self.length // 2

    def working_values(self, n_channels: int, n_times: int) -> int:
        """Return the size of the largest temporary that one row needs."""
        return 2 * n_channels * max(n_times, n_channels * len(self.bins))


def to_samples(name: str, seconds: float, sfreq: float) -> int:
    """Return a duration in samples, once it is known to hold a few."""
    if not isinstance(seconds, numbers.Real) or not 4 <= seconds * sfreq < math.inf:
        raise ValueError(
            f"`{name}` must be None or at least {4 / sfreq:g} seconds (4 samples); got {seconds!r}."
        )
    return round(seconds * sfreq)


def plan_segments(
    n_times: int, sfreq: float, band: tuple[float, float], segment: float | None, n_bins: int = 1
) -> Segments:
    """Choose segments that fit the row at least twice and put ``n_bins`` bins in the band."""
    low, high = band
    if segment is None:
        usual = round(sfreq if n_times >= 4 * sfreq else sfreq / 2)
        length = min(max(usual, math.ceil(sfreq / (high - low))), n_times // 2)
    else:
        length = to_samples("segment", segment, sfreq)
    if n_times < (shortest := 2 * length - length // 2):
        raise ValueError(
            f"A single segment makes every pair fully coherent. With `segment`={segment:g} s the "
            f"shortest usable length is {shortest} samples, and the signal has {n_times}. "
            "Use longer windows or a shorter `segment`."
        )
    n_fft = length
    while len(bins := _bins(band, sfreq, n_fft)) < n_bins:
        if segment is not None:
            raise ValueError(
                f"Segments of {segment:g} s put {len(bins)} frequencies in {low:g}-{high:g} Hz, "
                f"and this measure needs {n_bins}. Widen the band, or set `segment` to None or "
                f"at least {math.ceil(100 * n_bins / (high - low)) / 100:g} s."
            )
        n_fft *= 2
    return Segments(length, n_fft, bins)


def _bins(band: tuple[float, float], sfreq: float, n_fft: int) -> range:
    try:
        return range(n_fft)[band_bins(band, sfreq, n_fft)]
    except ValueError:
        return range(0)


def spectra(rows: Floats, plan: Segments, *, nolte: bool = False, epoch: int = 0) -> Complexes:
    """Return the spectra of every segment, as (n_rows, n_bins, n_channels, n_segments).

    They follow SciPy (periodic Hann taper, each segment's mean removed) or, with ``nolte``,
    the phase slope index (no zero ends; only the row's mean removed). Given ``epoch`` samples,
    no segment crosses from one epoch into the next.
    """
    n_rows, n_channels, n_times = rows.shape
    epoch = epoch or n_times
    n_segments = n_times // epoch * ((epoch - plan.length) // plan.step + 1)
    spectrum = np.empty((n_rows, len(plan.bins), n_channels, n_segments), np.complex128)
    group = max(_GROUP_VALUES // n_times, 1)
    for first in range(0, n_channels, group):
        signals = centre(rows[:, first : first + group])
        shape = signals.shape[:2]
        epochs = signals[..., : n_times // epoch * epoch].reshape(*shape, -1, epoch)
        pieces = sliding_window_view(epochs, plan.length, axis=-1)[..., :: plan.step, :]
        pieces = np.ascontiguousarray(pieces).reshape(n_rows, -1, plan.length)
        if len(plan.bins) <= _DIRECT_UP_TO:
            result = (pieces @ _sinusoids(plan, nolte)).view(np.complex128)
        else:
            result = _transform(pieces, plan, nolte)
        result = result.reshape(*shape, n_segments, -1)
        spectrum[:, :, first : first + group] = result.transpose(0, 3, 1, 2)
    return spectrum


def _taper(length: int, nolte: bool) -> Floats:
    return np.hanning(length + 2)[1:-1] if nolte else np.hanning(length + 1)[:-1]


def _transform(pieces: Floats, plan: Segments, nolte: bool) -> Complexes:
    tapered = (pieces if nolte else centre(pieces)) * _taper(plan.length, nolte)
    return fft.rfft(tapered, plan.n_fft)[..., plan.bins.start : plan.bins.stop]


@lru_cache(maxsize=32)
def _sinusoids(plan: Segments, nolte: bool) -> Floats:
    """Return :func:`_transform` as a matrix, with real and imaginary columns in turn."""
    turns = np.outer(np.arange(plan.length), plan.bins) % plan.n_fft / plan.n_fft
    matrix = _taper(plan.length, nolte)[:, None] * np.exp(-2j * np.pi * turns)
    return (matrix if nolte else matrix - matrix.mean(axis=0)).view(np.float64)


def coherency(spectrum: Complexes) -> Complexes:
    """Return ``S_ab / sqrt(S_aa S_bb)`` per bin, for ``S_ab`` the sum of ``X_a conj(X_b)``."""
    parts = spectrum.view(np.float64)
    unit = spectrum * ratio(np.ones(1), np.sqrt(np.vecdot(parts, parts)))[..., None]
    return unit @ unit.conj().mT
