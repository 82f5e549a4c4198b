"""Shares of a total, and how evenly they are spread."""

import numpy as np

from ._blocks import ratio
from ._signals import Floats

_TINY = np.finfo(np.float64).tiny


def shares(weights: Floats) -> Floats:
    """Divide by the sum over the last axis; all zeros stay zeros."""
    return ratio(weights, weights.sum(axis=-1, keepdims=True))


def shannon_entropy(weights: Floats) -> Floats:
    """Return ``-sum(p ln p)`` of the shares on the last axis, in nats; all zeros give 0."""
    p = shares(weights)
    logs = p + _TINY
    return np.abs(np.vecdot(p, np.log(logs, out=logs)))
