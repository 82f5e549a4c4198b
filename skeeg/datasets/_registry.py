"""The kinds of study that skeeg loads, and telling which of them a path holds."""

import inspect
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from .._core._files import PathLike
from .._core._messages import collect_warnings, listing
from ..io._file import check_file
from ..io._recording import read_any
from . import _faced, _seed_family, _seed_v
from ._amigos import find_amigos, load_amigos
from ._bids import load_bids
from ._bids_files import is_bids
from ._classes import ClassChoice
from ._deap import find_deap, load_deap
from ._deap_ratings import find_ratings
from ._dreamer import find_dreamer, load_dreamer
from ._faced import find_faced, load_faced
from ._feature_table import load_features
from ._files import find_files
from ._find_table import is_feature_table, is_table, no_table, recordings_in, table_in
from ._gameemo import find_gameemo, load_gameemo
from ._mahnob import find_mahnob, load_mahnob
from ._mat import load_mat
from ._matlab import is_matlab, list_variables
from ._ready import SIGNALS
from ._recordings import load_recordings
from ._rows import Study
from ._seed import find_seed, holds_seed, holds_seed_iv, load_seed, load_seed_iv
from ._seed_v import find_seed_v, load_seed_v
from ._seed_vii import find_seed_vii, load_seed_vii
from ._trial_table import MAY_HOLD_EPOCHS, read_entries

Loader = Callable[..., Study]


class Kind(NamedTuple):
    """A kind of study. A data set has ``find``, which lists the files that ``load`` may read.

    ``holds`` tells from those files whether they really are this data set's, and ``has_signals``
    whether they are more than ready-made features.
    """

    title: str
    load: Loader
    find: Callable[[Path], list[Path]] = lambda path: []
    holds: Callable[[list[Path]], bool] = bool
    has_signals: Callable[[list[Path]], bool] = lambda files: True


def _holds_deap(files: list[Path]) -> bool:
    """Look inside a file, since anyone may call theirs s01.mat or s01.bdf."""
    if (file := files[0]).suffix.lower() == ".mat":
        shapes = list_variables(file)
        return shapes.keys() >= {"data", "labels"} and shapes["data"][1:2] == (40,)
    if file.suffix.lower() == ".bdf":
        return file.parent.name == "data_original" or bool(find_ratings(file.parent))
    return not file.with_suffix(".vhdr").exists()


KINDS = (
    Kind("a trial table", load_recordings),
    Kind("a MATLAB file of trials", load_mat),
    Kind("a BIDS data set", load_bids),
    Kind("a feature table", load_features, has_signals=lambda files: False),
    Kind("DEAP", load_deap, find_deap, _holds_deap),
    Kind("SEED", load_seed, find_seed, holds_seed, _seed_family.has_signals),
    Kind("SEED-IV", load_seed_iv, find_seed, holds_seed_iv, _seed_family.has_signals),
    Kind("SEED-V", load_seed_v, find_seed_v, has_signals=_seed_v.has_signals),
    Kind("SEED-VII", load_seed_vii, find_seed_vii, has_signals=_seed_family.has_signals),
    Kind("DREAMER", load_dreamer, find_dreamer),
    Kind("FACED", load_faced, find_faced, has_signals=_faced.has_signals),
    Kind("GAMEEMO", load_gameemo, find_gameemo),
    Kind("AMIGOS", load_amigos, find_amigos),
    Kind("MAHNOB-HCI", load_mahnob, find_mahnob),
)


def load_study(path: PathLike, *, unsplit: bool = False, **options: Any) -> Study:
    """Load a trial table, a feature table, BIDS, a MATLAB file of trials or a known data set.

    ``options`` are the loaders' keywords. One that is None counts as not given, and one that
    this kind of study does not take is an error. ``unsplit`` asks for ratings as they are.
    """
    if (found := identify(path)) is None:
        raise ValueError(no_table(Path(path).expanduser()))
    loader, source = found
    title = next(kind.title for kind in KINDS if kind.load is loader)
    given = applicable_options(options, loader, f"{source}, which is {title}")
    if unsplit and _takes(loader, "threshold"):
        given["threshold"] = None
    elif unsplit and loader is not load_mat:
        raise ValueError(f"{title} is loaded with classes, not ratings. Choose another `recipe`.")
    return loader(source, **given)


def gives_table(path: PathLike, kind: str | None = None) -> bool:
    """Tell whether ``load_study(path, kind=kind)`` gives ready-made features and not signals."""
    if (found := identify(path)) is None:
        return False
    entry = next(entry for entry in KINDS if entry.load is found[0])
    chosen = kind not in (None, SIGNALS) and _takes(entry.load, "kind")
    return chosen or not entry.has_signals(entry.find(found[1]))


def load_single(path: PathLike, **options: Any) -> Study:
    """Load one recording as a study of one subject. It has labels only from markers or epochs."""
    file = check_file(path)
    given = applicable_options(options, load_recordings, f"{file}, which is a recording")
    table = pd.DataFrame({"file": [file], "subject": [file.stem]})
    if "events" in given or _holds_epochs(file):
        return load_recordings(table, **given)
    ClassChoice(given.get("classes")).check([])
    return load_recordings(table.assign(label=0), **given)[0], None


def files_of(path: PathLike) -> list[Path]:
    """Return the files that loading the study at ``path`` may read."""
    loader, source = identify(path) or (None, Path(path))
    if loader is load_recordings:
        with collect_warnings():
            return [source, *(entry.file for entry in read_entries(source, has_events=True))]
    if loader is load_bids:
        return find_files(source, r"sub-.*|participants\.tsv|dataset_description\.json", depth=3)
    return [source, *(file for kind in KINDS for file in kind.find(source))]


def identify(path: PathLike) -> tuple[Loader, Path] | None:
    """Return the loader for ``path`` and what to give it, or None if it is not a study."""
    source = check_file(path, folder=True)
    if source.is_dir() and (table := table_in(source)):
        return load_recordings, table
    if is_bids(source):
        return load_bids, source
    if kinds := [kind for kind in KINDS if (files := kind.find(source)) and kind.holds(files)]:
        if len(kinds) > 1:
            titles = " and ".join(kind.title for kind in kinds)
            raise ValueError(f"{source} holds {titles}. Give the folder of one of them.")
        return kinds[0].load, source
    if source.is_dir():
        arrays = [file for file in find_files(source, r"(?!\.).*\.mat", 0) if is_matlab(file)]
        if len(arrays) == 1:
            return identify(arrays[0])
        # Beside recordings, a table of features is more likely an earlier result than the study.
        alone = len(names := recordings_in(source)) == 1 and is_feature_table(source / names[0])
        return (load_features, source / names[0]) if alone else None
    # EEGLAB's recordings are MATLAB files too.
    if source.suffix.lower() == ".mat" or (is_matlab(source) and source.suffix.lower() != ".set"):
        return load_dreamer if "DREAMER" in list_variables(source) else load_mat, source
    if is_feature_table(source):
        return load_features, source
    return (load_recordings, source) if is_table(source) else None


def applicable_options(options: Mapping[str, Any], loader: Loader, what: str) -> dict[str, Any]:
    """Return the options that are not None, and refuse one that ``loader`` does not take."""
    given = {name: value for name, value in options.items() if value is not None}
    for name in given:
        if not _takes(loader, name):
            others = [kind.title for kind in KINDS if _takes(kind.load, name)]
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
