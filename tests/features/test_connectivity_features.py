import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from skeeg import EEG, ConnectivityFeatures, ConnectivityGraphFeatures, measures

METHODS = [
    "plv",
    "psi",
    "coherence",
    "imaginary_coherence",
    "wpli",
    "synchronization_likelihood",
    "correlation",
]
CHANNELS = ["F3", "F4", "C3", "C4", "P3", "P4", "O1", "O2"]


def noise(n_rows=6, n_channels=8, n_times=256, sfreq=128):
    data = 10 * np.random.default_rng(0).normal(size=(n_rows, n_channels, n_times))
    return EEG(data, sfreq, CHANNELS[:n_channels] if n_channels <= 8 else None)


def chain():
    """F3 leads C3 by one sample and P3 by two, under noise."""
    data = noise(3, n_times=3840).data.copy()
    for channel, delay in ((2, 1), (4, 2)):
        data[:, channel] = 0.3 * data[:, channel] + np.roll(data[:, 0], delay, axis=-1)
    return EEG(data, 128, CHANNELS)


def measures_in(table):
    return list(dict.fromkeys(name.split("/")[0] for name in table.columns))


@pytest.mark.parametrize("method", METHODS)
def test_columns_hold_the_pair_and_band_that_they_name(method):
    X = noise()
    table = ConnectivityFeatures(method).fit_transform(X)
    assert table.shape == (6, 5 * 28)
    expected = getattr(measures, method)(X.data, 128, (13, 30))[:, 1, 6]
    assert_allclose(table[f"{method}/beta/F4~O1"], expected, atol=1e-12)


def test_options_reach_the_measure():
    X = noise()
    table = ConnectivityFeatures("psi", bands="beta", segment=0.25, normalize=True).fit_transform(X)
    expected = measures.psi(X.data, 128, (13, 30), segment=0.25, normalize=True)[:, 0, 1]
    assert_allclose(table["psi/beta/F3~F4"], expected)


def test_psi_runs_from_the_leader():
    X = chain()
    assert (ConnectivityFeatures("psi").fit_transform(X)["psi/beta/F3~P3"] > 1).all()
    table = ConnectivityGraphFeatures("psi", bands="beta", measures="strength").fit_transform(X)
    assert set(table.filter(like="out_").idxmax(axis=1)) == {"psi_out_strength/beta/F3"}
    assert set(table.filter(like="in_").idxmax(axis=1)) == {"psi_in_strength/beta/P3"}


def test_graph_columns_hold_the_measure_band_and_channel_that_they_name():
    X = noise()
    stage = ConnectivityGraphFeatures("correlation", measures="all", threshold=0.5, random_state=3)
    table = stage.fit_transform(X)
    W = measures.threshold_density(abs(measures.correlation(X.data, 128, (4, 8))), 0.5)
    assert_allclose(table["correlation_clustering/theta/C4"], measures.clustering(W)[:, 3])
    assert_allclose(
        table["correlation_small_worldness/theta/all"], measures.small_worldness(W, random_state=3)
    )


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("n_channels", "n_times"), [(4, 125), (4, 250), (64, 125)])
def test_defaults_give_informative_columns(method, n_channels, n_times):
    X = noise(3 if n_channels > 8 else 12, n_channels, n_times, 125)
    table = ConnectivityGraphFeatures(method).fit_transform(X)
    assert len(measures_in(table)) == (6 if method == "psi" else 5)
    assert (table.std() > 1e-6).all()


@pytest.mark.parametrize("method", ["plv", "psi"])
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"threshold": 0.3, "binary": True},
        {"threshold": "backbone", "mean_degree": 3, "binary": True},
        {"threshold": "backbone", "mean_degree": None},
        {"threshold": 0.5, "binary": True},
    ],
)
def test_all_leaves_out_exactly_the_constant_measures(method, options):
    stage = ConnectivityGraphFeatures(method, bands="beta", measures="all", **options)
    table = stage.fit_transform(noise(24))
    for name in measures_in(table):
        assert table.filter(like=f"{name}/").std().max() > 1e-6, name

    W = getattr(measures, method)(noise(24).data, 128, (13, 30)).clip(min=0)
    if options.get("threshold") == "backbone":
        W = measures.backbone(W, options["mean_degree"])
    else:
        W = measures.threshold_density(W, options.get("threshold", 1))
    W = np.sign(W) if options.get("binary") else W
    for name in ("neighbor_degree", "clustering", "eigenvector_centrality", "small_worldness"):
        varies = getattr(measures, name)(W).std(axis=0).max() > 1e-6
        assert varies == any(name in column for column in table), name


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"measures": ["strength", "degree"]}, "same degree, .* complete graph. Set `threshold`"),
        ({"measures": "assortativity", "threshold": 1}, "same assortativity"),
        ({"binary": True}, "complete binary graph"),
        ({"method": "psi", "binary": True, "measures": "clustering"}, "density under 0.5"),
        ({"threshold": "backbone", "mean_degree": 1, "measures": "clustering"}, "`mean_degree`"),
        ({"threshold": 0.01}, "keeps 0 of the edges"),
        ({"threshold": 5}, "For a mean degree"),
        ({"threshold": "tree"}, "`threshold` must be"),
        ({"threshold": "backbone", "mean_degree": -2}, "`mean_degree` must be"),
        ({"measures": "modularity"}, "`measures` must be one of"),
        ({"method": "granger"}, "`method` must be one of"),
        ({"backend": "networkx"}, "`backend` must be one of"),
        ({"binary": "yes"}, "`binary` must be one of"),
        ({"random_state": -1}, "`random_state` must be"),
        ({"method": "coherence", "segment": 2}, "shortest usable length is 384"),
    ],
)
def test_meaningless_options_are_refused_in_fit(options, message):
    with pytest.raises(ValueError, match=message):
        ConnectivityGraphFeatures(**options).fit(noise())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"segment": 0.5}, "`segment` has no effect on 'plv'; it is for 'psi', 'coherence'"),
        ({"method": "coherence", "normalize": True}, "`normalize` has no effect on 'coherence'"),
        ({"mean_degree": 3}, "`mean_degree` has no effect unless"),
    ],
)
def test_an_option_without_effect_brings_a_warning_in_fit_alone(options, message):
    with pytest.warns(UserWarning, match=message):
        stage = ConnectivityGraphFeatures(bands="beta", **options).fit(noise(1))
    stage.transform(noise(1))


def test_too_few_channels_are_refused():
    with pytest.raises(ValueError, match="at least 2 channels"):
        ConnectivityFeatures().fit(noise(n_channels=1))
    with pytest.raises(ValueError, match="at least 3 channels"):
        ConnectivityGraphFeatures().fit(noise(n_channels=2))


@pytest.mark.parametrize(("n_channels", "n_edges"), [(4, 4), (5, 7), (6, 10)])
def test_a_mean_degree_too_large_for_the_montage_is_narrowed_once(n_channels, n_edges):
    X = noise(n_channels=n_channels, n_times=500, sfreq=125)
    stage = ConnectivityGraphFeatures(
        "coherence", bands={"delta": (0.5, 4)}, measures="all", threshold="backbone", binary=True
    )
    with pytest.warns(UserWarning, match=f"mean degree of 5 .* narrowed .*{n_edges} of"):
        stage.fit(X)
    table = stage.transform(X)
    assert len(measures_in(table)) == 12
    assert (table.filter(like="coherence_degree/").sum(axis=1) == 2 * n_edges).all()


def test_three_channels_run_with_a_warning_about_triangles():
    stage = ConnectivityGraphFeatures(measures=["degree", "clustering"], threshold="backbone")
    with pytest.warns(UserWarning, match="narrowed|give 0 for clustering") as caught:
        table = stage.fit_transform(noise(n_channels=3))
    assert len(caught) == 2
    assert not table.filter(like="clustering").any(axis=None)


def test_rows_do_not_depend_on_their_order_their_company_or_the_threads():
    X = noise(9)
    stage = ConnectivityGraphFeatures(bands="alpha", measures="all", threshold=0.5, binary=True)
    table = stage.fit_transform(X).to_numpy()
    assert_array_equal(stage.transform(X[[4]]), table[[4]])
    assert_array_equal(stage.set_params(n_jobs=2).transform(X[::-1]), table[::-1])


@pytest.mark.parametrize("method", ["plv", "psi"])
def test_flat_channels_are_nodes_without_edges(method):
    data = noise(2).data.copy()
    data[:, 2], data[1] = 4200, 0
    stage = ConnectivityGraphFeatures(method, measures="all", threshold="backbone", mean_degree=3)
    with pytest.warns(UserWarning, match="C3"):
        table = stage.fit_transform(EEG(data, 128, CHANNELS))
    assert not table.filter(like="/C3").any(axis=None)
    assert table.iloc[0].any()
    assert not table.iloc[1].any()


@pytest.mark.filterwarnings("ignore:bctpy cannot compute directed assortativity")
@pytest.mark.parametrize("method", ["plv", "psi"])
@pytest.mark.parametrize(
    "options", [{}, {"threshold": "backbone", "mean_degree": 3, "binary": True}]
)
def test_bctpy_gives_the_same_table(method, options):
    pytest.importorskip("bct")
    X = noise(2, 7)
    stage = ConnectivityGraphFeatures(method, bands="beta", measures="all", **options)
    ours = stage.fit_transform(X)
    theirs = stage.set_params(backend="bctpy").fit_transform(X)
    pd.testing.assert_frame_equal(ours, theirs, rtol=0, atol=1e-9)


def test_the_bctpy_backend_calls_bctpy_and_says_where_it_cannot(monkeypatch):
    bct = pytest.importorskip("bct")
    monkeypatch.setattr(bct, "efficiency_wei", lambda W: 7)
    stage = ConnectivityGraphFeatures(
        "psi", bands="beta", measures=["global_efficiency", "assortativity"], backend="bctpy"
    )
    with pytest.warns(UserWarning, match="bctpy cannot compute directed assortativity"):
        table = stage.fit_transform(noise(2))
    assert (table["psi_global_efficiency/beta/all"] == 7).all()
