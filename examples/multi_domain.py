"""Redo the study behind the multi-domain recipe, and audit its way of scoring.

python examples/multi_domain.py trials.csv --positive joy calm --negative fear anger --baseline rest
"""

from importlib.util import find_spec

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from common import FEW_CHANNELS, Study, make_parser, scores
from sklearn.base import clone
from sklearn.metrics import balanced_accuracy_score

from skeeg import EEGNetClassifier, audit, evaluate, viz
from skeeg.datasets import load_gameemo
from skeeg.evaluation import compare
from skeeg.models import make_classifiers
from skeeg.recipes import make_recipe
from skeeg.stats import compare_conditions, feature_importance

parser = make_parser(__doc__, "GAMEEMO's folder")
parser.add_argument("--positive", nargs="+", default=["joy", "tenderness"], metavar="LABEL")
parser.add_argument("--negative", nargs="+", default=["fear", "sadness"], metavar="LABEL")
parser.add_argument("--baseline", default="neutral", metavar="LABEL")
args = parser.parse_args()
size = {"n_subjects": 5, "duration": 6}
if args.quick:
    size = {"n_subjects": 2, "duration": 4, "ch_names": FEW_CHANNELS[:4]}
cv = 2 if args.quick else "subject"
emotions = args.positive + args.negative

with Study(args, load_gameemo, n_classes=9, n_trials=18, effect=3, **size) as study:
    raw, labels = study.load(window=2)
    if missing := sorted(set(emotions) - set(labels := labels.astype(str))):
        parser.error(
            f"No trial is {missing}. Choose --positive and --negative from {np.unique(labels)}."
        )
    used = np.isin(labels, [*emotions, args.baseline])
    raw, labels = raw[used], labels[used]

    # Cleaning reads one subject's unlabelled rows at a time, so once serves all folds of subjects.
    recipe = make_recipe("multi-domain", random_state=0)
    signals, model = recipe[:2].fit_transform(raw), recipe[2:]
    felt = labels != args.baseline
    X, y = signals[felt], labels[felt]

    valence = np.where(
        felt, np.where(np.isin(labels, args.positive), "positive", "negative"), labels
    )
    tasks = {"emotions": (X, y), "positive against negative": (X, valence[felt])}
    if felt.all():
        print(f"No trial is {args.baseline!r}, so nothing is tested against a baseline.")
    else:
        for classes in (valence, labels):
            for name in np.unique(classes[felt]):
                rows = (classes == name) | ~felt
                tasks[f"{name} against baseline"] = signals[rows], classes[rows]
    results = {name: evaluate(model, *task, cv=cv) for name, task in tasks.items()}
    study.table("tasks", scores(results))
    study.figure("confusion", viz.plot_confusion(results["emotions"].confusion))

    ready = make_classifiers(["logistic", "naive_bayes"] if args.quick else None, random_state=0)
    models = {name: clone(model).set_params(classify=c) for name, c in ready.items()}
    if find_spec("skorch"):
        network = EEGNetClassifier(max_iter=1 if args.quick else 100, random_state=0)
        models["eegnet"] = clone(model).set_params(features=None, scale=None, classify=network)
    else:
        print("EEGNet is left out: it needs skeeg[deep].")
    # EEGNet has no stage that adapts to a person, but the cleaning of its input did.
    study.table("classifiers", compare(models, X, y, cv=cv).assign(calibrated=True))

    # Each channel of each window is a row of its own, and a window's channels then vote.
    table = clone(model[1:3]).fit_transform(X)
    parts = [table.filter(regex=f"/{name}$") for name in X.ch_names]
    long = pd.concat(part.rename(columns=lambda name: name.rsplit("/", 1)[0]) for part in parts)
    by_channel = evaluate(model["classify"], long, np.tile(y, len(parts)), cv=cv)
    votes = pd.DataFrame(by_channel.predictions["predicted"].to_numpy().reshape(len(parts), -1))
    pooled = {
        "one row per window": results["emotions"].score,
        "one row per channel and window": by_channel.score,
        "those rows, votes pooled": balanced_accuracy_score(y, votes.mode().iloc[0]),
    }
    study.table("channel_votes", pd.DataFrame({"score": pooled, "calibrated": True}))

    repeats = 1 if args.quick else 5
    importance = feature_importance(model, X, y, cv=cv, n_repeats=repeats, random_state=0)
    study.table("importance", importance, show=False)
    study.figure("importance", viz.plot_topomap(importance))

    top = compare_conditions(table, y)["effect_size"].groupby(level=0).first().nlargest(6).index
    groups = table[top].groupby(y)
    study.table("ranges", groups.describe().T, show=False)
    study.table("correlations", groups.corr(), show=False)
    figure, axes = plt.subplots(2, 3, figsize=(11, 6), sharey=True, layout="constrained")
    for ax, name in zip(axes.flat, top, strict=True):
        ax.boxplot([rows[name] for _, rows in groups], tick_labels=list(groups.groups))
        ax.set_title(name)
    figure.supylabel("Scaled per subject")
    study.figure("ranges", figure)
    figure, axes = plt.subplots(1, len(groups), figsize=(12, 3), sharey=True, layout="constrained")
    for ax, (name, rows) in zip(axes, groups, strict=True):
        image = ax.imshow(rows.corr(), cmap="RdBu_r", vmin=-1, vmax=1)
        ax.set(title=name, xticks=range(6), xticklabels=range(1, 7), yticks=range(6))
    axes[0].set_yticklabels(f"{name}  {number}" for number, name in enumerate(top, 1))
    figure.colorbar(image, ax=axes, label="Correlation")
    study.figure("correlations", figure)

    # Signals that were cleaned per subject would make the audit's strict row a calibrated one.
    protocols = audit(make_recipe("multi-domain", clean=False), raw[felt], y)
    study.table("audit", protocols)
    print(protocols.attrs["verdict"])
    study.figure("audit", viz.plot_audit(protocols))
