"""Checks and small steps that every graph measure shares."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._signals import Floats

# Kernels pad rows to a multiple of this, so that vector loops leave no remainder.
LANES = 16


def as_graphs(W: ArrayLike) -> Floats:
    """Return ``W`` as C-ordered float64 weights with a zero diagonal. Never write to the result."""
    graphs = np.asarray(W)
    if graphs.dtype.kind == "c":
        raise ValueError("Expected real weights, got complex values. Pass `abs(W)`.")
    graphs = np.asarray(graphs, dtype=np.float64, order="C")
    if graphs.ndim < 2 or graphs.shape[-1] != graphs.shape[-2] or not graphs.size:
        raise ValueError(
            f"Expected square matrices of shape (..., n_nodes, n_nodes), got shape {graphs.shape}."
        )
    if graphs.diagonal(axis1=-2, axis2=-1).any():
        graphs = graphs.copy()
        np.einsum("...ii->...i", graphs)[:] = 0
    # As integers, negative numbers and NaN sort above infinity, so one pass clears most input.
    if graphs.view(np.uint64).max() >= np.float64(np.inf).view(np.uint64):
        _refuse(~np.isfinite(graphs), "NaN or infinity", "Use 0 where there is no edge.")
        _refuse(graphs < 0, "a negative weight", "Pass `abs(W)`, or `W.clip(min=0)` for PSI.")
        graphs = np.abs(graphs)  # What is left is -0.0, whose length would be minus infinity.
    return graphs


def _refuse(bad: NDArray[np.bool_], what: str, remedy: str) -> None:
    if bad.any():
        where = tuple(int(i) for i in np.argwhere(bad)[0])
        raise ValueError(f"The graph holds {what} at index {where}. {remedy}")


def is_undirected(graphs: Floats) -> NDArray[np.bool_]:
    """Tell which graphs are symmetric, but for rounding as coarse as float32's."""
    return np.asarray((graphs * (1 - 1e-6) <= graphs.mT).all(axis=(-2, -1)))


def is_binary(graphs: Floats) -> NDArray[np.bool_]:
    """Tell which graphs hold only 0 and 1."""
    return ((graphs == 0) | (graphs == 1)).all(axis=(-2, -1))


def cube_roots(graphs: Floats) -> Floats:
    """Return the cube root of each weight, once a graph with any above 1 is scaled down to 1."""
    if is_binary(graphs).all():
        return graphs
    return np.cbrt(graphs / graphs.max(axis=(-2, -1), keepdims=True, initial=1))


def lengths(graphs: Floats) -> Floats:
    """Return ``1 / weight``, which is infinite where there is no edge."""
    with np.errstate(divide="ignore", over="ignore"):
        return 1 / graphs
