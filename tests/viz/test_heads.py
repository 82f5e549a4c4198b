import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.patches import ArrowStyle, FancyArrowPatch
from mne.channels import make_standard_montage

from skeeg.datasets import make_emotion_eeg
from skeeg.features import ConnectivityFeatures, DifferentialEntropy
from skeeg.stats import compare_conditions
from skeeg.viz import plot_connectivity, plot_topomap

MONTAGES = {
    4: ["TP9", "AF7", "AF8", "TP10"],
    5: ["AF3", "T7", "Pz", "T8", "AF4"],
    8: ["EEG FP1", "Fp2", "T3", "T4", "C3", "C4", "O1", "O2"],
    64: make_standard_montage("biosemi64").ch_names,
}


def heads(plot, values, **options):
    """Draw, and return the axes of each head by its title."""
    ax = Figure((10, 2.5)).subplots()
    plot(values, ax=ax, **options)
    return {head.get_title(): head for head in ax.child_axes[:-1]}


def stars(head):
    return head.findobj(lambda artist: artist.get_gid() == "stars")[0].get_xydata()


def links(head):
    return {link.get_gid(): link for link in head.findobj(FancyArrowPatch)}


@pytest.fixture(scope="module")
def study():
    return make_emotion_eeg(n_subjects=16, effect=2, random_state=0)


@pytest.mark.parametrize("size", MONTAGES)
def test_planted_alpha_is_blue_at_the_front_left_and_red_at_the_front_right(size):
    X, y = make_emotion_eeg(duration=2, effect=6, ch_names=MONTAGES[size], random_state=0)
    table = compare_conditions(DifferentialEntropy("alpha").fit_transform(X), y)
    ax = Figure((3, 2.5)).subplots()
    canvas = FigureCanvasAgg(plot_topomap(table, ax=ax, show_names=False))
    canvas.draw()
    head, pixels = ax.child_axes[0], np.asarray(canvas.buffer_rgba())[::-1].astype(int)
    (left, low), (right, high) = head.transData.transform([(-1, -1), (1, 1)]).astype(int)
    redness = (pixels[..., 0] - pixels[..., 2])[low:high, left:right]
    for sign in (-1, 1):
        row, column = np.argwhere(sign * redness > 60).mean(axis=0) / redness.shape - 0.5
        assert row > 0.1
        assert sign * column > 0.05
    assert len(stars(head)) == (table["pair_q"] < 0.05).sum() >= 2
    assert np.hypot(*stars(head).T).max() < 1


def test_each_band_gets_a_head_and_a_contrast_can_be_turned_round(study):
    table = compare_conditions(DifferentialEntropy().fit_transform(study[0]), study[1])
    drawn = heads(plot_topomap, table, alpha=0.01)
    assert [title for title, head in drawn.items() if len(stars(head))] == ["de alpha", "de beta"]
    assert len({head.images[0].get_clim() for head in drawn.values()}) == 1
    turned = heads(plot_topomap, table, band="beta", contrast=("negative", "positive"))
    assert list(turned) == ["de beta"]
    beta, opposite = (d["de beta"].images[0].get_array() for d in (drawn, turned))
    np.testing.assert_allclose(beta, -opposite, atol=1e-6)


def test_three_conditions_give_a_head_for_each_pair():
    X, y = make_emotion_eeg(n_subjects=3, n_trials=3, duration=2, n_classes=3, random_state=0)
    table = compare_conditions(DifferentialEntropy("beta").fit_transform(X), y, unit="trial")
    pairs = ["neutral − negative", "positive − negative", "positive − neutral"]
    assert list(heads(plot_topomap, table)) == [f"de beta\n{pair}" for pair in pairs]


def test_scalp_far_from_electrodes_is_not_coloured_and_nothing_overshoots():
    image = heads(plot_topomap, [1.0, 5, 2, 9], ch_names=MONTAGES[4])[""].images[0]
    assert image.get_alpha()[48, 48] == 0
    assert 0.999 < image.get_array().min() < image.get_array().max() < 9.001


def test_importance_by_band_and_channel_is_drawn_without_whole_head_features():
    index = pd.MultiIndex.from_product([["b", "a"], ["F3", "all"]], names=["band", "channel"])
    drawn = heads(plot_topomap, pd.Series([1.0, 99, 2, 99], index))
    assert list(drawn) == ["b", "a"]
    assert drawn["a"].images[0].get_clim() == (1, 2)


def test_new_figures_and_one_axes_per_head():
    values = {"de/alpha/F3": 1.0, "de/beta/F3": 2.0}
    figure = plot_topomap(values)
    assert plt.fignum_exists(figure.number)
    plt.close(figure)
    axes = Figure().subplots(1, 2)
    assert plot_topomap(values, ax=axes) is axes[0].figure
    assert [ax.get_title() for ax in axes] == ["de alpha", "de beta"]


def test_the_planted_link_is_an_arrow_from_front_to_back_on_the_left(study):
    features = ConnectivityFeatures("psi", bands="theta").fit_transform(study[0])
    table = compare_conditions(features, study[1])
    drawn = links(heads(plot_connectivity, table)["psi theta"])
    assert len(drawn) == (table["pair_q"] < 0.05).sum()
    arrow = drawn["F3~P7"]
    assert isinstance(arrow.get_arrowstyle(), ArrowStyle.CurveFilledB)
    tail, tip = arrow._posA_posB
    assert max(tail[0], tip[0]) < 0
    assert tail[1] > 0 > tip[1]
    assert "P7~F3" in links(
        heads(plot_connectivity, table, contrast=("negative", "positive"))["psi theta"]
    )
    assert list(heads(plot_connectivity, table, alpha=1e-30)) == ["psi theta (none)"]


@pytest.mark.parametrize(
    ("matrix", "expected", "arrows"),
    [
        ([[1, 2, 0], [2, 1, -3], [0, -3, 1]], {"F3~F4", "F4~Oz"}, False),
        ([[0, 2, 0], [-2, 0, -3], [0, 3, 0]], {"F3~F4", "Oz~F4"}, True),
        ([[0, 2e-12, 0], [1e-12, 0, 0], [3e-12, 0, 0]], {"F3~F4", "F4~F3", "Oz~F3"}, True),
    ],
)
def test_a_matrix_is_read_from_row_to_column(matrix, expected, arrows):
    drawn = links(heads(plot_connectivity, matrix, ch_names=["F3", "F4", "Oz"])[""])
    assert set(drawn) == expected
    assert isinstance(drawn["F3~F4"].get_arrowstyle(), ArrowStyle.CurveFilledB) == arrows


def test_only_the_strongest_links_are_drawn_and_the_title_says_so():
    values = {"plv/a/F3~F4": 0.1, "plv/a/F3~O1": -0.9, "plv/a/F4~O1": 0.5}
    drawn = heads(plot_connectivity, values, max_links=2)
    assert set(links(drawn["plv a (2 of 3)"])) == {"F3~O1", "F4~O1"}


@pytest.mark.parametrize(
    ("plot", "values", "options", "message"),
    [
        (plot_topomap, {"de/alpha/X9": 1}, {}, "none is known for X9"),
        (plot_topomap, {"F3": np.nan}, {}, "F3 is NaN"),
        (plot_topomap, {"T3": 1, "T7": 2}, {}, "T3, T7 lie at one place"),
        (plot_topomap, pd.Series([1, 2], ["F3", "F3"]), {}, "several values for F3"),
        (plot_topomap, {"de/alpha/F3": 1}, {"band": "beta"}, "among alpha"),
        (plot_topomap, {"plv/alpha/F3~F4": 1}, {}, "plot_connectivity"),
        (plot_topomap, [1, 2], {}, "needs `ch_names`"),
        (plot_topomap, pd.DataFrame({"de/alpha/F3": [1]}), {}, "features.mean"),
        (plot_topomap, {f"m{i}/a/F3": 1 for i in range(61)}, {}, "61 heads"),
        (plot_topomap, {"F3": 1}, {"alpha": 5}, "significance level"),
        (plot_topomap, {"F3": 1}, {"limits": (1, 0)}, "low below high"),
        (plot_connectivity, {"F3": 1}, {}, "plot_topomap"),
        (plot_connectivity, np.eye(3), {"ch_names": ["F3"]}, "a row and a column"),
    ],
)
def test_bad_input_is_explained(plot, values, options, message):
    with pytest.raises(ValueError, match=message):
        heads(plot, values, **options)


@pytest.mark.parametrize("measure", ["coherence_degree", "coherence_eigenvector_centrality"])
def test_long_titles_run_into_neither_each_other_nor_a_head(measure):
    names = [f"{measure}/{band}/{site}" for band in ("gamma", "high_gamma") for site in MONTAGES[4]]
    features = pd.DataFrame(np.random.default_rng(0).normal(size=(12, 8)), columns=names)
    figure = plot_topomap(compare_conditions(features, ["a", "b", "c"] * 4, unit="trial"))
    figure.draw_without_rendering()
    drawn = figure.axes[0].child_axes[:-1]
    boxes = [part.get_window_extent().padded(-1) for head in drawn for part in (head, head.title)]
    plt.close(figure)
    assert [box.count_overlaps(boxes) for box in boxes] == [1] * 12
