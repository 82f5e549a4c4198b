"""What a model needs to label one new recording, and how its calibration is given."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._core._gate import ids_of
from .._core._messages import listing
from .._core._pipeline._predict import as_table, classify, run_steps
from .._core._pipeline._smooth import smooth_answer
from .._core._pipeline._walk import needs_baseline, steps_of
from ..io._model._info import ModelInfo


def check_takes_signals(info: ModelInfo, who: str) -> tuple[float, list[str], float]:
    """Return the rate, channels and window of a model that can label a recording."""
    if info.classes is None:
        raise ValueError(
            f"{who} needs a fitted classifier or regressor, or a pipeline that ends in one."
        )
    if info.sfreq is None or info.ch_names is None or info.window is None:
        raise ValueError(
            f"{who} needs a model that takes signals, and this one names no rate, channels and "
            "window. If it was fitted on a table, put the feature stages in its pipeline; if it "
            "does take signals, give `save_model` its `sfreq`, `ch_names` and `window`."
        )
    return info.sfreq, info.ch_names, info.window


def answer_rows(
    model: Any, rows: Any, classes: Sequence[Any], smooth: float | None
) -> pd.DataFrame:
    """Return each row's prediction and scores, averaged over the past ``smooth`` seconds."""
    *steps, last = steps_of(model)
    answer = classify(last, run_steps(steps, rows))
    if smooth is not None:
        answer = smooth_answer(answer, classes, ids_of(rows), smooth)
    return as_table(answer, classes)


class Sources(NamedTuple):
    """A calibration's recordings or tables, the class of each if any, and the rest beside those."""

    files: list[Any]
    labels: list[Any] | None
    rest: list[Any]


def calibration_sources(model: Any, calibration: Any) -> Sources:
    """Read the ``calibration`` option. In a dict, the key None is for a resting baseline."""
    if not isinstance(calibration, Mapping):
        return Sources(_as_list(calibration), None, [])
    rest = _as_list(calibration.get(None))
    if rest and not needs_baseline(model):
        raise ValueError(
            f"`calibration` takes a class for every file or for none, and {listing(rest)} has "
            "none. Only a model that uses a resting baseline takes both kinds."
        )
    by_class = {label: given for label, given in calibration.items() if label is not None}
    pairs = [(one, label) for label, given in by_class.items() for one in _as_list(given)]
    if not pairs:
        raise ValueError("`calibration` names no recording of a class. Give one for each class.")
    return Sources([one for one, _ in pairs], [label for _, label in pairs], rest)


def distinct(parts: Sequence[Any], labels: Sequence[Any] | None) -> tuple[list[Any], Any]:
    """Return the parts of a calibration without repeats, and the label of each of their rows."""
    # A recording that is given twice would pass for a mix of two conditions.
    kept: list[int] = []
    for number, part in enumerate(parts):
        twin = next((n for n in kept if np.array_equal(part, parts[n], equal_nan=True)), None)
        if twin is None:
            kept.append(number)
        elif labels is not None and labels[twin] != labels[number]:
            raise ValueError(
                f"`calibration` gives the same data for {labels[twin]!r} and {labels[number]!r}. "
                "Give each class a file of its own."
            )
    y = None if labels is None else [labels[n] for n in kept for _ in range(len(parts[n]))]
    return [parts[n] for n in kept], y


def _as_list(given: Any) -> list[Any]:
    return [] if given is None else list(given) if isinstance(given, list | tuple) else [given]
