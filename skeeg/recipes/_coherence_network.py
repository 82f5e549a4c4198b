"""The backbone of the coherence network, as published for 59 channels in virtual reality."""

from typing import Any

from sklearn.svm import SVC

from ..alignment._subject_scaler import SubjectScaler
from ..features._connectivity_graph import ConnectivityGraphFeatures
from ..preprocessing._band_filter import BandFilter
from ._recipe import Recipe, Steps

_MEASURES = (
    "small_worldness",
    "path_length",
    "global_efficiency",
    "local_efficiency",
    "clustering",
    "eigenvector_centrality",
    "betweenness",
    "degree",
)


def _steps(cleaner: Steps, random_state: Any) -> Steps:
    features = ConnectivityGraphFeatures(
        "coherence",
        bands="vreed",
        measures=_MEASURES,
        threshold="backbone",
        mean_degree=5,
        binary=True,
        past_nyquist="clip",
    )
    return [
        *cleaner,
        ("filter", BandFilter((0.5, 80), past_nyquist="clip")),
        ("features", features),
        ("scale", SubjectScaler()),
        ("classify", SVC(class_weight="balanced")),
    ]


RECIPE = Recipe(
    "Graph measures of the binary backbone of coherence in six bands, with an RBF SVM.",
    window=4.0,
    steps=_steps,
    space={"classify__C": (1e-2, 1e2, "log"), "classify__gamma": (1e-5, 1e-1, "log")},
)
