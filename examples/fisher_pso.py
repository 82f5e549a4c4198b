"""Redo the study behind the fisher-pso recipe, in five folds of trials.

Its file names no people, so the scores say nothing of new ones.

python examples/fisher_pso.py Project_data.mat --crop 1 5
"""

import numpy as np
import pandas as pd
from common import FEW_CHANNELS, Study, make_parser, scores
from sklearn.base import clone
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import StandardScaler

from skeeg import (
    FisherSelector,
    RBFNetworkClassifier,
    SubjectSearchCV,
    TrialKFold,
    evaluate,
    get_ids,
    viz,
)
from skeeg.datasets import load_mat
from skeeg.evaluation import compare
from skeeg.recipes import make_recipe

parser = make_parser(__doc__, "a MATLAB file with TrainData, TrainLabels and TestData")
args = parser.parse_args()
size = {"n_trials": 40, "ch_names": FEW_CHANNELS} if args.quick else {"n_trials": 200}
cv = TrialKFold(2 if args.quick else 5)

model = make_recipe("fisher-pso", random_state=0)
model.set_params(scale=StandardScaler().set_output(transform="pandas"))  # There are no subjects.
if args.quick:
    model.set_params(select__max_iter=5, select__n_particles=10, classify__learning_rate_init=0.03)


def variant(**params):
    return clone(model).set_params(**params)


with Study(args, load_mat, n_subjects=1, duration=4, sfreq=250, **size) as study:
    X, y = study.load()
    if study.is_table:  # A table has no test set, so its last fifth stands in for one.
        last = np.arange(len(X)) >= 0.8 * len(X)
        X, y, unlabelled = X[~last], y[~last], X[last]
    else:
        unlabelled, _ = study.load(data="TestData")

    selectors = {
        "swarm": model,
        "random search": variant(select__search="random"),
        "Fisher": variant(select=FisherSelector(k=100)),
        "Fisher per family": variant(select=FisherSelector(k=4, per_family=True)),
    }
    study.table("selectors", compare(selectors, X, y, cv=cv, baseline="swarm"))

    # The search holds its selector and runs inside each fold, so it never sees a test row.
    search = SubjectSearchCV(
        Pipeline([("select", FisherSelector(k=100)), ("classify", RBFNetworkClassifier())]),
        {"classify__n_centers": (2, 100, "log"), "classify__spread": (1.0, 100.0, "log")},
        n_trials=4 if args.quick else 50,
        cv=cv,
        sampler="pso",
        random_state=0,
    )
    networks = {"MLP": selectors["Fisher"], "RBF network": variant(select=None, classify=search)}
    study.table("networks", compare(networks, X, y, cv=cv))

    # Selecting on all rows leaks their labels, and raises the score even of random ones.
    table, results = clone(model[:3]).fit_transform(X), {}
    for name, labels in {"true": y, "random": np.random.default_rng(0).permutation(y)}.items():
        fisher = selectors["Fisher"]
        chosen = clone(fisher["select"]).fit_transform(table, labels)
        results[f"{name} labels, inside"] = evaluate(fisher, X, labels, cv=cv)
        results[f"{name} labels, outside (leaks)"] = evaluate(fisher[-1], chosen, labels, cv=cv)
    study.table("inside_against_outside", scores(results))

    model.fit(X, y)
    study.figure(
        "swarm", viz.plot_swarm_curve(model["select"].history_, label="J3 of the best set")
    )
    study.table(
        "selected", pd.Series(model["select"].get_feature_names_out(), name="feature"), show=False
    )
    study.table(
        "test_predictions",
        get_ids(unlabelled).assign(predicted=model.predict(unlabelled)),
        show=False,
    )
