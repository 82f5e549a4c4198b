"""Finding the stages inside a model."""

import copy
from collections.abc import Iterator
from typing import Any

from sklearn.base import BaseEstimator, clone
from sklearn.pipeline import FeatureUnion, Pipeline

from ._ids import Ids
from ._per_subject import PerSubjectMixin


def walk(model: Any) -> Iterator[Any]:
    """Yield ``model`` and every estimator inside it, fitted or given as an option."""
    if isinstance(model, BaseEstimator) or (hasattr(model, "fit") and hasattr(model, "__dict__")):
        if isinstance(model, type):
            return
        yield model
        yield from walk(list(vars(model).values()))
    elif isinstance(model, list | tuple | dict):
        for item in model.values() if isinstance(model, dict) else model:
            yield from walk(item)
    elif hasattr(model, "calibrators"):  # One fold of a CalibratedClassifierCV.
        yield from walk(model.estimator)


def per_subject_stages(model: Any) -> list[PerSubjectMixin]:
    """Return the per-subject stages in ``model``, fitted or not."""
    return [stage for stage in walk(model) if isinstance(stage, PerSubjectMixin)]


def adapts_to(model: Any, ids: Ids) -> bool:
    """Tell whether a fitted model would estimate any state from rows with these ids."""
    return any(s._is_fitted() and s._adapts_to(ids) for s in per_subject_stages(model))


def make_strict(model: Any) -> Any:
    """Return an unfitted copy that treats a new subject by what ``fit`` learned alone."""
    strict = copy.deepcopy(clone(model))  # A frozen estimator clones to itself.
    for stage in per_subject_stages(strict):
        stage.unseen = "pooled"
    return strict


def is_sampler(step: Any) -> bool:
    """Tell whether a step of an imbalanced-learn pipeline acts on training rows only."""
    return hasattr(step, "fit_resample")


def is_skipped(step: Any) -> bool:
    """Tell whether a pipeline's step is a placeholder."""
    return step is None or isinstance(step, str)


def is_row_wise(step: Any) -> bool:
    """Tell whether a stage, union or pipeline gives each row a result from that row alone."""
    if isinstance(step, Pipeline | FeatureUnion):
        members = step.steps if isinstance(step, Pipeline) else step.transformer_list
        return all(is_skipped(member) or is_row_wise(member) for _, member in members)
    return hasattr(step, "_row_wise") and not isinstance(step, type) and step._row_wise()
