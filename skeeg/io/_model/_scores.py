"""The scores of an evaluation that are stored with a model."""

from typing import Any

Scores = dict[str, dict[str, Any]]

_KEPT = ("score", "interval", "trial_score", "chance", "protocol")
_FIRST_PROTOCOLS = ("subject_stimulus", "subject", "groups", "trial", "shuffled", "rows")


def scores_of(evaluation: Any) -> Scores:
    """Return an evaluation's scores, each under what it asked of a test person."""
    if not hasattr(evaluation, "trial_score"):
        raise TypeError(f"`evaluation` must be what `evaluate` returns; got {evaluation!r}.")
    results = {
        "labelled" if getattr(evaluation, "calibration_trials", 0) else evaluation._kind: evaluation
    }
    for other in (getattr(evaluation, "unlabelled", None), evaluation.strict):
        if other is not None:
            results.setdefault(other._kind, other)
    return {kind: _score(result) for kind, result in results.items()}


def in_first_form(scores: Scores) -> bool:
    """Tell whether a reader of format version 1 would quote these scores rightly."""
    return all(
        score["protocol"] in _FIRST_PROTOCOLS and score.keys() <= {*_KEPT, "leaks", "smoothed"}
        for score in scores.values()
    )


def _score(result: Any) -> dict[str, Any]:
    score = {name: getattr(result, name) for name in _KEPT}
    if "leaks" in result._limits:
        score["leaks"] = True
    if getattr(result, "calibration_trials", 0):
        score["calibration_trials"] = result.calibration_trials
    if (smoothed := getattr(result, "smoothed", None)) is not None:
        seconds = result.smooth or smoothed.smooth
        score["smoothed"] = {
            "smooth": seconds,
            "score": smoothed.score,
            "interval": smoothed.interval,
        }
    return score
