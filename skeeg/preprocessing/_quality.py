"""The table that says what cleaning did to each sitting."""

from typing import Any

import numpy as np
import pandas as pd

from .._core._per_subject import State
from . import _scores as scores
from ._iclabel import CLASSES


def quality_table(states: dict[str, State], method: str, threshold: float) -> pd.DataFrame:
    """Return one row for each sitting."""
    index = pd.MultiIndex.from_tuples(
        [(state["subject"], state["session"]) for state in states.values()],
        names=["subject", "session"],
    )
    table = pd.DataFrame([_describe(state) for state in states.values()], index=index)
    table["converged"] = table["converged"].astype("boolean")
    table["outlier"] = _outliers(list(states.values()), method, threshold)
    for name in (f"iclabel_{name}" for name in CLASSES):
        if name in table:
            table[name] = table.pop(name).astype("Int64")
    return table


def _describe(state: State) -> dict[str, Any]:
    ica = state.get("ica", {})
    verdicts = ica.get("verdicts", [])
    removed = {f"IC{number}": why for number, why in enumerate(verdicts) if why}
    row = {
        "seconds": state["seconds"],
        "missing": state["missing"],
        "n_rebuilt": len(state["bad"]),
        "rebuilt": _explain(state["bad"]),
        "patched": state.get("rows", {}).get("share", 0.0),
        "n_components": len(verdicts),
        "n_removed": len(removed),
        "removed": _explain(removed),
        "converged": ica.get("converged"),
        "variance_removed": state["variance_removed"],
        "skipped": _explain(state["skipped"]),
    }
    if "probabilities" in ica:
        counts = np.bincount(ica["probabilities"].argmax(axis=1), minlength=len(CLASSES))
        row |= {f"iclabel_{name}": count for name, count in zip(CLASSES, counts, strict=True)}
    return row


def _explain(reasons: dict[str, str]) -> str:
    return "; ".join(f"{item} ({why})" for item, why in reasons.items())


def _outliers(states: list[State], method: str, threshold: float) -> list[str]:
    """Name the statistics by which each cleaned sitting stands out: FASTER's last stage."""
    if len(states) < 3:
        return [""] * len(states)
    names = ("range", "variance", "eog")
    values = np.array([[state[name] for state in states] for name in names])
    if method == "faster":
        z = scores.z_scores(values)
    else:
        z = scores.robust_scores(scores.log(values) * [[1], [0.5], [1]], 0.3)
    return scores.reasons(dict(zip(names, np.abs(z) > threshold, strict=True)))
