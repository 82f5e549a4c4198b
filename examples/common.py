"""What the recipes' examples share: their arguments, their data and their output."""

import argparse
import sys
import tempfile
import warnings
from functools import cache
from pathlib import Path

import matplotlib.pyplot as plt
import mne
import numpy as np
import pandas as pd

from skeeg.datasets import load_recordings, make_emotion_eeg

FEW_CHANNELS = ["F3", "F4", "T7", "T8", "P7", "P8", "O1", "O2"]


def make_parser(description, data_set):
    """Return the arguments that every example takes. An example may add its own."""
    parser = argparse.ArgumentParser(
        description=description, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = parser.add_argument
    add("path", nargs="?", type=Path, help=f"{data_set}, or a trial table; simulated if omitted")
    add("--out", type=Path, default=Path(parser.prog).stem, metavar="FOLDER", help="for results")
    add("--quick", action="store_true", help="a small run, only to see that everything works")
    add("--subjects", nargs="+", help="use only these people")
    add("--crop", nargs=2, type=float, metavar=("START", "STOP"), help="seconds of each trial")
    return parser


class Study:
    """The data that the arguments name, or else a simulation, and the folder for the results."""

    def __init__(self, args, loader, **simulation):
        self.args, self.out, self.simulated = args, args.out, args.path is None
        self.scratch = tempfile.TemporaryDirectory()
        self.path = simulate(Path(self.scratch.name), **simulation) if self.simulated else args.path
        self.is_table = self.path.suffix.lower() in (".csv", ".tsv", ".xlsx")
        self.loader = load_recordings if self.is_table else loader
        self.source = "Simulated data" if self.simulated else f"Data from {self.path}"
        self.source += "; a quick run, too small for its scores to mean anything" * args.quick
        self.out.mkdir(parents=True, exist_ok=True)
        (self.out / "source.txt").write_text(f"{self.source}.\n", encoding="utf-8")
        warnings.showwarning = lambda message, *where: say_once(f"Warning: {message}")
        print(f"{self.source}. Results go to {self.out}.")

    def __enter__(self):
        return self

    def __exit__(self, *error):
        self.scratch.cleanup()

    def load(self, **options):
        """Return ``X, y``. The options are those that all loaders share."""
        return self.loader(self.path, subjects=self.args.subjects, crop=self.args.crop, **options)

    def table(self, name, table, show=True):
        table.to_csv(self.out / f"{name}.csv")
        if show:
            print(f"\n{name}\n{table.round(3).to_string()}")

    def figure(self, name, figure):
        if self.simulated:
            figure.text(1, 0, "Simulated data", ha="right", va="top", color="gray")
        figure.savefig(
            self.out / f"{name}.png", dpi=70 if self.args.quick else 150, bbox_inches="tight"
        )
        plt.close(figure)


@cache
def say_once(text):
    print(text, file=sys.stderr)


def scores(results):
    """Make a table of named results of ``evaluate``."""
    rows = [(r.score, *r.interval, r.chance, r.calibrated) for r in results.values()]
    return pd.DataFrame(rows, list(results), ["score", "low", "high", "chance", "calibrated"])


def simulate(folder, **options):
    """Write a simulated study as recordings and a trial table, to be loaded like a real one."""
    X, y = make_emotion_eeg(random_state=0, **options)
    info = mne.create_info(X.ch_names, X.sfreq, "eeg")
    for subject in np.unique(X.subject):
        volts = np.hstack(X.data[X.subject == subject]) * 1e-6
        raw = mne.io.RawArray(volts, info, verbose=False)
        raw.save(folder / f"{subject}_raw.fif", verbose=False)
    duration = X.shape[2] / X.sfreq
    trials = pd.DataFrame({"subject": X.subject, "label": y, "stimulus": X.stimulus})
    trials = trials.assign(
        file=trials["subject"] + "_raw.fif", onset=X.trial * duration, duration=duration
    )
    trials.to_csv(folder / "trials.csv", index=False)
    return folder / "trials.csv"
