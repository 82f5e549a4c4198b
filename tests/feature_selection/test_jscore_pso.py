import importlib.util
import itertools
import logging
import sys

import numpy as np
import pytest
from sklearn.covariance import empirical_covariance

from skeeg import FisherSelector, JScorePSOSelector
from skeeg.feature_selection._pyswarms import round_to_columns

WORKED = np.array([[0, 0], [2, 0], [0, 2], [2, 2], [4, 0], [6, 0], [4, 4], [6, 4]])


def textbook(X, y, criterion, shrinkage=0.01):
    X = (X - X.mean(axis=0)) / X.std(axis=0)
    parts = [X[y == c] for c in np.unique(y)]
    between = sum(np.outer(p.mean(axis=0), p.mean(axis=0)) for p in parts)
    eye = np.eye(X.shape[1])
    within = sum((1 - shrinkage) * empirical_covariance(p) + shrinkage * eye for p in parts)
    return {
        "J1": np.trace(between) / np.trace(within),
        "J2": np.linalg.det(between + within) / np.linalg.det(within),
        "J3": np.trace(np.linalg.inv(within) @ between),
    }[criterion]


def noise(n_rows, n_features, n_classes=2, seed=0):
    X = np.random.default_rng(seed).normal(size=(n_rows, n_features))
    return X, np.arange(n_rows) % n_classes


# By hand: Sb = [[8, 2], [2, 0.5]], Sw = diag(2, 5), variances 5 and 2.75.
@pytest.mark.parametrize(
    ("criterion", "expected"),
    [("J1", (8 / 5 + 0.5 / 2.75) / (2 / 5 + 5 / 2.75)), ("J2", 5.1), ("J3", 4.1)],
)
def test_worked_example(criterion, expected):
    selector = JScorePSOSelector(2, criterion=criterion, shrinkage=1e-12)
    assert selector.fit(WORKED, [0] * 4 + [1] * 4).score_ == pytest.approx(expected)


@pytest.mark.parametrize("criterion", ["J1", "J2", "J3"])
@pytest.mark.parametrize("search", ["pso", "random"])
@pytest.mark.parametrize("n_features", [14, 3100])
def test_keeps_k_distinct_features_and_reports_their_score(criterion, search, n_features):
    X, y = noise(61, n_features, n_classes=3)
    X = X * np.geomspace(1e-3, 1e3, n_features) + 50
    options = {"criterion": criterion, "search": search, "n_particles": 6, "max_iter": 12}
    selector = JScorePSOSelector(13, random_state=0, **options).fit(X, y)
    assert selector.support_.sum() == 13
    assert selector.score_ == pytest.approx(textbook(selector.transform(X), y, criterion))
    assert selector.history_[-1] == selector.score_
    assert (np.diff(selector.history_) >= 0).all()


def test_reaches_the_optimum_of_a_small_problem():
    X, y = noise(40, 9)
    best = max(itertools.combinations(range(9), 3), key=lambda c: textbook(X[:, c], y, "J3"))
    selector = JScorePSOSelector(3, random_state=0).fit(X, y)
    assert tuple(selector.get_support(indices=True)) == best
    assert selector.n_iter_ < selector.max_iter


@pytest.mark.parametrize("seed", range(3))
def test_finds_a_pair_that_differs_only_in_its_difference(seed):
    X, y = noise(200, 50, seed=seed)
    shared = 5 * X[:, 11]
    X[:, 11], X[:, 37] = shared + 0.4 * y, shared + 0.4 * X[:, 37] - 0.4 * y
    X[:, :5] += 0.5 * y[:, None]
    swarm = JScorePSOSelector(2, random_state=seed).fit(X, y)
    assert swarm.get_support(indices=True).tolist() == [11, 37]
    assert not FisherSelector(2).fit(X, y).support_[[11, 37]].any()


def test_finds_twice_as_many_planted_features_as_random_search():
    X, y = noise(400, 2000)
    planted = np.random.default_rng(1).choice(2000, 40, replace=False)
    X[:, planted] += 0.5 * y[:, None]
    swarm, random = (
        JScorePSOSelector(40, search=search, random_state=0).fit(X, y)
        for search in ("pso", "random")
    )
    assert len(swarm.history_) == len(random.history_) == 100
    assert swarm.support_[planted].sum() >= max(2 * random.support_[planted].sum(), 14)


@pytest.mark.parametrize("criterion", ["J1", "J2", "J3"])
def test_constant_and_repeated_features_are_harmless(criterion):
    X, y = noise(60, 8)
    X[:, :3] += 2 * y[:, None]
    X[:, 5:7], X[:, 7] = 0.1, X[:, 4]
    selector = JScorePSOSelector(3, criterion=criterion, random_state=0).fit(X, y)
    assert selector.get_support(indices=True).tolist() == [0, 1, 2]


def test_rounding_gives_distinct_columns():
    assert round_to_columns(np.array([4.2, 1.9, 4.7]), 10).tolist() == [1, 4, 5]
    assert round_to_columns(np.array([10.0, 9.5, 9.9]), 10).tolist() == [7, 8, 9]


@pytest.mark.skipif(not importlib.util.find_spec("pyswarms"), reason="needs pyswarms")
def test_pyswarms_leaves_no_trace(tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delitem(sys.modules, "pyswarms", raising=False)
    root = logging.getLogger()
    before = root.handlers[:], root.level, repr(np.random.get_state())  # noqa: NPY002
    X, y = noise(60, 12)
    X[:, [2, 9]] += 2 * y[:, None]
    selector = JScorePSOSelector(2, backend="pyswarms", max_iter=10, random_state=0).fit(X, y)
    assert selector.get_support(indices=True).tolist() == [2, 9]
    assert selector.score_ == pytest.approx(textbook(X[:, [2, 9]], y, "J3"))
    assert len(selector.history_) == 10
    assert (root.handlers, root.level, repr(np.random.get_state())) == before  # noqa: NPY002
    assert "pyswarms" not in sys.modules
    assert not list(tmp_path.iterdir())
    assert capfd.readouterr() == ("", "")


def test_missing_pyswarms_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "pyswarms", None)
    with pytest.raises(ImportError, match=r"skeeg\[reference\]"):
        JScorePSOSelector(2, backend="pyswarms").fit(*noise(20, 5))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"k": 0}, "`k` must"),
        ({"criterion": "j3"}, "`criterion` must be one of"),
        ({"shrinkage": 0}, "`shrinkage` must"),
        ({"shrinkage": 2}, "at most 1"),
        ({"search": "random", "backend": "pyswarms"}, "no random search"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        JScorePSOSelector(**options).fit(*noise(20, 5))
