"""The recipe to start with."""

from typing import Any

from sklearn.linear_model import LogisticRegression

from .._core._pipeline._union import FeatureUnion, make_features
from ..alignment._subject_scaler import SubjectScaler
from ..features._differential_entropy import DifferentialEntropy
from ..features._tangent import TangentFeatures
from ..preprocessing._band_filter import BandFilter
from ._recipe import Recipe, Steps

C = 0.001


def default_features() -> FeatureUnion:
    return make_features(
        TangentFeatures(past_nyquist="clip"), DifferentialEntropy(past_nyquist="clip")
    )


def _steps(cleaner: Steps, random_state: Any) -> Steps:
    return [
        *cleaner,
        ("filter", BandFilter((1, 45), past_nyquist="clip")),
        ("features", default_features()),
        ("scale", SubjectScaler("robust")),
        ("classify", LogisticRegression(C=C, class_weight="balanced", max_iter=1000)),
    ]


RECIPE = Recipe(
    "Band covariances and differential entropy, scaled per subject, with logistic regression.",
    window=2.0,
    steps=_steps,
    space={"classify__C": (1e-5, 1.0, "log")},
)
