"""Compare raw, filtered and ASR-cleaned EEG by what ICLabel makes of its components.

    python examples/compare_cleaning.py [RECORDING] [--out FOLDER]

Each form is decomposed by Infomax and by FastICA, and the components are counted by class.
Needs skeeg[asr,iclabel] and at least 8 electrodes with 10-20 names. Without a recording, it
runs on simulated data.
"""

import argparse
import warnings
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

from skeeg import EEG, ArtifactCleaner, BandFilter
from skeeg.datasets import make_emotion_eeg
from skeeg.io import read_recording


def simulate():
    """Return 30 s of simulated EEG with blinks that fall off steeply from the forehead."""
    reach = {"Fp1": 1, "Fp2": 1, "F7": 0.3, "F8": 0.3, "F3": 0.25, "F4": 0.25}
    reach |= dict.fromkeys(["C3", "Cz", "C4"], 0.08) | dict.fromkeys(["P3", "P4", "O1", "O2"], 0)
    X, _ = make_emotion_eeg(
        n_subjects=1, n_trials=1, duration=30, sfreq=256, ch_names=list(reach), random_state=0
    )
    lags = np.arange(X.shape[2]) / X.sfreq - np.array([[3], [8.5], [11], [19], [26]])
    X.data[0] += np.outer(list(reach.values()), 350 * np.exp(-0.5 * (lags / 0.07) ** 2).sum(axis=0))
    return X


def load(path):
    """Return the recording as one row, and a title for it."""
    if path is None:
        return simulate(), "Simulated data"
    X = EEG.from_mne(read_recording(path), eog=True)
    return EEG(X.data, X.sfreq, X.ch_names, ch_types=X.ch_types, subject=path.stem), path.name


def count_classes(forms, n_components):
    """Return the number of components in each ICLabel class, for each form and solver."""
    counts = {}
    for form, X in forms.items():
        # Picard finds Infomax's solution in less time; ica="infomax" runs MNE's own solver.
        for label, solver in (("Infomax", "picard"), ("FastICA", "fastica")):
            cleaner = ArtifactCleaner("ica", ica=solver, judge="iclabel", n_components=n_components)
            quality = cleaner.fit(X).quality().iloc[0]
            if quality["skipped"]:
                raise SystemExit(f"This recording cannot be compared: {quality['skipped']}.")
            warnings.filterwarnings("ignore", "ICLabel was trained")  # Once is enough.
            counts[form, label] = quality.filter(like="iclabel_")
    return pd.DataFrame(counts).T.rename(columns=lambda name: name.removeprefix("iclabel_"))


def plot(before, after, title, seconds=10):
    """Draw up to 12 electrodes around the largest change."""
    electrodes = np.flatnonzero(np.array(before.ch_types) == "eeg")[:12]
    old, new = before.data[0, electrodes], after.data[0, electrodes]
    length = min(round(seconds * before.sfreq), old.shape[1])
    start = np.clip(np.abs(old - new).max(axis=0).argmax() - length // 2, 0, old.shape[1] - length)
    samples = np.arange(start, start + length)
    gap = float(f"{10 * np.median(new.std(axis=1)):.1g}")
    offsets = -gap * np.arange(len(electrodes))
    figure, ax = plt.subplots(figsize=(10, 6), layout="constrained")
    for signals, color, label in ((old, "tab:red", "filtered"), (new, "black", "cleaned")):
        lines = ax.plot(samples / before.sfreq, signals[:, samples].T + offsets, c=color, lw=0.6)
        lines[0].set_label(label)
    ax.set_yticks(offsets, [before.ch_names[i] for i in electrodes])
    ax.set(xlabel="Time (s)", ylabel=f"{gap:g} µV between traces", title=title)
    figure.legend(loc="outside upper right", ncols=2)
    return figure


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("recording", nargs="?", type=Path, help="any file that skeeg reads")
    parser.add_argument("--out", type=Path, default=Path(), metavar="FOLDER")
    options = parser.parse_args()

    raw, title = load(options.recording)
    print(f"{title}: {raw}")
    filtered = BandFilter((1, 45)).fit_transform(raw)
    forms = {
        "raw": raw,
        "filtered": filtered,
        "ASR": ArtifactCleaner("asr").fit_transform(filtered),
    }
    # ICLabel takes its time over each component, so the demonstration makes do with a few.
    counts = count_classes(forms, None if options.recording else 3).rename_axis(["data", "ICA"])
    print(counts.to_string())

    options.out.mkdir(parents=True, exist_ok=True)
    counts.to_csv(options.out / "iclabel_counts.csv")
    cleaned = ArtifactCleaner().fit_transform(filtered)
    figure = plot(filtered, cleaned, f"{title}, before and after ArtifactCleaner()")
    figure.savefig(options.out / "cleaning.png", dpi=120)
    print(f"Wrote iclabel_counts.csv and cleaning.png to {options.out.resolve()}")


if __name__ == "__main__":
    main()
