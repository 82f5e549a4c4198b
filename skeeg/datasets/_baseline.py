"""Setting a study's resting trials aside as its baseline."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

from numpy.typing import NDArray

from .._core._baseline_overlap import RECORDING
from .._core._ids import Ids, group_by
from .._core._messages import listing
from ._options import BASELINE, Options
from ._trial import Trial


def before(trial: Trial, signals: NDArray[Any]) -> Trial:
    """Return the pause that precedes a trial, which ``crop`` leaves whole."""
    part, onset = f"the baseline of {trial.part}", -signals.shape[1] / trial.sfreq
    return replace(trial, data=signals, part=part, label=BASELINE, onset=onset, precedes=True)


def check_baseline(options: Options, labels: Iterable[Any]) -> None:
    """Refuse a baseline that is not among ``labels``, which are all that the study has."""
    labels = list(labels)
    if options.rest not in (None, BASELINE) and not any(map(options.sets_aside, labels)):
        known = sorted({repr(label) for label in labels if label is not None})
        raise ValueError(
            f"No trial has the label {options.rest!r}. Choose `baseline` from {listing(known, 30)}."
        )


def shared_recordings(subject: Any, trials: Sequence[Trial], options: Options) -> list[Any]:
    """Return the sittings whose baseline shares its files with one class, and not the others."""
    found = []
    for session, own in group_by(trials, lambda trial: trial.session).items():
        files = {trial.file for trial in own if options.sets_aside(trial.label)}
        scored = [trial for trial in own if not options.sets_aside(trial.label)]
        near = {options.classes.new_name(trial.label) for trial in scored if trial.file in files}
        if len(near) == 1 < len({options.classes.new_name(trial.label) for trial in scored}):
            [name] = Ids.build(1, subject=subject, session=session).sittings()
            found.append((RECORDING, name))
    return found
