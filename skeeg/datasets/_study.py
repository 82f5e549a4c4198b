"""Telling what kind of study a path holds, for the command line."""

import inspect
import re
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from .._core._files import PathLike
from .._core._messages import collect_warnings, listing
from ..io._edf import is_edf
from ..io._file import check_file, encoding_of
from ..io._recording import read_any
from ..io._table import is_workbook, read_sheets
from ._deap import find_deap, load_deap
from ._deap_ratings import find_ratings
from ._dreamer import find_dreamer, load_dreamer
from ._faced import find_faced, load_faced
from ._files import find_files
from ._gameemo import find_gameemo, load_gameemo
from ._mat import load_mat
from ._matlab import is_matlab, list_variables
from ._recordings import load_recordings
from ._rows import Study
from ._seed import SEED_LABELS, find_seed, load_seed, load_seed_iv, trial_variables
from ._trial_table import MAY_HOLD_EPOCHS

Loader = Callable[..., Study]

_KINDS: dict[Loader, str] = {
    load_recordings: "a trial table",
    load_mat: "a MATLAB file of trials",
    load_deap: "DEAP",
    load_seed: "SEED",
    load_seed_iv: "SEED-IV",
    load_dreamer: "DREAMER",
    load_faced: "FACED",
    load_gameemo: "GAMEEMO",
}
_TABLES = r"(?!\.|~\$).*\.(csv|tsv|txt|xlsx)"
_RECORDINGS = r"(?!\.).*\.(edf|bdf|gdf|xdf|vhdr|set|fif|fif\.gz|cnt|csv|tsv|txt)"
_FILE_COLUMN = re.compile(r'(^|[,;\t|])[\s"\ufeff\u200b]*file[\s"\u200b]*([,;\t|]|$)', re.I | re.M)
_FILE_NAME = re.compile(r'\w\.[a-z]{3,4}[\s"]*([,;\t|]|$)', re.I)


def load_study(path: PathLike, **options: Any) -> Study:
    """Load a trial table, a folder with one, a MATLAB file of trials or a known data set.

    ``options`` are the loaders' keywords. One that is None counts as not given, and one that
    this kind of study does not take is an error.
    """
    if (found := identify(path)) is None:
        raise ValueError(_no_table(Path(path).expanduser()))
    loader, source = found
    return loader(source, **_applicable(options, loader, f"{source}, which is {_KINDS[loader]}"))


def load_single(path: PathLike, **options: Any) -> Study:
    """Load one recording as a study of one subject. It has labels only from markers or epochs."""
    file = check_file(path)
    given = _applicable(options, load_recordings, f"{file}, which is a recording")
    table = pd.DataFrame({"file": [file], "subject": [file.stem]})
    if "events" in given or _holds_epochs(file):
        return load_recordings(table, **given)
    return load_recordings(table.assign(label=0), **given)[0], None


def identify(path: PathLike) -> tuple[Loader, Path] | None:
    """Return the loader for ``path`` and what to give it, or None if it is not a study."""
    source = check_file(path, folder=True)
    if source.is_dir() and (table := _table_in(source)):
        return load_recordings, table
    if loaders := _data_sets_in(source):
        if len(loaders) > 1:
            kinds = " and ".join(_KINDS[loader] for loader in loaders)
            raise ValueError(f"{source} holds {kinds}. Give the folder of one of them.")
        return loaders[0], source
    if source.is_dir():
        arrays = [file for file in find_files(source, r"(?!\.).*\.mat", 0) if is_matlab(file)]
        return identify(arrays[0]) if len(arrays) == 1 else None
    # EEGLAB's recordings are MATLAB files too.
    if source.suffix.lower() == ".mat" or (is_matlab(source) and source.suffix.lower() != ".set"):
        return load_dreamer if "DREAMER" in list_variables(source) else load_mat, source
    return (load_recordings, source) if _is_table(source) else None


def _applicable(options: Mapping[str, Any], loader: Loader, what: str) -> dict[str, Any]:
    given = {name: value for name, value in options.items() if value is not None}
    for name in given:
        if not _takes(loader, name):
            others = [kind for other, kind in _KINDS.items() if _takes(other, name)]
            raise ValueError(
                f"`{name}` does not apply to {what}. Leave it out"
                + (f": it is for {listing(others)}." if others else ".")
            )
    return given


def _holds_epochs(file: Path) -> bool:
    with collect_warnings():
        return file.suffix.lower() in MAY_HOLD_EPOCHS and hasattr(read_any(file), "events")


def _takes(loader: Loader, option: str) -> bool:
    return option in list(inspect.signature(loader).parameters)[1:]


def _data_sets_in(source: Path) -> list[Loader]:
    finders: dict[Loader, Callable[[Path], Any]] = {
        load_deap: _holds_deap,
        load_dreamer: find_dreamer,
        load_faced: find_faced,
        load_gameemo: find_gameemo,
    }
    loaders = [loader for loader, find in finders.items() if find(source)]
    for file in {file.parent: file for file in find_seed(source)}.values():
        is_iv = max(trial_variables(file)) > len(SEED_LABELS)
        loaders.append(load_seed_iv if is_iv else load_seed)
    return list(dict.fromkeys(loaders))


def _holds_deap(source: Path) -> bool:
    """Look inside a file, since anyone may call theirs s01.mat or s01.bdf."""
    for file in find_deap(source)[:1]:
        if file.suffix.lower() == ".mat":
            shapes = list_variables(file)
            return shapes.keys() >= {"data", "labels"} and shapes["data"][1:2] == (40,)
        if file.suffix.lower() == ".bdf":
            return file.parent.name == "data_original" or bool(find_ratings(file.parent))
        return not file.with_suffix(".vhdr").exists()
    return False


def _table_in(folder: Path) -> Path | None:
    files = find_files(folder, _TABLES, depth=0)
    tables = [file for file in files if file.stem.lower() == "trials"]
    tables = tables or [file for file in files if _is_table(file)]
    if len(tables) > 1:
        names = listing(file.name for file in tables)
        raise ValueError(f"{folder} holds several trial tables: {names}. Give one of them.")
    return tables[0] if tables else None


def _is_table(file: Path) -> bool:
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


def _no_table(source: Path) -> str:
    folder = source if source.is_dir() else source.parent
    files: Sequence[Path] = find_files(source, _RECORDINGS) if source.is_dir() else [source]
    if not files:
        return (
            f"{source} holds no trial table, no recordings and none of the known data sets "
            f"({listing(list(_KINDS.values())[2:])}). Check the folder, and unpack any archive."
        )
    if (table := folder / "trials.csv").is_file() and table != source:
        return f"{source} is a single recording. Give a trial table that lists it, such as {table}."
    names = [file.absolute().relative_to(folder.absolute()).as_posix() for file in files[:2]]
    rows = [
        f"{name},P01,{('calm', 'fear')[i]}"
        for i, name in enumerate(f'"{name}"' if "," in name else name for name in names)
    ]
    problem = "holds no trial table" if source.is_dir() else "is not a trial table"
    # The command line shows an error on one line, so the rows are quoted one by one.
    return (
        f"{source} {problem}, so its subjects and labels are not known. Write "
        f"{table} with the header 'file,subject,label' and a row for each trial, "
        f"such as {' and '.join(map(repr, rows))}. To use a part of a file, add the columns onset "
        "and duration, in seconds."
    )
