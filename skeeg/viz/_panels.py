"""Turning values per feature, in any accepted form, into one panel for each head."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._core._messages import check_positive, listing
from .._core._names import split_names

_MOST_PANELS = 60
# The levels by which `feature_importance` groups, and the parts of a name that they are.
_LEVELS = {"family": "measure", "band": "band", "channel": "site"}
_STATISTICS = ("measure", "band", "site", "condition", "reference", "t", "pair_q")


@dataclass(frozen=True)
class Panel:
    """One head. ``cells`` has a ``site``, a ``value`` and perhaps a ``q`` in each row."""

    title: str
    measure: str
    cells: pd.DataFrame


def read_values(values: Any, contrast: Sequence[Any] | None = None) -> tuple[pd.DataFrame, str]:
    """Return each value with its measure, band, site and contrast, and what the values are."""
    if isinstance(values, pd.DataFrame):
        return _read_statistics(values, contrast)
    if contrast is not None:
        raise ValueError("`contrast` chooses from the table of `compare_conditions` only.")
    series = pd.Series(values, dtype=float)
    index = series.index
    if "feature" in index.names or not set(index.names) <= set(_LEVELS):
        cells = split_names(index.get_level_values("feature" if "feature" in index.names else 0))
        cells = cells.reset_index(drop=True)
        bare = cells["site"] == ""
        cells = cells.assign(
            site=cells["site"].mask(bare, cells["measure"]), measure=cells["measure"].mask(bare, "")
        )
    else:
        cells = index.to_frame(index=False).astype(str).rename(columns=_LEVELS)
        cells = cells.reindex(columns=list(_LEVELS.values()), fill_value="")
    label = "Value" if series.name is None else str(series.name)
    return cells.assign(contrast="", value=series.to_numpy()), label


def check_alpha(alpha: float) -> None:
    """Raise unless ``alpha`` is a significance level."""
    if check_positive("alpha", alpha) > 1:
        raise ValueError(f"`alpha` is a significance level, such as 0.05; got {alpha!r}.")


def is_link(cells: pd.DataFrame) -> pd.Series:
    """Mark the values that belong to two channels."""
    return cells["site"].str.contains("~", regex=False)


def is_channel(cells: pd.DataFrame) -> pd.Series:
    """Mark the values that belong to one channel."""
    return ~is_link(cells) & ~cells["site"].isin(["all", ""])


def make_panels(cells: pd.DataFrame, **choices: str | Sequence[str] | None) -> list[list[Panel]]:
    """Keep the chosen measures and bands; give a row of bands for each measure and contrast."""
    for part, choice in choices.items():
        if choice is not None:
            wanted = [choice] if isinstance(choice, str) else list(choice)
            if not wanted or not set(wanted) <= set(cells[part]):
                raise ValueError(
                    f"`{part}` must be among {listing(cells[part].unique(), 20)}; got {choice!r}."
                )
            cells = pd.concat([cells[cells[part] == name] for name in dict.fromkeys(wanted)])
    if (bad := ~np.isfinite(cells["value"])).any():
        raise ValueError(
            f"The value at {listing(cells['site'][bad].unique())} is NaN or infinite. Leave it "
            "out, as with `dropna()`."
        )
    keys = ["measure", "contrast", "band"]
    if (twice := cells.duplicated([*keys, "site"])).any():
        raise ValueError(
            f"There are several values for {listing(cells['site'][twice].unique())} in one band. "
            "Give one for each feature."
        )
    if (count := len(cells.drop_duplicates(keys))) > _MOST_PANELS:
        raise ValueError(
            f"These values fill {count} heads, and a figure holds {_MOST_PANELS}. Choose some "
            "with `measure=`, `band=` or `contrast=`."
        )
    several = cells["contrast"].nunique() > 1
    return [
        [
            Panel(f"{measure} {band}".strip() + f"\n{contrast}" * several, str(measure), part)
            for band, part in row.groupby("band", sort=False)
        ]
        for (measure, contrast), row in cells.groupby(keys[:2], sort=False)
    ]


def _read_statistics(
    table: pd.DataFrame, contrast: Sequence[Any] | None
) -> tuple[pd.DataFrame, str]:
    if missing := [name for name in _STATISTICS if name not in table]:
        raise ValueError(
            f"A DataFrame must be the table of `compare_conditions`, and this one lacks "
            f"{listing(missing)}. Otherwise pass one value per feature, as in `features.mean()`."
        )
    table = table.reset_index(drop=True)
    if contrast is not None:
        table = _choose_contrast(table, contrast)
    contrasts = table["condition"].astype(str) + " − " + table["reference"].astype(str)
    cells = table[["measure", "band", "site"]].assign(
        contrast=contrasts, value=table["t"], q=table["pair_q"]
    )
    return cells, f"t ({contrasts.iloc[0]})" if contrasts.nunique() == 1 else "t"


def _choose_contrast(table: pd.DataFrame, contrast: Sequence[Any]) -> pd.DataFrame:
    if not isinstance(contrast, str) and len(contrast) == 2:
        condition, reference = contrast
        for sign, (a, b) in ((1, (condition, reference)), (-1, (reference, condition))):
            rows = table[(table["condition"] == a) & (table["reference"] == b)]
            if len(rows):
                return rows.assign(condition=condition, reference=reference, t=sign * rows["t"])
    known = pd.concat([table["reference"], table["condition"]]).unique()
    raise ValueError(f"`contrast` must be two of {listing(known, 20)}; got {contrast!r}.")
