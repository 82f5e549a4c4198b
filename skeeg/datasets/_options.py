"""The keywords that every loader shares."""

import math
import numbers
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any, Self

import numpy as np

from .._core._base import FeatureStage
from .._core._files import PathLike
from .._core._messages import check_positive, listing
from .._core._parallel import count_threads
from .._core._pipeline._walk import is_row_wise, leaves
from ._classes import ClassChoice, is_label, means
from ._rows import folder_for

Crop = tuple[float | None, float | None]
Subjects = str | int | Sequence[str | int]
Picks = str | Sequence[str]

# The label of a trial that is already known to be a baseline.
BASELINE = "\0baseline"

_LONGEST = 1e9  # Seconds.


@dataclass(frozen=True)
class Options:
    """The shared keywords, checked before any file is read.

    ``rest`` is the label of the trials that become the baseline.
    """

    crop: Crop | None = None
    window: float | None = None
    step: float | None = None
    subjects: Subjects | None = None
    eog: bool = False
    picks: Picks | None = None
    resample: float | None = None
    preprocess: Any = None
    features: Any = None
    n_jobs: int | None = None
    memmap: bool | PathLike = False
    classes: ClassChoice = field(default_factory=ClassChoice)
    rest: Any = None

    @classmethod
    def among(cls, arguments: Mapping[str, Any]) -> Self:
        """Take the shared keywords from a loader's arguments."""
        given = {one.name: arguments[one.name] for one in fields(cls) if one.name in arguments}
        given["classes"] = ClassChoice(given.get("classes"))
        return cls(**given)

    def __post_init__(self) -> None:
        for name in ("window", "step", "resample"):
            if getattr(self, name) is not None:
                check_positive(name, getattr(self, name))
        if self.step is not None and self.window is None:
            raise ValueError("`step` is the time from one window to the next. Give `window` too.")
        if self.crop is not None:
            object.__setattr__(self, "crop", _as_crop(self.crop))
        if self.picks is not None and not (
            (names := as_list(self.picks)) and all(isinstance(name, str) for name in names)
        ):
            raise ValueError(f"`picks` must be channel names or 'common'; got {self.picks!r}.")
        if self.rest is not None:
            self._check_rest()
        count_threads(self.n_jobs)
        folder_for(self.memmap)
        for stage in _stages_in("preprocess", self.preprocess):
            if isinstance(stage, FeatureStage):
                raise ValueError(
                    f"`preprocess` takes stages from signals to signals, and "
                    f"{type(stage).__name__} gives a table. Pass it as `features`."
                )
        for stage in _stages_in("features", self.features):
            if not is_row_wise(stage):
                fixable = hasattr(stage, "histogram_range")
                raise ValueError(
                    f"`features` takes only stages that are known to learn nothing, and "
                    f"{type(stage).__name__} is not one{' without `histogram_range`' * fixable}. "
                    "Put it in the model, where it is fitted inside each fold; a signal stage "
                    "can also go to `preprocess`."
                )

    def _check_rest(self) -> None:
        if not is_label(self.rest) or isinstance(self.rest, bool):
            raise ValueError(
                f"`baseline` must be the label of the resting trials, such as 'rest'; got "
                f"{self.rest!r}."
            )
        if self.classes.names(self.rest):
            raise ValueError(
                f"The trials labelled {self.rest!r} are the `baseline`, which is never scored. "
                "Leave them out of `classes`, or give the resting trials a label of their own."
            )
        if self.features is not None:
            raise ValueError(
                "A table of `features` cannot carry a `baseline`. Load the signals, with `memmap` "
                "if they are large, and put `BaselineFeatures` in the model."
            )

    def sets_aside(self, label: Any) -> bool:
        """Tell whether the trials with this label are the baseline."""
        return self.rest is not None and means(self.rest, label)

    def reads(self, label: Any) -> bool:
        """Tell whether the trials with this label are needed, as a class or as the baseline."""
        return self.sets_aside(label) or self.classes.keeps(label)

    @property
    def picks_common(self) -> bool:
        """Whether ``picks`` asks for the channels that all recordings share."""
        return isinstance(self.picks, str) and self.picks == "common"

    def choose(self, available: Collection[Any]) -> list[Any]:
        """Return the subjects that were asked for, in the study's order."""
        if self.subjects is None:
            return list(available)
        chosen = {_find_subject(wanted, available) for wanted in as_list(self.subjects)}
        if not chosen:
            raise ValueError("`subjects` is empty. Name at least one, or leave it out for all.")
        return [subject for subject in available if subject in chosen]


def as_list(values: Any) -> list[Any]:
    """Return one value, or several, as a list."""
    return [values] if isinstance(values, str) or not np.iterable(values) else list(values)


def _find_subject(wanted: Any, available: Collection[Any]) -> Any:
    """Match an id as it is written, or else by its number: 7 finds ``s07``."""
    text = str(wanted)
    found = [subject for subject in available if str(subject) == text]
    if not found and text.isdecimal():
        pattern = re.compile(rf"\D*0*{int(text)}")
        found = [subject for subject in available if pattern.fullmatch(str(subject))]
    if len(found) != 1:
        problem = f"could be {listing(found)}" if found else "is not in this study"
        raise ValueError(
            f"Subject {text!r} {problem}. Choose `subjects` from {listing(map(repr, available))}."
        )
    return found[0]


def _as_crop(crop: Any) -> Crop:
    """Return the edges, with None for an open one."""
    edges = as_list(crop)
    if len(edges) == 2 and all(edge is None or isinstance(edge, numbers.Real) for edge in edges):
        start = edges[0] or 0
        stop = None if edges[1] == math.inf else edges[1]
        if abs(start) + abs(stop or 0) < _LONGEST and (
            stop is None or (stop != 0 and (start < stop or stop < 0 <= start))
        ):
            return start, stop
    raise ValueError(
        "`crop` must be a start and a later stop, in seconds. Negative counts from the end, as in "
        f"`crop=(-60, None)` for the last minute; got {crop!r}."
    )


def _stages_in(option: str, model: Any) -> list[Any]:
    stages = [] if model is None else leaves(model)
    for stage in stages:
        if not hasattr(stage, "fit_transform") or isinstance(stage, type):
            example = "BandFilter((1, 45))" if option == "preprocess" else "DifferentialEntropy()"
            raise TypeError(
                f"`{option}` must be a stage, such as `{example}`, or a pipeline of stages; "
                f"got {stage!r}."
            )
    return stages
