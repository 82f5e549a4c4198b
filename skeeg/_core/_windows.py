"""Cutting rows into windows."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._disk import allocate, copy_rows
from ._eeg import EEG
from ._gate import convert
from ._ids import as_array
from ._memory import check_memory
from ._messages import check_positive


def make_windows(
    X: Any, y: ArrayLike | None, length: float, step: float | None = None
) -> tuple[EEG, NDArray[Any] | None]:
    """Cut each row into windows.

    Each window keeps its row's ids and label, and its ``onset`` moves on. The end of a row
    that does not fill a window is not used.

    Parameters
    ----------
    X : EEG or mne.Epochs
        The rows to cut.
    y : array-like of shape (n_rows, ...) or None
        Their labels.
    length : float
        The length of a window in seconds.
    step : float, optional
        Seconds from one window's start to the next. By default windows do not overlap.

    Returns
    -------
    X : EEG
        The windows, row after row.
    y : ndarray or None
        The label of each window.

    Examples
    --------
    >>> X, y = make_windows(EEG(np.zeros((1, 2, 512)), 128), ["calm"], 2, step=1)
    >>> X.onset.tolist(), y.tolist()
    ([0.0, 1.0, 2.0], ['calm', 'calm', 'calm'])
    """
    eeg = convert(X)
    if not isinstance(eeg, EEG):
        raise TypeError("`make_windows` needs the sampling rate: pass `EEG(data, sfreq, ...)`.")
    labels = None if y is None else as_array(y)
    if labels is not None and labels.shape[:1] != (len(eeg),):
        raise ValueError(f"`y` needs one label per row ({len(eeg)}); got shape {labels.shape}.")
    size, stride = window_samples(length, step, eeg.sfreq)
    n_rows, n_channels, n_times = eeg.shape
    if size > n_times:
        raise ValueError(
            f"A window of {length:g} s does not fit in rows of {n_times / eeg.sfreq:g} s. "
            "Use a shorter window; its length is in seconds."
        )
    starts = window_starts(n_times, size, stride)
    shape, signals = (n_rows * len(starts), n_channels, size), eeg._signals
    if eeg._folder is None:
        check_memory(
            np.prod(shape, dtype=float) * signals.dtype.itemsize,
            f"{shape[0]:,} windows",
            "Use a longer step, load the study with `memmap=True`, or let the loader extract "
            "features subject by subject (`features=`).",
        )
    data = allocate(shape, signals.dtype, eeg._folder, shared=True)
    for row, out in enumerate(data.reshape(n_rows, len(starts), n_channels, size)):
        views = np.lib.stride_tricks.sliding_window_view(signals[row], size, axis=1).swapaxes(0, 1)
        copy_rows(views, starts, out)
    rows = np.repeat(np.arange(n_rows), len(starts))
    ids = eeg._ids[rows]
    onsets = ids.onset + np.tile(starts, n_rows) / eeg.sfreq
    windows = eeg._replace(data=data, _ids=replace(ids, onset=onsets))
    return windows, None if labels is None else labels[rows]


def window_samples(length: float, step: float | None, sfreq: float) -> tuple[int, float]:
    """Return a window's size and step in samples; window k starts at ``round(k * step)``."""
    size = round(check_positive("length", length) * sfreq)
    stride = size if step is None else check_positive("step", step) * sfreq
    if min(size, stride) < 1 - 1e-9:
        raise ValueError(
            f"A window and its step each need at least one sample, which is {1 / sfreq:g} s at "
            f"{sfreq:g} Hz. Both are in seconds."
        )
    return size, stride


def window_starts(n_times: int, size: int, stride: float, first: int = 0) -> NDArray[np.intp]:
    """Return the starts of the windows, from this one on, that end within ``n_times`` samples."""
    starts = np.round(np.arange(first, int((n_times - size + 0.5) / stride) + 1) * stride)
    return starts[starts + size <= n_times].astype(np.intp)
