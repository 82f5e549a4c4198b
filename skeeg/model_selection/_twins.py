"""Telling from the rows themselves, whatever their ids say, which belong together."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._core._eeg import EEG
from .._core._ids import Rows, encode
from .._core._messages import progress

# Rows that share fewer samples merely touch, as MNE's epochs do at their inclusive ends.
_SHARED_SAMPLES = 16
# A table row that recurs more often is a constant, such as the features of a flat signal.
_MOST_COPIES = 16
_BLOCK_SAMPLES = 2**18
_NO_PAIRS = np.empty((0, 2), dtype=np.intp)


def find_twins(X: Any) -> Rows:
    """Return pairs of rows that are equal, or whose signals overlap, of shape (n_pairs, 2)."""
    if len(X.shape) == 3:
        signals = getattr(X, "_signals", X)
        return _overlapping(signals) if signals.dtype.kind in "iuf" else _NO_PAIRS
    return _equal(sample_columns(X, 64))


def sample_columns(X: Any, most: int) -> NDArray[np.float64]:
    """Return some numeric columns of a table, spread evenly; for signals, each one's roughness."""
    if isinstance(X, pd.DataFrame):
        return X.iloc[:, :: max(X.shape[1] // most, 1)].select_dtypes("number").to_numpy(float)
    values = X._signals if isinstance(X, EEG) else np.asarray(X)
    if values.dtype.kind not in "iuf" or len(values.shape) not in (2, 3) or values.shape[-1] < 1:
        return np.empty((len(values), 0))
    step = max(values.shape[1] // most, 1)
    if len(values.shape) == 2:
        return values[:, ::step].astype(np.float64)
    rows = (values[row][::step].astype(float) for row in range(len(values)))
    with np.errstate(all="ignore"):
        return np.log([np.square(np.diff(row)).sum(axis=1) for row in rows])


def find_windows(X: Any, sittings: Rows, classes: Rows) -> Rows:
    """Return the rows that continue in the next, if these rows look like windows of longer trials.

    They do when labels come in runs, and a row resembles its neighbour in the run more than it
    does other rows of that person and class. Trials that were sorted by class fail the second.
    """
    cells = encode(sittings, classes)
    beside = np.flatnonzero(sittings[1:] == sittings[:-1])
    running = beside[cells[beside] == cells[beside + 1]]
    by_chance = np.bincount(cells)[cells[beside]] / np.bincount(sittings)[sittings[beside]]
    if len(running) - by_chance.sum() > 3 * np.sqrt((by_chance * (1 - by_chance)).sum()) + 1e-9:
        # Each row is compared with the one that lies half way round its cell.
        order, sizes = np.argsort(cells, kind="stable"), np.bincount(cells)
        starts, place = (np.cumsum(sizes) - sizes)[cells], np.argsort(order)
        far = order[starts + (place - starts + sizes[cells] // 2) % sizes[cells]]
        rows = running[sizes[cells[running]] >= 6]
        values = sample_columns(X, 16)
        values = values[:, np.isfinite(values).all(axis=0)]
        values = values / np.maximum(values.std(axis=0), 1e-300)
        near, other = (np.abs(values[rows] - values[to]).sum(1) for to in (rows + 1, far[rows]))
        wins, losses = (near < other).sum(), (near > other).sum()
        if wins - losses > max(4 * np.sqrt(wins + losses), 0.1 * len(rows)):
            return running
    return running[:0]


def _equal(values: NDArray[np.float64]) -> Rows:
    if not values.size:
        return _NO_PAIRS
    # Single precision lets a row that passed through a text file match itself.
    with np.errstate(over="ignore"):
        table = pd.DataFrame(values.astype(np.float32))
    keys = pd.util.hash_pandas_object(table, index=False).to_numpy()
    _, first, codes, counts = np.unique(keys, True, True, True)
    copies = np.flatnonzero(
        (first[codes] != np.arange(len(keys))) & (counts[codes] <= _MOST_COPIES)
    )
    if not len(copies):
        return _NO_PAIRS
    # Few or coarse features coincide by chance, though hardly in two rows running.
    gaps = np.diff(np.sort(table.to_numpy(), axis=0), axis=0)
    gaps[~np.isfinite(gaps)] = 0
    digits = np.log10(1 + gaps.sum(axis=0) / gaps.min(0, where=gaps > 0, initial=np.inf)).sum()
    pairs, needed = np.column_stack([first[codes[copies]], copies]), 2 * np.log10(len(first)) + 3
    running = (np.diff(pairs, axis=0) == 1).all(axis=1)
    n_rows = 1 + (np.r_[running, False] | np.r_[False, running])
    return pairs[n_rows * digits > needed]


def _overlapping(data: Any) -> Rows:
    """Look up the start of every row at every place of every row."""
    n_rows, n_channels, n_times = data.shape
    if n_times < _SHARED_SAMPLES or not n_channels:
        return _equal(sample_columns(data[:].reshape(n_rows, -1), 64))
    channels = np.unique(np.linspace(0, n_channels - 1, 3).astype(int))
    every, span = np.arange(n_rows)[:, None], np.arange(_SHARED_SAMPLES)
    starts = _signatures(data[every[..., None], channels[:, None], span])[:, 0]
    known, owners = np.unique(starts, return_index=True)
    index, pairs, step = pd.Index(known), [], max(_BLOCK_SAMPLES // n_times, 1)
    for first in progress(range(0, n_rows, step), "Looking for copies"):
        keys = _signatures(data[every[first : first + step], channels])
        keys = keys[:, : n_times - _SHARED_SAMPLES + 1]
        found = index.get_indexer(keys.ravel()).reshape(keys.shape)
        rows, times = np.nonzero((found >= 0) & (keys != 0))
        others, rows = owners[found[rows, times]], rows + first
        # One place is enough for each pair of rows.
        once = np.unique(rows * n_rows + others, return_index=True)[1]
        once = once[rows[once] != others[once]]
        rows, others, times = rows[once], others[once], times[once]
        sites, places = np.arange(n_channels), (times[:, None] + span)[..., None]
        there = np.diff(data[rows[:, None, None], sites, places].astype(float), axis=1)
        here = np.diff(data[others[:, None, None], sites, span[:, None]].astype(float), axis=1)
        size = np.abs(np.diff(here, axis=1)).max(axis=(1, 2), initial=0)  # 0 for a flat or a ramp.
        same = np.abs(there - here).max(axis=(1, 2), initial=0) < 1e-3 * size
        pairs.append(np.column_stack([others[same], rows[same]]))
    return np.concatenate(pairs)


def _signatures(data: NDArray[Any]) -> NDArray[Any]:
    """Return a number for each place, from the steps that follow; a row's offset drops out."""
    with np.errstate(all="ignore"):
        mixed = sum(data[:, c].astype(np.float64) * 1.37**c for c in range(data.shape[1]))
        # The last bits go, since taking a baseline off changes them.
        steps = (np.diff(mixed).astype(np.float32).view(np.uint32) >> 12).astype(np.uint64)
    return steps[:, :-6] << 40 | steps[:, 3:-3] << 20 | steps[:, 6:]
