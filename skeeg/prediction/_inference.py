"""What a model needs, and whose state it uses, to label one new recording."""

from typing import Any

from .._core._pipeline._walk import per_subject_stages
from ..io._model._info import ModelInfo


def check_takes_signals(info: ModelInfo, who: str) -> tuple[float, list[str], float]:
    """Return the rate, channels and window of a model that can label a recording."""
    if info.classes is None:
        raise ValueError(f"{who} needs a fitted classifier, or a pipeline that ends in one.")
    if info.sfreq is None or info.ch_names is None or info.window is None:
        raise ValueError(
            f"{who} needs a model that takes signals, and this one names no rate, channels and "
            "window. If it was fitted on a table, put the feature stages in its pipeline; if it "
            "does take signals, give `save_model` its `sfreq`, `ch_names` and `window`."
        )
    return info.sfreq, info.ch_names, info.window


def fresh_subject(model: Any) -> str:
    """Return a subject id for which ``model`` holds no state."""
    known = {name for stage in per_subject_stages(model) for name in getattr(stage, "states_", ())}
    subject = "new"
    while subject in known:
        subject += "'"
    return subject
