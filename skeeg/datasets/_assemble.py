"""The one path from any data set's trials to ``X, y``."""

import warnings
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from sklearn.base import clone

from .._core._channels import canonical
from .._core._eeg import EEG, amplitude, concatenate
from .._core._gate import warn_of_odd_amplitudes
from .._core._memory import check_memory
from .._core._messages import collect_warnings, naming
from .._core._parallel import map_jobs
from .._core._windows import make_windows, window_samples, window_starts
from ._mixed import MixedStudyError, Setup, common_channels, explain, survey
from ._options import Options
from ._rows import NO_TRIALS, USE_LESS, Batch, Rows, Study
from ._trial import Reader, Trial, chosen_channels, prepare

# Rows are turned into features in batches of about this size, however small the step.
_BATCH_BYTES = 2**26
_ONE_AT_A_TIME = "A study on disk is still read a subject at a time. Use a longer `step` or `crop`."


class _Template(NamedTuple):
    """The study's first trial, which every other must resemble."""

    name: str
    channels: list[str]
    row: EEG


def assemble(
    readers: Mapping[Any, Reader],
    options: Options,
    labels: Collection[Any] | None = None,
    *,
    plain: bool = False,
) -> Study:
    """Read, prepare and cut each subject's trials, and join the rows.

    ``labels`` are all that the study can have, where that is known without reading it. Then
    ``classes`` is checked at once, and readers may skip the trials that it leaves out.
    ``plain`` files hold bare arrays, which take longer to send between processes than to read.
    """
    if labels is not None:
        options.classes.check(labels)
    readers = {subject: readers[subject] for subject in options.choose(readers)}
    try:
        # Threads that each change the process's warning filters can leave them in disorder.
        with warnings.catch_warnings():
            if options.picks_common:
                setups = _survey(readers, replace(options, picks=None))
                options = replace(options, picks=common_channels(setups) if setups else None)
            return _load(readers, options, labels, plain)
    except MixedStudyError as error:
        with collect_warnings():
            raise ValueError(explain(error.args[0], _survey(readers, options))) from None


def _load(
    readers: Mapping[Any, Reader], options: Options, known: Collection[Any] | None, plain: bool
) -> Study:
    template = _first_trial(readers, options, known)
    jobs = ((subject, read, template, options, len(readers)) for subject, read in readers.items())
    threads = plain and options.preprocess is None and options.features is None
    loaded = map_jobs(
        _load_subject, jobs, options.n_jobs, "Loading", len(readers), large=True, threads=threads
    )
    rows, amplitudes = Rows(len(readers), options.memmap), {}
    seen = set(known or ())
    for subject, (batches, labels) in zip(readers, loaded, strict=True):
        seen |= labels
        if batches:
            amplitudes[subject] = float(np.median([batch.amplitude for batch in batches]))
            rows.add_subject(batches)
    options.classes.check(seen)
    warn_of_odd_amplitudes(amplitudes)
    X, y = rows.finish(template.row)
    return X, options.classes.rename(y)


def _survey(readers: Mapping[Any, Reader], options: Options) -> list[Setup]:
    jobs = ((read, options) for read in readers.values())
    found = map_jobs(survey, jobs, options.n_jobs, "Comparing recordings", len(readers))
    return [setup for own in found for setup in own]


def _first_trial(
    readers: Mapping[Any, Reader], options: Options, known: Collection[Any] | None
) -> _Template:
    seen = set(known or ())
    for subject, read in readers.items():
        for trial in read():
            if options.classes.keeps(trial.label):
                channels = list(chosen_channels(trial, options))
                row = prepare(trial, subject, channels, options)
                # The shape is all that workers need, so the signals stay behind.
                empty = np.empty((0, *row.shape[1:]))
                return _Template(str(trial), channels, row._replace(data=empty))
            seen.add(trial.label)
    options.classes.check(seen)
    raise ValueError(NO_TRIALS)


def _load_subject(
    subject: Any, read: Reader, template: _Template, options: Options, n_subjects: int
) -> tuple[list[Batch], set[Any]]:
    """Return a subject's rows, and the labels of all their trials, wanted or not."""
    batches: list[Batch] = []
    labels = set()
    waiting: list[tuple[Trial, EEG]] = []
    sites, held = set(map(canonical, template.channels)), 0
    for trial in read():
        labels.add(trial.label)
        if not options.classes.keeps(trial.label):
            continue
        if set(map(canonical, chosen_channels(trial, options))) != sites:
            raise MixedStudyError("channels")
        row = prepare(trial, subject, template.channels, options)
        if not np.isclose(row.sfreq, template.row.sfreq, rtol=1e-9):
            raise MixedStudyError("rate")
        size = _size_when_cut(row, trial, template, options)
        if options.features is None:
            held += size
            if options.memmap:
                check_memory(2 * held, f"The rows of subject {subject}", _ONE_AT_A_TIME)
            else:
                check_memory(held * n_subjects, "At this rate the study's rows", USE_LESS)
        with naming(trial):
            rows = row
            if options.window is not None:
                rows = make_windows(row, None, options.window, options.step)[0]
        # A trial's data may be a view that keeps its whole file in memory.
        waiting.append((replace(trial, data=np.empty(0)), rows))
        if options.features is None or sum(r.data.nbytes for _, r in waiting) > _BATCH_BYTES:
            batches.append(_batch(waiting, options))
            waiting = []
    return [*batches, _batch(waiting, options)] if waiting else batches, labels


def _size_when_cut(row: EEG, trial: Trial, template: _Template, options: Options) -> int:
    """Return the bytes of a trial's rows, once its length suits the study."""
    n_times, expected = row.shape[2], template.row.shape[2]
    if options.window is None:
        if n_times != expected:
            raise ValueError(
                f"The trials differ in length: {trial} lasts {n_times / row.sfreq:g} s, and "
                f"{template.name} {expected / row.sfreq:g} s. Cut them into equal rows with "
                "`window`, or to one stretch with `crop`."
            )
        return row.data.nbytes
    size, stride = window_samples(options.window, options.step, row.sfreq)
    if size > n_times:
        raise ValueError(
            f"{trial} lasts {n_times / row.sfreq:g} s, which is less than one window of "
            f"{options.window:g} s. Use a shorter `window`, or leave that trial out."
        )
    return len(window_starts(n_times, size, stride)) * size * row.shape[1] * row.data.itemsize


def _batch(waiting: Sequence[tuple[Trial, EEG]], options: Options) -> Batch:
    trials, parts = zip(*waiting, strict=True)
    eeg, counts = concatenate(parts) if parts[1:] else parts[0], [len(part) for part in parts]
    values, columns = np.ascontiguousarray(eeg.data), None  # A view would keep its whole trial.
    if options.features is not None:
        with naming(trials[0].file if len({t.file for t in trials}) == 1 else eeg.subject[0]):
            table = clone(options.features).fit_transform(eeg)
        if len(table.shape) != 2:
            raise ValueError(
                "`features` must end in a feature stage, such as `DifferentialEntropy()`. "
                "Pass signal stages as `preprocess`."
            )
        values = np.asarray(table)
        columns = list(getattr(table, "columns", (f"x{i}" for i in range(values.shape[1]))))
    return Batch(
        values,
        columns,
        eeg._ids,
        np.repeat([trial.label for trial in trials], counts, axis=0),
        np.repeat([trial.position for trial in trials], counts),
        amplitude(eeg.data),
    )
