"""The one loop over folds."""

import sys
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple, TypeVar

from numpy.typing import NDArray

from .._core._disk import BLOCK_BYTES
from .._core._ids import Rows, Split
from .._core._parallel import map_jobs
from .._core._pipeline._outputs import Memo
from .._core._pipeline._shared import Fold, SharedStages, keeps_sittings_whole
from .._core._pipeline._walk import suits_threads
from ._set_aside import set_aside
from ._study import Study

R = TypeVar("R")


class Task(NamedTuple):
    """One fold's work: the unfitted rest of the model, its input, and the targets of both sides."""

    number: int
    model: Any
    fold: Fold
    y_train: NDArray[Any]
    y_test: NDArray[Any]
    test_trials: Rows
    y_calibration: NDArray[Any]


def map_folds(
    function: Callable[[Task], R],
    model: Any,
    runs: Sequence[tuple[Study, list[Split]]],
    *,
    n_jobs: int | None,
    memo: Memo | None = None,
    strict: bool = False,
    calibrates: bool = False,
    label: str = "Folds",
) -> Iterator[R]:
    """Yield the result of every fold of every run, in order. The runs share one ``X``.

    The stages that all folds share are computed once, and the workers' warnings are passed on.
    """
    shared: dict[bool, SharedStages] = {}
    jobs = []
    for study, splits in runs:
        if (whole := keeps_sittings_whole(study.ids, splits)) not in shared:
            shared[whole] = SharedStages(
                model, study.X, splits, memo=memo, strict=strict or calibrates, n_jobs=n_jobs
            )
        for number, (train, test) in enumerate(splits):
            aside, scored = set_aside(study, test)
            split = train, scored, aside if calibrates else aside[:0]
            jobs.append((function, shared[whole], number, split, study.y, study.ids.trial_codes))
    # Threads need neither starting nor a copy, but on small tables Python's own work prevails.
    threads = suits_threads(model) and min(map(sys.getsizeof, shared.values())) > BLOCK_BYTES
    return map_jobs(_run, jobs, n_jobs, label, len(jobs), threads=threads)


def _run(
    function: Callable[[Task], R],
    shared: SharedStages,
    number: int,
    split: tuple[Rows, Rows, Rows],
    y: Any,
    trials: Rows,
) -> R:
    train, test, aside = split
    fold = shared.fold(train, test, y[train], aside if len(aside) else None)
    return function(Task(number, shared.model, fold, y[train], y[test], trials[test], y[aside]))
