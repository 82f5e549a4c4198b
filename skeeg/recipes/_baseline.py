"""The recipe for people who can give a recording of rest, and nothing else."""

from typing import Any

import numpy as np
from sklearn.linear_model import LogisticRegression
from sklearn.preprocessing import FunctionTransformer, StandardScaler

from .._core._pipeline._union import make_features
from ..features._baseline import BaselineFeatures
from ..features._differential_entropy import DifferentialEntropy
from ..features._log_covariance import LogCovariance
from ..preprocessing._band_filter import BandFilter
from ._default import default_features
from ._recipe import Recipe, Steps


def _steps(cleaner: Steps, random_state: Any) -> Steps:
    features = make_features(
        BaselineFeatures(default_features()),
        LogCovariance(past_nyquist="clip"),
        DifferentialEntropy(past_nyquist="clip"),
    )
    limits = {"a_min": -3.0, "a_max": 3.0}
    return [
        *cleaner,
        ("filter", BandFilter((1, 45), past_nyquist="clip")),
        ("features", features),
        ("scale", StandardScaler()),
        ("clip", FunctionTransformer(np.clip, kw_args=limits, feature_names_out="one-to-one")),
        ("classify", LogisticRegression(C=5e-4, class_weight="balanced", max_iter=1000)),
    ]


RECIPE = Recipe(
    "Band covariances and differential entropy, as they are and relative to the person's rest, "
    "with logistic regression.",
    window=2.0,
    steps=_steps,
    space={"classify__C": (1e-5, 1.0, "log")},
    # A cleaner that adapted would learn from the rows that are scored.
    cleaner_options={"unseen": "pooled"},
)
