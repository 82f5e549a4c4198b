"""The stored form of an evaluation."""

import json
from dataclasses import fields
from pathlib import Path
from typing import Any

import pandas as pd

from .._core._files import PathLike
from .._core._memory import LimitError, check_memory
from ..io._markup import parse_json
from ._result import Evaluation

FORMAT = "skeeg-evaluation"
# Raise this when a field changes its meaning, and teach `_restore` the older versions.
FORMAT_VERSION = 2
_PARTS = ("strict", "unlabelled", "smoothed")


def to_json(result: Evaluation) -> str:
    content = {"format": FORMAT, "format_version": _version(result)} | _store(result)
    # A line for each field keeps the scores readable above the long columns of predictions.
    lines = (f" {json.dumps(k)}: {json.dumps(v, allow_nan=False)}" for k, v in content.items())
    return "{\n" + ",\n".join(lines) + "\n}\n"


def from_json(source: PathLike) -> Evaluation:
    is_text = isinstance(source, str) and source.lstrip("\ufeff \t\r\n").startswith("{")
    name = "This text" if is_text else str(source)
    if is_text:
        raw = str(source).encode()
    else:
        file = Path(source).expanduser()
        check_memory(3 * file.stat().st_size, f"Reading {name}", "Check that it is the right file.")
        raw = file.read_bytes()
    try:
        content = parse_json(raw, name)
    except LimitError:
        raise
    except ValueError as error:
        raise ValueError(f"{name} is not whole JSON ({error}). Store the result again.") from None
    if not isinstance(content, dict) or content.get("format") != FORMAT:
        raise ValueError(f"{name} is not a result that `Evaluation.to_json` stored.")
    version = content.get("format_version")
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise ValueError(
            f"{name} has format version {version}, and this skeeg reads up to {FORMAT_VERSION}. "
            "Upgrade skeeg."
        )
    try:
        return _restore(content)
    except (KeyError, TypeError, ValueError, AttributeError) as error:
        raise ValueError(f"{name} is damaged ({error!r}). Store the result again.") from None


def _version(result: Evaluation) -> int:
    """Return the oldest version whose readers would not take this result for another."""
    first = result.classes and "personal" not in result._limits
    return 1 if first and not (result.baseline or result.calibration_trials or result.smooth) else 2


def _store(result: Evaluation) -> dict[str, Any]:
    content = {field.name.lstrip("_"): getattr(result, field.name) for field in fields(result)}
    table, parts = content.pop("predictions").reset_index(), {n: content.pop(n) for n in _PARTS}
    # These follow from the predictions, and are written for other programs to read.
    derived = {
        "p_value": result.p_value,
        "metrics": result.metrics,
        "confusion": result.confusion.to_numpy().tolist() if result.classes else None,
        "subject_scores": {str(name): score for name, score in result.subject_scores.items()},
    }
    long = {
        **{name: part and _store(part) for name, part in parts.items()},
        "predictions": {name: table[name].tolist() for name in table},
    }
    return content | derived | long


def _restore(content: dict[str, Any]) -> Evaluation:
    table = pd.DataFrame(content["predictions"]).set_index("row")
    needed = ["subject", "trial", "fold", "label", "predicted"]
    if missing := {*needed, *([] if content["classes"] else ["training_mean"])} - set(table):
        raise KeyError(*sorted(missing))
    low, high = content["interval"]
    return Evaluation(
        score=float(content["score"]),
        trial_score=None if content["trial_score"] is None else float(content["trial_score"]),
        interval=(float(low), float(high)),
        chance=float(content["chance"]),
        majority=float(content["majority"]) if content["classes"] else None,
        calibrated=bool(content["calibrated"]),
        protocol=str(content["protocol"]),
        classes=list(content["classes"]),
        predictions=table,
        null_scores=[float(score) for score in content["null_scores"]],
        **{name: content.get(name) and _restore(content[name]) for name in _PARTS},
        baseline=bool(content.get("baseline")),
        calibration_trials=int(content.get("calibration_trials", 0)),
        smooth=content.get("smooth") and float(content["smooth"]),
        warnings=list(content["warnings"]),
        provenance=dict(content["provenance"]),
        notes=list(content.get("notes", ())),
        _limits=tuple(content.get("limits", ())),
    )
