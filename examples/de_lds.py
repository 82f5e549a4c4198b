"""Redo the study behind the de-lds recipe, FACED's baseline, in ten folds of people.

python examples/de_lds.py Data --running              the raw release
python examples/de_lds.py Processed_data --no-clean   the processed one
"""

from importlib.util import find_spec

import numpy as np
import pandas as pd
from common import FEW_CHANNELS, Study, make_parser, scores
from imblearn.over_sampling import SMOTE, RandomOverSampler
from imblearn.under_sampling import RandomUnderSampler
from sklearn.base import clone

from skeeg import RunningScaler, evaluate, get_ids, viz
from skeeg.datasets import load_faced
from skeeg.evaluation import compare
from skeeg.models import make_classifiers
from skeeg.recipes import make_recipe

VALENCE = {"neutral": "neutral"}
VALENCE |= dict.fromkeys(["anger", "disgust", "fear", "sadness"], "negative")
VALENCE |= dict.fromkeys(["amusement", "inspiration", "joy", "tenderness"], "positive")

parser = make_parser(__doc__, "FACED's folder")
parser.add_argument("--no-clean", action="store_true", help="the data are clean already")
parser.add_argument(
    "--running",
    action="store_true",
    help="use the running normalisation; only if trials are in the order of playback, and that "
    "order was shuffled for each person",
)
args = parser.parse_args()
size = {"n_trials": 18, "duration": 15}
if args.quick:
    size = {"n_subjects": 3, "n_trials": 9, "duration": 6, "ch_names": FEW_CHANNELS[:4]}

with Study(args, load_faced, n_classes=9, sfreq=250, effect=3, **size) as study:
    recipe = make_recipe("de-lds", clean=not args.no_clean, random_state=0)
    if args.running or study.simulated:  # The simulator shuffles each person's order.
        recipe.set_params(scale=RunningScaler())
    # A 1 s window is too short for a 0.05 Hz filter, so whole trials are filtered and cleaned.
    X, labels = study.load(preprocess=recipe[:-4], window=1, features=recipe["features"])
    model = recipe[-3:]
    cv = min(2 if args.quick else 10, get_ids(X)["subject"].nunique())

    def ending_in(classifier):
        return clone(model).set_params(classify=classifier)

    models = {"linear SVM": model}
    models["RBF SVM"] = ending_in(make_classifiers("rbf_svm")["rbf_svm"])
    if find_spec("xgboost"):
        boosted = make_classifiers("xgboost", random_state=0)["xgboost"]
        boosted["classifier"].estimator.set_params(
            max_depth=7,
            learning_rate=0.1,
            n_estimators=5 if args.quick else 200,
            subsample=0.8,
            colsample_bytree=0.8,
        )
        models["XGBoost"] = ending_in(boosted)
    else:
        print("XGBoost is left out: it needs skeeg[xgboost].")

    tasks = [labels]
    if set(labels) == set(VALENCE):
        tasks.append(np.array([VALENCE[label] for label in labels]))
    for y in tasks:
        task = f"{len(set(y))}_classes"
        study.table(task, compare(models, X, y, cv=cv, baseline="linear SVM"))
        result = evaluate(model, X, y, cv=cv)
        study.figure(f"{task}_confusion", viz.plot_confusion(result.confusion))
        people = viz.plot_subject_scores(result.subject_scores, chance=result.chance)
        study.figure(f"{task}_subjects", people)

    # Of three valences, neutral is the rare one. Samplers act on training rows only.
    remedies = {
        "nothing": None,
        "class weights": "weights",
        "undersampling": RandomUnderSampler(),
        "oversampling": RandomOverSampler(),
        "SMOTE": SMOTE(),
    }
    results = {}
    for name, balance in remedies.items():
        svm = make_classifiers("linear_svm", balance=balance, random_state=0)["linear_svm"]
        svm.set_params(classifier__C=model["classify"].C)
        results[name] = evaluate(ending_in(svm), X, tasks[-1], cv=cv)
    recalls = pd.DataFrame({name: r.per_class["recall"] for name, r in results.items()}).T
    study.table("resampling", scores(results).join(recalls.add_prefix("recall_")))
