"""EEGLAB data sets, continuous or in epochs."""

from pathlib import Path
from typing import Any

import mne
import numpy as np

from .._core._messages import listing, warn
from ._markers import spell
from ._mat import check_mat


def open_eeglab(path: Path) -> Any:
    """Return ``Raw``, or ``Epochs`` that are each named after their event at time 0."""
    check_mat(path)
    try:
        raw = mne.io.read_raw_eeglab(path)
    except TypeError:
        # That is how MNE refuses a file of epochs.
        return _open_epochs(path)
    # MATLAB's numbers are floats, so the event 11 arrives as '11.0'.
    raw.annotations.rename({text: spell(text) for text in set(raw.annotations.description)})
    return raw


def _open_epochs(path: Path) -> Any:
    from pymatreader import read_mat

    content = read_mat(path, variable_names=["EEG", "epoch", "pnts", "srate", "xmin"])
    while "EEG" in content:
        content = content["EEG"]
    # The samples are left for MNE to read.
    content.pop("data", None)
    epochs = content.get("epoch", [])
    if isinstance(epochs, dict):
        epochs = [dict(zip(epochs, row, strict=True)) for row in zip(*epochs.values(), strict=True)]
    if not len(epochs) or "eventtype" not in epochs[0]:
        return mne.read_epochs_eeglab(path)
    sfreq = float(content["srate"])
    nearest = [_nearest_events(epoch, sfreq) for epoch in epochs]
    # Of events that coincide, the one that other epochs have alone is what the file was cut by.
    alone = {texts[0] for texts, _ in nearest if len(texts) == 1}
    names, doubtful = [], []
    for number, (texts, is_at_zero) in enumerate(nearest, 1):
        chosen = [text for text in texts if text in alone] or texts
        names.append("/".join(chosen) or "unknown")
        if len(chosen) != 1 or not is_at_zero:
            doubtful.append(number)
    if doubtful:
        warn(
            "markers",
            f"{path}: epoch {listing(doubtful)} has no single event at time 0, so it is named "
            f"after the nearest, as in {names[doubtful[0] - 1]!r}. Choose with `events`.",
        )
    codes = {name: code for code, name in enumerate(dict.fromkeys(names), 1)}
    first = max(0, round(-float(content["xmin"]) * sfreq))
    events = [[first + i * int(content["pnts"]), 0, codes[name]] for i, name in enumerate(names)]
    return mne.read_epochs_eeglab(path, events=np.array(events), event_id=codes)


def _nearest_events(epoch: dict[str, Any], sfreq: float) -> tuple[list[str], bool]:
    """Return an epoch's events that are nearest to time 0, and whether they are at it."""
    texts = [spell(text) for text in _items(epoch["eventtype"])]
    if len(texts) < 2:
        return texts, True
    samples = np.abs(np.array(_items(epoch["eventlatency"]), dtype=float)) * sfreq / 1e3
    nearest = np.flatnonzero(samples < samples.min() + 0.5)
    return list(dict.fromkeys(texts[i] for i in nearest)), samples.min() <= 1.5


def _items(field: Any) -> list[Any]:
    """Return an epoch's field as a list; MATLAB stores one value bare, and several in a cell."""
    return list(np.ravel(np.array(field, dtype=object)))
