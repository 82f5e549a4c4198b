"""Computing a pipeline's leading stages once for all folds, where the result is the same."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from itertools import takewhile
from typing import Any

import numpy as np
from sklearn import get_config
from sklearn.base import clone
from sklearn.pipeline import Pipeline

from .._gate import find_ids, ids_of, take_rows
from .._ids import Ids, Rows, Split, encode
from .._per_subject import PerSubjectMixin
from .._stage import Stage
from ._calibrate import calibrate
from ._graph import ROWS, Operation, Planner, Scope, route
from ._outputs import (
    Memo,
    Output,
    cut_blocks,
    in_block,
    index_of,
    results_folder,
    row_bytes,
    take,
    take_block,
)
from ._reach import Reaches, declared, joined, observe
from ._walk import is_sampler, is_skipped, per_subject_stages, pooled_copy, walk


@dataclass
class Fold:
    """The input of the remaining model, and what the shared stages drew from test rows.

    ``strictly()`` gives the test rows and the reaches where no stage adapts, if that was asked for.
    ``calibration`` is the rows on which the stages were calibrated, if any, as they give them.
    """

    train: Any
    test: Any
    reaches: Reaches
    strictly: Callable[[], tuple[Any, Reaches]]
    calibration: Any = None


class SharedStages:
    """A model cut in two: what all folds share, already computed, and the rest.

    Stages that learn nothing are always shared. Per-subject stages are shared when the splits
    keep each sitting whole and each sitting can adapt, as their output for a sitting then
    depends on its rows alone. They run a few subjects at a time, and only the outputs that folds
    read are kept. ``fold`` gives exactly what ``model`` would see in that fold.

    Parameters
    ----------
    model : estimator
        Anything but a pipeline is left whole.
    X : EEG, DataFrame or ndarray
        All the rows.
    splits : sequence of (train, test)
        The folds that will be asked for.
    tuned : collection of str
        A search's parameter names. Their steps stay in ``model``, and ``fold`` fits all the
        steps before them, which no candidate changes.
    memo : Memo, optional
        Keeps results for other models or splits on the same ``X``.
    strict : bool
        Prepare for ``Fold.strictly`` too.
    n_jobs : int, optional
        Workers that share the subjects.

    Attributes
    ----------
    model : estimator
        The remaining steps, under their own names, to be cloned and fitted in each fold.
    """

    def __init__(
        self,
        model: Any,
        X: Any,
        splits: Sequence[Split],
        *,
        tuned: Collection[str] = (),
        memo: Memo | None = None,
        strict: bool = False,
        n_jobs: int | None = None,
    ) -> None:
        self._ids, self._index, self._folder = ids_of(X), index_of(X), results_folder(X)
        planner = Planner(find_ids(X), keeps_sittings_whole(self._ids, splits), memo is not None)
        self._last, self._per_fold, self.model = _cut(model, planner, tuned)
        scopes = [Scope.TRAINING, Scope.ADAPTED, *[Scope.ALWAYS] * strict]
        read = [one for scope in scopes for one in self._route(scope)[1]]
        memo = memo or Memo()
        memo.compute(X, read, n_jobs)
        # Workers get this object, so it holds nothing that no fold reads.
        self._sources = {one.key: memo.outputs.get(one.key, X) for one in read}
        applied = (one.key for one in self._route(scopes[-1])[0] if one.key in memo.stages)
        self._stages = {key: memo.stages[key] for key in applied}

    def __sizeof__(self) -> int:
        # Dask sends an argument to a worker only once if it is large, and this is how it tells.
        return 2**20 + len(self._ids) * sum(map(row_bytes, self._sources.values()))

    @property
    def fits_in_folds(self) -> bool:
        """Whether ``fold`` fits steps ahead of the tuned ones."""
        return bool(self._per_fold)

    def fold(self, train: Rows, test: Rows, y_train: Any, aside: Rows | None = None) -> Fold:
        """Return what the remaining model is fitted and tested on; ``aside`` calibrates."""
        work, given = self._route(Scope.TRAINING)
        values = {one.key: take(self._sources[one.key], train) for one in given}
        fitted: dict[str, Any] = {}
        for one in work:
            inputs = [_own(one, values[earlier.key]) for earlier in one.inputs]
            if one.kind == "join":
                values[one.key] = one.join(inputs, fitted, self._index[train])
            else:
                fitted[one.key] = clone(one.stage)
                values[one.key] = fitted[one.key].fit_transform(*inputs, y_train)
        scope, calibration = Scope.ADAPTED if aside is None else Scope.ALWAYS, None
        stages = self._as_fitted(fitted, train, scope, strict=False)
        if aside is not None:
            given = self._route(scope)[1]
            rows = {one.key: take(self._sources[one.key], aside) for one in given}
            calibration = self._transform(stages, rows, aside, scope, calibrating=True)[0]

        def strictly() -> tuple[Any, Reaches]:
            pooled = self._as_fitted(fitted, train, Scope.ALWAYS, strict=True)
            return self._tested(pooled, test, Scope.ALWAYS)

        fold = Fold(
            values[self._last.key], *self._tested(stages, test, scope), strictly, calibration
        )
        for step in map(clone, self._per_fold):
            fold.train, fold.test = (
                step.fit_transform(fold.train, y_train),
                step.transform(fold.test),
            )
        return fold

    def _route(self, scope: Scope) -> tuple[list[Operation], list[Operation]]:
        """Return what is left to do for rows whose outputs are known from this scope on."""
        return route([self._last], lambda one: one.scope >= scope)

    def _as_fitted(
        self, fitted: dict[str, Any], train: Rows, scope: Scope, strict: bool
    ) -> dict[str, Any]:
        """Return the stages that are left to apply, as fitting on the training rows gives them."""
        stages = pooled_copy(fitted) if strict else dict(fitted)
        for one in self._route(scope)[0]:
            if isinstance(stage := self._stages.get(one.key), PerSubjectMixin):
                stage = stage._fitted_on(self._ids[train], "pooled" if strict else one.stage.unseen)
            if stage is not None:
                stages.setdefault(one.key, stage)
        return stages

    def _tested(self, stages: dict[str, Any], test: Rows, scope: Scope) -> tuple[Any, Reaches]:
        """Return the test rows as these stages give them, and what they drew on."""
        work, given = self._route(scope)
        known = route(given, lambda one: False)[0]
        reaches = [declared(one.stage) for one in known if one.kind == "stage"]
        sources = {one.key: self._sources[one.key] for one in given}
        in_blocks = work and self._last.scope
        if not in_blocks or len(blocks := cut_blocks(self._ids, test, work, sources)) == 1:
            values = {key: take(source, test) for key, source in sources.items()}
            rows, reach = self._transform(stages, values, test, scope)
            return rows, joined(*reaches, reach)
        output = Output(self._ids[test], self._index[test], self._folder, shared=False)
        for places in blocks:
            with in_block(self._ids[test[places]]):
                values = take_block(sources, test[places])
                rows, reach = self._transform(stages, values, test[places], scope)
            output.put(places, rows)
            reaches.append(reach)
        return output.whole(), joined(*reaches)

    def _transform(
        self,
        stages: dict[str, Any],
        values: dict[str, Any],
        rows: Rows,
        scope: Scope,
        calibrating: bool = False,
    ) -> tuple[Any, Reaches]:
        """Pass rows through the stages; ``calibrating`` replaces each by a calibrated one."""
        reaches = []
        for one in self._route(scope)[0]:
            inputs = [_own(one, values[earlier.key]) for earlier in one.inputs]
            if one.kind == "join":
                values[one.key] = one.join(inputs, stages, self._index[rows])
            elif one.kind == "summary":
                values[one.key] = clone(one.stage)._summarized(*inputs)
            else:
                if calibrating and per_subject_stages(stages[one.key]):
                    stages[one.key] = calibrate(stages[one.key], inputs[0])
                stage, trials = stages[one.key], self._ids[rows].trial_codes
                values[one.key], reach = observe(stage, stage.transform, inputs[0], trials)
                reaches.append(reach)
        return values[self._last.key], joined(*reaches)


def _cut(model: Any, planner: Planner, tuned: Collection[str]) -> tuple[Operation, list[Any], Any]:
    """Return the last shared operation, the steps before a search's tuned ones, and the rest."""
    if not isinstance(model, Pipeline) or _gives_polars(model):
        return ROWS, [], model
    names = {name.split("__")[0] for name in tuned}
    leading = list(
        takewhile(lambda step: step[0] not in names and not is_sampler(step[1]), model.steps[:-1])
    )
    last, n_shared = ROWS, 0
    for _, step in leading:
        if not is_skipped(step):
            planned = planner.plan(step, last)
            # The first step that differs between folds is taken over if some of its work does not.
            if not planned.scope and planned.inputs == (last,):
                break
            last = planned
        n_shared += 1
        if not last.scope:
            break
    if not tuned:
        return last, [], model[n_shared:]
    return last, [s for _, s in leading[n_shared:] if not is_skipped(s)], model[len(leading) :]


def _own(operation: Operation, rows: Any) -> Any:
    """Give another library's step rows of its own, since it may work in place."""
    is_ours = operation.kind == "join" or isinstance(operation.stage, Stage)
    return rows if is_ours else take_rows(rows, np.arange(len(rows)))


def _gives_polars(model: Any) -> bool:
    """Tell whether some step's output loses the ids, which sharing would put back."""
    own = (vars(part).get("_sklearn_output_config", {}).get("transform") for part in walk(model))
    return "polars" in (get_config()["transform_output"], *own)


def keeps_sittings_whole(ids: Ids, splits: Sequence[Split]) -> bool:
    """Tell whether each sitting is on one side of a fold, all of it. Sharing depends on no more."""
    sittings = encode(ids.subject, ids.session)
    sizes = np.bincount(sittings)
    for split in splits:
        train, test = (np.bincount(sittings[rows], minlength=len(sizes)) for rows in split)
        if (train * test).any() or not ((train + test == sizes) | (train + test == 0)).all():
            return False
    return True
