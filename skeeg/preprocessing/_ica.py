"""Independent components: finding them, and subtracting those judged to be artifacts."""

import numpy as np

from .._core._base import Floats
from .._core._per_subject import State
from . import _scores as scores
from ._bursts import extract_bursts
from ._cap import UnsupportedError

ALGORITHMS = ("picard", "infomax", "fastica")
# The solvers' own warnings, in place of which the quality table has a column.
NOT_CONVERGED = "(Picard|FastICA) did not converge"

_SAMPLES_PER_WEIGHT = 25
_FEWEST_COMPONENTS = 3
_FEWEST_SECONDS = 5
_MAX_ITER = 200


def decompose(
    signals: Floats, sfreq: float, algorithm: str, n_components: int | None, seed: int
) -> tuple[Floats, bool]:
    """Return the matrix that unmixes centred signals, and whether the solver converged."""
    if signals.shape[1] < _FEWEST_SECONDS * sfreq:
        raise UnsupportedError(f"it takes at least {_FEWEST_SECONDS} s of signal")
    variances, axes = scores.principal_axes(signals)
    if len(variances) < _FEWEST_COMPONENTS:
        raise UnsupportedError(f"it takes at least {_FEWEST_COMPONENTS} independent electrodes")
    count = n_components or max(int(np.sqrt(signals.shape[1] / _SAMPLES_PER_WEIGHT)), 2)
    whitener = (axes / np.sqrt(variances)).T[:count]
    rotation, n_iter = _solve(whitener @ signals, algorithm, seed)
    unmixing = rotation @ whitener
    return unmixing / (unmixing @ signals).std(axis=1, keepdims=True), n_iter < _MAX_ITER - 1


def project(signals: Floats, unmixing: Floats) -> tuple[Floats, Floats]:
    """Return the unmixing matrix and the components' scalp maps, the largest component first.

    The maps come by regression, so they are in the signals' own reference.
    """
    sources = unmixing @ signals
    mixing = np.linalg.solve(sources @ sources.T, sources @ signals.T).T
    order = np.argsort(-np.linalg.norm(mixing, axis=0))
    return unmixing[order], mixing[:, order]


def subtract(x: Floats, sfreq: float, state: State) -> Floats:
    """Return ``x`` without the artifact components, or without their bursts. Offsets stay."""
    if not len(state["unmixing"]):
        return x
    sources = state["unmixing"] @ x
    if "background" in state:
        return x - state["mixing"] @ extract_bursts(sources, sfreq, state["background"])
    return x - state["mixing"] @ (sources - np.median(sources, axis=-1, keepdims=True))


def _solve(white: Floats, algorithm: str, seed: int) -> tuple[Floats, int]:
    if algorithm == "picard":
        from picard import picard

        _, rotation, _, n_iter = picard(
            white,
            ortho=False,
            extended=True,
            whiten=False,
            max_iter=_MAX_ITER,
            tol=1e-3,
            return_n_iter=True,
            random_state=seed,
        )
        return rotation, n_iter
    if algorithm == "infomax":
        from mne.preprocessing import infomax

        return infomax(
            white.T, max_iter=_MAX_ITER, return_n_iter=True, random_state=seed, verbose="error"
        )
    from sklearn.decomposition import FastICA

    model = FastICA(whiten=False, max_iter=_MAX_ITER, random_state=seed).fit(white.T)
    return model.components_, model.n_iter_
