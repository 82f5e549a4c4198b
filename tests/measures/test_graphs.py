import os
import shutil
import subprocess
import sys
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import skeeg
from skeeg import measures as m
from skeeg.measures._graph_small_world import rewired


def from_edges(n, edges):
    W = np.zeros((n, n))
    for a, b, weight in edges:
        W[a, b] = weight
    return W


UNDIRECTED = from_edges(
    5, [(0, 1, 0.9), (0, 2, 0.8), (0, 3, 0.1), (1, 2, 0.2), (1, 3, 0.6), (2, 3, 0.5), (3, 4, 0.4)]
)
UNDIRECTED += UNDIRECTED.T
DIRECTED = from_edges(
    4, [(0, 1, 0.9), (1, 0, 0.3), (1, 2, 0.5), (2, 0, 0.8), (2, 3, 0.4), (3, 0, 0.2)]
)
STAR = from_edges(6, [(0, leaf, 1) for leaf in range(1, 6)])
STAR += STAR.T
TWO_TRIANGLES = np.kron(np.eye(2), 1 - np.eye(3))

local_efficiency_2010 = partial(m.local_efficiency, version="2010")
MEASURES = {
    "degree": m.degree,
    "strength": m.strength,
    "neighbor_degree": m.neighbor_degree,
    "assortativity": partial(m.assortativity, kind="out_in"),
    "clustering": m.clustering,
    "global_efficiency": m.global_efficiency,
    "local_efficiency": m.local_efficiency,
    "local_efficiency_2010": local_efficiency_2010,
    "path_length": m.path_length,
    "betweenness": m.betweenness,
    "eigenvector_centrality": m.eigenvector_centrality,
    "small_worldness": partial(m.small_worldness, n_nulls=5),
    "backbone": partial(m.backbone, mean_degree=3),
    "threshold_density": partial(m.threshold_density, density=0.3),
}
every_measure = pytest.mark.parametrize("measure", MEASURES.values(), ids=MEASURES)


def random_graph(n=18, density=0.4, directed=False, weights="real", seed=0):
    rng = np.random.default_rng(seed)
    W = rng.uniform(0.01, 1, (n, n))
    W = {"real": W, "tied": np.ceil(W * 4) / 4, "binary": np.ones_like(W)}[weights]
    W = W * (rng.random((n, n)) < density) * (1 - np.eye(n))
    return W if directed else np.triu(W) + np.triu(W).T


@pytest.fixture(scope="module")
def bct():
    return pytest.importorskip("bct")


@pytest.mark.parametrize(
    ("measure", "W", "expected"),
    [
        (m.clustering, UNDIRECTED, [0.414707, 0.431204, 0.419210, 0.185243, 0]),
        (m.clustering, DIRECTED, [0.160462, 0.301155, 0.267437, 0.2]),
        (local_efficiency_2010, UNDIRECTED, [0.433736, 0.488464, 0.479928, 0.203784, 0]),
        (local_efficiency_2010, DIRECTED, [0.218374, 0.301155, 0.320748, 0.2]),
        (m.local_efficiency, UNDIRECTED, [0.414707, 0.431204, 0.419210, 0.185243, 0]),
        (m.local_efficiency, DIRECTED, [0.196995, 0.301155, 0.302935, 0.2]),
        (m.global_efficiency, UNDIRECTED, 0.463523),
        (m.global_efficiency, DIRECTED, 0.378335),
        (m.path_length, UNDIRECTED, 2.761111),
        (m.path_length, DIRECTED, 3.743056),
        (m.betweenness, UNDIRECTED, [2, 4, 0, 6, 0]),
        (m.betweenness, DIRECTED, [3, 3, 3, 0]),
        (m.assortativity, UNDIRECTED, -0.028674),
        (partial(m.assortativity, kind="out_in"), DIRECTED, -0.392405),
        (partial(m.assortativity, kind="in_out"), DIRECTED, 0.273775),
        (partial(m.assortativity, kind="out_out"), DIRECTED, -0.434783),
        (partial(m.assortativity, kind="in_in"), DIRECTED, -0.220126),
        (m.eigenvector_centrality, UNDIRECTED, [0.562081, 0.529610, 0.475616, 0.408541, 0.102287]),
        (m.neighbor_degree, UNDIRECTED, [3.055556, 3.352941, 3.333333, 2.5, 4]),
        (m.neighbor_degree, DIRECTED, [2, 1.625, 1, 1]),
        (partial(m.neighbor_degree, direction="in"), DIRECTED, [1, 3, 1, 1]),
        (partial(m.betweenness, normalize=True), STAR, [1, 0, 0, 0, 0, 0]),
        (m.assortativity, STAR, -1),
        (m.small_worldness, STAR, 0),
        (m.small_worldness, 1 - np.eye(5), 1),
        (m.path_length, TWO_TRIANGLES, 1),
        (m.global_efficiency, TWO_TRIANGLES, 0.4),
        (m.assortativity, 0.1 * TWO_TRIANGLES, 0),
        (m.assortativity, random_graph(density=1), -1 / 17),
        (m.eigenvector_centrality, TWO_TRIANGLES, [6**-0.5] * 6),
        (m.clustering, 7 * TWO_TRIANGLES, [1] * 6),
        (m.local_efficiency, 7 * TWO_TRIANGLES, [1] * 6),
        (m.betweenness, [[0, 1e-30, 0], [1e-30, 0, 1], [0, 1, 0]], [0, 2, 0]),
    ],
)
def test_known_answers(measure, W, expected):
    assert_allclose(measure(W), expected, atol=1e-6)


@pytest.mark.parametrize("weights", ["real", "tied", "binary"])
@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("density", [0.1, 0.4, 0.9])
def test_measures_equal_bctpys(bct, density, directed, weights):
    W = random_graph(18, density, directed, weights)
    lengths = bct.invert(W)
    pairs = [
        (m.degree(W, direction="in"), bct.degrees_dir(W)[0]),
        (m.degree(W), bct.degrees_dir(W)[1]),
        (m.strength(W) + m.strength(W, direction="in"), bct.strengths_dir(W)),
        (m.clustering(W), bct.clustering_coef_wd(W)),
        (m.global_efficiency(W), bct.efficiency_wei(W)),
        (m.local_efficiency(W), bct.efficiency_wei(W, local=True)),
        (local_efficiency_2010(W), bct.efficiency_wei(W, local="original")),
        (m.path_length(W), bct.charpath(bct.distance_wei(lengths)[0], include_infinite=False)[0]),
        (m.betweenness(W), bct.betweenness_wei(lengths)),
    ]
    if not directed:
        pairs.append((m.assortativity(W), bct.assortativity_wei(W)))
        pairs.append((m.eigenvector_centrality(W), bct.eigenvector_centrality_und(W)))
    if weights == "binary" and not directed:  # On directed graphs it skips incoming neighbours.
        pairs.append((m.local_efficiency(W), bct.efficiency_bin(W, local=True)))
    if weights == "real":
        pairs.append((m.threshold_density(W, 0.25), bct.threshold_proportional(W, 0.25)))
    for ours, theirs in pairs:
        assert_allclose(ours, theirs, rtol=0, atol=1e-9)


@pytest.mark.parametrize("n", [2, 64, 65, 150])
def test_path_length_of_a_line_is_known_at_any_size(n):
    for weight in (1, 0.5):
        assert m.path_length(weight * np.eye(n, k=1)) == pytest.approx((n + 1) / 3 / weight)


def test_backbone_equals_bctpys(bct):
    W = random_graph(59, density=1)
    tree, filled = bct.backbone_wu(W, 5)
    assert_array_equal(m.backbone(W), tree)
    assert_array_equal(m.backbone(W, 5), filled)
    assert np.count_nonzero(filled) == 2 * 148


def test_backbone_adds_the_strongest_edges_to_the_tree():
    def edges(W):
        return np.argwhere(np.triu(W)).tolist()

    assert edges(m.backbone(UNDIRECTED)) == [[0, 1], [0, 2], [1, 3], [3, 4]]
    assert edges(m.backbone(UNDIRECTED, 1)) == [[0, 1], [0, 2], [1, 3], [3, 4]]
    assert edges(m.backbone(UNDIRECTED, 2)) == [[0, 1], [0, 2], [1, 3], [2, 3], [3, 4]]
    assert_array_equal(m.backbone(UNDIRECTED, 50), UNDIRECTED)
    assert len(edges(m.backbone(TWO_TRIANGLES))) == 4
    assert np.argwhere(m.backbone(DIRECTED)).tolist() == [[0, 1], [1, 0], [2, 0], [2, 3]]


def test_a_density_keeps_ties_and_survives_rounding_in_a_symmetric_graph():
    assert_array_equal(m.threshold_density(STAR, 0.1), STAR)
    W = random_graph(density=1)
    kept = m.threshold_density(W + 1e-16 * np.tri(18), 0.25) > 0
    assert_array_equal(kept, kept.T)
    assert kept.sum() == 2 * 38


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("density", [0.2, 0.8])
def test_random_graphs_keep_degrees_and_weights_but_not_edges(density, directed):
    W = random_graph(30, density, directed)
    nulls = np.concatenate(list(rewired(W, 50, seed=1)))
    assert len(np.unique(nulls, axis=0)) == 50
    for null in nulls:
        for axis in (0, 1):
            assert_array_equal((null > 0).sum(axis), (W > 0).sum(axis))
        assert_array_equal(np.sort(null, axis=None), np.sort(W, axis=None))
        assert not null.diagonal().any()
        assert directed or (null == null.T).all()
    assert (nulls[:, W > 0] > 0).mean() < density + 0.1


def test_random_graphs_are_drawn_evenly():
    # Six nodes of degree 2 make 60 hexagons and 10 pairs of triangles.
    nulls = np.concatenate(list(rewired(TWO_TRIANGLES, 7000, seed=1)))
    counts = np.unique(nulls.reshape(7000, -1), axis=0, return_counts=True)[1]
    assert len(counts) == 70
    assert 60 < counts.min() <= counts.max() < 140


def test_small_worldness_agrees_with_bctpys_random_graphs(bct):
    ring = sum(np.roll(np.eye(20), step, axis=0) for step in (-3, -2, -1, 1, 2, 3))
    graphs = [ring] + [bct.randmio_und(ring, 3, seed=seed)[0] for seed in range(30)]
    C = [bct.clustering_coef_bu(graph).mean() for graph in graphs]
    L = [bct.charpath(bct.distance_bin(graph))[0] for graph in graphs]
    expected = C[0] / np.mean(C[1:]) / (L[0] / np.mean(L[1:]))
    assert m.small_worldness(ring) == pytest.approx(expected, rel=0.08)


def test_small_worldness_is_repeatable_and_follows_its_seed():
    W = random_graph()
    assert m.small_worldness(W) == m.small_worldness(W, random_state=0)
    assert m.small_worldness(W) != m.small_worldness(W, random_state=1)
    generator = np.random.RandomState(1)
    assert len({m.small_worldness(W, random_state=generator) for _ in range(2)}) == 1
    assert m.small_worldness(30 * W) == pytest.approx(m.small_worldness(W))


def test_small_worldness_is_finite_when_no_random_graph_has_a_triangle():
    W = np.kron(np.eye(40), [[0, 1], [1, 0]])
    W[:6, :6] = 0
    W[:3, :3] = 1
    assert 2 <= m.small_worldness(W, n_nulls=2) < 4


@every_measure
def test_a_graphs_value_does_not_depend_on_the_batch(measure):
    kinds = [(d, w) for d in (False, True) for w in ("real", "binary")]
    stack = np.array([random_graph(9, 0.5, *kind) for kind in kinds] + [np.zeros((9, 9))] * 2)
    stack[5] = 40 * stack[0]
    stack.setflags(write=False)
    batch = measure(stack.reshape(2, 3, 9, 9))
    for index, W in zip(np.ndindex(2, 3), stack, strict=True):
        assert_allclose(batch[index], measure(W), rtol=1e-12)


@every_measure
def test_the_diagonal_is_ignored_and_any_layout_is_accepted(measure):
    W = random_graph(weights="binary")
    looped = np.asfortranarray(W + 3 * np.eye(18), dtype=np.int16)
    assert_array_equal(measure(looped), measure(W))
    assert_array_equal(measure(np.where(W, W, -0.0)), measure(W))
    assert looped.diagonal().all()


@every_measure
def test_degenerate_graphs_give_finite_values(measure):
    for n in (1, 2, 5):
        assert not np.any(measure(np.zeros((n, n))))
    for W in (STAR, np.triu(STAR), TWO_TRIANGLES, 1e6 * UNDIRECTED, 1 - np.eye(2)):
        assert np.isfinite(measure(W)).all()


@every_measure
def test_bad_graphs_are_refused(measure):
    with pytest.raises(ValueError, match=r"negative weight at index \(0, 1\)"):
        measure(-UNDIRECTED)
    for value in (np.nan, np.inf):
        with pytest.raises(ValueError, match="NaN or infinity"):
            measure([[0, value], [1, 0]])
    with pytest.raises(ValueError, match="square matrices"):
        measure(np.ones((3, 4)))
    with pytest.raises(ValueError, match="complex"):
        measure(1j * UNDIRECTED)


@pytest.mark.parametrize(
    ("measure", "option", "value"),
    [
        (m.assortativity, "kind", "undirected"),
        (m.assortativity, "kind", 1),
        (m.degree, "direction", "both"),
        (m.local_efficiency, "version", "new"),
        (m.small_worldness, "n_nulls", 0),
        (m.small_worldness, "random_state", "seed"),
        (m.threshold_density, "density", 20),
        (m.backbone, "mean_degree", -1),
    ],
)
def test_unusable_options_are_refused(measure, option, value):
    with pytest.raises(ValueError, match=f"`{option}` must be"):
        measure(DIRECTED, **{option: value})


def test_kernels_compile_on_first_use_in_a_read_only_install(tmp_path):
    package = tmp_path / "skeeg"
    shutil.copytree(
        Path(skeeg.__file__).parent, package, ignore=shutil.ignore_patterns("__pycache__")
    )
    # A file in the cache folder's place stops even a user whom permissions do not.
    (package / "measures" / "__pycache__").touch()
    home = tmp_path / "home"
    home.touch()
    environment = {**os.environ, "HOME": str(home), "XDG_CACHE_HOME": str(home)}
    environment.pop("NUMBA_CACHE_DIR", None)
    script = (
        "from skeeg.measures import _graph_paths as paths;"
        "print(len(paths._shorten.signatures), paths.path_length([[0, 0.5], [0.5, 0]]));"
        "print(paths.__file__)"
    )
    run = subprocess.run(
        [sys.executable, "-c", script],
        cwd=tmp_path,
        env=environment,
        capture_output=True,
        text=True,
    )
    assert run.stdout.startswith(f"0 2.0\n{package}"), run.stderr
    assert not any(tmp_path.rglob("*.nbc"))
