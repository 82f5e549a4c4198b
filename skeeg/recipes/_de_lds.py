"""Smoothed differential entropy, the baseline published with FACED."""

from typing import Any

from sklearn.svm import LinearSVC

from ..alignment._lds_smoother import LDSSmoother
from ..alignment._subject_scaler import SubjectScaler
from ..features._differential_entropy import DifferentialEntropy
from ..preprocessing._band_filter import BandFilter
from ..preprocessing._resampler import Resampler
from ._recipe import Recipe, Steps


def _steps(cleaner: Steps, random_state: Any) -> Steps:
    return [
        ("resample", Resampler(250)),
        ("filter", BandFilter((0.05, 47))),
        *cleaner,
        ("features", DifferentialEntropy("faced")),
        # The published RunningScaler shows how early a row came. That is harmless only if `trial`
        # counts in an order of playback that was shuffled for each person, which ids cannot prove.
        ("scale", SubjectScaler()),
        ("smooth", LDSSmoother()),
        ("classify", LinearSVC(C=0.01, class_weight="balanced", dual=False)),
    ]


RECIPE = Recipe(
    "Differential entropy, scaled per subject and smoothed over each trial, with a linear SVM.",
    window=1.0,
    steps=_steps,
    space={"classify__C": (1e-5, 10**0.5, "log")},
    cleans=True,
)
