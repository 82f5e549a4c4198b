"""How far beyond a test row a fitted step looks to give that row's result."""

import warnings
from collections.abc import Callable
from enum import IntEnum
from typing import Any

import numpy as np
from scipy import sparse
from sklearn.frozen import FrozenEstimator
from sklearn.preprocessing import FunctionTransformer

from .._gate import ids_of, take_rows
from .._ids import Rows, encode, group_rows
from .._messages import collect_warnings
from .._per_subject import PerSubjectMixin
from ._predict import Answer
from ._walk import adapting_stages, walk

# Their estimators treat each row alone, unless they hold one that does not.
_INDUCTIVE = ("sklearn.", "imblearn.", "skeeg.", "xgboost.", "lightgbm.", "catboost.")
# Features show any change. Labels seldom do, so more trials are tried on a classifier.
_N_PROBES, _N_LABEL_PROBES = 3, 12


class Reach(IntEnum):
    """What a row's result depends on. A model has the greatest reach among its steps."""

    ROW = 0
    TRIAL = 1  # Other windows of its trial, as in smoothing.
    UNKNOWN = 2
    BATCH = 3  # Other test trials: the score is calibrated.


# The steps that look beyond the row, by name.
Reaches = dict[str, Reach]


def joined(*parts: Reaches) -> Reaches:
    """Return the greatest reach of each step."""
    found: Reaches = {}
    for part in parts:
        found |= {name: max(reach, found.get(name, reach)) for name, reach in part.items()}
    return found


def declared(step: Any) -> Reaches:
    """Return the reach of skeeg's own stages in ``step``, where every person is new to them."""
    return {type(part).__name__: Reach.BATCH for part in adapting_stages(step)} | {
        type(part).__name__: Reach.TRIAL for part in walk(step) if smooths(part)
    }


def observe(
    step: Any,
    run: Callable[[Any], Any],
    rows: Any,
    trials: Rows,
) -> tuple[Any, Reaches]:
    """Return ``run(rows)`` for a fitted step, and that step's reach on these rows.

    skeeg's stages know theirs from the ids that arrive. Any other step, and any that may hide
    those ids from a stage inside it, is tried: a trial alone, and a row alone, must give what
    they give among the others.
    """
    name, parts = type(step).__name__, list(walk(step))
    if isinstance(step, PerSubjectMixin) and step._adapts_to(ids_of(rows)):
        return run(rows), {name: Reach.BATCH}
    hidden = any(isinstance(part, PerSubjectMixin) for part in parts[1:])
    if hidden or not parts or not all(map(_is_known, parts)):
        output, reach = _probe(run, rows, trials)
    else:
        output, reach = run(rows), Reach.ROW
    if any(map(smooths, parts)):
        reach = max(reach, Reach.TRIAL)
    if any(isinstance(part, FrozenEstimator) for part in parts):  # It may have seen any row.
        reach = max(reach, Reach.UNKNOWN)
    return output, {name: reach} if reach else {}


def smooths(part: Any) -> bool:
    """Tell whether a stage of skeeg's mixes the windows of a trial."""
    return getattr(part, "_sequential", False) and not isinstance(part, PerSubjectMixin)


def _is_known(part: Any) -> bool:
    if isinstance(part, FunctionTransformer) and any(
        map(callable, part.get_params(deep=False).values())
    ):
        return False
    return type(part).__module__.startswith(_INDUCTIVE)


def _probe(run: Callable[[Any], Any], rows: Any, trials: Rows) -> tuple[Any, Reach]:
    groups = group_rows(encode(trials))
    # The step gets a copy, since it may work in place.
    output = run(take_rows(rows, np.arange(len(trials))))

    def differs(some: Rows, expected: Any) -> bool:
        return not _agree(_values(run(take_rows(rows, some)), output), expected, whole)

    try:
        with collect_warnings(), warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore")
            whole = _values(output, output)
            count = _N_LABEL_PROBES if isinstance(output, Answer) else _N_PROBES
            places = np.unique(np.linspace(0, len(groups) - 1, count).astype(int))
            tried = [groups[place] for place in places]
            if any(differs(trial, whole[trial]) for trial in tried):
                # A step that draws random numbers differs from itself too.
                random = differs(np.arange(len(trials)), whole)
                return output, Reach.UNKNOWN if random else Reach.BATCH
            try:
                alone = (trial[-1:] for trial in tried if len(trial) > 1)
                mixes = any(differs(row, whole[row]) for row in alone)
            except Exception:  # It needs its trial's other windows.
                mixes = True
            return output, Reach.TRIAL if mixes else Reach.ROW
    except Exception:  # Whatever keeps a step from running on one trial leaves the answer open.
        return output, Reach.UNKNOWN


def _values(output: Any, whole: Any) -> Any:
    if isinstance(output, Answer):
        labels = output.labels[:, None] == np.unique(whole.labels)
        return labels if output.scores is None else np.column_stack([labels, output.scores])
    return output.toarray() if sparse.issparse(output) else np.asarray(output)


def _agree(found: Any, expected: Any, whole: Any) -> bool:
    if found.shape != expected.shape:
        raise ValueError("The shapes differ.")
    if found.dtype.kind != "f":
        return bool((found == expected).all())
    # Sums in single precision depend a little on the size of the batch.
    slack = 1e-3 * np.nanstd(whole[:: max(len(whole) // 64, 1)], axis=0) + 1e-5 * np.abs(expected)
    close = np.abs(found - expected) <= slack + 1e-6 * np.nanmax(np.abs(expected))
    return bool((close | (found == expected) | (np.isnan(found) & np.isnan(expected))).all())
