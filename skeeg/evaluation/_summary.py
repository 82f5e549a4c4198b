"""An evaluation in words."""

import textwrap

import numpy as np

from ._result import Evaluation

PROTOCOLS = {
    "subject_stimulus": "new people watching new stimuli",
    "subject": "new people",
    "trial": "new trials of people seen in training",
    "shuffled": "windows of trials seen in training",
    "rows": "held-out rows, whose subjects and trials are unknown",
}
_METRICS = {
    "accuracy": "accuracy",
    "precision": "precision",
    "recall": "recall",
    "specificity": "specificity",
    "f1": "F1",
    "roc_auc": "ROC AUC",
}


def summarize(result: Evaluation) -> str:
    table = result.predictions
    n_trials = len(table.drop_duplicates(["subject", "session", "trial"]))
    lines = [
        f"Balanced accuracy on {PROTOCOLS[result.protocol]} ({table['fold'].nunique()} folds, "
        f"{n_trials} trials, {table.index.nunique()} rows)",
        "",
        f"{'':14}{'per row':>8}{'95 % interval':>18}{'per trial':>12}",
        _score_line(result),
        *([_score_line(result.strict)] if result.strict else []),
        f"  {'chance':12}{result.chance:8.3f}",
        "",
        *textwrap.wrap(" ".join(_remarks(result)), 88),
        "",
        ", ".join(
            f"{label} {result.metrics[name]:.3f}"
            for name, label in _METRICS.items()
            if name in result.metrics
        ),
        f"Always naming the commonest class has an accuracy of {result.majority:.3f}.",
    ]
    if len(scores := result.subject_scores) > 1:
        lines.append(
            f"The {len(scores)} subjects score from {scores.min():.3f} to {scores.max():.3f}, "
            f"median {np.median(scores):.3f}."
        )
    return "\n".join([*lines, "", result.confusion.rename_axis("true").to_string()])


def _score_line(result: Evaluation) -> str:
    name = "calibrated" if result.calibrated else "strict"
    interval = "{:.3f} to {:.3f}".format(*result.interval)
    trial = "-" if result.trial_score is None else f"{result.trial_score:.3f}"
    return f"  {name:12}{result.score:8.3f}{interval:>18}{trial:>12}"


def _remarks(result: Evaluation) -> list[str]:
    remarks = []
    if result.protocol == "shuffled":
        remarks.append("This score leaks: a model can earn it by recognising recordings.")
    if result.calibrated:
        remarks.append("Calibrated: stages adapted to each test subject's unlabelled rows.")
    if result.strict or not result.calibrated:
        remarks.append("Strict: nothing was learned from the test rows.")
    if result.interval[0] <= result.chance:
        remarks.append("The interval reaches chance: the model may be no better than guessing.")
    if result.p_value is not None:
        remarks.append(
            f"Against {len(result.null_scores)} permutations of the labels, "
            f"p = {result.p_value:.3g}."
        )
    return remarks
