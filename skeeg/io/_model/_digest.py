"""Telling whether a loaded model is still the one that its stored scores were measured on."""

import json
from typing import Any

import numpy as np
from sklearn.neighbors import BallTree, KDTree

from ..._core._fingerprint import fingerprint
from ..._core._per_subject import PerSubjectMixin
from ..._core._pipeline._personal import impersonal
from ._names import Names
from ._tree import Writer

# `calibrate` changes these, and the scores were measured with that in mind.
_CALIBRATION = ("states_", "calibrated_")


def digest(model: Any, names: Names) -> str:
    """Return a hash that changes when any part of ``model`` is fitted, set or replaced."""
    writer = _Writer(names)
    tree = json.dumps(writer.write(model))
    return fingerprint([tree, *(fingerprint(_content(leaf)) for leaf in writer.leaves)])


class _Writer(Writer):
    def write(self, value: Any) -> Any:
        return super().write(impersonal(value))

    def _state(self, value: Any, name: str) -> Any:
        if isinstance(value, BallTree | KDTree):  # They count their queries.
            return None
        state = super()._state(value, name)
        if not isinstance(state, dict):
            return state
        ignored = ("n_jobs", *(_CALIBRATION if isinstance(value, PerSubjectMixin) else ()))
        return {key: item for key, item in state.items() if key not in ignored}


def _content(leaf: Any) -> Any:
    """Return values without their layout in memory, which a copy of the model need not share."""
    if isinstance(leaf, np.ndarray):
        fields = leaf.dtype.names
        return [_content(leaf[f]) for f in fields] if fields else np.array(leaf, order="C")
    if hasattr(leaf, "node_count"):  # A decision tree.
        return {name: _content(part) for name, part in leaf.__getstate__().items()}
    return leaf
