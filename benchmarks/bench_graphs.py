"""Graph measures beside bctpy, on random graphs.

skeeg takes a stack of graphs in one call, as the feature stage gives it; bctpy takes them one at
a time, and where that is slow it is timed on one graph of the stack.
"""

from functools import partial

import bct
import numpy as np
from harness import versus

from skeeg import measures

N_GRAPHS = 40


def dense(n_nodes):
    upper = np.triu(np.random.default_rng(0).uniform(0.05, 1, (N_GRAPHS, n_nodes, n_nodes)), 1)
    return upper + upper.mT


def binary(n_nodes):
    return np.sign(measures.backbone(dense(n_nodes), 5))


def beside_bctpy(name, graphs, ours, theirs, target=1, n_timed=N_GRAPHS):
    return versus(
        f"{name}, {len(graphs)} graphs of {graphs.shape[-1]} nodes",
        lambda: ours(graphs),
        "bctpy",
        lambda: [theirs(W) for W in graphs[:n_timed]],
        target=target,
        peer_scale=len(graphs) / n_timed,
        repeat=2,
    )


def bench_local_efficiency():
    for n_nodes in (32, 59):
        theirs = partial(bct.efficiency_wei, local=True)
        name = "Weighted local efficiency, dense"
        yield beside_bctpy(name, dense(n_nodes), measures.local_efficiency, theirs, 500, 1)


def bench_betweenness():
    def theirs(W):
        return bct.betweenness_wei(bct.invert(W))

    for n_nodes in (32, 59):
        name = "Weighted betweenness, dense"
        yield beside_bctpy(name, dense(n_nodes), measures.betweenness, theirs, 100, 1)


def bench_small_worldness():
    def summary(W):
        return bct.clustering_coef_bu(W).mean(), bct.charpath(bct.distance_bin(W))[0]

    def ten_nulls():
        return [summary(bct.randmio_und(graph, 10, seed=seed)[0]) for seed in range(10)]

    graph = binary(59)[0]
    yield versus(
        "Small-worldness, binary, 59 nodes, 100 random graphs",
        lambda: measures.small_worldness(graph),
        "bctpy",
        ten_nulls,
        target=200,
        peer_scale=10,
    )


def bench_other_graph_measures():
    weighted, sparse = dense(59), binary(59)
    for name, graphs, ours, theirs in [
        ("Degree", sparse, measures.degree, bct.degrees_und),
        ("Strength", weighted, measures.strength, bct.strengths_und),
        (
            "Neighbour degree",
            weighted,
            measures.neighbor_degree,
            lambda W: W @ bct.degrees_und(W) / bct.strengths_und(W),
        ),
        ("Assortativity", weighted * sparse, measures.assortativity, bct.assortativity_wei),
        ("Weighted clustering", weighted, measures.clustering, bct.clustering_coef_wu),
        ("Binary clustering", sparse, measures.clustering, bct.clustering_coef_bu),
        ("Binary global efficiency", sparse, measures.global_efficiency, bct.efficiency_bin),
        (
            "Binary local efficiency",
            sparse,
            measures.local_efficiency,
            partial(bct.efficiency_bin, local=True),
        ),
        (
            "Binary path length",
            sparse,
            measures.path_length,
            lambda W: bct.charpath(bct.distance_bin(W)),
        ),
        ("Binary betweenness", sparse, measures.betweenness, bct.betweenness_bin),
        (
            "Eigenvector centrality",
            weighted,
            measures.eigenvector_centrality,
            bct.eigenvector_centrality_und,
        ),
        (
            "Backbone",
            weighted,
            partial(measures.backbone, mean_degree=5),
            partial(bct.backbone_wu, avgdeg=5),
        ),
        (
            "Density threshold",
            weighted,
            partial(measures.threshold_density, density=0.2),
            partial(bct.threshold_proportional, p=0.2),
        ),
    ]:
        yield beside_bctpy(name, graphs, ours, theirs)
    for name, graphs, ours, theirs in [
        ("Weighted global efficiency", weighted, measures.global_efficiency, bct.efficiency_wei),
        (
            "Weighted path length",
            weighted,
            measures.path_length,
            lambda W: bct.charpath(bct.distance_wei(bct.invert(W))[0]),
        ),
        (
            "Weighted local efficiency (2010)",
            dense(32),
            partial(measures.local_efficiency, version="2010"),
            partial(bct.efficiency_wei, local="original"),
        ),
    ]:
        yield beside_bctpy(name, graphs, ours, theirs, n_timed=1)
