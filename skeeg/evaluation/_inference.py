"""Balanced accuracy, and how far it would move on other people.

Balanced accuracy is a sum of each cluster's (subject's) influence, so the spread of those
influences gives its variance. That treats the folds' models as independent, although they share
most of their training rows; the variance is widened for this as Nadeau and Bengio (2003) propose.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import special

from .._core._base import Floats
from .._core._ids import Rows, encode


def balanced_accuracy(truth: NDArray[Any], predicted: NDArray[Any]) -> float:
    """Return the mean recall of the classes that occur in ``truth``."""
    classes = encode(truth)
    return float(np.mean(np.bincount(classes, truth == predicted) / np.bincount(classes)))


def influences(truth: NDArray[Any], predicted: NDArray[Any], clusters: Rows) -> Floats:
    """Return how much each cluster pulls the balanced accuracy up or down."""
    classes, correct = encode(truth), truth == predicted
    sizes = np.bincount(classes)
    recalls = np.bincount(classes, correct) / sizes
    return np.bincount(clusters, (correct - recalls[classes]) / sizes[classes]) / len(sizes)


def overlap_factor(n_tested: int, n_train: float) -> float:
    """Return the widening of the variance: ``1 + k / (k - 1)`` for ``k`` folds."""
    return 1 + n_tested / n_train


def interval(score: float, pulls: Floats, factor: float, n_trials: int) -> tuple[float, float]:
    """Return a 95 % interval, in Wilson's form so that it stays within 0 and 1."""
    if len(pulls) < 2:
        return 0.0, 1.0
    variance = _variance(pulls, factor)
    # Where all clusters score alike they show no spread, and each trial counts as one draw.
    n = score * (1 - score) / variance if variance > 1e-18 else n_trials / factor
    t = special.stdtrit(len(pulls) - 1, 0.975)
    middle = (score + t**2 / (2 * n)) / (1 + t**2 / n)
    half = t * np.sqrt(score * (1 - score) / n + (t / (2 * n)) ** 2) / (1 + t**2 / n)
    return float(np.clip(middle - half, 0, score)), float(np.clip(middle + half, score, 1))


def paired_p_value(difference: float, pulls: Floats, factor: float) -> float:
    """Test a difference of two scores, given the differences of their clusters' influences."""
    if len(pulls) < 2 or abs(difference) < 1e-12:
        return 1.0
    error = np.sqrt(max(_variance(pulls, factor), 1e-300))
    return float(2 * special.stdtr(len(pulls) - 1, -abs(difference) / error))


def _variance(pulls: Floats, factor: float) -> float:
    return float(factor * len(pulls) / (len(pulls) - 1) * np.square(pulls).sum())
