"""Redo the study behind the connectivity-emd recipe, on people whom no model has seen.

python examples/connectivity_emd.py data_preprocessed_python --target arousal
"""

from functools import partial

import matplotlib.pyplot as plt
import pandas as pd
from common import FEW_CHANNELS, Study, make_parser, scores
from sklearn.base import clone
from sklearn.ensemble import StackingClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

from skeeg import (
    AutoencoderReducer,
    ConnectivityFeatures,
    ConnectivityGraphFeatures,
    SubjectKFold,
    evaluate,
    viz,
)
from skeeg.datasets import load_deap
from skeeg.evaluation import compare
from skeeg.models import make_classifiers
from skeeg.recipes import make_recipe
from skeeg.stats import compare_conditions

parser = make_parser(__doc__, "DEAP's folder")
parser.add_argument("--target", default="valence", help="which of DEAP's ratings to predict")
parser.add_argument("--sl", action="store_true", help="add the slow synchronization likelihood")
args = parser.parse_args()
size = {"n_subjects": 4, "n_trials": 4, "ch_names": FEW_CHANNELS} if args.quick else {}
cv = 2 if args.quick else "subject"

recipe = make_recipe("connectivity-emd", random_state=0)
if args.sl:
    likelihood = ConnectivityGraphFeatures("synchronization_likelihood", bands="deap")
    recipe.set_params(features__sl=likelihood)
if args.quick:
    recipe.set_params(select__sizes=[4, 16], select__cv=2, classify__n_estimators=10)

with Study(args, partial(load_deap, target=args.target), duration=15, effect=2, **size) as study:
    # Only the features are kept, so the signals of one subject at a time are in memory.
    extract, model = recipe[:2], recipe[2:]
    if not args.quick:
        model.set_params(memory=study.scratch.name)  # Each fold selects once for all classifiers.
    X, y = study.load(window=10, step=5, features=extract)

    def variant(**params):
        return clone(model).set_params(**params)

    rows = {
        "whole trials": evaluate(model, *study.load(features=extract), cv=cv),
        "10 s windows in 5 s steps": evaluate(model, X, y, cv=cv),
    }
    study.table("windows", scores(rows))

    def only(method):
        pick = FunctionTransformer(pd.DataFrame.filter, kw_args={"regex": f"^{method}_"})
        return variant(select=make_pipeline(pick, model["select"]))

    autoencoder = AutoencoderReducer(64, max_iter=20 if args.quick else 200, random_state=0)
    sets = {"all": model, "PLV only": only("plv"), "PSI only": only("psi")}
    sets["all, as 64 codes"] = variant(select=autoencoder)
    study.table("features", compare(sets, X, y, cv=cv, baseline="all"))

    # These two fits see every row. They draw the curves, and no score comes from them.
    selector = clone(model[:2]).fit(X, y)["select"]
    figure = viz.plot_selection_curve(selector.curve_, sizes=selector.sizes_)
    figure.axes[0].set_xscale("log")
    study.figure("selection", figure)
    autoencoder.fit(model["scale"].fit_transform(X))
    losses = autoencoder.loss_curve_, autoencoder.validation_loss_curve_
    study.figure("loss", viz.plot_loss_curve(losses[0], validation=losses[1]))

    members = make_classifiers(["logistic", "gradient_boosting", "naive_bayes"], random_state=0)
    members["random_forest"] = model["classify"]
    if args.quick:
        members["gradient_boosting"].set_params(classifier__max_iter=10)
    judge = members["logistic"]
    stack = StackingClassifier(
        list(members.items()), judge, cv=SubjectKFold(2 if args.quick else 3)
    )
    models = {name: variant(classify=c) for name, c in (members | {"stack": stack}).items()}
    study.table("classifiers", compare(models, X, y, cv=cv))

    counts = [1, 3, 10] if args.quick else [1, 3, 10, 30, 100, 300]
    trees = scores({n: evaluate(variant(classify__n_estimators=n), X, y, cv=cv) for n in counts})
    study.table("trees", trees)
    figure, ax = plt.subplots(figsize=(5, 3.5))
    ax.plot(counts, trees["score"], "o-", label="Score")
    ax.fill_between(counts, trees["low"], trees["high"], alpha=0.2, label="95 % interval")
    ax.plot(counts, trees["chance"], "--", color="gray", label="Chance")
    ax.set(xscale="log", xlabel="Trees", ylabel="Balanced accuracy")
    ax.legend()
    figure.tight_layout()
    study.figure("trees", figure)

    for method in ("plv", "psi"):
        pairs = make_pipeline(recipe["filter"], ConnectivityFeatures(method, bands="deap"))
        links = compare_conditions(*study.load(features=pairs))
        study.table(f"links_{method}", links, show=False)
        study.figure(f"links_{method}", viz.plot_connectivity(links))
