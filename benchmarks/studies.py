"""Simulated studies of the public releases' sizes, in their own layouts and in float64."""

import pickle
from pathlib import Path

import numpy as np
from scipy import io, signal

SEED_LABELS = (1, 0, -1, -1, 0, 1, -1, 0, 1, 1, 0, -1, 0, 1, -1)
SEED_SECONDS = (235, 233, 206, 238, 185, 195, 237, 216, 265, 237, 235, 233, 235, 238, 206)


class Person:
    """Mixes red noise in a way of their own. A trial's level changes the size of one source."""

    def __init__(self, number, n_channels):
        self.rng = np.random.default_rng(number + 1)
        common = np.random.default_rng(0).normal(size=(n_channels, n_channels))
        mixing = common + 0.5 * self.rng.normal(size=common.shape)
        self.mixing = mixing / np.arange(1, n_channels + 1) ** 0.7

    def trial(self, n_times, level):
        sources = self.rng.random((len(self.mixing), n_times)) - 0.5
        gains = np.exp(0.15 * self.rng.normal(size=len(sources)) + 0.2 * self.rng.normal())
        gains[1] *= np.exp(0.15 * level)
        return 10 * self.mixing * gains @ signal.lfilter([1], [1, -0.9], sources)


def write_deap(folder, n_subjects=32):
    for number in range(n_subjects):
        person = Person(number, 40)
        ratings = person.rng.uniform(1, 9, (40, 4))
        data = np.array([person.trial(8064, np.sign(rating - 5)) for rating in ratings[:, 0]])
        with Path(folder, f"s{number + 1:02d}.dat").open("wb") as file:
            pickle.dump({"data": data, "labels": ratings}, file, protocol=4)


def write_seed(folder, n_subjects=15):
    io.savemat(Path(folder, "label.mat"), {"label": np.array([SEED_LABELS])})
    for number in range(n_subjects):
        person = Person(number, 62)
        for day in (10, 11, 12):
            clips = enumerate(zip(SEED_SECONDS, SEED_LABELS, strict=True), 1)
            trials = {f"ab_eeg{i}": person.trial(200 * s + 1, label) for i, (s, label) in clips}
            io.savemat(Path(folder, f"{number + 1}_201310{day}.mat"), trials)


def write_faced(folder, n_subjects=123):
    for number in range(n_subjects):
        person = Person(number, 32)
        data = np.array([person.trial(7500, clip / 7 - 2) for clip in range(28)])
        with Path(folder, f"sub{number:03d}.pkl").open("wb") as file:
            pickle.dump(data, file, protocol=4)
