"""A pipeline's leading steps as a graph of operations, each with how far folds can share it."""

import copy
import uuid
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import Any

from sklearn.base import clone
from sklearn.pipeline import Pipeline

from .._base import SignalStage
from .._fingerprint import fingerprint
from .._ids import Ids
from .._per_subject import PerSubjectMixin
from .._stage import Stage
from ._union import FeatureUnion
from ._walk import is_row_wise, leaves, members


class Scope(IntEnum):
    """For which rows an operation's output is the same in every fold."""

    NONE = 0  # It is fitted in each fold.
    TRAINING = 1  # Test rows get a state that is pooled over the fold's training subjects.
    ADAPTED = 2  # Test rows too, as long as the stages adapt to them.
    ALWAYS = 3


@dataclass(frozen=True, eq=False)
class Operation:
    """The ``"rows"`` themselves, a ``"stage"``, its ``"summary"`` of each row, or a ``"join"``.

    ``key`` names what fitting on all rows gives, in whichever model.
    """

    kind: str
    key: str = ""
    stage: Any = None
    inputs: tuple["Operation", ...] = ()
    scope: Scope = Scope.ALWAYS

    @property
    def gives_signals(self) -> bool:
        return self.kind == "stage" and isinstance(self.stage, SignalStage)

    def join(self, parts: Sequence[Any], fitted: dict[str, Any], index: Any) -> Any:
        """Put the members' tables side by side."""
        # A member that gives an array is asked for its names, which it knows only once fitted.
        union, names = copy.copy(self.stage), [name for name, _ in self.stage._members()]
        stages = [fitted.get(part.key, part.stage) for part in self.inputs]
        union.transformer_list = list(zip(names, stages, strict=True))
        return union._join(parts, index)


ROWS = Operation("rows")


@dataclass
class Planner:
    """Turns steps into operations, for folds that keep each sitting ``whole`` or do not.

    ``ids`` are None for rows that carry none. Only ``lasting`` keys hold for other models.
    """

    ids: Ids | None
    whole: bool
    lasting: bool

    def plan(self, step: Any, source: Operation) -> Operation:
        """Return the operation that gives a step's output."""
        if self.ids is None:
            shared = is_row_wise(step) and all(map(_is_plain, leaves(step)))
            return self._add("stage", step, [source], Scope.ALWAYS if shared else Scope.NONE)
        # scikit-learn's own union drops the ids, which the stages after it would need.
        if isinstance(step, FeatureUnion):
            parts = [self.plan(member, source) for _, member in step._members()]
            if any(part.scope or part.inputs != (source,) for part in parts):
                return self._add("join", step, parts, Scope.ALWAYS)
        elif isinstance(step, Pipeline) and all(map(self._scope, leaves(step))):
            last = source
            for member in members(step) or ():
                last = self.plan(member, last)
            if last.scope:
                return last
        elif isinstance(step, PerSubjectMixin) and step._has_row_summaries() and source.scope:
            source = self._add("summary", step, [source], Scope.ALWAYS)
        return self._add("stage", step, [source], self._scope(step))

    def _scope(self, step: Any) -> Scope:
        if not _is_plain(step):
            return Scope.NONE
        if not isinstance(step, PerSubjectMixin):
            by_trial = self.whole and step._sequential and not step._needs_fit()
            return Scope.ALWAYS if step._row_wise() or by_trial else Scope.NONE
        if step._from_baseline:  # A row's output then depends on no other row that is scored.
            return Scope.ALWAYS if self.ids is not None and step._is_local(self.ids) else Scope.NONE
        if self.whole and self.ids is not None and step._is_local(self.ids):
            return {"adapt": Scope.ADAPTED, "pooled": Scope.TRAINING}.get(step.unseen, Scope.NONE)
        return Scope.NONE

    def _add(self, kind: str, step: Any, inputs: list[Operation], scope: Scope) -> Operation:
        scope, key = min(scope, *(one.scope for one in inputs)), uuid.uuid4().hex
        if self.lasting and scope:
            stage = clone(step)
            for part in leaves(stage):
                if isinstance(part, PerSubjectMixin):
                    # It has no bearing on `fit`, so both protocols share this.
                    part.unseen = "adapt"
            key = fingerprint((kind, stage, [one.key for one in inputs]))
        return Operation(kind, key, step, tuple(inputs), scope)


def route(
    targets: Iterable[Operation], is_given: Callable[[Operation], bool]
) -> tuple[list[Operation], list[Operation]]:
    """Return the operations that lead to these targets, in order, and those they start from."""
    work: dict[str, Operation] = {}
    given: dict[str, Operation] = {}

    def visit(operation: Operation) -> None:
        if operation.kind == "rows" or is_given(operation):
            given[operation.key] = operation
        elif operation.key not in work:
            for earlier in operation.inputs:
                visit(earlier)
            work[operation.key] = operation

    for target in targets:
        visit(target)
    return list(work.values()), list(given.values())


def _is_plain(step: Any) -> bool:
    """Tell whether a step gives its output in the form that the base classes do."""
    return isinstance(step, Stage) and not step._customizes("transform", "fit_transform", "_wrap")
