"""What the SEED data sets share: a cap, and MATLAB files with a variable for each trial."""

import re
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from .._core._ids import group_by
from .._core._messages import listing, warn
from ._assemble import assemble
from ._classes import ClassChoice
from ._files import as_array, ask_folders
from ._matlab import Shapes, list_variables, read_variables
from ._options import Options
from ._ready import BANDS, SIGNALS, assemble_table, choose_kind
from ._rows import Study
from ._trial import Trial

CHANNELS = (
    *("Fp1", "Fpz", "Fp2", "AF3", "AF4", "F7", "F5", "F3", "F1", "Fz", "F2", "F4", "F6", "F8"),
    *("FT7", "FC5", "FC3", "FC1", "FCz", "FC2", "FC4", "FC6", "FT8"),
    *("T7", "C5", "C3", "C1", "Cz", "C2", "C4", "C6", "T8"),
    *("TP7", "CP5", "CP3", "CP1", "CPz", "CP2", "CP4", "CP6", "TP8"),
    *("P7", "P5", "P3", "P1", "Pz", "P2", "P4", "P6", "P8"),
    *("PO7", "PO5", "PO3", "POz", "PO4", "PO6", "PO8", "CB1", "O1", "Oz", "O2", "CB2"),
)
_SFREQ = 200
_SIGNAL_AXES = (len(CHANNELS), "samples")
# The releases do not say which pair of electrodes each row of these measures stands for.
_N_PAIRS = {"dasm": 27, "rasm": 27, "asm": 54, "dcau": 23}
_SIGNAL = re.compile(r"(?:.*eeg_?)?(\d+)")
_FEATURE = re.compile(rf"((?:de|psd|{'|'.join(_N_PAIRS)})(?:_LDS|_movingAve)?)_?(\d+)")


class Clip(NamedTuple):
    """The label and the ids of one trial."""

    label: str
    session: int
    trial: int
    stimulus: int


class Visit(NamedTuple):
    """A file, and the trials that its variables stand for, from number 1 on.

    ``window`` is the seconds in a row of features, and ``axes`` the order in which they lie.
    """

    subject: int
    file: Path
    clips: Sequence[Clip]
    window: float = 4
    axes: tuple[str, ...] = ("sites", "windows", "bands")


def trial_variables(file: Path, listed: Shapes | None = None) -> dict[str, dict[int, str]]:
    """Return each kind's variables by trial number, as ``eeg10`` would sort before ``eeg2``."""
    found = []
    for name, shape in (listed or list_variables(file)).items():
        if feature := _FEATURE.fullmatch(name):
            found.append((feature[1], int(feature[2]), name))
        # SEED-VII's eye movements and ratings have bare numbers for names, as its signals do.
        elif (signal := _SIGNAL.fullmatch(name)) and (
            not name.isdecimal() or shape[0] == len(CHANNELS) < shape[-1]
        ):
            found.append((SIGNALS, int(signal[1]), name))
    kinds: dict[str, dict[int, str]] = {}
    for kind, number, name in sorted(found):
        kinds.setdefault(kind, {})[number] = name
    return kinds


def trial_shapes(file: Path) -> Shapes | None:
    """Return the shapes of the trials in a file that may be anyone's; None if it is unreadable."""
    try:
        kinds = trial_variables(file, shapes := list_variables(file))
    except ValueError:
        return None
    return {name: shapes[name] for own in kinds.values() for name in own.values()}


def release_folder(file: Path) -> Path:
    """Return the folder of all a release's files, which may be sorted into sessions."""
    return file.parent.parent if file.parent.name in ("1", "2", "3") else file.parent


def by_kind(files: Sequence[Path]) -> dict[str, list[Path]]:
    """Sort files by what their folders hold, since signals and features have the same names."""
    held = ask_folders(trial_variables, files)
    # Sessions go together, so that one which lacks a kind is reported and not passed over.
    releases: dict[Path, set[str]] = {}
    for file in files:
        releases.setdefault(release_folder(file), set()).update(held[file.parent])
    kinds: dict[str, list[Path]] = {}
    for file in files:
        for kind in releases[release_folder(file)]:
            kinds.setdefault(kind, []).append(file)
    return kinds


def has_signals(files: Sequence[Path]) -> bool:
    """Tell whether these files are more than features."""
    return SIGNALS in by_kind(files)


def files_of_kind(files: Sequence[Path], kind: str | None, path: Any) -> tuple[str, list[Path]]:
    """Return the kind that was asked for, as the release spells it, and its files."""
    kinds = by_kind(files)
    kind = choose_kind(kind, kinds, path)
    return kind, kinds.get(kind, [])


def load_visits(visits: Sequence[Visit], kind: str, options: Options) -> Study:
    """Load the signals, or one kind of features."""
    people = group_by(visits, lambda visit: visit.subject)
    readers = {who: partial(_read, own, kind, options.classes) for who, own in people.items()}
    labels = {clip.label for visit in visits for clip in visit.clips}
    if kind == SIGNALS:
        return assemble(readers, options, labels, plain=True)
    return assemble_table(readers, options, labels, kind)


def warn_of_missing_trials(file: Path, missing: Sequence[int]) -> None:
    """Say which trials a file lacks, if any."""
    if missing:
        problem = f"{file} lacks trial {listing(missing)}."
        warn("missing_data", f"{problem} If it is cut short, copy it again.")


def _read(visits: Sequence[Visit], kind: str, classes: ClassChoice) -> Iterator[Trial]:
    for visit in visits:
        file, clips = visit.file, dict(enumerate(visit.clips, 1))
        variables = trial_variables(file, listed := list_variables(file)).get(kind, {})
        if not variables:
            raise ValueError(
                f"{file} holds no {kind}, unlike its neighbours. Copy it again, or leave this "
                "person out with `subjects`."
            )
        if not variables.keys() <= clips.keys():
            raise ValueError(
                f"{file} holds trials {min(variables)} to {max(variables)}, where 1 to "
                f"{len(clips)} are expected. SEED has 15 trials to a file (`load_seed`), and "
                "SEED-IV has 24 (`load_seed_iv`)."
            )
        warn_of_missing_trials(file, sorted(clips.keys() - variables.keys()))
        wanted = {name: clips[n] for n, name in variables.items() if classes.keeps(clips[n].label)}
        # The released files are customarily read without the check of their compression.
        read = partial(read_variables, file, verify=False, listed=listed)
        if kind == SIGNALS:
            for name, clip in wanted.items():
                data = as_array(read([name]).get(name), file, f"`{name}`", _SIGNAL_AXES)
                yield Trial(data, _SFREQ, CHANNELS, file, name, **clip._asdict())
        else:
            yield from _features(visit, read(list(wanted)), wanted, kind)


def _features(
    visit: Visit, found: Mapping[str, Any], clips: Mapping[str, Clip], kind: str
) -> Iterator[Trial]:
    n_pairs = _N_PAIRS.get(kind.split("_")[0], 0)
    sites = [f"pair{row + 1}" for row in range(n_pairs)] or CHANNELS
    sizes: dict[str, Any] = {"windows": "windows", "bands": len(BANDS), "sites": len(sites)}
    for name, clip in clips.items():
        data = as_array(found.get(name), visit.file, f"`{name}`", [sizes[a] for a in visit.axes])
        data = data.transpose([visit.axes.index(axis) for axis in sizes])
        yield Trial(data, 1 / visit.window, sites, visit.file, name, **clip._asdict())
