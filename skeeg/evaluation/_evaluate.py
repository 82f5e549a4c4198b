"""Cross-validation that holds on new people."""

from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._core._disk import removing_files_on_error
from .._core._history import history_of
from .._core._messages import check_count, collect_warnings, warn_once
from .._core._pipeline._outputs import Memo
from ..model_selection._permute import Permutations
from ..model_selection._study import Study, is_rule
from ._claims import check_study
from ._folds import run_folds
from ._inference import balanced_accuracy
from ._provenance import describe
from ._result import Evaluation
from ._scoring import Scorer


def evaluate(
    model: Any,
    X: Any,
    y: ArrayLike,
    *,
    cv: Any = "subject",
    groups: ArrayLike | None = None,
    n_permutations: int = 0,
    n_jobs: int | None = None,
    with_strict: bool = False,
    random_state: int | None = 0,
) -> Evaluation:
    """Score a model on held-out subjects, with an interval and baselines.

    The predictions equal those of ``cross_val_predict`` on the same folds. Leading stages
    whose output is the same in every fold are computed once.

    Parameters
    ----------
    model : classifier
        Usually a pipeline. It is cloned, not fitted.
    X : EEG, mne.Epochs, DataFrame or ndarray
        The rows. All but an array carry their own ids.
    y : array-like of shape (n_rows,)
        The class of each row.
    cv : str, int, splitter or iterable of (train, test), default="subject"
        ``"subject"`` is five folds of subjects, or one fold each if there are fewer; an int is
        that many folds of subjects; ``"loso"`` leaves one subject out; ``"trial"`` holds out
        trials, in up to five folds that each have every class of a person;
        ``"subject_stimulus"`` holds out people and stimuli together. A splitter that needs groups
        gets the subjects.
    groups : array-like of shape (n_rows,), optional
        What the splitter keeps whole, in place of the ids. They reach no stage.
    n_permutations : int, default=0
        Repeat everything this often with permuted labels, for a p-value. Labels move between
        the units that were given them: trials, sessions, subjects or held-out stimuli.
    n_jobs : int, optional
        Workers that share the subjects' features and then the folds; -1 for all cores.
    with_strict : bool, default=False
        If a stage adapts to the test subjects, also score the model with
        ``unseen="pooled"`` on the same folds, as ``result.strict``. That stays None if
        the model would adapt even so.
    random_state : int or None, default=0
        The seed of the permutations.

    Returns
    -------
    Evaluation

    Examples
    --------
    >>> from skeeg.datasets import make_emotion_eeg
    >>> from skeeg.recipes import make_recipe
    >>> X, y = make_emotion_eeg(n_subjects=5, effect=3, duration=2, random_state=0)
    >>> result = evaluate(make_recipe(), X, y)
    >>> result.score > result.chance, result.protocol, result.calibrated
    (True, 'subject', True)
    """
    check_count("n_permutations", n_permutations, least=0)
    with warn_once() as messages, removing_files_on_error():
        study = Study.read(X, y, groups, cv)
        scorer = Scorer(study, study.split(cv), n_jobs, Memo())
        scorer.holdout.warn()
        check_study(model, study)
        permutations = Permutations(study, scorer.holdout) if n_permutations else None
        result = scorer.score(model, bool(with_strict))
        seed = int(random_state) if isinstance(random_state, int | np.integer) else None
        provenance = describe(model, study.X, cv, seed if permutations else None)
        if permutations:
            rng = np.random.default_rng(random_state)
            nulls = [permutations.draw(rng) for _ in range(n_permutations)]
            result = replace(result, null_scores=_null_scores(model, nulls, cv, scorer))
            provenance["permuted"] = permutations.unit
    said = dict.fromkeys([*history_of(study.X).get("warnings", ()), *map(str, messages)])
    return replace(result, warnings=list(said), provenance=provenance)


def _null_scores(model: Any, nulls: list[Study], cv: Any, scorer: Scorer) -> list[float]:
    # Folds are drawn again for each permutation: kept as they were, they would be balanced for
    # the true labels alone, which lowers the null scores and with them the p-value.
    runs = [(null, null.split(cv if is_rule(cv) else scorer.splits)) for null in nulls]
    with collect_warnings():  # They would speak of labels that the user never gave.
        answers = run_folds(model, runs, scorer.n_jobs, scorer.memo, watch=False)
        folds = iter([fold.answer.labels for fold in answers])
    return [
        balanced_accuracy(
            np.concatenate([null.y[test] for _, test in splits]),
            np.concatenate(list(islice(folds, len(splits)))),
        )
        for null, splits in runs
    ]
