"""Fitting a model in each fold and gathering its held-out predictions."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from sklearn.base import clone
from sklearn.pipeline import Pipeline
from sklearn.utils.parallel import Parallel, delayed

from .._core._base import Floats
from .._core._ids import Rows
from .._core._messages import collect_warnings, listing, progress, warn
from .._core._walk import adapts_to, steps_of
from ..model_selection._shared import Memo, SharedStages
from ..model_selection._split import Split
from ..model_selection._study import Study, check_classifier

_PLAIN_CLASSIFIERS = tuple(
    f"sklearn.{family}"
    for family in ("linear_model", "svm", "neighbors", "naive_bayes", "discriminant_analysis")
)


@dataclass
class HeldOut:
    """One fold's answer for its test rows. ``scores`` has a column for each of ``classes``."""

    predicted: NDArray[Any]
    scores: Floats | None
    kind: str
    classes: list[Any]
    calibrated: bool
    warnings: list[str]


def run_folds(
    model: Any,
    runs: Iterable[tuple[Study, list[Split]]],
    n_folds: int,
    n_jobs: int | None,
    memo: Memo,
) -> Iterator[HeldOut]:
    """Yield the answer of every fold of every run, in order. The runs share one ``X``."""
    check_classifier(model)

    def jobs() -> Iterator[Any]:
        for study, splits in runs:
            with collect_warnings() as messages:
                shared = SharedStages(model, study.X, splits, memo=memo)
            for train, test in splits:
                yield delayed(_fit_and_predict)(shared, train, test, study.y[train], messages)

    return progress(Parallel(n_jobs, return_as="generator")(jobs()), "Folds", n_folds)


def _fit_and_predict(
    shared: SharedStages, train: Rows, test: Rows, y_train: Any, earlier: list[str]
) -> HeldOut:
    if len(classes := np.unique(y_train)) < 2:
        raise ValueError(
            f"A fold would train on class {listing(classes)} alone. Each class needs rows from "
            "at least two of the groups that are held out (subjects, or trials)."
        )
    with collect_warnings() as messages:
        fold = shared.fold(train, test, y_train)
        model, sides = clone(shared.model), [fold.train, fold.test]
        if _ignores_names(model):
            sides = [side.to_numpy() if isinstance(side, pd.DataFrame) else side for side in sides]
        *steps, final = steps_of(_fit(model, sides[0], y_train))
        # The test rows are transformed once, for both the labels and the scores. Each step is
        # judged by the ids that reach it, since the one before may drop or add them.
        rows, calibrated = sides[1], fold.calibrated
        for step in steps:
            calibrated |= adapts_to(step, rows)
            rows = step.transform(rows)
        calibrated |= adapts_to(final, rows)
        predicted = np.asarray(final.predict(rows))
        kind, scores = _class_scores(final, rows, len(classes))
    if not set(predicted.ravel().tolist()) <= set(classes.tolist()) or predicted.ndim != 1:
        raise ValueError(
            f"The model must name one of the classes ({listing(classes)}) for each row, and "
            f"gives {listing(predicted, 3)}. End it with a classifier."
        )
    order = np.asarray(getattr(final, "classes_", classes)).tolist()
    return HeldOut(predicted, scores, kind, order, calibrated, earlier + messages)


def _ignores_names(model: Any) -> bool:
    """Tell whether an array will do: scikit-learn's checks of a DataFrame outlast such a fit."""
    final = model[0] if isinstance(model, Pipeline) and len(model) == 1 else model
    return type(final).__module__.startswith(_PLAIN_CLASSIFIERS)


def _fit(model: Any, X: Any, y: Any) -> Any:
    try:
        return model.fit(X, y)
    except ValueError as error:
        if "Found array with dim 3" not in str(error):
            raise
        raise ValueError(
            f"A step that takes a feature table was given signals: {error} Put a feature stage, "
            "such as `DifferentialEntropy()`, before it."
        ) from error


def _class_scores(model: Any, rows: Any, n_classes: int) -> tuple[str, Floats | None]:
    if hasattr(model, "predict_proba"):
        return "probability", np.asarray(model.predict_proba(rows))
    if hasattr(model, "decision_function"):
        scores = np.asarray(model.decision_function(rows))
        scores = np.column_stack([-scores, scores]) if scores.ndim == 1 else scores
        if scores.shape[1] == n_classes:
            return "decision", scores
    return "", None


def tabulate(study: Study, splits: list[Split], folds: list[HeldOut]) -> pd.DataFrame:
    """Return a line for each tested row, in the order of the rows."""
    classes = np.unique(study.y).tolist()
    tables = []
    for number, ((_, test), fold) in enumerate(zip(splits, folds, strict=True)):
        columns = study.ids[test].columns()
        columns |= {"fold": np.full(len(test), number), "label": study.y[test]}
        columns["predicted"] = fold.predicted
        if untrained := [name for name in classes if name not in fold.classes]:
            warn(
                f"A fold has no training rows of a class ({listing(untrained)}), so it can "
                "never predict it. That class needs more subjects or trials."
            )
        if fold.scores is not None and (fold.kind == "probability" or not untrained):
            scores = dict(zip(fold.classes, fold.scores.T.astype(np.float64), strict=True))
            columns |= {f"{fold.kind}_{c}": scores.get(c, np.zeros(len(test))) for c in classes}
        tables.append(pd.DataFrame(columns, index=pd.Index(test, name="row")))
    return pd.concat(tables, join="inner").sort_index(kind="stable")
