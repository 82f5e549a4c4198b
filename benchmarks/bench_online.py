"""The delay of a live prediction, and the time to store and open a model."""

import tempfile
from itertools import cycle

from harness import alone

from skeeg import OnlinePredictor
from skeeg.datasets import make_emotion_eeg
from skeeg.datasets._deap import CHANNELS
from skeeg.io import load_model, save_model
from skeeg.recipes import make_recipe


def _trained(sfreq):
    X, y = make_emotion_eeg(
        n_subjects=4,
        n_trials=4,
        duration=8,
        window=2,
        sfreq=sfreq,
        ch_names=CHANNELS[:32],
        random_state=0,
    )
    return make_recipe().fit(X, y), X.data


def bench_online():
    for sfreq in (128, 256):
        model, windows = _trained(sfreq)
        online, chunks = OnlinePredictor(model), cycle(windows)
        yield alone(
            f"OnlinePredictor, default recipe: a 2 s window of 32 channels at {sfreq} Hz",
            lambda online=online, chunks=chunks: online.push(next(chunks)),
            limit=0.02,
        )


def bench_model_file():
    model, _ = _trained(128)
    with tempfile.TemporaryDirectory() as folder:
        path = f"{folder}/model.skeeg"
        save_model(model, path)  # Importing skops is not measured.
        work = "default recipe, 32 channels, 4 subjects"
        yield alone(f"save_model, {work}", lambda: save_model(model, path))
        yield alone(f"load_model, {work}", lambda: load_model(path))
