"""Statistics by which channels, rows, components and people are judged."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._core._base import Floats
from ..measures._filtering import band_pass
from ._cap import UnsupportedError

METHODS = ("robust", "faster")
_MAD_TO_SD = 1.482602218505602
_TINY = 1e-150  # Its square is still a number.


def eeg_band(x: Floats, sfreq: float, high: float | None = 45.0) -> Floats:
    """Return the signals without offset, drift and mains, which would swamp any statistic."""
    return band_pass(x, sfreq, 1.0, high) if x.size else x


def without_alpha(x: Floats, sfreq: float) -> Floats:
    """Return the EEG band less alpha, which can be large at one electrode and still be brain."""
    return band_pass(x, sfreq, 1.0, 6.5) + band_pass(x, sfreq, min(15.0, sfreq / 3), 45.0)


def join(x: Floats) -> Floats:
    """Lay rows end to end, as (n_channels, n_samples)."""
    return x.swapaxes(0, 1).reshape(x.shape[1], len(x) * x.shape[2])


def cut(x: Floats, length: float) -> Floats:
    """Cut rows into equal pieces of at least ``length`` samples. Shorter rows stay whole."""
    n_rows, n_channels, n_times = x.shape
    count = max(int(n_times // length), 1)
    size = n_times // count
    pieces = x[..., : count * size].reshape(n_rows, n_channels, count, size)
    return pieces.swapaxes(1, 2).reshape(n_rows * count, n_channels, size)


def divide(top: Any, bottom: Any) -> Floats:
    """Divide by sizes, of which a flat signal's is zero."""
    return top / np.maximum(bottom, _TINY)


def log(sizes: Any) -> Floats:
    """Return finite logarithms of sizes."""
    return np.log(np.maximum(sizes, _TINY))


def spread(x: Floats) -> Floats:
    """Estimate the standard deviation along the last axis from the median absolute deviation."""
    return _MAD_TO_SD * np.median(np.abs(x - np.median(x, axis=-1, keepdims=True)), axis=-1)


def z_scores(values: Floats) -> Floats:
    """Return FASTER's score along the last axis. Values that differ only by rounding score 0."""
    centered = values - values.mean(axis=-1, keepdims=True)
    sd = values.std(axis=-1, ddof=1, keepdims=True)
    return divide(centered, sd) * (sd > 1e-9 * np.abs(values).max(axis=-1, keepdims=True))


def robust_scores(values: Floats, least_spread: float) -> Floats:
    """Score along the last axis by the median and the MAD, which an outlier cannot inflate.

    A few values can agree closely by chance, so their spread counts as at least ``least_spread``.
    """
    scale = np.maximum(spread(values), least_spread)[..., None]
    return (values - np.median(values, axis=-1, keepdims=True)) / scale


def z_can_reach(threshold: float, count: int) -> bool:
    """Tell whether any of ``count`` values can have a z-score above ``threshold``."""
    return count > 1 and (count - 1) / count**0.5 > threshold


def require_z(threshold: float, count: int, items: str) -> None:
    """Refuse to look for what cannot be found."""
    if not z_can_reach(threshold, count):
        raise UnsupportedError(f"no z-score among {count} {items} can exceed {threshold:g}")


def correlations(x: Floats, y: Floats | None = None) -> Floats:
    """Correlate the signals on the last two axes of ``x`` with each other, or with ``y``'s."""

    def unit(signals: Floats) -> Floats:
        centered = signals - signals.mean(axis=-1, keepdims=True)
        return divide(centered, np.linalg.norm(centered, axis=-1, keepdims=True))

    first = unit(x)
    return first @ (first if y is None else unit(y)).swapaxes(-1, -2)


def best_match(matrices: Floats) -> Floats:
    """Return each channel's highest correlation with another.

    The sign counts: an average reference puts a bad channel's noise, inverted, in all the others.
    """
    return (matrices - 2 * np.eye(matrices.shape[-1])).max(axis=-1)


def dispersional_hurst(x: Floats) -> Floats:
    """Return FASTER's Hurst exponent: how the spread of block sums grows with the block."""
    sizes = []
    while x.shape[-1] > 4:
        sizes.append(log(x.std(axis=-1, ddof=1)))
        x = x[..., :-1:2] + x[..., 1::2]
    octaves = np.arange(len(sizes)) - (len(sizes) - 1) / 2
    return np.stack(sizes, axis=-1) @ octaves / (np.log(2) * octaves @ octaves)


def reasons(flags: dict[str, NDArray[np.bool_]]) -> list[str]:
    """Name, for each item, the tests that flag it; an item that none flags gets ``""``."""
    return [
        ", ".join(name for name, flag in zip(flags, item, strict=True) if flag)
        for item in zip(*flags.values(), strict=True)
    ]


def principal_axes(x: Floats) -> tuple[Floats, Floats]:
    """Return the variances and directions of the space that signals span, largest first.

    An average reference, a rebuilt channel or an earlier ICA each takes a dimension away.
    """
    covariance = x @ x.T / x.shape[1]
    variances, axes = np.linalg.eigh(covariance)
    real = variances > max(1e-6 * np.median(np.diag(covariance)), 1e-13 * variances[-1])
    variances, axes = variances[real][::-1], axes[:, real][:, ::-1]
    # A fixed sign makes the result the same for any order of the channels.
    return variances, axes * np.sign(axes[np.abs(axes).argmax(axis=0), np.arange(real.sum())])
