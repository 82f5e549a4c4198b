"""Independent components: finding them, and subtracting those judged to be artifacts."""

import inspect

import numpy as np

from .._core._base import Floats
from .._core._per_subject import State
from . import _scores as scores
from ._bursts import extract_bursts
from ._cap import UnsupportedError

ALGORITHMS = ("picard", "infomax", "fastica")
# The quality table has a column for convergence, and our density is Picard's tanh in all but name.
SOLVER_WARNINGS = "(Picard|FastICA) did not converge|Using a different density than tanh"

_SAMPLES_PER_WEIGHT = 25
_FEWEST_COMPONENTS, _MOST_COMPONENTS = 3, 32
_FEWEST_SECONDS = 5
_MAX_ITER = 200


def decompose(
    signals: Floats,
    sfreq: float,
    algorithm: str,
    n_components: int | None,
    extended: bool,
    seed: int,
) -> tuple[Floats, bool | None]:
    """Return the matrix that unmixes centred signals, and whether the solver says it converged.

    ``extended`` also separates sources flatter than a Gaussian, such as mains hum.
    """
    n_samples = signals.shape[1]
    if n_samples < _FEWEST_SECONDS * sfreq:
        raise UnsupportedError(f"it takes at least {_FEWEST_SECONDS} s of signal")
    variances, axes = scores.principal_axes(signals)
    if len(variances) < _FEWEST_COMPONENTS:
        raise UnsupportedError(f"it takes at least {_FEWEST_COMPONENTS} independent electrodes")
    # A higher rate adds samples and little information.
    supported = int(np.sqrt(n_samples * min(128 / sfreq, 1) / _SAMPLES_PER_WEIGHT))
    whitener = (axes / np.sqrt(variances)).T[: n_components or min(supported, _MOST_COMPONENTS)]
    # ICA ignores the order of samples, so thinning them does no harm while blinks keep their shape.
    enough = max(_SAMPLES_PER_WEIGHT * len(whitener) ** 2, 4000)
    stride = max(min(n_samples // enough, int(sfreq / 30)), 1)
    rotation, converged = _solve(whitener @ signals[:, ::stride], algorithm, extended, seed)
    unmixing = rotation @ whitener
    return unmixing / (unmixing @ signals).std(axis=1, keepdims=True), converged


def project(signals: Floats, unmixing: Floats) -> tuple[Floats, Floats]:
    """Return the unmixing matrix and the components' scalp maps, the largest component first.

    The maps come by regression, so they are in the signals' own reference.
    """
    sources = unmixing @ signals
    mixing = np.linalg.solve(sources @ sources.T, sources @ signals.T).T.astype(np.float64)
    order = np.argsort(-np.linalg.norm(mixing, axis=0))
    return unmixing[order], mixing[:, order]


def learn_levels(sources: Floats, sfreq: float) -> State:
    """Return each source's resting level, and whether it holds throughout, as after a filter."""
    pieces = scores.cut(sources, 2 * sfreq)
    medians = np.median(pieces, axis=-1).T
    steady = scores.spread(medians) < np.median(pieces.std(axis=-1), axis=0)
    return {"level": np.median(medians, axis=1), "steady": steady}


def unmix(x: Floats, state: State) -> Floats:
    """Return the artifact sources without their offsets, which are not theirs to remove."""
    sources = state["unmixing"] @ x
    # A blink shifts a short row's own median, so that serves only where the level drifts.
    levels = np.where(state["steady"], state["level"], np.median(sources, axis=-1))
    return sources - levels[..., None]


def subtract(x: Floats, sfreq: float, state: State) -> Floats:
    """Return ``x`` without the artifact components, or without their bursts."""
    if not len(state.get("unmixing", ())):
        return x
    sources = unmix(x, state)
    if "background" in state:
        sources = extract_bursts(sources, sfreq, state["background"])
    return x - state["mixing"] @ sources


def _solve(white: Floats, algorithm: str, extended: bool, seed: int) -> tuple[Floats, bool | None]:
    if algorithm == "picard":
        from picard import picard

        from ._log_cosh import LogCosh

        _, rotation, _, n_iter = picard(
            white,
            fun=LogCosh(),
            check_fun=False,
            ortho=False,
            extended=extended,
            whiten=False,
            max_iter=_MAX_ITER,
            tol=5e-3,
            return_n_iter=True,
            random_state=seed,
        )
        return rotation, bool(n_iter < _MAX_ITER - 1)
    if algorithm == "infomax":
        from mne.preprocessing import infomax

        # MNE is renaming `random_state`, and logs a notice when it gets the old name.
        name = "rng" if "rng" in inspect.signature(infomax).parameters else "random_state"
        options = {"extended": extended, "max_iter": _MAX_ITER, name: seed}
        return infomax(white.T, verbose="error", **options), None
    from sklearn.decomposition import FastICA

    model = FastICA(whiten=False, max_iter=_MAX_ITER, random_state=seed).fit(white.T)
    return model.components_, bool(model.n_iter_ < _MAX_ITER)
