"""Fitting a model in each fold and gathering its held-out predictions."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from .._core._ids import Split
from .._core._messages import listing, warn
from .._core._pipeline._outputs import Memo
from .._core._pipeline._predict import Answer, classify, fit_copy, run_steps
from .._core._pipeline._reach import Reach, Reaches, joined, observe
from .._core._pipeline._walk import pooled_copy, pools_after_fit, steps_of, walk
from ..model_selection._folds import Task, map_folds
from ..model_selection._other_splitters import check_inner_splitters
from ..model_selection._study import Study, check_classifier


@dataclass
class HeldOut:
    """One fold's answer for its test rows, whose scores have a column for each of ``classes``.

    ``strict`` is the same fitted model's answer where no stage adapts, if that needs no new fit.
    """

    answer: Answer
    classes: list[Any]
    reaches: Reaches
    strict: "HeldOut | None" = None


def run_folds(
    model: Any,
    runs: Sequence[tuple[Study, list[Split]]],
    n_jobs: int | None,
    memo: Memo,
    watch: bool = True,
    strict: bool = False,
) -> Iterator[HeldOut]:
    """Yield the answer of every fold of every run, in order. ``watch`` finds its reach too."""
    check_classifier(model)
    for study, splits in runs:
        for train, _ in splits:
            if len(classes := np.unique(study.y[train])) < 2:
                raise ValueError(
                    f"A fold would train on class {listing(classes)} alone. Each class needs rows "
                    "from at least two of the groups that are held out (subjects, or trials)."
                )
    predict = partial(_fit_and_predict, watch, strict and pools_after_fit(model))
    return map_folds(predict, model, runs, n_jobs=n_jobs, memo=memo, strict=strict)


def _fit_and_predict(watch: bool, strict: bool, task: Task) -> HeldOut:
    try:
        *steps, final = steps_of(fit_copy(task.model, task.fold.train, task.y_train))
    except ValueError:
        check_inner_splitters(walk(task.model))
        raise
    fold = task.fold
    held_out = _predict(steps, final, fold.test, fold.reaches, task, watch)
    if strict and max(held_out.reaches.values(), default=Reach.ROW) >= Reach.UNKNOWN:
        held_out.strict = _predict(pooled_copy(steps), final, *fold.strictly(), task, watch)
    return held_out


def _predict(
    steps: list[Any], final: Any, test: Any, earlier: Reaches, task: Task, watch: bool
) -> HeldOut:
    reaches = [earlier]

    # Each step is judged on what reaches it, since the one before may drop or add the ids.
    def call(step: Any, run: Any, rows: Any) -> Any:
        if not watch:
            return run(rows)
        output, reach = observe(step, run, rows, task.test_trials)
        reaches.append(reach)
        return output

    rows = run_steps(steps, test, lambda _, step, X: call(step, step.transform, X))
    answer = call(final, partial(classify, final), rows)
    classes = np.unique(task.y_train)
    if not set(answer.labels.tolist()) <= set(classes.tolist()):
        raise ValueError(
            f"The model must name one of the classes ({listing(classes)}) for each row, and "
            f"gives {listing(answer.labels, 3)}. End it with a classifier."
        )
    order = np.asarray(getattr(final, "classes_", classes)).tolist()
    return HeldOut(answer, order, joined(*reaches))


def tabulate(study: Study, splits: list[Split], folds: list[HeldOut]) -> pd.DataFrame:
    """Return a line for each tested row, in the order of the rows."""
    classes = np.unique(study.y).tolist()
    tables = []
    for number, ((_, test), fold) in enumerate(zip(splits, folds, strict=True)):
        columns = study.ids[test].columns()
        columns |= {"fold": np.full(len(test), number), "label": study.y[test]}
        columns["predicted"], kind, values = fold.answer
        if untrained := [name for name in classes if name not in fold.classes]:
            warn(
                "untrained_class",
                f"A fold has no training rows of a class ({listing(untrained)}), so it can "
                "never predict it. That class needs more subjects or trials.",
                untrained,
            )
        if values is not None and (kind == "probability" or not untrained):
            scores = dict(zip(fold.classes, values.T, strict=True))
            columns |= {f"{kind}_{c}": scores.get(c, np.zeros(len(test))) for c in classes}
        tables.append(pd.DataFrame(columns, index=pd.Index(test, name="row")))
    return pd.concat(tables, join="inner").sort_index(kind="stable")
