"""Finding the people whose baseline is not apart from their scored rows."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._eeg import EEG
from ._history import History
from ._selection import Selection

# The ways in which a baseline can lie too close, from the closest.
SAMPLES, TRIAL, RECORDING = "samples", "trial", "recording"

# So many samples in a row are not equal by chance, even in a coarsely quantised signal.
_STRETCH = 32


def find_overlaps(X: EEG) -> History:
    """Return, as history, each sitting whose baseline shares samples or a trial with its rows."""
    found = []
    for name, rows in X._ids.sittings().items() if X._baseline else ():
        own = X._replace(data=Selection.of(X._signals, rows), _ids=X._ids[rows])
        if (rest := own.baseline) is None:
            continue
        if _share_samples(own, rest):
            found.append((SAMPLES, name))
        elif _share_a_trial(own, rest):
            found.append((TRIAL, name))
    return {"overlaps": found}


def _share_a_trial(rows: EEG, rest: EEG) -> bool:
    if not (rows._has_trials and rest._has_trials):
        return False
    scored, resting = set(rows.trial.astype(str)), rest.trial.astype(str)
    # A pause before every trial, as in DEAP, brings the baseline no closer to one than to another.
    before = rest.onset + rest.shape[2] / rest.sfreq < 1 / rest.sfreq
    if scored <= set(resting[before]):
        resting = resting[~before]
    return not scored.isdisjoint(resting)


def _share_samples(rows: EEG, rest: EEG) -> bool:
    if min(rows.shape[2], rest.shape[2]) < _STRETCH:
        return False
    changes = (np.nan_to_num(np.diff(rest._signals[0])) != 0).sum(axis=1)
    scored, resting = (
        Selection.of(eeg._signals, channels=[changes.argmax()])[:][:, 0] for eeg in (rows, rest)
    )
    stretches = np.lib.stride_tricks.sliding_window_view(resting, _STRETCH, axis=1)[:, ::_STRETCH]
    # Flat and clipped stretches resemble each other anywhere.
    varied = (stretches[..., 1:] != stretches[..., :-1]).mean(axis=-1) > 0.5
    return bool(np.isin(_digests(stretches[varied]), _digests(scored)).any())


def _digests(signals: NDArray[Any]) -> NDArray[np.float64]:
    """Give each stretch of samples a number that only the same samples give."""
    digests, span = signals.astype(np.float32).astype(np.float64), 1
    with np.errstate(all="ignore"):
        while span < _STRETCH:
            digests = digests[:, :-span] + np.log(span + 1.5) * digests[:, span:]
            span *= 2
    return digests
