"""The default recipe on DEAP as a user would write it with MNE, pyRiemann and scikit-learn.

It gives the calibrated and the strict score, and computes nothing twice that they can share.
"""

import pickle
import sys
from pathlib import Path

import mne
import numpy as np
from pyriemann.estimation import Covariances
from pyriemann.geometry.tangentspace import tangent_space
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import balanced_accuracy_score
from sklearn.model_selection import KFold
from sklearn.preprocessing import RobustScaler

BANDS = [(1, 4), (4, 8), (8, 13), (13, 30), (30, 45)]


def band_pass(x, low, high):
    return mne.filter.filter_data(x, 128, low, high, method="iir", verbose="error")


def read(file):
    content = pickle.loads(file.read_bytes(), encoding="latin1")
    windows = content["data"][:, :32, 384:].reshape(40, 32, 30, 256).swapaxes(1, 2)
    broad = band_pass(windows.reshape(-1, 32, 256).astype(float), 1, 45)
    covariances, entropies = [], []
    for band in BANDS:
        x = band_pass(broad, *band)
        covariances.append(Covariances("oas").transform(x))
        entropies.append(0.5 * np.log(2 * np.pi * np.e * x.var(axis=-1)))
    return np.array(covariances), entropies, np.repeat(content["labels"][:, 0] >= 5, 30)


def features(covariances, entropies, means):
    return np.hstack([*map(tangent_space, covariances, means), *entropies])


def main(folder):
    covariances, entropies, labels = zip(
        *map(read, sorted(Path(folder).glob("*.dat"))), strict=True
    )
    means = np.array([own.mean(axis=1) for own in covariances])
    tables = list(map(features, covariances, entropies, means))
    scalers = [RobustScaler(unit_variance=True).fit(table) for table in tables]
    scaled = [s.transform(table).clip(-3, 3) for s, table in zip(scalers, tables, strict=True)]
    truth, calibrated, strict = [], [], []
    for train, test in KFold(5).split(labels):
        model = LogisticRegression(C=0.001, class_weight="balanced", max_iter=1000)
        model.fit(np.vstack([scaled[i] for i in train]), np.hstack([labels[i] for i in train]))
        centre = np.median([scalers[i].center_ for i in train], axis=0)
        scale = np.median([scalers[i].scale_ for i in train], axis=0)
        for i in test:
            pooled = features(covariances[i], entropies[i], means[train].mean(axis=0))
            truth.extend(labels[i])
            calibrated.extend(model.predict(scaled[i]))
            strict.extend(model.predict(((pooled - centre) / scale).clip(-3, 3)))
    for name, predicted in (("calibrated", calibrated), ("strict", strict)):
        print(f"  {name} {balanced_accuracy_score(truth, predicted):.3f}")


if __name__ == "__main__":
    main(sys.argv[1])
