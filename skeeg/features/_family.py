"""What the stages share whose measures give columns of different shapes."""

from collections.abc import Collection, Iterable, Mapping
from typing import Any

import numpy as np

from .._core._base import Floats
from .._core._messages import check_choices


def choose_measures(
    measures: Any, family: Collection[str], lacking: Mapping[str, str]
) -> list[str]:
    """Resolve ``measures=``. ``lacking`` says what each measure needs that is not there.

    By default those are left out; asking for one by name is an error.
    """
    if measures is None:
        measures = [name for name in family if name not in lacking] or family
    chosen = check_choices("measures", measures, family)
    for name in chosen:
        if name in lacking:
            raise ValueError(f"The measure {name!r} needs {lacking[name]}")
    return chosen


def side_by_side(parts: Iterable[Floats]) -> Floats:
    """Join arrays of shape (n, n_sites) or (n, n_sites, k), with the site varying fastest."""
    return np.hstack([part if part.ndim == 2 else part.mT.reshape(len(part), -1) for part in parts])
