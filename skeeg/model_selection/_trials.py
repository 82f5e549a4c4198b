"""Running an Optuna study quietly, so that it can be resumed and shared."""

import copy
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import optuna
from optuna.storages import journal
from optuna.trial import TrialState

from .._core._files import check_writable
from .._core._messages import check_choice, progress
from ._pso_sampler import PSOSampler

_FINISHED = (TrialState.COMPLETE, TrialState.PRUNED)
# Pruning waits for this many complete trials, and for this many folds of the present one.
_TRIALS_BEFORE_PRUNING, _FOLDS_BEFORE_PRUNING = 5, 2


def open_study(storage: Any, name: str | None) -> optuna.Study:
    """Return the study of this name, which is created if the storage lacks it."""
    if isinstance(storage, Path) or (isinstance(storage, str) and "://" not in storage):
        storage = journal.JournalStorage(journal.JournalFileBackend(str(check_writable(storage))))
    verbosity = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(max(verbosity, optuna.logging.WARNING))
    try:
        return optuna.create_study(
            storage=storage, study_name=name, direction="maximize", load_if_exists=True
        )
    finally:
        optuna.logging.set_verbosity(verbosity)


def run_trials(
    study: optuna.Study,
    space: dict[str, Any],
    score_folds: Callable[[dict[str, Any]], Iterator[float]],
    *,
    n_trials: int,
    n_folds: int,
    sampler: Any,
    seed: int,
    prune: bool,
) -> list[optuna.trial.FrozenTrial]:
    """Add trials until the study holds ``n_trials`` finished ones, and return them."""

    def finished() -> list[optuna.trial.FrozenTrial]:
        return study.get_trials(deepcopy=False, states=_FINISHED)

    if isinstance(sampler, optuna.samplers.BaseSampler):
        study.sampler = copy.deepcopy(sampler)
    else:
        check_choice("sampler", sampler, ("tpe", "pso", "random"))
    expected = 0
    for _ in progress(range(len(finished()), n_trials), "Trials"):
        if len(finished()) >= n_trials:  # Other processes have done the rest.
            break
        trial = study.ask()
        # One seed for all would make a resumed or shared study draw the same trials again.
        if isinstance(sampler, str):
            study.sampler = _make_sampler(sampler, seed, trial.number)
        elif trial.number != expected:
            study.sampler.reseed_rng()
        expected = trial.number + 1
        try:
            scores = []
            for score in score_folds({name: _suggest(trial, name, s) for name, s in space.items()}):
                scores.append(score)
                trial.report(float(np.mean(scores)), len(scores))
                if prune and len(scores) < n_folds and _lags(finished(), scores):
                    break
        except BaseException:
            study.tell(trial, state=TrialState.FAIL)
            raise
        if len(scores) < n_folds:
            study.tell(trial, state=TrialState.PRUNED)
        else:
            study.tell(trial, float(np.mean(scores)))
    return finished()


def _make_sampler(name: str, seed: int, number: int) -> optuna.samplers.BaseSampler:
    if name == "pso":
        return PSOSampler(random_state=seed)
    own_seed = int(np.random.default_rng([seed, number]).integers(2**31))
    kind = optuna.samplers.TPESampler if name == "tpe" else optuna.samplers.RandomSampler
    return kind(seed=own_seed)


def _suggest(trial: optuna.Trial, name: str, space: Any) -> Any:
    if isinstance(space, optuna.distributions.CategoricalDistribution):
        return trial.suggest_categorical(name, space.choices)
    whole = isinstance(space, optuna.distributions.IntDistribution)
    suggest = trial.suggest_int if whole else trial.suggest_float
    return suggest(name, space.low, space.high, step=space.step, log=space.log)


def _lags(trials: list[optuna.trial.FrozenTrial], scores: list[float]) -> bool:
    """Tell whether these first folds score below the median of the complete trials' on them."""
    rivals = [t.intermediate_values[len(scores)] for t in trials if t.state == TrialState.COMPLETE]
    enough = len(rivals) >= _TRIALS_BEFORE_PRUNING and len(scores) >= _FOLDS_BEFORE_PRUNING
    return enough and bool(np.mean(scores) < np.median(rivals))
