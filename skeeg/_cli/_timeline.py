"""The work of ``skeeg predict``: from files to a timeline, in a table, words and a picture."""

import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone

from .._core._calibrate import calibrate
from .._core._channels import match
from .._core._eeg import EEG, concatenate
from .._core._files import atomic_write
from .._core._messages import collect_warnings, listing, warn
from .._core._walk import per_subject_stages, pooled_copy, steps_of, walk
from .._core._windows import make_windows
from ..datasets._trial import naming
from ..evaluation._summary import PROTOCOLS
from ..io._model_info import ModelInfo
from ..io._recording import read_recording
from ..models._inference import check_takes_signals, classify, fresh_subject
from ..preprocessing._resampler import Resampler

_WHO = "`skeeg predict`"


@dataclass(frozen=True)
class Timeline:
    """A row for each window: ``onset``, ``duration``, ``predicted`` and a score for each class."""

    table: pd.DataFrame
    classes: list[Any]
    calibrated: bool
    can_calibrate: bool

    @property
    def scores(self) -> pd.DataFrame:
        return self.table.iloc[:, 3:]

    @property
    def votes(self) -> list[int]:
        return [int((self.table["predicted"] == label).sum()) for label in self.classes]

    @property
    def overall(self) -> Any:
        """The commonest label. The mean score breaks a tie, as in ``Evaluation.trial_score``."""
        support = self.scores.mean().tolist() or [0] * len(self.classes)
        ranks = list(zip(self.votes, support, strict=True))
        return self.classes[ranks.index(max(ranks))]


def label_recording(
    model: Any, file: str, calibration: Sequence[str], step: float | None, reading: dict[str, Any]
) -> Timeline:
    """Label a file as a new person's, after calibrating on any other files of theirs."""
    info, subject = model.info_, fresh_subject(model)
    window = check_takes_signals(info, _WHO)[2]

    def windows(path: str, trial: int, step: float | None) -> EEG:
        raw = read_recording(path, **reading)
        with naming(path):
            whole = _prepare(EEG.from_mne(raw, eog=True), info, subject, trial)
            if (length := whole.shape[2] / whole.sfreq) < window:
                raise ValueError(f"It lasts {length:g} s, and the model needs {window:g} s.")
            return make_windows(whole, None, window, step)[0]

    rows = windows(file, len(calibration), info.step if step is None else step)
    model = pooled_copy(model)
    if calibration:
        parts = [windows(path, trial, info.step) for trial, path in enumerate(calibration)]
        model = calibrate(model, concatenate(parts))
    table = pd.DataFrame({"onset": rows.onset, "duration": window})
    *steps, classifier = steps_of(model)
    with naming(file):
        for stage in steps:
            rows = stage.transform(rows)
        table["predicted"], scores = classify(classifier, rows)
    kind = "probability"
    if scores is None and hasattr(classifier, "decision_function"):
        kind, scores = "decision", classifier.decision_function(rows)
        scores = np.column_stack([-scores, scores]) if scores.ndim == 1 else scores
    if scores is not None and scores.shape[1] == len(info.classes):
        table[[f"{kind}_{label}" for label in info.classes]] = scores
    return Timeline(table, info.classes, bool(calibration), bool(per_subject_stages(model)))


def _prepare(eeg: EEG, info: ModelInfo, subject: str, trial: int) -> EEG:
    """Bring a recording to the model's channels and rate, in the order that a loader does."""
    sfreq, ch_names, _ = check_takes_signals(info, _WHO)
    try:
        eeg = eeg._take_channels(match(ch_names, eeg.ch_names, "The model"))
    except ValueError as error:
        raise ValueError(f"{error} `skeeg train --picks` trains on those.") from None
    with collect_warnings():  # The amplitudes were judged when the file was read.
        eeg = EEG(
            eeg.data, eeg.sfreq, ch_names, subject=subject, trial=trial, ch_types=eeg.ch_types
        )
    if eeg.sfreq < 0.9 * sfreq:
        warn(
            f"A recording at {eeg.sfreq:g} Hz holds nothing above {eeg.sfreq / 2:g} Hz, and the "
            f"model was trained at {sfreq:g} Hz. If it uses higher bands, its score does not apply."
        )
    if np.isclose(eeg.sfreq, sfreq):
        eeg = eeg._replace(sfreq=sfreq)
    elif not any(isinstance(stage, Resampler) for stage in walk(info.preprocess)):
        eeg = Resampler(sfreq).fit_transform(eeg)
    return eeg if info.preprocess is None else clone(info.preprocess).fit_transform(eeg)


def summarize(timeline: Timeline, scores: dict[str, dict[str, Any]]) -> str:
    """Give the overall label, and say which cross-validated score applies to it."""
    votes = (f"{label} {n}" for label, n in zip(timeline.classes, timeline.votes, strict=True))
    lines = [
        f"Overall  {timeline.overall}",
        f"Windows  {listing(votes, 12)}",
        *textwrap.wrap(
            _which_score(timeline, scores),
            88,
            initial_indent="Score    ",
            subsequent_indent=" " * 9,
        ),
    ]
    return "\n".join("".join(c if c.isprintable() else " " for c in line) for line in lines)


def _which_score(timeline: Timeline, scores: dict[str, dict[str, Any]]) -> str:
    if known := [score for score in scores.values() if not score["protocol"].startswith("subject")]:
        return f"No score applies, as none was measured on new people. {_quote(known[0])}"
    if timeline.calibrated:
        return (
            "The calibrated score applies, if the calibration files hold a mix of conditions like "
            f"the training data's. {_quote(scores.get('calibrated'))}"
        )
    text = f"The strict score applies. {_quote(scores.get('strict'))}"
    if timeline.can_calibrate:
        other = f" ({scores['calibrated']['score']:.3f})" if "calibrated" in scores else ""
        text += (
            f" For the calibrated score{other}, give --calibrate recordings of this person that "
            "hold a mix of conditions."
        )
    return text


def _quote(score: dict[str, Any] | None) -> str:
    if score is None:
        return "The model file does not hold it."
    low, high = score["interval"]
    trial = "" if score["trial_score"] is None else f" and {score['trial_score']:.3f} per trial"
    text = (
        f"With the training study's headset and task, balanced accuracy on "
        f"{PROTOCOLS[score['protocol']]} was {score['score']:.3f} per window "
        f"({low:.3f} to {high:.3f}){trial}; chance is {score['chance']:.3f}."
    )
    return text + " The model may be no better than guessing." * (low <= score["chance"])


def draw_timeline(timeline: Timeline, title: str, path: str) -> None:
    """Draw each window's label as a strip, above each class's score."""
    from matplotlib.figure import Figure

    from ..viz._style import COLOURS, GREY, LITERAL, add_legend, label_axes, printable

    table, scores = timeline.table, timeline.scores
    onsets, window = table["onset"].to_numpy(), table["duration"].iloc[0]
    width = np.diff(onsets).max() if len(onsets) > 1 else window
    width, middles = min(width, window), onsets + window / 2
    figure = Figure(figsize=(9, 4 if scores.shape[1] else 1.8), layout="constrained")
    ratios = [1, 8] if scores.shape[1] else [1]
    axes = figure.subplots(len(ratios), sharex=True, height_ratios=ratios, squeeze=False)[:, 0]
    strip, ax, handles = axes[0], axes[-1], []
    for number, label in enumerate(timeline.classes):
        # Past the palette's end, a hatch and a dash tell classes of one colour apart.
        lap, colour = number // len(COLOURS), COLOURS[number % len(COLOURS)]
        spans = [(middle - width / 2, width) for middle in middles[table["predicted"] == label]]
        style = {"facecolor": colour, "edgecolor": "white", "linewidth": 0, "hatch": "///" * lap}
        handles.append(strip.broken_barh(spans, (0, 1), **style))
        if scores.shape[1]:
            line = {"linestyle": "--" if lap else "-", "marker": "." if len(table) <= 120 else ""}
            ax.plot(middles, scores.iloc[:, number], color=colour, linewidth=1.2, **line)
    strip.set(ylim=(0, 1), yticks=[], xlim=(0, onsets[-1] + window))
    strip.spines[["left", "top", "right"]].set_visible(False)
    strip.set_title(printable(f"{title}: {timeline.overall} overall"), loc="left", **LITERAL)
    name = "" if not scores.shape[1] else "Decision value"
    if scores.shape[1] and scores.columns[0].startswith("probability"):
        name = "Probability"
        ax.set_ylim(0, 1)
        ax.axhline(1 / len(timeline.classes), color=GREY, linestyle=":", linewidth=0.8)
    label_axes(ax, "Time (s)", name)
    add_legend(ax, handles, timeline.classes, loc="upper left", bbox_to_anchor=(1, 1))
    with atomic_write(path) as temporary:
        figure.savefig(temporary, format=Path(path).suffix[1:].lower(), dpi=150)
