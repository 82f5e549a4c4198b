"""Judging independent components with the ICLabel network."""

import os
import threading
from types import ModuleType

import numpy as np

from .._core._base import Floats
from .._core._optional import require
from ._cap import Cap

CLASSES = ("brain", "muscle", "eyes", "heart", "line_noise", "channel_noise", "other")
FEWEST_CHANNELS = 8

# MNE's log level belongs to the whole process.
_LOCK = threading.Lock()


def load_iclabel() -> ModuleType:
    """Import ICLabel, or say which extra installs it."""
    os.environ.setdefault("ORT_DISABLE_TELEMETRY", "1")
    require("onnxruntime", "iclabel")
    return require("mne_icalabel.iclabel", "iclabel")


def classify(signals: Floats, unmixing: Floats, cap: Cap) -> Floats:
    """Return each component's probability of each class, for average-referenced signals."""
    import mne

    from .._core._mne import make_info

    # The network is given a finished decomposition, so that every algorithm is judged alike.
    with _LOCK, mne.use_log_level("error"):
        raw = mne.io.RawArray(signals * 1e-6, make_info(cap.names, cap.sfreq))
        ica = mne.preprocessing.ICA(method="infomax", fit_params={"extended": True})
        ica.info, ica.ch_names, ica.current_fit = raw.info, cap.names, "raw"
        ica.n_components_ = len(unmixing)
        ica.pca_components_, ica.unmixing_matrix_ = unmixing, np.eye(len(unmixing))
        ica.pca_explained_variance_ = np.ones(len(unmixing))
        return load_iclabel().iclabel_label_components(raw, ica, inplace=False, backend="onnx")


def judge_by_class(probabilities: Floats, threshold: float) -> list[str]:
    """Name the class of each component that is surely an artifact, or give ``""``."""
    names = [CLASSES[best] for best in probabilities.argmax(axis=1)]
    sure = probabilities.max(axis=1) >= threshold
    return [
        name if is_sure and name not in ("brain", "other") else ""
        for name, is_sure in zip(names, sure, strict=True)
    ]
