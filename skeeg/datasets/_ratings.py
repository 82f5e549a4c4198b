"""From people's ratings to labels."""

import numbers
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._core._messages import check_choice


@dataclass(frozen=True)
class Labeller:
    """Turns ratings on a scale from 1 to ``top`` into the labels that were asked for."""

    scales: Sequence[str]
    top: int
    target: str
    threshold: float | str | None
    ties: str

    def __post_init__(self) -> None:
        check_choice("target", self.target, (*self.scales, "quadrant"))
        check_choice("ties", self.ties, ("high", "low"))
        cut = self.threshold
        if not (
            (isinstance(cut, numbers.Real) and 1 <= float(cut) <= self.top)
            or cut == "median"
            or (cut is None and self.target != "quadrant")
        ):
            raise ValueError(
                f"`threshold` must be a rating from 1 to {self.top} or 'median', or None for one "
                f"scale's ratings as they are; got {cut!r} with target={self.target!r}."
            )

    def __call__(self, ratings: Mapping[str, NDArray[Any]], source: Any) -> list[Any]:
        """Return the label of each of one person's trials."""
        needed = ("valence", "arousal") if self.target == "quadrant" else (self.target,)
        values = np.array([ratings[scale] for scale in needed], dtype=np.float64)
        if (wrong := ~((values >= 0) & (values <= self.top))).any():
            scale, trial = np.argwhere(wrong)[0]
            raise ValueError(
                f"{source}: the {needed[scale]} rating of trial {trial + 1} is "
                f"{values[scale, trial]:g}, and the scale runs from 1 to {self.top}. Use the "
                "file as it was released."
            )
        if self.threshold is None:
            return values[0].tolist()
        cut: Any = self.threshold
        if cut == "median":
            cut = np.median(values, axis=1, keepdims=True)
        high = (values >= cut if self.ties == "high" else values > cut).astype(int)
        if self.target == "quadrant":
            return [f"{'LH'[valence]}V{'LH'[arousal]}A" for valence, arousal in high.T]
        return high[0].tolist()
