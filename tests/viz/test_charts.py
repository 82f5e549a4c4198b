import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

from skeeg import viz


@pytest.fixture
def ax():
    return Figure().subplots()


def texts(items):
    return [text.get_text() for text in items]


def test_confusion_shows_shares_of_the_true_class(ax):
    viz.plot_confusion([[30, 10, 0], [1, 1, 8], [0, 0, 0]], classes=list("abc"), ax=ax)
    assert_allclose(ax.images[0].get_array(), [[75, 25, 0], [10, 10, 80], [0, 0, 0]])
    assert texts(ax.texts)[1] == "25 %\n(10)"
    assert ax.texts[1].get_position() == (1, 0)


def test_roc_gives_the_share_of_rightly_ordered_pairs(ax):
    viz.plot_roc(["_a", "_a", "_b", "_b"], scores=[0.1, 0.4, 0.3, 0.8], ax=ax)
    assert texts(ax.get_legend().get_texts()) == ["_b (AUC 0.75)", "chance"]


def test_roc_matches_columns_to_classes_by_label(ax):
    viz.plot_roc(list("cab"), scores=pd.DataFrame(np.eye(3), columns=list("cab")), ax=ax)
    assert texts(ax.get_legend().get_texts())[:3] == [f"{c} (AUC 1.00)" for c in "cab"]


def test_subjects_are_sorted_with_their_names(ax):
    viz.plot_subject_scores({"$x^$": 0.9, "b": 0.2, "c": 0.6}, chance=0.25, ax=ax)
    ax.figure.draw_without_rendering()
    assert texts(ax.get_xticklabels()) == ["b", "c", "$x^$"]
    assert ax.lines[0].get_ydata().tolist() == [0.2, 0.6, 0.9]
    assert ax.lines[-1].get_ydata()[0] == 0.25


def test_audit_hatches_the_protocols_that_leak(ax):
    viz.plot_audit(pd.DataFrame({"score": [0.6, 0.9]}, ["subject", "shuffled"]), ax=ax)
    bars = sorted(ax.patches, key=lambda bar: bar.get_y())
    assert [(bar.get_width(), bool(bar.get_hatch())) for bar in bars] == [(0.6, False), (0.9, True)]
    assert texts(ax.get_yticklabels()) == ["New people", "Shuffled windows"]


def test_curves_count_from_one_and_mark_the_peak():
    selection, swarm, loss = Figure().subplots(3)
    viz.plot_selection_curve([0.6, 0.8, 0.7], sizes=[1, 5, 20], ax=selection)
    assert selection.lines[1].get_xydata().tolist() == [[5, 0.8]]
    viz.plot_swarm_curve([3, 4], ax=swarm)
    assert swarm.lines[0].get_xydata().tolist() == [[1, 3], [2, 4]]
    viz.plot_loss_curve([2, 1], validation=[3, 2], ax=loss)
    assert [line.get_ydata().tolist() for line in loss.lines] == [[2, 1], [3, 2]]


@pytest.mark.parametrize(
    ("plot", "values", "options", "message"),
    [
        (viz.plot_confusion, [[1, 2], [3, 4]], {"classes": ["a"]}, "for each class"),
        (viz.plot_roc, [0, 1, 2], {"scores": [0.1, 0.2, 0.3]}, "a column for each"),
        (viz.plot_subject_scores, [55, 80], {}, "from 0 to 1"),
        (viz.plot_audit, pd.DataFrame({"x": [1]}), {}, "`score` column"),
        (viz.plot_selection_curve, [0.5], {"sizes": [1, 2]}, "one value per score"),
        (viz.plot_loss_curve, [1, np.nan], {}, "finite numbers"),
    ],
)
def test_bad_input_is_explained(ax, plot, values, options, message):
    with pytest.raises(ValueError, match=message):
        plot(values, ax=ax, **options)
