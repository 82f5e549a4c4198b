"""The one way to fit a model on a fold and to run a fitted one, offline or live."""

import copy
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from sklearn.base import clone
from sklearn.pipeline import Pipeline
from sklearn.utils import get_tags

from .._base import Floats, SignalStage
from .._ids import Rows
from ._walk import steps_of, walk

# These only check a DataFrame's names, column by column, which outlasts their work on a wide table.
_IGNORE_NAMES = tuple(
    f"sklearn.{family}"
    for family in (
        *("discriminant_analysis", "linear_model", "naive_bayes"),
        *("neighbors", "neural_network", "svm", "tree"),
    )
)


class Answer(NamedTuple):
    """Each row's class, and its score for each class where the classifier gives one.

    ``kind`` is ``"probability"`` or ``"decision"``, or empty where there are no scores.
    """

    labels: NDArray[Any]
    kind: str = ""
    scores: Floats | None = None


def fit_copy(model: Any, X: Any, y: Any) -> Any:
    """Return a fitted clone of ``model``."""
    alone = model[0] if isinstance(model, Pipeline) and len(model) == 1 else model
    try:
        return clone(model).fit(X.to_numpy() if _ignores_names(alone, X) else X, y)
    except ValueError as error:
        step = next((s for s in steps_of(model) if not isinstance(s, SignalStage)), None)
        if len(X.shape) != 3 or not all(map(_takes_tables_only, walk(step))):
            raise
        raise ValueError(
            f"A step that takes a feature table was given signals: {error} Put a feature stage, "
            "such as `DifferentialEntropy()`, before it."
        ) from error


def run_steps(
    steps: Sequence[Any], rows: Any, transform: Callable[[int, Any, Any], Any] | None = None
) -> Any:
    """Pass rows through fitted steps, or through ``transform(number, step, rows)`` for each."""
    for number, step in enumerate(steps):
        rows = step.transform(rows) if transform is None else transform(number, step, rows)
    return rows


def classify(
    classifier: Any, rows: Any, *, scores: bool = True, check_names: bool = False
) -> Answer:
    """Return what a model's last step says of the rows that the others gave.

    ``check_names`` is for a table whose columns may not be the training table's.
    """
    checks = check_names and hasattr(classifier, "feature_names_in_")
    if _ignores_names(classifier, rows) and not checks:
        classifier, rows = copy.copy(classifier), rows.to_numpy()
        vars(classifier).pop("feature_names_in_", None)
    # A step inside it may work in place, and the scores need the rows again.
    spare = scores and len(list(walk(classifier))) > 1 and hasattr(rows, "copy")
    labels = np.asarray(classifier.predict(rows.copy() if spare else rows))
    if labels.ndim != 1:
        raise ValueError(
            "This model gives several labels to a row. End it with a classifier of one target."
        )
    if scores and hasattr(classifier, "predict_proba"):
        return Answer(labels, "probability", np.asarray(classifier.predict_proba(rows), float))
    if scores and hasattr(classifier, "decision_function"):
        values = np.asarray(classifier.decision_function(rows), float)
        values = np.column_stack([-values, values]) if values.ndim == 1 else values
        # One-against-one values belong to pairs of classes.
        n_classes = len(getattr(classifier, "classes_", values[0]))
        by_pair = n_classes > 2 and getattr(classifier, "decision_function_shape", "") == "ovo"
        if values.shape[1] == n_classes and not by_pair:
            return Answer(labels, "decision", values)
    return Answer(labels)


def log_shares(probabilities: Floats) -> Floats:
    """Return log-probabilities, which stay finite where a probability is 0."""
    return np.log(np.maximum(probabilities, np.finfo(np.float64).eps))


def as_shares(logits: Floats) -> Floats:
    """Return the probabilities that each row's logits stand for."""
    odds = np.exp(logits - logits.max(axis=1, keepdims=True))
    return odds / odds.sum(axis=1, keepdims=True)


def as_table(answer: Answer, classes: Sequence[Any]) -> pd.DataFrame:
    """Return each row's ``predicted`` class and, where the model gives them, its scores."""
    labels, kind, scores = answer
    table = pd.DataFrame({"predicted": labels})
    if scores is not None:
        table[[f"{kind}_{name}" for name in classes]] = scores
    return table


def class_scores(table: pd.DataFrame, classes: Sequence[Any]) -> Floats | None:
    """Return the probabilities or decision values, a column for each class, if there are any."""
    for kind in ("probability", "decision"):
        names = [f"{kind}_{name}" for name in classes]
        if all(name in table for name in names):
            return table[names].to_numpy(dtype=np.float64)
    return None


def vote(table: pd.DataFrame, classes: Sequence[Any], groups: Rows) -> NDArray[Any]:
    """Return each group's commonest ``predicted`` class; the mean score breaks a tie."""
    names = np.array(classes, object)
    votes, support = np.zeros((2, groups.max() + 1, len(names)))
    np.add.at(votes, groups, table["predicted"].to_numpy()[:, None] == names)
    if (scores := class_scores(table, classes)) is not None:
        np.add.at(support, groups, scores)
    return names[np.where(votes == votes.max(axis=1, keepdims=True), support, -np.inf).argmax(1)]


def _ignores_names(classifier: Any, rows: Any) -> bool:
    return isinstance(rows, pd.DataFrame) and type(classifier).__module__.startswith(_IGNORE_NAMES)


def _takes_tables_only(step: Any) -> bool:
    return type(step).__module__.startswith("sklearn.") and not get_tags(step).no_validation
