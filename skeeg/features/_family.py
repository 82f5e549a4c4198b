"""What the stages share that offer a family of measures."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Set
from typing import Any

import numpy as np

from .._core._base import Floats
from .._core._messages import check_choices


def is_all(measures: Any) -> bool:
    """Tell whether ``measures=`` asks for the whole family."""
    return isinstance(measures, str) and measures == "all"


def choose_measures(
    measures: Any, family: Collection[str], lacking: Mapping[str, str] | None = None
) -> list[str]:
    """Resolve ``measures=``. ``lacking`` says what each measure needs that is not there.

    ``None`` and ``"all"`` leave those out; asking for one by name is an error.
    """
    lacking = lacking or {}
    if measures is None or is_all(measures):
        measures = [name for name in family if name not in lacking] or family
    elif isinstance(measures, Set | Iterator):
        # A set's order changes from one process to the next, and an iterator is read only once.
        raise ValueError(f"`measures` must be a name or a list of names; got {measures!r}.")
    chosen = check_choices("measures", measures, family)
    for name in chosen:
        if name in lacking:
            raise ValueError(f"The measure {name!r} needs {lacking[name]}")
    return chosen


def side_by_side(parts: Iterable[Floats]) -> Floats:
    """Join arrays of shape (n, n_sites) or (n, n_sites, k), with the site varying fastest."""
    return np.hstack([part if part.ndim == 2 else part.mT.reshape(len(part), -1) for part in parts])
