import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.feature_selection import f_classif

from skeeg import FisherSelector


def test_with_equal_classes_the_score_is_proportional_to_anovas_f():
    rng = np.random.default_rng(0)
    y = np.repeat(list("abcd"), 10)
    X = rng.normal(size=(40, 6)) + np.repeat(rng.normal(size=(4, 6)), 10, axis=0)
    assert_allclose(FisherSelector().fit(X, y).scores_, f_classif(X, y)[0] * 3 / 40)


def test_the_best_are_kept_overall_or_per_family():
    y = np.arange(200) % 2
    names = ["de/alpha/F3", "de/alpha/F4", "de/beta/F3", "hurst/broad/F3", "hurst/broad/F4"]
    noise = np.random.default_rng(0).normal(size=(200, 5))
    table = pd.DataFrame(noise + np.outer(y, [3, 0, 4, 0, 1]), columns=names)
    assert list(FisherSelector(2).fit_transform(table, y)) == [names[0], names[2]]
    assert list(FisherSelector(1, per_family=True).fit_transform(table, y)) == [names[2], names[4]]
    assert list(FisherSelector(99).fit_transform(table, y)) == names
    with pytest.raises(ValueError, match="column names"):
        FisherSelector(per_family=True).fit(noise, y)


def test_a_constant_scores_nothing_and_a_perfect_feature_most():
    X = np.array([[0.1, 0, 1], [0.1, 0, 2], [0.1, 0, 2], [0.1, 1, 3], [0.1, 1, 5]])
    scores = FisherSelector().fit(X, [0, 0, 0, 1, 1]).scores_
    assert scores[0] == 0 < scores[2] < scores[1]
