"""The table that lists a study's recordings."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._core._files import PathLike
from .._core._messages import listing, warn
from ..io._file import check_file
from ..io._table import normalize_header, read_table, to_numbers, trim
from ._cells import as_text, read_texts, read_values, require_filled
from ._classes import means
from ._find_table import is_table, no_table, table_in
from ._options import BASELINE
from ._ratings import split_ratings
from ._repeats import warn_of_repeats

REQUIRED = ("file", "subject")
_OPTIONAL = ("label", "onset", "duration", "session", "stimulus")
_TIME = r"(_?\(?(time|s|sec|seconds|ms)\)?)?"
# Other names for the optional columns, with what each column holds.
_NEAR_MISSES = {
    "onset": (rf"onset.*|(start|begin|tmin){_TIME}", "start in seconds"),
    "duration": (rf"duratio.*|(end|stop|tmax|offset|length){_TIME}", "length in seconds"),
    "session": (r"session.*", "session"),
    "stimulus": (r"stimul.*", "stimulus"),
}
MAY_HOLD_EPOCHS = (".fif", ".gz", ".set")


class Entry(NamedTuple):
    """One row of the table. What it leaves blank is None."""

    where: str
    position: int
    file: Path
    subject: Any
    label: Any
    onset: float | None
    duration: float | None
    session: Any
    stimulus: Any


def read_entries(
    source: PathLike | pd.DataFrame,
    *,
    has_events: bool,
    target: str | None = None,
    baseline: Any = None,
) -> list[Entry]:
    """Return the checked rows of a trial table, with the column ``target`` as the label.

    Files are found from the table's folder. Rows that have ``baseline`` in that column or in
    ``label`` get the label ``BASELINE``, and need no other.
    """
    if isinstance(source, pd.DataFrame):
        table, folder = _as_table(source, target), Path.cwd()
    else:
        table = _read(check_file(source, folder=True))
        folder = Path(table.attrs["path"]).parent
    name = table.attrs["path"]
    _warn_of_near_misses(table)
    places = [f"{name}, row {row}" for row in table.index]
    require_filled(table, "file")
    require_filled(table, "subject")
    files = [_find(cell, folder, at) for cell, at in zip(table["file"], places, strict=True)]
    label = normalize_header(target or "label")
    resting = _resting(table, label, baseline)
    if target or not (has_events or all(f.suffix.lower() in MAY_HOLD_EPOCHS for f in files)):
        if label not in table:
            raise ValueError(
                f"{name} has no column {target or label!r}; it has "
                f"{listing(map(repr, table.columns), 20)}. Choose the label's column with "
                "`target`, add one, or take the trials and their labels from markers with `events`."
            )
        require_filled(table[~resting], label)
    scored = source[~resting] if isinstance(source, pd.DataFrame) else source
    labels = iter(_values(table[~resting], label, "label", scored))
    columns: dict[str, list[Any]] = {
        "label": [BASELINE if rests else next(labels) for rests in resting]
    } | {
        role: _values(table, role, role, source)
        for role in ("subject", *_OPTIONAL)
        if role != "label"
    }
    entries = [
        Entry(places[i], i, file, **{column: values[i] for column, values in columns.items()})
        for i, file in enumerate(files)
    ]
    for entry in entries:
        if entry.duration is not None and entry.duration <= 0:
            raise ValueError(
                f"{entry.where}: `duration` is {entry.duration:g}. Give seconds above 0, or "
                "leave it blank for the rest of the recording."
            )
        if not has_events and (entry.onset or 0) < 0:
            raise ValueError(
                f"{entry.where}: `onset` is {entry.onset:g}. Give the seconds from the start of "
                "the recording, 0 or more."
            )
    warn_of_repeats(entries, has_events)
    return entries


def split_labels(
    entries: Sequence[Entry], threshold: float | str, ties: str, column: str
) -> list[Entry]:
    """Return the entries with 1 in place of a high rating and 0 in place of a low one."""
    if entries[0].label is None:
        raise ValueError("`threshold` splits a column of ratings. Name it with `target`.")
    rated = [entry for entry in entries if entry.label != BASELINE]
    ratings, subjects = [e.label for e in rated], [e.subject for e in rated]
    high = iter(
        split_ratings(ratings, threshold, name=column, ties=ties, subjects=subjects).tolist()
    )
    return [e if e.label == BASELINE else e._replace(label=next(high)) for e in entries]


def _resting(table: pd.DataFrame, label: str, baseline: Any) -> NDArray[np.bool_]:
    """Mark the rows of the baseline, by the first of the columns of labels that names it."""
    for column in ("label", label) if baseline is not None else ():
        found = np.array([means(baseline, cell) for cell in table.get(column, ())], dtype=bool)
        if found.any():
            if found.all():
                raise ValueError(
                    f"{table.attrs['path']}: every trial is labelled {baseline!r}, so as the "
                    "`baseline` they leave none to score. List the other trials too."
                )
            return found
    return np.zeros(len(table), dtype=bool)


def _read(source: Path) -> pd.DataFrame:
    """Read a table, or the one in a folder."""
    file = table_in(source) if source.is_dir() else source
    if file is None:
        raise ValueError(no_table(source))
    try:
        return read_table(file, expect=REQUIRED)
    except ValueError:
        if is_table(file):
            raise
        raise ValueError(no_table(file)) from None


def _as_table(frame: pd.DataFrame, target: str | None) -> pd.DataFrame:
    """Return a DataFrame in the form that `read_table` gives a file."""
    names = [normalize_header(str(name)) for name in frame.columns]
    used = dict.fromkeys((*REQUIRED, *_OPTIONAL, normalize_header(target or "label")))
    if wrong := [n for n in used if not (n in REQUIRED) <= names.count(n) <= 1]:
        raise ValueError(
            f"The table needs exactly one column {listing(map(repr, wrong))}; it has "
            f"{listing(map(repr, frame.columns), 20)}."
        )
    if frame.empty:
        raise ValueError("The table has no rows. List one trial in each.")

    table = frame.set_axis(names, axis=1).astype(object).map(as_text)
    table.attrs = {"path": "The table"}
    return table


def _values(table: pd.DataFrame, column: str, role: str, source: Any) -> list[Any]:
    """Return a column's values, with None for a blank cell."""
    if column not in table or (table[column] == "").all():
        return [None] * len(table)
    numeric = role in ("onset", "duration")
    if not numeric:
        require_filled(table, column)
    if isinstance(source, pd.DataFrame):
        given = source.iloc[:, list(table.columns).index(column)]
        if given.dtype.kind in "iufb" and not np.isinf(given.dropna().astype(float)).any():
            return [None if pd.isna(value) else value for value in given.tolist()]
    if numeric:
        return [None if np.isnan(x) else x for x in to_numbers(table, column, blank=np.nan)]
    return read_values(table, column) if role == "label" else read_texts(table, column, role)


def _find(cell: str, folder: Path, where: str) -> Path:
    """Return the file that a cell names, with either kind of slash."""
    for spelling in (cell, cell.replace("\\", "/")):
        path = folder / (Path.home() / spelling[2:] if spelling.startswith("~/") else spelling)
        try:
            if path.exists():
                return path.absolute()
            # Windows ignores case, and macOS stores accents in another form.
            alike = [p for p in path.parent.iterdir() if _fold(p.name) == _fold(path.name)]
        except (OSError, ValueError):
            continue
        if len(alike) == 1:
            return alike[0].absolute()
    raise FileNotFoundError(
        f"{where}: there is no file {cell!r} in {folder.absolute()}. Give its path from that "
        "folder, or its full path."
    )


def _fold(text: str) -> str:
    return trim(text).casefold()


def _warn_of_near_misses(table: pd.DataFrame) -> None:
    """Point out a column such as ``onset (s)``, without which whole files would be read."""
    for column, (pattern, meaning) in _NEAR_MISSES.items():
        alike = [name for name in table.columns if re.fullmatch(pattern, name)]
        if alike and column not in table:
            warn(
                "table",
                f"{table.attrs['path']}: the column {alike[0]!r} is not used. To give each "
                f"trial's {meaning}, put it in a column called {column!r}.",
            )
