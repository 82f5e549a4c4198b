"""Covariance matrices in bands, which are always positive definite.

A symmetric matrix is kept packed: its upper triangle, row after row.
"""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from ._filtering import design_recursion
from ._kernel import kernel
from ._lanes import WIDTH, load, spread, store
from ._recursion import centre_lanes, filter_lanes, interleave
from ._signals import POWER_FLOOR, Band, Floats, Ints

# Keeps the condition number within what an eigendecomposition resolves, whatever the rank.
_LEAST_SHRINKAGE = 1e-8


def band_covariances(x: Floats, sfreq: float, bands: Sequence[Band]) -> Floats:
    """Return packed covariances of shape (n_rows, n_bands, n_pairs), after ``band_pass``.

    They are shrunk by the oracle approximating rule (Chen et al. 2010), and equal those of
    scikit-learn's ``oas``.
    """
    n_rows, n_channels, n_times = x.shape
    out = np.empty((n_rows, len(bands), n_channels * (n_channels + 1) // 2))
    _fill_covariances(x, *_filter_bank(float(sfreq), tuple(map(tuple, bands)), n_times), out)
    return out


def unpack(packed: Floats) -> Floats:
    """Return the whole matrices, over any leading axes."""
    size = int(np.sqrt(2 * packed.shape[-1]))
    rows, columns = np.triu_indices(size)
    matrices = np.empty((*packed.shape[:-1], size, size))
    matrices[..., rows, columns] = matrices[..., columns, rows] = packed
    return matrices


@lru_cache(maxsize=32)
def _filter_bank(
    sfreq: float, bands: tuple[Band, ...], n_times: int
) -> tuple[Floats, Ints, Floats, Ints]:
    cascades, gains, pads = zip(
        *(design_recursion(sfreq, *band, n_times) for band in bands), strict=True
    )
    ends = np.cumsum([0, *map(len, cascades)])
    return np.vstack(cascades), ends, np.array(gains), np.array(pads)


@kernel()
def _fill_covariances(
    x: Floats, cascades: Floats, ends: Ints, gains: Floats, pads: Ints, out: Floats
) -> None:
    n_rows, n_channels, n_times = x.shape
    n_groups = -(-n_channels // WIDTH)
    centred, filtered = np.empty((n_groups, n_times, WIDTH)), np.empty((n_groups, n_times, WIDTH))
    work = np.empty((n_times + 2 * pads.max(), WIDTH))
    products = np.empty((n_groups * WIDTH, n_groups * WIDTH))
    for row in range(n_rows):
        for group in range(n_groups):
            interleave(x[row, group * WIDTH : (group + 1) * WIDTH], centred[group])
        for band, pad in enumerate(pads):
            for group in range(n_groups):
                filter_lanes(centred[group], cascades[ends[band] : ends[band + 1]], pad, work)
                centre_lanes(work[pad : pad + n_times], filtered[group])
            _multiply(filtered, products)
            _shrink(products, n_channels, n_times, gains[band] ** 2 / n_times, out[row, band])


@kernel()
def _multiply(signals: Floats, out: Floats) -> None:
    """Sum each pair of channels' products over time, for the blocks on and above the diagonal."""
    n_groups, n_times, _ = signals.shape
    for first in range(0, n_groups * WIDTH, 4):
        own, lane = signals[first // WIDTH], first % WIDTH
        for group in range(first // WIDTH, n_groups):
            other = signals[group]
            a = b = c = d = spread(0.0)
            for t in range(n_times):
                lanes = load(other, t)
                a += own[t, lane] * lanes
                b += own[t, lane + 1] * lanes
                c += own[t, lane + 2] * lanes
                d += own[t, lane + 3] * lanes
            place = first * n_groups + group
            store(out, place, a)
            store(out, place + n_groups, b)
            store(out, place + 2 * n_groups, c)
            store(out, place + 3 * n_groups, d)


@kernel(fastmath={"reassoc"})
def _shrink(products: Floats, size: int, n_times: int, scale: float, out: Floats) -> None:
    trace = 0.0
    for i in range(size):
        trace += products[i, i]
    level = max(trace * scale / size, POWER_FLOOR)
    square, relative = 0.0, scale / level
    for i in range(size):
        square -= (products[i, i] * relative) ** 2
        for value in products[i, i:size]:
            square += 2 * (value * relative) ** 2
    square /= size * size
    scatter = (n_times + 1) * (square - 1 / size)
    shrinkage = max((square + 1) / max(scatter, square + 1), _LEAST_SHRINKAGE)
    start, kept = 0, (1 - shrinkage) * scale
    for i in range(size):
        for j in range(size - i):
            out[start + j] = kept * products[i, i + j]
        out[start] += shrinkage * level
        start += size - i
