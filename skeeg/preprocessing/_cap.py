"""The electrodes that a cleaning step works on, and spherical splines between them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial.legendre import legval
from numpy.typing import NDArray

from .._core._base import Floats
from .._core._channels import is_electrode, positions

Mask = NDArray[np.bool_]

# The order of the spline, the terms of its series and its ridge, all as in MNE.
_STIFFNESS, _N_TERMS, _RIDGE = 4, 50, 1e-5
_FEWEST_DONORS = 2


class UnsupportedError(Exception):
    """The montage or the amount of data cannot support a step. The message says why."""


@dataclass(frozen=True)
class Cap:
    """Electrodes and their sampling rate. Some may have no known position."""

    names: list[str]
    sfreq: float

    def __len__(self) -> int:
        return len(self.names)

    def __getitem__(self, keep: Mask) -> "Cap":
        return Cap([name for name, kept in zip(self.names, keep, strict=True) if kept], self.sfreq)

    @cached_property
    def placed(self) -> Mask:
        """Mark the electrodes whose position is known."""
        return np.array([is_electrode(name) for name in self.names], dtype=bool)

    @cached_property
    def places(self) -> Floats:
        """Unit vectors to the electrodes, and zeros for those without a position."""
        places = np.zeros((len(self), 3))
        places[self.placed] = positions(self[self.placed].names, "Cleaning").reshape(-1, 3)
        return places

    @property
    def frontal(self) -> Mask:
        """Mark the electrodes near the eyes: those as far forward as F7, F3 and Fz."""
        return self.places[:, 1] > 0.5

    @cached_property
    def _kernel(self) -> Floats:
        n = np.arange(1.0, _N_TERMS + 1)
        terms = (2 * n + 1) / (4 * np.pi * (n * (n + 1)) ** _STIFFNESS)
        return legval(self.places @ self.places.T, [0, *terms])

    def reachable(self, donors: Mask) -> Mask:
        """Mark the electrodes that a spline through ``donors`` can rebuild."""
        return self.placed & ((donors & self.placed).sum() >= _FEWEST_DONORS)

    def weights(self, donors: Mask) -> Floats:
        """Return the square matrix that estimates every electrode from ``donors``.

        This is the spherical spline of Perrin et al. (1989). An electrode beyond its reach gets
        the donors' mean. Each row sums to 1, so an offset that all channels share is kept.
        """
        weights = np.tile(donors / max(donors.sum(), 1), (len(self), 1))
        if (reached := self.reachable(donors)).any():
            used = np.flatnonzero(donors & self.placed)
            system = np.ones((len(used) + 1,) * 2)
            system[:-1, :-1] = self._kernel[np.ix_(used, used)] + _RIDGE * np.eye(len(used))
            system[-1, -1] = 0
            sought = np.vstack([self._kernel[used][:, reached], np.ones(reached.sum())])
            weights[reached] = 0
            weights[np.ix_(reached, used)] = np.linalg.solve(system, sought)[:-1].T
        return weights
