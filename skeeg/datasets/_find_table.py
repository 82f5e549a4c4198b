"""Telling a table of trials or of features from the files around it."""

import re
from collections.abc import Iterable
from pathlib import Path

import pandas as pd

from .._core._channels import is_electrode
from .._core._files import PathLike
from .._core._ids import ID_NAMES
from .._core._memory import LimitError
from .._core._messages import collect_warnings, listing
from ..io._channel_types import NUMBERED, stated_type
from ..io._edf import is_edf
from ..io._file import encoding_of
from ..io._remember import remember
from ..io._table import is_workbook, normalize_header, read_sheets
from ._feature_columns import describes, is_ours, like_id
from ._files import find_files
from ._patterns import Pattern, natural_order, propose
from ._wide_table import WideFile

SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx")
_CLOCK = re.compile(r"time|^t$|^sec", re.IGNORECASE)
DEPTH = 6  # Folders below a study's own in which its recordings are looked for.
_TABLES = r"(?!\.|~\$|read_?me).*\.(csv|tsv|txt|xlsx)"
_RECORDINGS = (
    r"(?!\.|read_?me|licen[cs]e).*\.(edf|bdf|gdf|xdf|vhdr|set|fif|fif\.gz|cnt|csv|tsv|txt)"
)
_FILE_COLUMN = re.compile(r'(^|[,;\t|])[\s"\ufeff\u200b]*file[\s"\u200b]*([,;\t|]|$)', re.I | re.M)
_FILE_NAME = re.compile(r'\w\.[a-z]{3,4}[\s"]*([,;\t|]|$)', re.I)


def table_in(folder: Path) -> Path | None:
    """Return the folder's one trial table, if it has any."""
    files = find_files(folder, _TABLES, depth=0)
    tables = [file for file in files if file.stem.lower() == "trials"]
    tables = tables or [file for file in files if is_table(file)]
    if len(tables) > 1:
        names = listing(file.name for file in tables)
        raise ValueError(f"{folder} holds several trial tables: {names}. Give one of them.")
    return tables[0] if tables else None


@remember
def is_table(file: Path) -> bool:
    """Tell a table by its ``file`` column or, if that is misnamed, by the files that it lists."""
    if is_workbook(file):
        lines = [",".join(row) for sheet in read_sheets(file) for row in sheet[:60]]
    else:
        with file.open("rb") as stream:
            head = stream.read(2**15)
        encoding = encoding_of(head[:1024])
        if is_edf(head) or not (encoding or re.fullmatch(_TABLES, file.name, re.I)):
            return False
        lines = head.decode(encoding or "utf-8", errors="replace").splitlines()
    lines = [line for line in lines if line.strip(' \t,;|"')]
    listed = sum(bool(_FILE_NAME.search(line)) for line in lines)
    return any(map(_FILE_COLUMN.search, lines)) or 2 * listed >= max(len(lines), 1)


def is_feature_table(path: PathLike) -> bool:
    """Tell from its first rows that a file holds features, and not trials or samples."""
    file = Path(path).expanduser()
    return file.suffix.lower() in SUFFIXES and file.is_file() and _holds_features(file)


@remember
def _holds_features(file: Path) -> bool:
    try:
        with collect_warnings():
            wide = WideFile(file, (*ID_NAMES, "label", "file"))
    except LimitError:
        raise
    except (ValueError, OSError):
        return False
    values = [name for name in wide.with_numbers if not describes(name)]
    if 2 * sum(map(is_ours, values)) > len(values):
        return True
    named = like_id("subject", wide.names) or like_id("trial", wide.names)
    if not named or "file" in map(normalize_header, wide.names):
        return False
    if any(_CLOCK.search(name) and _ticks_fast(cells) for name, cells in wide.head):
        return False
    # Features are often called f1, f2 and so on, which are electrodes too.
    counted = {"f1", "f2"} <= set(map(str.lower, values))
    signals = [
        name
        for name in values
        if (is_electrode(name) or NUMBERED.fullmatch(name.lower()))
        and not (counted and name.lower().removeprefix("f").isdecimal())
    ]
    # A recorder also writes its battery, its motion and the like.
    taken = set(signals)
    others = [name for name in values if name not in taken and not stated_type(name)]
    return bool(values) and len(signals) < max(len(others), 1) and not is_table(file)


def _ticks_fast(cells: list[str]) -> bool:
    """Tell that a column of seconds steps by a sample, and not by a window."""
    steps = pd.to_numeric(pd.Series(cells).str.replace(",", "."), errors="coerce").diff().dropna()
    return bool(len(steps) and (steps >= 0).mean() > 0.9 and 0 < steps.abs().mean() < 0.02)


def visible(files: Iterable[Path], folder: Path) -> list[str]:
    """Return the paths from ``folder`` in natural order, without hidden files and folders."""
    paths = (file.absolute().relative_to(folder.absolute()).as_posix() for file in files)
    return sorted((path for path in paths if "/." not in f"/{path}"), key=natural_order)


def recordings_in(folder: Path) -> list[str]:
    """Return the paths, from ``folder``, of the files that may be recordings."""
    files = find_files(folder, _RECORDINGS, DEPTH)
    texts = (file for file in files if re.fullmatch(_TABLES, file.name, re.I) and file.is_file())
    tables = set(filter(is_table, texts))
    return visible((file for file in files if file not in tables), folder)


def no_table(source: Path) -> str:
    """Say how to write the table that ``source`` lacks."""
    folder = source if source.is_dir() else source.parent
    if not (names := recordings_in(source) if source.is_dir() else [source.name]):
        return (
            f"{source} holds no trial table and no recordings. Check the folder, and unpack any "
            "archive. A known data set needs its files under their original names."
        )
    if (table := folder / "trials.csv").is_file() and table != source:
        return f"{source} is a single recording. Give a trial table that lists it, such as {table}."
    rows = [
        f"{name},P01,{('calm', 'fear')[i]}"
        for i, name in enumerate(f'"{name}"' if "," in name else name for name in names[:2])
    ]
    # The command line shows an error on one line, so the rows are quoted one by one.
    by_hand = (
        f"{table} with the header 'file,subject,label' and a row for each trial, such as "
        f"{' and '.join(map(repr, rows))}. To use a part of a file, add the columns onset and "
        "duration, in seconds."
    )
    unknown = "so its subjects and labels are not known"
    if not source.is_dir():
        features = (
            " If it is a table of features, use `load_features`, or on the command line name its "
            "column of people with --columns subject=NAME."
        ) * bool(re.fullmatch(_TABLES, source.name, re.I))
        return f"{source} is not a trial table, {unknown}. Write {by_hand}{features}"
    pattern = propose(names)
    name, fields = next((n, found) for n in names if (found := Pattern(pattern).read(n)))
    return (
        f"{source} holds no trial table, {unknown}. Build one from the files' names, with: skeeg "
        f'table "{source}" --pattern "{pattern}" -o "{table}" (in Python, `find_recordings`). '
        f"That reads {name} as {listing(f'{k} {v!r}' for k, v in fields.items())}"
        f"{', and leaves the labels to `events`' * ('label' not in fields)}. Or write {by_hand}"
    )
