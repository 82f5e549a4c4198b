"""Several models on the same folds."""

from collections.abc import Mapping
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._core._disk import removing_files_on_error
from .._core._messages import check_choice, progress, warn_once
from .._core._pipeline._outputs import Memo
from ..model_selection._study import Study, predicts_ratings
from ..stats._tests import holm
from ._claims import check_study
from ._scoring import Scorer


def compare(
    models: Mapping[str, Any],
    X: Any,
    y: ArrayLike,
    *,
    cv: Any = "subject",
    groups: ArrayLike | None = None,
    baseline: str | None = None,
    n_jobs: int | None = None,
) -> pd.DataFrame:
    """Score models on the same folds, and test whether they really differ.

    Stages that the models share are computed once. The tests are paired across subjects, and
    widened for the folds' shared training rows as the interval of :func:`evaluate` is.

    Parameters
    ----------
    models : mapping of str to classifier, or to regressor
        The models by name. They are cloned, not fitted.
    X : EEG, mne.Epochs, DataFrame or ndarray
        The rows.
    y : array-like of shape (n_rows,)
        The class or the rating of each row.
    cv : str, int, splitter or iterable of (train, test), default="subject"
        As in :func:`evaluate`.
    groups : array-like of shape (n_rows,), optional
        As in :func:`evaluate`.
    baseline : str, optional
        The model to test the others against. By default the best one; as the data chose it,
        Holm's correction then counts every pair of models.
    n_jobs : int, optional
        joblib workers that share the folds; -1 for all cores.

    Returns
    -------
    DataFrame
        A row for each model, best first: ``score``, its interval (``low``, ``high``),
        ``trial_score``, ``calibrated``, the ``difference`` from the baseline and its
        Holm-corrected ``p_value``. The best of many scores is optimistic: to report a chosen
        model, choose it inside the folds with ``SubjectSearchCV``. ``attrs`` holds the
        ``protocol`` and the ``notes``, as an :class:`Evaluation` has them.

    Examples
    --------
    >>> from sklearn.dummy import DummyClassifier
    >>> from skeeg.datasets import make_emotion_eeg
    >>> from skeeg.recipes import make_recipe
    >>> X, y = make_emotion_eeg(n_subjects=5, effect=3, duration=2, random_state=0)
    >>> compare({"guess": DummyClassifier(), "default": make_recipe()}, X, y).index.tolist()
    ['default', 'guess']
    """
    if not isinstance(models, Mapping) or not models:
        raise TypeError('`models` must map names to models, as in {"default": make_recipe()}.')
    if baseline is not None:
        check_choice("baseline", baseline, models)
    if len(kinds := set(map(predicts_ratings, models.values()))) > 1:
        raise ValueError("Classifiers and regressors have different scores. Compare one kind.")
    with warn_once(), removing_files_on_error():
        study = Study.read(X, y, groups, cv, kinds.pop())
        scorer = Scorer(study, study.split(cv), n_jobs, Memo(for_others=True))
        scorer.holdout.warn()
        check_study(list(models.values()), study)
        results = {name: scorer.score(models[name]) for name in progress(list(models), "Models")}
    names = sorted(results, key=lambda name: -results[name].score)
    reference = names[0] if baseline is None else baseline
    spreads = {name: scorer.spread(results[name].predictions) for name in names}
    pairs = [pair for pair in combinations(names, 2) if baseline is None or baseline in pair]
    raw = [
        spreads[a].minus(spreads[b]).p_value(results[a].score - results[b].score) for a, b in pairs
    ]
    corrected = dict(zip(map(frozenset, pairs), holm(np.array(raw)), strict=True))
    rows = [
        {
            "score": results[name].score,
            "low": results[name].interval[0],
            "high": results[name].interval[1],
            "trial_score": results[name].trial_score,
            "calibrated": results[name].calibrated,
            "difference": results[name].score - results[reference].score,
            "p_value": corrected.get(frozenset((name, reference)), 1.0),
        }
        for name in names
    ]
    table = pd.DataFrame(rows, index=pd.Index(names, name="model"))
    notes = [note for result in results.values() for note in result.notes]
    table.attrs = {"protocol": scorer.holdout.protocol, "notes": list(dict.fromkeys(notes))}
    return table
