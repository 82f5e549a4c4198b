"""Print what recordings from a new person add to the score on SAM 40, as a Markdown table.

python benchmarks/new_person.py sam40/trials.csv

The table lists each person's three repeats of the labels relax, arithmetic, stroop and mirror.
"""

import argparse

import numpy as np
import pandas as pd

from skeeg import EEG, evaluate, get_ids
from skeeg.datasets import load_recordings
from skeeg.recipes import make_recipe

CONTRASTS = {
    "relaxing against arithmetic": ["relax", "arithmetic"],
    "the three tasks": ["arithmetic", "stroop", "mirror"],
}


def load(table):
    """Return the 2 s windows, their labels, and which repeat of its label each comes from."""
    X, y = load_recordings(table, window=2)
    trials = get_ids(X).assign(label=y).groupby(["subject", "label"])["trial"]
    return X, y, trials.rank(method="dense").to_numpy(dtype=int)


def with_each_baseline(X, y, repeats, classes):
    """Yield a study for each repeat: its relax trial is the baseline, and the others are scored."""
    for repeat in np.unique(repeats):
        scored = np.isin(y, classes) & (repeats != repeat)
        rows, rest = X[scored], X[(y == "relax") & (repeats == repeat)]
        yield EEG(rows.data, X.sfreq, X.ch_names, baseline=rest, **get_ids(rows)), y[scored]


def by_person(result):
    """Return each person's balanced accuracy."""
    table = result.predictions
    right = table["label"] == table["predicted"]
    return right.groupby([table["subject"], table["label"]]).mean().groupby("subject").mean()


def baseline_scores(X, y, repeats, classes):
    """Return each person's scores on the same rows, averaged over the choices of baseline."""
    runs = []
    for rows, labels in with_each_baseline(X, y, repeats, classes):
        default = evaluate(make_recipe(), rows, labels, with_strict=True)
        results = {
            "nothing (default, strict)": default.strict,
            "one trial of rest (baseline)": evaluate(make_recipe("baseline"), rows, labels),
            "the scored mix, unlabelled (default)": default,
        }
        runs.append(pd.DataFrame({name: by_person(result) for name, result in results.items()}))
    return sum(runs) / len(runs)


def labelled_scores(X, y, classes, count):
    """Return each person's scores on the trials after their first few of each class."""
    rows = np.isin(y, classes)
    how = {"calibration_trials": count, "with_strict": True, "smooth": 10}
    result = evaluate(make_recipe(), X[rows], y[rows], **how)
    results = {
        "nothing (default, strict)": result.strict,
        f"{count} of each class, unlabelled": result.unlabelled,
        "the same, labelled": result,
        "the same, deciding on 10 s": result.smoothed,
    }
    return pd.DataFrame({name: by_person(one) for name, one in results.items()})


def table_rows(contrast, scores):
    """Yield a line for each column, with its gain over the first and that gain's standard error."""
    for number, (name, own) in enumerate(scores.items()):
        gains = own - scores.iloc[:, 0]
        gain = f"{gains.mean():+.3f} ± {gains.sem():.3f}" if number else ""
        yield f"| {contrast} | {name} | {own.mean():.3f} | {gain} |"


def main():
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("table", help="the trial table")
    study = load(parser.parse_args().table)
    print("| Classes | From the new person | Score | Gain |\n|---|---|---|---|")
    for contrast, classes in CONTRASTS.items():
        print(*table_rows(contrast, baseline_scores(*study, classes)), sep="\n", flush=True)
        for count in (1, 2):
            print(*table_rows(contrast, labelled_scores(*study[:2], classes, count)), sep="\n")


if __name__ == "__main__":
    main()
