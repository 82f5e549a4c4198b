"""What ``skeeg predict`` prints below its table."""

import textwrap
from typing import Any

import numpy as np
import pandas as pd

from .._core._messages import listing
from .._core._pipeline._predict import vote
from .._core._pipeline._reach import smooths
from .._core._pipeline._walk import walk
from ._options import printable
from ._score import Use, which_score


def takes_table(model: Any) -> bool:
    """Tell a stored classifier or regressor that was fitted on a table with named columns."""
    info = model.info_
    return info.sfreq is None and info.classes is not None and hasattr(model, "feature_names_in_")


def overall(table: pd.DataFrame, model: Any) -> Any:
    """Return the label that the windows vote for, as in ``trial_score``, or their mean rating."""
    if not model.info_.classes:
        return f"{table['predicted'].mean():.3g}"
    return vote(table, model.info_.classes, np.zeros(len(table), dtype=np.intp))[0]


def summarize(table: pd.DataFrame, model: Any, use: Use) -> str:
    """Give the overall label, and say which cross-validated score applies to it."""
    predicted = table["predicted"]
    windows = listing((f"{one} {(predicted == one).sum()}" for one in model.info_.classes), 12)
    windows = windows or f"{len(table)}, rated from {predicted.min():.3g} to {predicted.max():.3g}"
    score = which_score(model, use, "tables" if takes_table(model) else "recordings")
    if not takes_table(model) and any(map(smooths, walk(model))):
        score += (
            " The model smooths over each trial, so its scores hold only for a recording of one "
            "condition; where the condition changes, expect less."
        )
    lines = [
        # A feature table may hold many people and conditions.
        *([] if takes_table(model) else [f"Overall  {overall(table, model)}"]),
        f"Windows  {windows}",
        *textwrap.wrap(score, 88, initial_indent="Score    ", subsequent_indent=" " * 9),
    ]
    return "\n".join(map(printable, lines))
