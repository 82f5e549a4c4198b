"""Telling what kind of study a path holds, for the command line."""

import inspect
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from .._core._files import PathLike
from .._core._messages import collect_warnings, listing
from ..io._file import check_file
from ..io._recording import read_any
from ._deap import find_deap, load_deap
from ._deap_ratings import find_ratings
from ._dreamer import find_dreamer, load_dreamer
from ._faced import find_faced, load_faced
from ._files import find_files
from ._find_table import is_table, no_table, table_in
from ._gameemo import find_gameemo, load_gameemo
from ._mat import load_mat
from ._matlab import is_matlab, list_variables
from ._recordings import load_recordings
from ._rows import Study
from ._seed import SEED_LABELS, find_seed, load_seed, load_seed_iv, trial_variables
from ._trial_table import MAY_HOLD_EPOCHS, read_entries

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


def load_study(path: PathLike, **options: Any) -> Study:
    """Load a trial table, a folder with one, a MATLAB file of trials or a known data set.

    ``options`` are the loaders' keywords. One that is None counts as not given, and one that
    this kind of study does not take is an error.
    """
    if (found := identify(path)) is None:
        raise ValueError(no_table(Path(path).expanduser()))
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


def files_of(path: PathLike) -> list[Path]:
    """Return the files that loading the study at ``path`` may read."""
    loader, source = identify(path) or (None, Path(path))
    if loader is load_recordings:
        with collect_warnings():
            return [source, *(entry.file for entry in read_entries(source, has_events=True))]
    finders = (find_deap, find_dreamer, find_faced, find_gameemo, find_seed)
    return [source, *(file for find in finders for file in find(source))]


def identify(path: PathLike) -> tuple[Loader, Path] | None:
    """Return the loader for ``path`` and what to give it, or None if it is not a study."""
    source = check_file(path, folder=True)
    if source.is_dir() and (table := table_in(source)):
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
    return (load_recordings, source) if is_table(source) else None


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
