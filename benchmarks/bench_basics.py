"""The first steps of any study: differential entropy, tangent features, and starting up."""

import subprocess
import sys
import tempfile
import time

import mne
import numpy as np
from harness import Row, seconds, show, slow, versus
from pyriemann.estimation import Covariances
from pyriemann.tangentspace import TangentSpace
from sklearn.model_selection import cross_val_predict

from skeeg import EEG, DifferentialEntropy, SubjectKFold, TangentFeatures, evaluate, make_windows
from skeeg.datasets import make_emotion_eeg
from skeeg.recipes import make_recipe

BANDS = [(1, 4), (4, 8), (8, 13), (13, 30), (30, 45)]


def bench_differential_entropy():
    data = np.random.default_rng(0).normal(0, 10, (40, 32, 7680))

    def ours():
        return DifferentialEntropy().fit_transform(make_windows(EEG(data, 128), None, 1)[0])

    def peer():
        for band in BANDS:
            filtered = mne.filter.filter_data(data, 128, *band, verbose="error")
            np.log(2 * np.pi * np.e * filtered.reshape(40, 32, 60, 128).var(axis=-1)) / 2

    work = "Differential entropy, 40 × 32 × 7680 in 1 s windows"
    yield versus(work, ours, "MNE filters + variance", peer, target=15)


def bench_tangent():
    X = EEG(np.random.default_rng(0).normal(0, 10, (300, 32, 256)), 128, subject=1)

    def peer():
        for band in BANDS:
            filtered = mne.filter.filter_data(X.data, 128, *band, method="iir", verbose="error")
            space = TangentSpace({"mean": "euclid", "map": "riemann"})
            space.fit_transform(Covariances("oas").transform(filtered))

    work = "Tangent features in five bands, 300 × 32 × 256"
    yield versus(work, lambda: TangentFeatures().fit_transform(X), "MNE + pyRiemann", peer)


def bench_evaluate():
    X, y = make_emotion_eeg(window=2, random_state=0)
    yield versus(
        "`evaluate`, default recipe, 600 × 14 × 256",
        lambda: evaluate(make_recipe(), X, y),
        "`cross_val_predict`",
        lambda: cross_val_predict(make_recipe(), X, y, cv=SubjectKFold()),
    )


def _command(work, arguments, limit, repeat):
    with tempfile.TemporaryDirectory() as folder:

        def run():
            subprocess.run(
                [sys.executable, *arguments], check=True, capture_output=True, cwd=folder
            )

        taken = seconds(run, repeat=repeat, clock=time.perf_counter)
    return Row(
        f"{work} (wall clock)", show(taken), target=f"under {show(limit)}", met=taken < limit
    )


def bench_start_up():
    yield _command("`import skeeg`", ["-c", "import skeeg"], 0.5, 5)
    yield _command("`skeeg --help`", ["-m", "skeeg", "--help"], 0.5, 5)


@slow
def bench_demo():
    yield _command("`skeeg demo`, warm", ["-m", "skeeg", "demo"], 30, 2)
