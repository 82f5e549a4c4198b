"""From a model and folds to a result, for ``evaluate``, ``compare`` and ``audit`` alike."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from .._core._ids import Ids, Split
from .._core._pipeline._outputs import Memo
from .._core._pipeline._predict import vote
from .._core._pipeline._reach import Reach, joined
from .._core._pipeline._walk import make_strict, per_subject_stages, pools_after_fit
from ..model_selection._holdout import examine
from ..model_selection._study import Study
from ._claims import earlier_leaks, earlier_reaches, reach_notes, warn_of_tested
from ._folds import HeldOut, run_folds, tabulate
from ._inference import Spread, balanced_accuracy, spread
from ._result import Evaluation


class Scorer:
    """A study and its folds, examined once, on which any model can be scored."""

    def __init__(self, study: Study, splits: list[Split], n_jobs: int | None, memo: Memo) -> None:
        self.study, self.splits, self.n_jobs, self.memo = study, splits, n_jobs, memo
        self.holdout = examine(study, splits)
        self._earlier = earlier_reaches(study)
        self._leaks = earlier_leaks(study, self.holdout.protocol)

    def score(self, model: Any, with_strict: bool = False) -> Evaluation:
        """Run the folds and work out the scores.

        ``with_strict`` adds to a calibrated result the score without adapting, if there is one.
        """
        with_strict &= max(self._earlier.values(), default=Reach.ROW) < Reach.UNKNOWN
        runs = [(self.study, self.splits)]
        folds = list(run_folds(model, runs, self.n_jobs, self.memo, strict=with_strict))
        result = self._result(folds)
        if not (with_strict and result.calibrated):
            return result
        strict = result
        if pools_after_fit(model):
            strict = self._result([fold.strict or fold for fold in folds])
        elif per_subject_stages(model):
            strict = self.score(make_strict(model))
        if strict._is_strict:
            return replace(result, strict=strict)
        why = 'There is no strict score: a step draws on the test rows even with unseen="pooled".'
        return replace(result, notes=[*result.notes, why])

    def _result(self, folds: list[HeldOut]) -> Evaluation:
        study, splits, holdout = self.study, self.splits, self.holdout
        table = tabulate(study, splits, folds)
        score = balanced_accuracy(table["label"].to_numpy(), table["predicted"].to_numpy())
        ids, classes = study.ids[table.index.to_numpy()], np.unique(study.y).tolist()
        shares = table["label"].value_counts(normalize=True)
        reaches = joined(self._earlier, *(fold.reaches for fold in folds))
        reach = max(reaches.values(), default=Reach.ROW)
        limits = {
            "leaks": holdout.leaks or bool(self._leaks),
            "unchecked": reach == Reach.UNKNOWN,
            "smoothed": Reach.TRIAL in reaches.values(),
            "no_trials": not holdout.has_trials,
            "no_people": not study.people,
        }
        return Evaluation(
            score=score,
            trial_score=None if study.trial_labels() is None else _trial_score(table, ids, classes),
            interval=self.spread(table).interval(score),
            chance=1 / len(shares),
            majority=float(shares.max()),
            calibrated=reach == Reach.BATCH,
            protocol=holdout.protocol,
            classes=classes,
            predictions=table,
            notes=[
                *self._leaks,
                *(flaw.text for flaw in holdout.flaws if flaw.name != "shuffled"),
                *warn_of_tested(table, study, holdout.protocol),
                *holdout.notes,
                *reach_notes(reaches),
            ],
            _limits=tuple(name for name, holds in limits.items() if holds),
        )

    def spread(self, table: pd.DataFrame) -> Spread:
        """Return how the score of these predictions varies over the units that were sampled."""
        return spread(table, self.study, self.splits, self.holdout)


def _trial_score(table: pd.DataFrame, ids: Ids, classes: list[Any]) -> float:
    """Let each trial's rows vote; their mean score breaks a tie."""
    truth = table["label"].to_numpy()[np.unique(ids.trial_codes, return_index=True)[1]]
    return balanced_accuracy(truth, vote(table, classes, ids.trial_codes))
