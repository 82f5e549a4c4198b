"""Fractal dimensions, scaling exponents and entropies per channel."""

from collections.abc import Callable, Sequence

import numpy as np

from .._core._base import FeatureStage, Floats, Layout, Plan
from ..measures._correlation_dimension import correlation_dimension
from ..measures._fractal import higuchi, katz, petrosian
from ..measures._regularity import permutation_entropy, sample_entropy
from ..measures._scaling import dfa, hurst
from ._family import choose_measures

_MEASURES: dict[str, Callable[[Floats], Floats]] = {
    "hurst": hurst,
    "dfa": dfa,
    "higuchi": higuchi,
    "petrosian": petrosian,
    "katz": katz,
    "correlation_dimension": correlation_dimension,
    "sample_entropy": sample_entropy,
    "permutation_entropy": permutation_entropy,
}


class ComplexityFeatures(FeatureStage):
    """Fractal dimensions, scaling exponents and entropies per channel: ``hurst/broad/O1``.

    Each is the function of that name in :mod:`skeeg.measures`, with its defaults. None depends on
    the unit or an offset, but all depend on the sampling rate and the length of the rows. A flat
    channel gives 0.5 for the exponents, 1 for the fractal dimensions and 0 for the rest.

    Parameters
    ----------
    measures : str or sequence of str, optional
        By default all of ``"hurst"``, ``"dfa"``, ``"higuchi"``, ``"petrosian"``, ``"katz"``,
        ``"correlation_dimension"``, ``"sample_entropy"`` and ``"permutation_entropy"``. The time
        taken by the correlation dimension and sample entropy grows with the square of the length.
    sfreq : float, optional
        Sampling rate in hertz, for plain arrays only.
    ch_names : sequence of str, optional
        Channel names, for plain arrays only.
    n_jobs : int, optional
        Threads that share the rows; -1 for all cores.

    Examples
    --------
    >>> from skeeg.datasets import make_emotion_eeg
    >>> X, y = make_emotion_eeg(n_subjects=1, n_trials=2, random_state=0)
    >>> ComplexityFeatures(["hurst", "katz"]).fit_transform(X.pick(["O1"])).columns.tolist()
    ['hurst/broad/O1', 'katz/broad/O1']
    """

    def __init__(
        self,
        measures: str | Sequence[str] | None = None,
        *,
        sfreq: float | None = None,
        ch_names: Sequence[str] | None = None,
        n_jobs: int | None = None,
    ) -> None:
        self.measures = measures
        self.sfreq = sfreq
        self.ch_names = ch_names
        self.n_jobs = n_jobs

    def _plan(self, layout: Layout) -> Plan:
        measures = choose_measures(self.measures, _MEASURES)
        return Plan(
            layout.names(measures, ["broad"]),
            lambda x: np.stack([_MEASURES[name](x) for name in measures], axis=1),
        )
