"""What a whole recording goes through before it is cut, in training and in prediction."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn.base import clone

from .._core._eeg import EEG
from .._core._messages import collect_warnings
from ._resampler import Resampler


def prepare_recording(
    data: NDArray[Any],
    sfreq: float,
    channels: dict[str, int],
    ch_types: Sequence[str],
    *,
    resample: float | None,
    preprocess: Any,
    **ids: Any,
) -> EEG:
    """Return a recording as one row: its chosen channels, resampled and then preprocessed.

    ``channels`` gives the name of each one to keep, and its place in ``data`` and ``ch_types``.
    """
    rows = list(channels.values())
    if resample is not None and np.isclose(sfreq, resample):
        sfreq = resample
    with collect_warnings():  # The amplitudes were judged when the file was read.
        types = [ch_types[row] for row in rows]
        eeg = EEG(data[rows][None], sfreq, list(channels), ch_types=types, **ids)
    if resample is not None and resample != sfreq:
        # Flat channels are left for the later stages, which may repair them.
        eeg = Resampler(resample).fit_transform(eeg._replace(_screened=True))
        eeg = eeg._replace(_screened=False)
    if preprocess is not None and not isinstance(eeg := clone(preprocess).fit_transform(eeg), EEG):
        raise ValueError(
            f"`preprocess` must give signals as an EEG, and gave a {type(eeg).__name__}. "
            "Pass feature stages as `features`."
        )
    return eeg
