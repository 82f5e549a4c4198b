"""Searching with and without remembered features."""

import time

import numpy as np
from harness import Row, seconds, show, slow
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from skeeg import (
    Cached,
    ConnectivityGraphFeatures,
    EMDFeatures,
    RBFNetworkClassifier,
    SubjectKFold,
    SubjectSearchCV,
    make_features,
)
from skeeg.datasets import make_emotion_eeg

DEAP_CHANNELS = (
    "Fp1 AF3 F3 F7 FC5 FC1 C3 T7 CP5 CP1 P3 P7 PO3 O1 Oz Pz "
    "Fp2 AF4 Fz F4 F8 FC6 FC2 Cz C4 T8 CP6 CP2 P4 P8 PO4 O2"
)


@slow
def bench_cached():
    X, y = make_emotion_eeg(n_trials=10, ch_names=DEAP_CHANNELS.split(), random_state=0)
    features = make_features(EMDFeatures(), ConnectivityGraphFeatures())
    features.fit_transform(X[:1])  # Compiling is not timed.

    def search(stage):
        model = make_pipeline(stage, StandardScaler(), LogisticRegression(max_iter=1000))
        grid = {"logisticregression__C": np.logspace(-4, 0, 10)}
        start = time.process_time()
        results = GridSearchCV(model, grid, cv=SubjectKFold(5)).fit(X, y).cv_results_
        return time.process_time() - start, results["mean_test_score"]

    (ours, cached_scores), (plain, scores) = search(Cached(features)), search(features)
    yield Row(
        "`GridSearchCV`, 5 folds × 10 candidates, EMD + graphs of 100 × 32 × 1280, empty `Cached`",
        show(ours),
        f"without `Cached` {show(plain)}",
        f"{plain / ours:.0f}",
        target="ratio ≥ 20, same scores",
        met=plain / ours >= 20 and np.array_equal(cached_scores, scores),
    )


@slow
def bench_swarm_tuning():
    rng = np.random.default_rng(0)
    y = np.arange(550) % 2
    X = rng.normal(size=(550, 100)) + 0.2 * y[:, None]
    space = {"spread": (1.0, 100.0, "log"), "n_centers": (5, 200)}
    search = SubjectSearchCV(
        RBFNetworkClassifier(), space, n_trials=100, sampler="pso", random_state=0
    )
    taken = seconds(lambda: search.fit(X, y, groups=np.arange(550) // 22), repeat=1)
    work = "Swarm tuning of the RBF network, 100 trials × 5 folds, 550 × 100"
    yield Row(work, show(taken), target="under 60 s", met=taken < 60)
