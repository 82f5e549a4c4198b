"""Checking the conditions that rows are labelled with."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._core._ids import Rows


def read_labels(y: Any, n_rows: int) -> tuple[NDArray[Any], Rows]:
    """Return the conditions, sorted or in a categorical's own order, and each row's number."""
    if np.shape(y) != (n_rows,):
        raise ValueError(f"`y` needs one label per row ({n_rows}); got shape {np.shape(y)}.")
    codes, found = pd.factorize(pd.Series(y), sort=True)
    conditions = np.asarray(found)
    if (codes < 0).any():
        raise ValueError(f"`y` is missing in row {codes.argmin()}. Leave out rows with no label.")
    if len(conditions) < 2:
        raise ValueError(f"`y` needs at least two conditions, and holds {len(conditions)}.")
    if conditions.dtype.kind == "f" and len(conditions) > 10 and (conditions % 1).any():
        raise ValueError("`y` holds continuous values. Cut them into conditions, as in `y > 5`.")
    return conditions, codes
