"""Keeping rows from a step that works in place, such as ``PCA(copy=False)``."""

from typing import Any

import numpy as np
import pandas as pd

from .._core._base import FeatureStage
from .._core._disk import folder_of
from .._core._eeg import EEG
from .._core._gate import take_rows
from .._core._pipeline._walk import leaves, steps_of
from .._core._stage import Stage


def own_rows(model: Any, X: Any) -> Any:
    """Return rows that ``model`` may overwrite: a copy, unless it cannot reach them."""
    if isinstance(X, EEG):
        if _only_reads_signals(model):
            return X
        return X[np.arange(len(X))]
    if isinstance(X, np.ndarray):
        return X.copy(order="K")
    if isinstance(X, pd.DataFrame):
        return take_rows(X, np.arange(len(X))) if folder_of(X) else X.copy()
    return X


def _only_reads_signals(model: Any) -> bool:
    """Tell whether skeeg's stages, which write to no input, take the signals up to features."""
    for step in steps_of(model):
        if not all(isinstance(stage, Stage) for stage in leaves(step)):
            return False
        if any(isinstance(stage, FeatureStage) for stage in leaves(step)):
            return True
    return False
