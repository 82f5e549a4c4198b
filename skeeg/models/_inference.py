"""Running a fitted model on one new recording."""

import copy
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._core._base import Floats
from .._core._walk import per_subject_stages, walk
from ..io._model_info import ModelInfo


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


def classify(classifier: Any, rows: Any) -> tuple[NDArray[Any], Floats | None]:
    """Return each row's class and, where the classifier gives them, its probabilities."""
    if isinstance(rows, pd.DataFrame) and _ignores_names(classifier):
        # scikit-learn inspects a DataFrame column by column, which would be most of a live
        # window's delay. The stages before have checked these columns already.
        classifier, rows = copy.copy(classifier), rows.to_numpy()
        del classifier.feature_names_in_
    labels = np.asarray(classifier.predict(rows))
    if labels.ndim != 1:
        raise ValueError("This model gives several labels to a row. Fit one for each target.")
    if not hasattr(classifier, "predict_proba"):
        return labels, None
    return labels, np.asarray(classifier.predict_proba(rows), dtype=np.float64)


def _ignores_names(classifier: Any) -> bool:
    """Tell whether a classifier, having no parts, only checks its columns' names."""
    return (
        type(classifier).__module__.startswith("sklearn.")
        and "feature_names_in_" in vars(classifier)
        and len(list(walk(classifier))) == 1
    )
