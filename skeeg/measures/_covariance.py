"""Covariance matrices that are always positive definite."""

import numpy as np

from ._signals import POWER_FLOOR, Floats, centre

# Keeps the condition number within what an eigendecomposition resolves, whatever the rank.
_LEAST_SHRINKAGE = 1e-8


def shrunk_covariance(x: Floats) -> Floats:
    """Return oracle approximating shrinkage covariances (Chen et al. 2010) over any leading axes.

    The values are those of scikit-learn's ``oas``, which takes one matrix at a time.
    """
    n_channels, n_times = x.shape[-2:]
    centred = centre(x)
    covariance = centred @ centred.mT / n_times
    level = np.trace(covariance, axis1=-2, axis2=-1)[..., None, None] / n_channels
    level = np.maximum(level, POWER_FLOOR)
    square = np.square(covariance / level).mean(axis=(-2, -1), keepdims=True)
    spread = (n_times + 1) * (square - 1 / n_channels)
    shrinkage = np.maximum((square + 1) / np.maximum(spread, square + 1), _LEAST_SHRINKAGE)
    return (1 - shrinkage) * covariance + shrinkage * level * np.eye(n_channels)
