"""A BIDS recording's trials, with its channels as ``channels.tsv`` describes them."""

import re
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import mne

from .._core._channels import canonical, is_electrode
from .._core._messages import collect_warnings, listing, relay, warn
from ..io._channel_types import site_in, stated_type
from ..io._options import Reading, known_unit
from ..io._recording import read_file
from ._bids_events import Notes
from ._bids_files import Recording, read_tsv
from ._cells import require_filled
from ._cutting import (
    cut_stretch,
    note_outside,
    samples_within,
    warn_of_bad_stretches,
    warn_of_overlaps,
    whole_recording,
)
from ._options import Crop, Options
from ._trial import Trial
from ._trial_table import Entry

_UNITLESS = (".edf", ".bdf")  # The formats that may leave the unit blank.
_EYES = ("EOG", "HEOG", "VEOG")
_TYPES = (
    *("EEG", *_EYES, "ECG", "EMG", "GSR", "PPG", "RESP", "TEMP", "PUPIL", "EYEGAZE", "AUDIO"),
    *("MISC", "OTHER", "REF", "TRIG", "SYSCLOCK", "ADC", "DAC", "PD", "ECOG", "SEEG", "DBS"),
    *("ACCEL", "GYRO", "MAGN"),
)


class Channels(NamedTuple):
    """What a ``channels.tsv`` says, under the names that skeeg gives the channels."""

    file: Path
    eeg: list[str]
    eyes: list[str]
    bad: list[str]
    listed: list[str]
    unit: str | None


class Run(NamedTuple):
    """One recording's share of a study."""

    entries: list[Entry]
    channels: Channels | None
    notes: Notes


def read_channels(recording: Recording) -> Channels | None:
    """Return a recording's channels, if it has a table of them."""
    if (file := recording.sidecar("channels")) is None:
        return None
    table = read_tsv(file, "name", "type")
    require_filled(table, "name")
    kinds = table["type"].str.upper()
    if (odd := ~kinds.isin(_TYPES) & ~kinds.str.startswith(("MEG", "NIRS"))).any():
        warn(
            "channels",
            f"{file}: channel {listing(table['name'][odd])} has the type "
            f"{listing(map(repr, table['type'][odd].unique()))}, which BIDS does not know, and is "
            "left out. If it is an electrode, give it the type EEG.",
        )
    if not (electrodes := kinds == "EEG").any():
        raise ValueError(f"{file} gives no channel the type EEG. Correct its column `type`.")
    used = electrodes | kinds.isin(_EYES)
    sites = table["name"].map(site_in)
    names = sites.mask(sites.duplicated(keep=False) | ~electrodes, table["name"])
    bad = table["status"].str.lower() == "bad" if "status" in table else used & False
    units = set(map(known_unit, table["units"][electrodes])) if "units" in table else {None}
    unit = units.pop() if len(units) == 1 else None
    eeg, eyes = list(names[electrodes]), list(names[used & ~electrodes])
    return Channels(file, eeg, eyes, list(names[bad & used]), list(names), unit)


def warn_of_banks(channels: Channels) -> None:
    """Point out a cap whose electrodes are numbered by bank, as BioSemi's are."""
    numbered = all(re.fullmatch(r"([A-H]|EXG)\d{1,2}", name) for name in channels.eeg)
    alike = [name for name in channels.eeg if is_electrode(name)]
    if numbered and 0 < len(alike) < len(channels.eeg) / 2:
        warn(
            "channels",
            f"{channels.file}: the electrodes are numbered by bank, so {listing(alike, 4)} are not "
            "the 10-20 sites of those names. Use no stage or figure that needs positions.",
        )


def warn_of_types(described: Sequence[Channels], without: Collection[str]) -> None:
    """Point out an ECG or a trigger that is typed EEG, as converters do for want of knowing."""
    names = dict.fromkeys(name for channels in described for name in channels.eeg)
    # Spare inputs and the reference are often electrodes.
    odd = [n for n in names if stated_type(n) and not n.lower().startswith(("exg", "ref"))]
    if odd := [name for name in odd if canonical(name) not in without]:
        warn(
            "channels",
            f"Channel {listing(odd, 20)} is not named like an electrode, and is used as one, since "
            "channels.tsv gives it the type EEG. Correct its type, or list the electrodes in "
            "`picks`.",
            odd,
        )


def read_runs(
    runs: Sequence[Run], without: Collection[str], options: Options, unit: str | None
) -> Iterator[Trial]:
    """Yield one subject's trials, numbered in each session by recording and then by time."""
    counts: Counter[Any] = Counter()
    for entries, channels, notes in runs:
        raw = _read(entries[0].file, channels, without, unit)
        for onset, duration, text in notes:
            raw.annotations.append(onset + raw.first_time, duration, text)
        trials = _cut(whole_recording(raw, entries[0].file), entries, options)
        if wanted := [trial for trial in trials if options.classes.keeps(trial.label)]:
            warn_of_overlaps(wanted, options.crop)
            warn_of_bad_stretches(wanted, raw)
        for trial in trials:
            yield replace(trial, trial=counts[trial.session])
            counts[trial.session] += 1


def _read(file: Path, channels: Channels | None, without: Collection[str], unit: str | None) -> Any:
    reading = read_file(file, unit=unit) if channels is None else _as_listed(file, channels, unit)
    raw = reading.recording
    if isinstance(raw, mne.BaseEpochs):
        raise ValueError(
            f"{file} holds epochs. List it in a trial table, which takes each as a trial."
        )
    if channels is not None:
        kinds = dict.fromkeys(map(canonical, channels.eeg), "eeg")
        kinds |= dict.fromkeys(map(canonical, channels.eyes), "eog")
        kinds |= dict.fromkeys(without, "misc")
        types = {name: kinds.get(canonical(name), "misc") for name in raw.ch_names}
        raw.set_channel_types(types, on_unit_change="ignore", verbose="error")
        bad = set(map(canonical, channels.bad))
        raw.info["bads"] = [name for name in raw.ch_names if canonical(name) in bad]
    return raw


def _as_listed(file: Path, channels: Channels, unit: str | None) -> Reading:
    """Read the listed channels as voltages, in the table's unit if the file states none."""
    names = channels.eeg + channels.eyes
    read = partial(read_file, file, partial(_compare_names, file, channels), ch_names=names)
    if unit is None and channels.unit not in (None, "uV") and file.suffix.lower() in _UNITLESS:
        with collect_warnings() as remarks:
            try:
                reading = read()
            except ValueError:  # If the unit is not the cause, the next reading fails alike.
                reading = None
        if reading and not reading.unit_assumed:
            relay(remarks)
            return reading
        unit = channels.unit
    return read(unit=unit)


def _compare_names(file: Path, channels: Channels, own: list[str]) -> None:
    """Object to a table that does not describe the file. It may name channels that are numbered."""
    held, listed = ({canonical(site_in(n)) for n in names} for names in (own, channels.listed))
    absent = [name for name in channels.eeg + channels.eyes if canonical(site_in(name)) not in held]
    unlisted = [name for name in own if canonical(site_in(name)) not in listed]
    sites = [name for name in unlisted if is_electrode(site_in(name))]
    if absent and (len(absent) > len(unlisted) or 2 * len(sites) > len(absent)):
        raise ValueError(
            f"{channels.file} lists channel {listing(absent)}, which {file.name} lacks"
            f"{f'; that has {listing(unlisted)} instead' * bool(unlisted)}. Correct the table's "
            "column `name`."
        )
    if sites and not absent:
        warn(
            "channels",
            f"{channels.file} does not list channel {listing(sites)} of {file.name}, which is left "
            "out. To use it, add it with the type EEG.",
        )


def _cut(whole: Trial, entries: Sequence[Entry], options: Options) -> list[Trial]:
    if entries[0].onset is None:
        return [cut_stretch(whole, entries[0], 0, None)]
    trials, outside = [], []
    for entry in entries:
        onset = entry.onset or 0
        lengths = filter(None, [entry.duration, fixed_length(options.crop)])
        if length := next((n for n in lengths if samples_within(whole, onset, n)), None):
            trials.append(cut_stretch(whole, entry, onset, length))
        elif options.classes.keeps(entry.label):
            outside.append(entry.where)
    if outside:
        remedy = "Times are in seconds; `crop=(0, seconds)` replaces the durations."
        note_outside(whole, listing(outside, 3), len(trials), remedy)
    return trials


def fixed_length(crop: Crop | None) -> float | None:
    """Return the seconds that ``crop`` needs of a trial, unless it counts from the end."""
    start, stop = crop or (None, None)
    return stop if stop and stop > 0 and (start or 0) >= 0 else None
