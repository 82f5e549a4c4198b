"""Chosen rows and channels of signals on disk, which are read only when they are needed."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._disk import as_slice
from ._ids import Rows


@dataclass(frozen=True, eq=False)
class Selection:
    """Stands in for ``source[rows][:, channels]``, and reads the part that it is indexed by.

    An index is rows alone, or arrays that broadcast against each other, one for each axis.
    """

    source: NDArray[Any]
    rows: Rows
    channels: Rows

    @classmethod
    def of(cls, signals: Any, rows: Any = slice(None), channels: Any = slice(None)) -> "Selection":
        """Choose from an array, or from an earlier choice."""
        if not isinstance(signals, cls):
            signals = cls(signals, *map(np.arange, signals.shape[:2]))
        return replace(signals, rows=signals.rows[rows], channels=signals.channels[channels])

    @property
    def shape(self) -> tuple[int, ...]:
        return len(self.rows), len(self.channels), self.source.shape[2]

    @property
    def dtype(self) -> np.dtype[Any]:
        return self.source.dtype

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, index: Any) -> NDArray[Any]:
        source = np.asarray(self.source)
        if isinstance(index, tuple):
            return source[self.rows[index[0]], self.channels[index[1]], *index[2:]]
        rows = self.rows[index]
        return source[as_slice(rows) if rows.ndim else rows][..., as_slice(self.channels), :]
