"""A study of one's own: recordings, and a table that lists them."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import mne
import numpy as np
import pandas as pd

from .._core._files import PathLike
from .._core._gate import get_ids
from .._core._messages import listing, warn
from ..io._options import Options as ReadOptions
from ..io._recording import read_any
from ._assemble import assemble
from ._options import Crop, Options, Picks, Subjects, as_list
from ._rows import Study
from ._trial import Trial
from ._trial_table import Entry, read_entries

# Each marker's text, and the label that was given for it, if any.
Events = dict[str, Any]


def load_recordings(
    table: PathLike | pd.DataFrame,
    *,
    crop: Crop | None = None,
    window: float | None = None,
    step: float | None = None,
    subjects: Subjects | None = None,
    eog: bool = False,
    picks: Picks | None = None,
    resample: float | None = None,
    preprocess: Any = None,
    features: Any = None,
    n_jobs: int | None = None,
    events: str | Sequence[Any] | Mapping[Any, Any] | None = None,
    ch_names: Sequence[str] | None = None,
    sfreq: float | None = None,
    unit: str | None = None,
    board: str | int | None = None,
) -> Study:
    r"""Load the recordings that a trial table lists.

    Each trial goes through ``picks``, ``resample``, ``preprocess``, ``crop``, ``window`` and
    ``features``, in that order.

    Parameters
    ----------
    table : path-like or DataFrame
        A CSV or .xlsx file with a row per trial, and the columns ``file``, ``subject`` and
        ``label``. Optional columns are ``onset`` and ``duration`` in seconds, ``session`` and
        ``stimulus``. Files are found from the table's folder, or for a DataFrame from the
        working directory. Each epoch of an epoched FIF or EEGLAB file is a trial.
    crop : (float or None, float or None), optional
        The start and stop of the stretch to keep, in seconds into each trial. Negative counts
        from its end: ``(-60, None)`` is the last minute.
    window : float, optional
        Cut trials into rows of this many seconds. Trials of unequal length need this or ``crop``.
    step : float, optional
        Seconds from one window's start to the next. By default windows do not overlap.
    subjects : id or list of ids, optional
        Load only these people. A number also finds the id that ends in it: 7 finds ``"s07"``.
    eog : bool, default=False
        Keep any eye channels, for :class:`~skeeg.preprocessing.ArtifactCleaner`.
    picks : list of str or "common", optional
        The channels to keep, or those that all recordings share. Without it, a study that
        mixes sets of channels is refused.
    resample : float, optional
        Bring every trial to this rate in hertz. Without it, a study that mixes rates is refused.
    preprocess : estimator, optional
        A signal stage or a pipeline of them, fitted afresh on each whole trial.
    features : estimator, optional
        Feature stages that learn nothing. They run subject by subject and only their table is
        kept, so the study need not fit in memory.
    n_jobs : int, optional
        joblib workers that share the subjects; -1 for all cores.
    events : list of str or dict, optional
        Take a trial at each marker with one of these texts. A dict maps texts to labels; with
        a list the label is the table's, or else the text. The table's ``onset`` then counts
        from the marker. A trial lasts the table's ``duration``, or else as long as its marker,
        or else until the stop of ``crop``.
    ch_names, sfreq, unit, board : optional
        What the files do not say themselves, as in :func:`~skeeg.io.read_recording`.

    Returns
    -------
    X : EEG or DataFrame
        The rows in the table's order, or with ``features`` their table, indexed by ids.
    y : ndarray of shape (n_rows,)
        The label of each row: numbers if all labels are plain numbers, and otherwise text.

    Examples
    --------
    >>> import tempfile
    >>> noise = np.random.default_rng(0).normal(0, 10, (1280, 2))
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     pd.DataFrame(noise, columns=["F3", "F4"]).to_csv(f"{folder}/a.csv", index=False)
    ...     _ = Path(folder, "trials.csv").write_text(
    ...         "file,subject,label,onset,duration\na.csv,007,calm,0,4\na.csv,007,fear,4,6\n"
    ...     )
    ...     X, y = load_recordings(f"{folder}/trials.csv", window=2, sfreq=128)
    >>> X
    <EEG | 5 rows of 2 s at 128 Hz | 2 channels: F3, F4 | 1 subject, 2 trials>
    >>> y.tolist()
    ['calm', 'calm', 'fear', 'fear', 'fear']
    """
    options = Options.among(locals())
    reading = vars(ReadOptions(ch_names, sfreq, unit, board))
    markers = _as_events(events)
    entries = read_entries(table, has_events=markers is not None)
    groups: dict[Any, list[Entry]] = {}
    for entry in entries:
        groups.setdefault(entry.subject, []).append(entry)
    read = partial(_read_subject, events=markers, crop=options.crop, reading=reading)
    X, y = assemble({subject: partial(read, own) for subject, own in groups.items()}, options)
    if markers and entries[0].stimulus is None:
        seen = set(get_ids(X)["stimulus"].astype(str))
        if unseen := [text for text in markers if text not in seen]:
            warn(f"No trial has the marker {listing(map(repr, unseen))}. Check `events`.")
    return X, y


def _read_subject(
    entries: Sequence[Entry], events: Events | None, crop: Crop | None, reading: Mapping[str, Any]
) -> Iterator[Trial]:
    """Yield one subject's trials, numbered in each session by file and then by time."""
    counts: Counter[Any] = Counter()
    for file in dict.fromkeys(entry.file for entry in entries):
        recording = read_any(file, **reading)
        whole = _whole(recording, file)
        own = [entry for entry in entries if entry.file == file]
        if isinstance(recording, mne.BaseEpochs):
            trials = [t for entry in own for t in _epochs(whole, recording, entry, events)]
        elif events is None:
            trials = [_stretch(whole, entry, entry.onset or 0, entry.duration) for entry in own]
        else:
            trials = [t for entry in own for t in _marked(whole, recording, entry, events, crop)]
        # Until here `trial` is the place in the file, which windows of one trial share.
        numbers: dict[tuple[Any, int], int] = {}
        for trial in sorted(trials, key=lambda trial: trial.trial):
            if (key := (trial.session, trial.trial)) not in numbers:
                numbers[key] = counts[trial.session]
                counts[trial.session] += 1
        for trial in trials:
            yield replace(trial, trial=numbers[trial.session, trial.trial])


def _as_events(events: Any) -> Events | None:
    if events is None:
        return None
    given = events if isinstance(events, Mapping) else dict.fromkeys(as_list(events))
    if not given or isinstance(events, bool):
        raise ValueError(
            "`events` must list the markers that start a trial, or map them to labels, as in "
            f"{{'1': 'calm', '2': 'fear'}}; got {events!r}."
        )
    return {str(text): label for text, label in given.items()}


def _whole(recording: Any, file: Path) -> Trial:
    """Return all of a file's electrodes and eye channels, with any axis of epochs first."""
    kinds = recording.get_channel_types()
    eeg, eyes = ([i for i, kind in enumerate(kinds) if kind == k] for k in ("eeg", "eog"))
    names = [recording.ch_names[i] for i in eeg + eyes]
    if bads := [name for name in names if name in recording.info["bads"]]:
        warn(
            f"{file}: channel {listing(bads)} is marked bad and is used as it is. Leave it out "
            "with `picks`, or repair it with `ArtifactCleaner`."
        )
    data = recording.get_data(eeg + eyes, verbose="error")
    data *= 1e6
    return Trial(data, recording.info["sfreq"], names, file, "", None, 0, n_eog=len(eyes))


def _from_entry(whole: Trial, entry: Entry, **known: Any) -> Trial:
    """Return a trial with what the table says of it, and ``known`` for the rest."""
    stated = {name: getattr(entry, name) for name in ("label", "session", "stimulus", "position")}
    return replace(whole, **known | {k: v for k, v in stated.items() if v is not None})


def _stretch(
    whole: Trial, entry: Entry, onset: float, duration: float | None, **known: Any
) -> Trial:
    n_times = whole.data.shape[1]
    length = n_times / whole.sfreq
    start = round(np.clip(onset, -1, length + 1) * whole.sfreq)
    stop = n_times if duration is None else start + round(min(duration, length + 1) * whole.sfreq)
    if not 0 <= start < stop <= n_times:
        span = f"from {onset:g} s" + ("" if duration is None else f" to {onset + duration:g} s")
        raise ValueError(
            f"{entry.where}: the trial {span} does not lie within {whole.file}, which lasts "
            f"{length:g} s. Correct its `onset` or `duration`; both are in seconds."
        )
    part = f"from {onset:g} s" if start else ""
    trial = _from_entry(whole, entry, data=whole.data[:, start:stop], part=part, **known)
    if trial.label is None:
        raise ValueError(
            f"{entry.where}: {whole.file} is a continuous recording, so it needs a `label`, or "
            "`events` to take labels from its markers."
        )
    return replace(trial, trial=start)


def _marked(
    whole: Trial, raw: Any, entry: Entry, events: Events, crop: Crop | None
) -> Iterator[Trial]:
    notes = raw.annotations
    texts = [str(text) for text in notes.description]
    for i in _matching(texts, events, whole.file):
        onset = notes.onset[i] - raw.first_time
        # Many formats give an instant the length of one sample.
        own = notes.duration[i] if notes.duration[i] > 1.5 / whole.sfreq else None
        duration = entry.duration or own or (crop and crop[1])
        if not duration or duration < 0:
            raise ValueError(
                f"{whole.file}: the marker {texts[i]!r} at {onset:g} s has no duration. Give the "
                "trials' length in a `duration` column, or as `crop=(0, seconds)`."
            )
        onset += entry.onset or 0
        trial = _stretch(whole, entry, onset, duration, label=texts[i], stimulus=texts[i])
        yield _relabel(trial, events[texts[i]])


def _epochs(whole: Trial, epochs: Any, entry: Entry, events: Events | None) -> Iterator[Trial]:
    if entry.onset or entry.duration:
        raise ValueError(
            f"{entry.where}: {whole.file} is already cut into epochs. Leave `onset` and "
            "`duration` blank, and use `crop` to keep a part of each."
        )
    names = {code: name for name, code in epochs.event_id.items()}
    texts = [names[code] for code in epochs.events[:, 2]]
    ids = get_ids(epochs)
    if ids["subject"].nunique() > 1:
        raise ValueError(
            f"{whole.file} holds epochs of {ids['subject'].nunique()} subjects, and a row of the "
            "table is one subject. Save a file for each, or use `EEG.from_mne`."
        )
    noted = epochs.metadata is not None and "label" in epochs.metadata
    labels = epochs.metadata["label"].tolist() if noted else texts
    numbers = ids.groupby(["session", "trial"]).ngroup()
    for i in range(len(texts)) if events is None else _matching(texts, events, whole.file):
        if pd.isna(labels[i]):
            raise ValueError(f"{whole.file}: the metadata give epoch {i} no `label`. Fill it in.")
        trial = _from_entry(
            whole,
            entry,
            data=whole.data[i],
            part=f"epoch {i}",
            label=labels[i],
            trial=numbers[i],
            session=ids["session"][i],
            stimulus=ids["stimulus"][i] if events is None else texts[i],
            onset=ids["onset"][i],
        )
        yield _relabel(trial, events[texts[i]] if events else None)


def _relabel(trial: Trial, label: Any) -> Trial:
    return trial if label is None else replace(trial, label=label)


def _matching(texts: Sequence[str], events: Events, file: Path) -> list[int]:
    if not (found := [i for i, text in enumerate(texts) if text in events]):
        raise ValueError(
            f"{file} has no marker {listing(map(repr, events))}. Its markers are: "
            f"{listing(map(repr, dict.fromkeys(texts)), 20) or 'none'}. Correct `events`, or "
            "remove the file from the table."
        )
    return found
