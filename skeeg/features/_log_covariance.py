"""Covariances per band, as matrix logarithms that refer to no one's mean."""

import numpy as np

from .._core._bands import Bands
from .._core._base import FeatureStage, Floats, Layout, Plan
from ._tangent import covariance_plan


class LogCovariance(FeatureStage):
    """The upper triangle of ``logm(C)`` in each band: ``logcov/alpha/F3~F4``.

    These are the features of ``TangentFeatures`` at the identity, so nothing is learned.

    Parameters
    ----------
    bands, past_nyquist, n_jobs
        As in :class:`TangentFeatures`.
    """

    def __init__(
        self, bands: Bands = None, *, past_nyquist: str = "raise", n_jobs: int | None = None
    ) -> None:
        self.bands = bands
        self.past_nyquist = past_nyquist
        self.n_jobs = n_jobs

    def _plan(self, layout: Layout) -> Plan:
        from ..measures._tangent_space import tangent_vectors  # Importing numba takes a while.

        plan = covariance_plan(layout, "logcov", self.bands, self.past_nyquist)

        def logarithms(x: Floats) -> Floats:
            packed = plan.compute(x)
            return tangent_vectors(packed, np.tile(np.eye(x.shape[1]), (packed.shape[1], 1, 1)))

        return Plan(plan.names, logarithms)
