"""The graph measures that a stage offers by name, from either backend."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .. import measures
from .._core._base import Floats
from .._core._messages import check_choice
from .._core._optional import require
from ..measures._graph_degree import DIRECTED_KINDS
from ..measures._graph_small_world import N_NULLS, against_nulls, as_seed
from ..measures._signals import ratio

_PER_NODE = (
    "degree",
    "strength",
    "neighbor_degree",
    "clustering",
    "local_efficiency",
    "local_efficiency_2010",
    "betweenness",
    "eigenvector_centrality",
)
MEASURES = (*_PER_NODE, "assortativity", "global_efficiency", "path_length", "small_worldness")


class Column(NamedTuple):
    """One measure as it appears in feature names, and its function of a stack of graphs."""

    name: str
    per_node: bool
    measure: Callable[[Floats], Floats]


def graph_columns(
    names: list[str],
    *,
    directed: bool,
    complete: bool,
    backend: str,
    random_state: int | None,
    warn: Callable[[str], None],
) -> list[Column]:
    """Return a column for each measure, or one for each of its directions."""
    check_choice("backend", backend, ("skeeg", "bctpy"))
    seed = as_seed(random_state)
    columns = []
    for name in names:
        per_node = name in _PER_NODE
        if backend == "bctpy":
            measure = partial(_each_graph, _bctpy_measures(seed)[name], per_node)
        elif name == "local_efficiency_2010":
            measure = partial(measures.local_efficiency, version="2010")
        elif name == "small_worldness":
            measure = partial(measures.small_worldness, random_state=random_state)
        else:
            measure = getattr(measures, name)

        if directed and name in ("degree", "strength", "neighbor_degree"):
            columns.append(Column(f"in_{name}", True, partial(_reversed, measure)))
            columns.append(Column(f"out_{name}", True, measure))
        elif directed and name == "assortativity":
            if backend == "bctpy":
                warn("bctpy cannot compute directed assortativity, so skeeg computes it.")
            # Like with like is constant when every pair is joined, whichever way the edges run.
            kinds = ("out_in", "in_out") if complete else DIRECTED_KINDS
            columns += [
                Column(f"{name}_{kind}", False, partial(measures.assortativity, kind=kind))
                for kind in kinds
            ]
        else:
            columns.append(Column(name, per_node, measure))
    return columns


def _reversed(measure: Callable[[Floats], Floats], graphs: Floats) -> Floats:
    return measure(graphs.mT)


def _each_graph(measure: Callable[[Floats], Any], per_node: bool, graphs: Floats) -> Floats:
    """Apply a function of one graph to a stack, with skeeg's 0 for what is undefined."""
    values = np.zeros(graphs.shape[: -1 if per_node else -2])
    with np.errstate(all="ignore"):
        for index in np.ndindex(graphs.shape[:-2]):
            if graphs[index].any():
                values[index] = measure(graphs[index].copy())
    return np.where(np.isfinite(values), values, 0)


def _bctpy_measures(seed: int) -> dict[str, Callable[[Floats], Any]]:
    bct = require("bct", "reference")

    def path_length(W: Floats) -> float:
        return bct.charpath(bct.distance_wei(bct.invert(W))[0], include_infinite=False)[0]

    def summarize(graphs: Floats) -> Floats:
        return np.array([(bct.clustering_coef_wd(W).mean(), path_length(W)) for W in graphs])

    return {
        "degree": lambda W: bct.degrees_dir(W)[1],
        "strength": lambda W: bct.strengths_und(W.T),
        "neighbor_degree": lambda W: ratio(W @ bct.degrees_dir(W)[1], bct.strengths_und(W.T)),
        "clustering": bct.clustering_coef_wd,
        "local_efficiency": partial(bct.efficiency_wei, local=True),
        "local_efficiency_2010": partial(bct.efficiency_wei, local="original"),
        "betweenness": lambda W: bct.betweenness_wei(bct.invert(W)),
        "eigenvector_centrality": lambda W: bct.eigenvector_centrality_und(W + W.T),
        "assortativity": bct.assortativity_wei,
        "global_efficiency": bct.efficiency_wei,
        "path_length": path_length,
        # bctpy's own rewiring never ends on some graphs, so it measures skeeg's random graphs.
        "small_worldness": lambda W: against_nulls(W, summarize, N_NULLS, seed),
    }
