"""Hard cases that span several stages. The others stand beside the stage that they concern."""

import tracemalloc

import numpy as np
import pytest
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline

from skeeg import (
    EEG,
    ConnectivityFeatures,
    DifferentialEntropy,
    SubjectScaler,
    TimeDomainFeatures,
    calibrate,
)
from skeeg.datasets import make_emotion_eeg


def test_a_new_person_in_one_mood_needs_a_separate_calibration():
    X, y = make_emotion_eeg(n_subjects=6, n_trials=40, duration=2, effect=4, random_state=0)
    new = X.subject == "S06"
    model = make_pipeline(DifferentialEntropy(), SubjectScaler(), LogisticRegression())
    model.fit(X[~new], y[~new])
    later = new & (X.trial >= 16) & (y == "positive")
    assert model.score(X[later], y[later]) < 0.7
    assert calibrate(model, X[new & (X.trial < 16)]).score(X[later], y[later]) > 0.9


@pytest.mark.parametrize(
    "stage",
    [
        ConnectivityFeatures("plv", bands="alpha"),
        ConnectivityFeatures("coherence", bands="alpha"),
        ConnectivityFeatures("psi", bands="alpha"),
        TimeDomainFeatures("covariance"),
    ],
    ids=repr,
)
def test_the_pairs_of_256_channels_take_bounded_memory(stage):
    row = np.random.default_rng(0).normal(0, 10, (256, 256))
    stage.transform(EEG(row[None, :4], 128))  # Compiling is not counted.
    tracemalloc.start()
    table = stage.transform(EEG(np.broadcast_to(row, (40, 256, 256)), 128))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert table.shape == (40, 256 * 255 // 2)
    assert peak - table.size * 8 < 100e6
