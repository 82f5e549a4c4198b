import sys

import numpy as np
import pandas as pd
import pytest
from imblearn.over_sampling import SMOTE
from sklearn.metrics import recall_score

from skeeg.models import make_classifiers
from skeeg.models._classifiers import _NAMES


def table(seed, n_rows=240):
    rows = np.arange(n_rows)
    rare = rows % 8 == 0
    values = 1e3 * (np.random.default_rng(seed).normal(size=(n_rows, 2)) + 1.5 * rare[:, None])
    index = pd.Index(rows * 3 // n_rows, name="subject")
    X = pd.DataFrame(values, index, ["de/alpha/F3", "plv/beta/F3~F4"])
    return X, pd.Series(np.where(rare, "tense", "calm"))


def make_small(name, **options):
    model = make_classifiers(name, random_state=0, **options)[name]
    params = model.get_params()
    small = {key: 10 for key in params if key.endswith("n_estimators")}
    small |= {key: 10 for key in params if key.endswith("boosting__classifier__max_iter")}
    if name == "mlp":
        small["classifier__estimator__tol"] = 0.005
    return model.set_params(**small)


@pytest.mark.parametrize("name", _NAMES)
def test_each_learns_from_text_labels_and_unscaled_features(name):
    if name == "xgboost":
        pytest.importorskip("xgboost")
    new, truth = table(1)
    predicted = make_small(name).fit(*table(0)).predict(new)
    assert recall_score(truth, predicted, average="macro") > 0.65


@pytest.mark.parametrize("name", ["logistic", "nearest_neighbors", "naive_bayes", "rbf_svm"])
@pytest.mark.parametrize("balance", ["weights", SMOTE()], ids=["weights", "sampler"])
def test_balancing_finds_more_of_the_rare_class(name, balance):
    new, truth = table(1, n_rows=800)
    plain, balanced = (
        recall_score(
            truth, make_small(name, balance=b).fit(*table(0)).predict(new), pos_label="tense"
        )
        for b in (None, balance)
    )
    assert balanced > plain + 0.1


def test_stack_is_weighed_on_held_out_subjects(monkeypatch):
    X, y = table(0)
    model, seen = make_small("stacked", balance=SMOTE()), []
    member = type(model[-1].estimators[0][1])
    fit = member.fit

    def record(self, X, y):
        seen.append(X.index.value_counts().tolist())
        return fit(self, X, y)

    monkeypatch.setattr(member, "fit", record)
    model.fit(X, y)
    assert seen == [[80, 80, 80]] * 3 + [[80, 80]] * 9


def test_one_seed_reaches_everything_random():
    model = make_classifiers("stacked", balance=SMOTE(), random_state=0)["stacked"]
    params = model.get_params()
    seeds = {params[key] for key in params if key.endswith("random_state") and "final" not in key}
    assert len(seeds) == 1
    assert None not in seeds


def test_without_xgboost_the_default_warns_and_the_name_raises(monkeypatch):
    monkeypatch.setitem(sys.modules, "xgboost", None)
    with pytest.warns(UserWarning, match="'xgboost' is left out"):
        assert len(make_classifiers()) == 13
    with pytest.raises(ImportError, match=r"skeeg\[xgboost\]"):
        make_classifiers(["logistic", "xgboost"])


@pytest.mark.parametrize("options", [{"names": "svm"}, {"balance": "smote"}, {"balance": SMOTE}])
def test_bad_options_are_named(options):
    with pytest.raises(ValueError, match=f"`{next(iter(options))}` must"):
        make_classifiers(**options)
