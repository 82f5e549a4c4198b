"""Coupling between the phase of a slow band and the amplitude of a fast one."""

import math

import numpy as np
from numpy.typing import ArrayLike

from ._blocks import in_blocks, ratio
from ._phase import _analytic
from ._rowwise import check_whole
from ._shares import shannon_entropy
from ._signals import Floats, as_signals, check_band

Band = tuple[float, float]


def modulation_index(
    x: ArrayLike, sfreq: float, phase_band: Band, amplitude_band: Band, *, n_bins: int = 18
) -> Floats:
    """Return how strongly a slow band's phase modulates a fast band's amplitude.

    The fast band's Hilbert amplitude is averaged in equal bins of the slow band's phase and
    normalised to shares ``p``; then ``MI = 1 + sum(p ln p) / ln(n_bins)`` (Tort et al. 2010).
    A bin that no sample falls in is left out of the sum and of the count. The filters disturb
    the ends, so a tenth of the signal, at most 1 s, is left out at each.

    Short signals bias the index upward, so compare only signals of one length.

    Parameters
    ----------
    x : array-like of shape (..., n_times)
        Signals, of at least one cycle of the slow band. Their unit and offset have no effect.
    sfreq : float
        Sampling rate in hertz.
    phase_band : (float, float)
        The slow band's edges in hertz.
    amplitude_band : (float, float)
        The fast band's edges. Modulation at ``f`` Hz shows only in a band over ``2 f`` Hz wide.
    n_bins : int, default=18
        Bins of phase, starting at -pi.

    Returns
    -------
    ndarray of shape (...)
        From 0, for no coupling or a flat signal, to 1.

    Examples
    --------
    >>> time = np.arange(5000) / 250
    >>> slow, fast = np.cos(2 * np.pi * 6.1 * time), np.cos(2 * np.pi * 60 * time)
    >>> x = [slow + fast, slow + (1 + slow) * fast]
    >>> modulation_index(x, 250, (4, 8), (35, 95)).round(2)
    array([0. , 0.1])
    """
    n_bins = check_whole("n_bins", n_bins, 2)
    slow, fast = check_band(phase_band, sfreq), check_band(amplitude_band, sfreq)
    if slow[1] > fast[0]:
        raise ValueError(
            f"`phase_band` ({slow[0]:g}-{slow[1]:g} Hz) must lie below `amplitude_band` "
            f"({fast[0]:g}-{fast[1]:g} Hz)."
        )
    signals = as_signals(x, min_times=shortest_for_coupling(sfreq, slow, n_bins))

    def index(rows: Floats) -> Floats:
        real, imaginary = _analytic(rows[:, 0], sfreq, slow)
        turns = np.arctan2(imaginary, real) / (2 * np.pi) + 0.5
        bins = np.minimum((turns * n_bins).astype(np.intp), n_bins - 1)
        bins += n_bins * np.arange(len(rows))[:, None]
        real, imaginary = _analytic(rows[:, 0], sfreq, fast)
        amplitude = np.sqrt(real * real + imaginary * imaginary)
        sums, counts = (
            np.bincount(bins.ravel(), weights, len(rows) * n_bins).reshape(-1, n_bins)
            for weights in (amplitude.ravel(), None)
        )
        most = np.log(np.maximum(np.count_nonzero(sums, axis=-1), 1))
        return np.maximum(ratio(most - shannon_entropy(sums / np.maximum(counts, 1)), most), 0)

    return in_blocks(index, signals[..., None, :])


def shortest_for_coupling(sfreq: float, phase_band: Band, n_bins: int) -> int:
    """Return the fewest samples that hold a cycle of the band's centre, and two for each bin."""
    return max(math.ceil(2 * sfreq / sum(phase_band) - 1e-9), 2 * n_bins)
