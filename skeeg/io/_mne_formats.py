"""The formats that are left to MNE: FIF, EEGLAB, Neuroscan and the rest."""

import gzip
import struct
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import mne

from .._core._memory import check_memory
from .._core._units import to_microvolts
from ._archives import measure_gzip
from ._eeglab import open_eeglab
from ._file import blame, relay_warnings
from ._neuroscan import open_cnt
from ._options import Options, Reading
from ._timeline import note_joins

POSITIONS = (".loc", ".locs", ".ced", ".sfp", ".elc", ".elp", ".bvef")
# How BCI2000's .dat files begin.
BCI2000 = (b"BCI2000V=", b"HeaderLen=")
_NAMES = {".set": "EEGLAB", ".gz": "FIF"}
# The unit in which a format holds its numbers, where it is always the same.
_UNITS = {".fif": "V", ".gz": "V", ".set": "uV", ".cnt": "uV"}
# Files that only make sense through the header beside them.
_HEADERS = {".eeg": ".vhdr", ".dat": ".vhdr .lay .dap", ".vmrk": ".vhdr", ".fdt": ".set"}
# GDF's event for the start of a new segment, after a break.
_GDF_SEGMENT = str(0x7FFE)
_ARRAYS = (".mat", ".dat", ".pkl")
# Suffixes for which MNE chooses a reader of EEG by itself.
_KNOWN = (
    *(".mff", ".mefd", ".eeg", ".nedf", ".lay", ".nxe", ".ns3", ".ds", ".sqd", ".con"),
    *(".cdt", ".dap", ".dpa", ".rs3", ".cef"),
)


def read_with_mne(path: Path, options: Options) -> Reading:
    """Return the file as loaded ``Raw`` or ``Epochs``."""
    suffix = path.suffix.lower()
    if suffix in POSITIONS:
        raise ValueError(f"{path} holds electrode positions and no signal. Give the recording.")
    for header in map(path.with_suffix, _HEADERS.get(suffix, "").split()):
        if header.exists():
            raise ValueError(f"{path} is one part of a recording. Give its header, {header.name}.")
    if (opener := opener_for(path)) is None:
        raise ValueError(
            f"{path} cannot be read as one recording. Arrays of trials go to `skeeg features`, "
            "`skeeg evaluate`, `load_mat` or another loader of skeeg.datasets."
            if suffix in _ARRAYS
            else f"{path} is in no format that skeeg reads. Export it as EDF or CSV."
        )
    if options.unit is not None and suffix not in (*_UNITS, ".gdf"):
        raise ValueError(f"{path} carries its own calibration, so leave `unit` out.")
    with relay_warnings(path):
        with blame(path, "a recording"):
            recording = opener(path)
        load(recording, path)
    if options.unit is not None:
        _overrule_unit(recording, options.unit, _UNITS.get(suffix))
    return Reading(recording, _NAMES.get(suffix, suffix[1:].upper()))


def _overrule_unit(recording: Any, unit: str, stored: str | None) -> None:
    """Rescale the electrodes to ``unit``, from the ``stored`` one or else each channel's own."""
    kinds = recording.get_channel_types()
    picks = [i for i, kind in enumerate(kinds) if kind in ("eeg", "eog")] or [*range(len(kinds))]
    taken = (
        to_microvolts(stored) if stored else 1e6 * recording._raw_extras[0]["units"][picks, None]
    )
    factor = to_microvolts(unit) / taken
    recording.apply_function(lambda x: x * factor, picks=picks, channel_wise=False)


def load(recording: Any, path: Path) -> None:
    """Read the samples that a header announces, if they fit in memory."""
    if isinstance(recording, mne.BaseEpochs):
        n_times = len(recording.events) * len(recording.times)
    else:
        n_times = recording.n_times
    check_memory(
        8.0 * n_times * len(recording.ch_names),
        f"The samples that the header of {path} announces",
        "If the header is right, export a shorter stretch or fewer channels.",
    )
    with blame(path, "a recording"):
        try:
            recording.load_data()
        except RuntimeError as error:
            raise EOFError("it or its data file is truncated") from error


def opener_for(path: Path) -> Callable[[Path], Any] | None:
    """Return what opens a file of this name, or None if MNE reads no EEG from such files."""
    suffix = path.suffix.lower()
    if path.name.lower().endswith((".fif", ".fif.gz")):
        return _open_fif
    if suffix == ".dat":
        with path.open("rb") as stream:
            return mne.io.read_raw if stream.read(16).startswith(BCI2000) else None
    if suffix == ".data" and path.with_suffix(".head").exists():
        return partial(mne.io.read_raw_nicolet, ch_type="eeg")
    own: dict[str, Callable[[Path], Any]] = {".set": open_eeglab, ".cnt": open_cnt}
    own[".gdf"] = _open_gdf
    own |= dict.fromkeys((".raw", ".egi"), mne.io.read_raw_egi)
    return mne.io.read_raw if suffix in _KNOWN else own.get(suffix)


def _open_gdf(path: Path) -> Any:
    raw = mne.io.read_raw_gdf(path)
    notes = raw.annotations
    note_joins(raw, notes.onset[(notes.description == _GDF_SEGMENT) & (notes.onset > 0)])
    return raw


def _open_fif(path: Path) -> Any:
    if is_packed := path.suffix.lower() == ".gz":
        check_memory(measure_gzip(path), f"Unpacking {path}", "Export a shorter stretch.")
    # MNE reads a file that is cut short as far as it goes. In a whole one, a tag says "last".
    with (gzip.open if is_packed else open)(path, "rb") as stream:
        while len(tag := stream.read(16)) == 16 and tag[12:] != b"\xff" * 4:
            size, after = struct.unpack(">II", tag[8:])
            stream.seek(max(after, stream.tell() + size))
    if len(tag) < 16:
        raise EOFError("it is truncated")
    if mne.what(path) == "epochs":
        return mne.read_epochs(path, preload=False)
    return mne.io.read_raw_fif(path)
