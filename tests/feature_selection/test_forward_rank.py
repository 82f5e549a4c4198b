import numpy as np
import pytest
from sklearn.feature_selection import SelectKBest, f_classif
from sklearn.metrics import balanced_accuracy_score
from sklearn.model_selection import GroupKFold, cross_val_predict
from sklearn.naive_bayes import GaussianNB
from sklearn.pipeline import make_pipeline

from skeeg import ForwardRankSelector, SubjectKFold, TrialKFold, get_ids


def test_curve_is_that_of_selecting_inside_each_fold(noise_table):
    X, y = noise_table(6, 20, 200)
    X.iloc[:, :8] += y[:, None]
    selector = ForwardRankSelector(GaussianNB(), sizes=[8, 1, 60, 999], cv=3).fit(X, y)
    expected = [
        balanced_accuracy_score(
            y,
            cross_val_predict(
                make_pipeline(SelectKBest(k=k), GaussianNB()), X, y, cv=SubjectKFold(3)
            ),
        )
        for k in (1, 8, 60, 200)
    ]
    assert selector.sizes_.tolist() == [1, 8, 60, 200]
    np.testing.assert_allclose(selector.curve_, expected)
    np.testing.assert_allclose(selector.scores_, f_classif(X, y)[0])
    assert selector.k_ == 8
    assert selector.transform(X).equals(X.iloc[:, :8])


@pytest.mark.parametrize(
    ("cv", "apart"),
    [("subject", True), (5, True), ("loso", True), (GroupKFold(4), True), (TrialKFold(4), False)],
)
def test_inner_split_is_by_subject_unless_told_otherwise(noise_table, cv, apart):
    shared = []

    class Spy(GaussianNB):
        def fit(self, X, y):
            self.subjects_ = set(get_ids(X).subject)
            return super().fit(X, y)

        def predict(self, X):
            shared.append(self.subjects_ & set(get_ids(X).subject))
            return super().predict(X)

    ForwardRankSelector(Spy(), sizes=[2], cv=cv).fit(*noise_table(4, 8, 3))
    assert [not subjects for subjects in shared] == [apart] * 4


def test_ties_keep_the_smallest_set_and_constants_come_last():
    y = np.repeat(["a", "b", "c"], 10)
    X = np.column_stack([np.full(30, 0.1), np.repeat([0, 1, 2], 10), np.repeat([0, 2, 4], 10)])
    selector = ForwardRankSelector().fit(X, y)
    assert selector.curve_.tolist() == [1, 1, 1]
    assert selector.support_.tolist() == [False, True, False]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"estimator": 10}, "use `sizes=`"),
        ({"sizes": 10}, "must list numbers"),
        ({"sizes": [0]}, "`sizes` must"),
        ({"cv": 1}, "`cv` must"),
        ({"cv": "people"}, "`cv` must"),
    ],
)
def test_bad_options_are_named(noise_table, options, message):
    with pytest.raises(ValueError, match=message):
        ForwardRankSelector(**options).fit(*noise_table(3, 4, 3))
