"""XDF files, as Lab Streaming Layer's recorder writes them."""

import gzip
import io
import logging
import re
from collections import Counter
from pathlib import Path
from typing import Any

import mne
import numpy as np

from .._core._channels import is_electrode
from .._core._memory import check_memory
from .._core._messages import listing, warn
from .._core._optional import require
from .._core._units import to_microvolts
from ._archives import measure_gzip
from ._channel_types import holds_codes, is_marker, stated_type
from ._file import blame
from ._markers import add_markers, find_runs, spell
from ._markup import check_xml
from ._options import Options, Reading, known_unit
from ._timeline import SLOWEST, check_clock, choose_rate, estimate_rate, mark_gaps

Stream = dict[str, Any]

_FILE_HEADER, _STREAM_HEADER, _SAMPLES, _STREAM_FOOTER = 1, 2, 3, 6
_MARKS = re.compile("marker|event|trigger", re.IGNORECASE)


def read_xdf(path: Path, options: Options) -> Reading:
    """Read the EEG stream, with the marker streams as its annotations."""
    pyxdf = require("pyxdf", "xdf")
    with blame(path, "XDF"), np.errstate(all="ignore"):
        with path.open("rb") as head:
            is_packed = head.read(4) != b"XDF:"
        size = measure_gzip(path) if is_packed else path.stat().st_size
        check_memory(6 * size, f"Reading {path}", "Record shorter stretches.")
        content = gzip.decompress(path.read_bytes()) if is_packed else path.read_bytes()
        end, announced = _walk(content, path)
        # pyxdf skips what it cannot parse and only logs it, so its samples are counted instead.
        logger = logging.getLogger("pyxdf.pyxdf")
        logger.addFilter(mute := lambda _: False)
        try:
            streams, _ = pyxdf.load_xdf(io.BytesIO(content[:end]), dejitter_timestamps=False)
        finally:
            logger.removeFilter(mute)
        for stream in streams:
            stamps = stream["time_stamps"]
            # pyxdf drops a stray last sample that the stream's footer does not count.
            counted = _field(stream.get("footer", {}).get("info"), "sample_count")
            whole = (
                len(stamps) == announced[stream["info"]["stream_id"]] or str(len(stamps)) == counted
            )
            if not whole or not all(abs(stamps) < 1e20):
                raise ValueError(f"some of {_name(stream)!r}'s chunks are corrupt")
    eeg = _choose(streams, path, options)
    stamps, channels = eeg["time_stamps"], _channels(eeg)
    with blame(path, "XDF"), np.errstate(all="ignore"):
        sfreq = choose_rate(_rate(eeg), options.sfreq, stamps) or estimate_rate(stamps)
        if not sfreq or not 0 < sfreq < 1e7:
            raise ValueError("its EEG stream has no sampling rate")
        data = np.array(eeg["time_series"].T, dtype=float, order="C")
        kinds = [kind for _, kind, _ in channels]
        assumed = False
        for signal, (name, kind, unit) in zip(data, channels, strict=True):
            if (kind not in ("misc", "stim") and not holds_codes(name)) or options.asks_for(name):
                assumed |= not (options.unit or unit or stated_type(name) == "misc")
                signal *= to_microvolts(options.unit or unit or "uV") * 1e-6
        raw = mne.io.RawArray(data, mne.create_info([c[0] for c in channels], sfreq, kinds))
    if end < len(content):
        warn(
            "missing_data",
            f"{path} is truncated or damaged at byte {end:,}. Only what comes before is read.",
        )
    mark_gaps(raw, stamps, path)
    check_clock(stamps, sfreq, path)
    for stream in streams:
        if stream is not eeg:
            with blame(path, "XDF"):
                times, lengths, texts = _markers(stream)
            _mark(raw, stamps, times, lengths, texts, f"{path}, stream {_name(stream)!r}")
    return Reading(raw, "XDF", assumed, units={name: unit or "" for name, _, unit in channels})


def _walk(content: bytes, path: Path) -> tuple[int, Counter[int]]:
    """Return where the whole chunks end, and the samples that they announce for each stream.

    pyxdf allocates whatever a chunk announces, so that is first held against the chunk's size.
    """

    def count(at: int) -> tuple[int, int]:
        size = content[at]
        if size not in (1, 4, 8):
            return len(content), at
        return int.from_bytes(content[at + 1 : at + 1 + size], "little"), at + 1 + size

    widths: dict[int, int] = {}
    announced: Counter[int] = Counter()
    end = 4
    while end < len(content):
        length, at = count(end)
        if length < 2 or at + length > len(content):
            break
        tag, stream = content[at], int.from_bytes(content[at + 2 : at + 6], "little")
        if tag in (_FILE_HEADER, _STREAM_HEADER, _STREAM_FOOTER):
            start = at + (2 if tag == _FILE_HEADER else 6)
            check_xml(io.BytesIO(content[start : at + length]), path)
        if tag == _STREAM_HEADER:
            found = re.search(rb"<channel_count>\s*(\d+)", content[at : at + length])
            widths[stream] = int(found[1]) if found else 0
            if widths[stream] > len(content):
                raise ValueError(f"a stream announces {widths[stream]:,} channels")
        elif tag == _SAMPLES:
            n_samples = count(at + 6)[0]
            if stream not in widths or n_samples * (1 + widths[stream]) > length:
                raise ValueError(f"the chunk at byte {end:,} announces more samples than it holds")
            announced[stream] += n_samples
        end = at + length
    return end, announced


def _field(node: Any, *keys: str) -> Any:
    """Follow ``keys`` down pyxdf's nested lists, giving ``""`` where one is missing."""
    for key in keys:
        node = (node.get(key) or [""])[0] if isinstance(node, dict) else ""
    return node or ""


def _channels(stream: Stream) -> list[tuple[str, str, str | None]]:
    """Return each channel's name, type and unit."""
    count = int(_field(stream["info"], "channel_count"))
    described = _field(stream["info"], "desc", "channels")
    nodes = described.get("channel", []) if isinstance(described, dict) else []
    return [
        (
            str(_field(node, "label")).strip() or f"Ch{i}",
            _type(str(_field(node, "type"))),
            known_unit(str(_field(node, "unit"))),
        )
        for i, node in enumerate(nodes if len(nodes) == count else [None] * count, 1)
    ]


def _type(stated: str) -> str:
    """Return MNE's type for a stream's or a channel's own: EEG, unless it is plainly not."""
    return "stim" if is_marker(stated) else (stated.strip() and stated_type(stated)) or "eeg"


def _name(stream: Stream) -> str:
    return str(_field(stream["info"], "name"))


def _rate(stream: Stream) -> float:
    return float(_field(stream["info"], "nominal_srate"))


def _choose(streams: list[Stream], path: Path, options: Options) -> Stream:
    """Return the stream of the type EEG, or failing that the one whose channels show it."""
    signals = [
        (stream, str(_field(stream["info"], "type")), [name for name, _, _ in _channels(stream)])
        for stream in streams
        if isinstance(stream["time_series"], np.ndarray) and len(stream["time_stamps"]) > 1
    ]
    found = [s for s, kind, _ in signals if kind.strip().casefold() in ("eeg", "exg")]
    others = [
        (stream, names)
        for stream, kind, names in signals
        if _type(kind) == "eeg" and not 0 < _rate(stream) < SLOWEST
    ]
    found = (
        found
        or [s for s, names in others if any(map(options.asks_for, names))]
        or [s for s, names in others if any(map(is_electrode, names))]
        or [s for s, names in others if len(names) == len(options.ch_names or ())]
    )
    if len(found) > 1:
        found = [s for s in found if any(options.asks_for(c[0]) for c in _channels(s))] or found
    if len(found) == 1:
        return found[0]
    held = listing(
        f"{_name(s)!r} with {len(s['time_stamps'])} samples of "
        f"{listing(name for name, _, _ in _channels(s))}"
        for s in found or streams
    )
    if found:
        raise ValueError(
            f"{path} has several EEG streams: {held}. Choose one by giving, in `ch_names`, "
            "channels that only it has, or record each to its own file."
        )
    raise ValueError(
        f"{path} has no samples in a stream of the type EEG. Its streams: {held or 'none'}. "
        "If one of them is the EEG, name its channels with `ch_names`. If the file is truncated, "
        "copy it again."
    )


def _markers(stream: Stream) -> tuple[Any, Any, Any]:
    """Return the times, durations and texts of the markers in a stream, which may have none."""
    rows, times, channels = stream["time_series"], stream["time_stamps"], _channels(stream)
    is_text = not isinstance(rows, np.ndarray)
    names = [name.casefold() for name, _, _ in channels]
    # Eye trackers and the like have a status of their own.
    columns = [i for i, n in enumerate(names) if is_marker(n) and n != "status" and not is_text]
    kind = str(_field(stream["info"], "type"))
    if not columns and (is_text or _MARKS.search(kind if _rate(stream) else kind + _name(stream))):
        columns = list(range(len(channels)))
        # Emotiv and others send the time along with the marker.
        columns = [i for i in columns if "time" not in names[i]] or columns
    if not columns or not len(times):
        return times[:0], times[:0], times[:0]
    cells = (
        [[row[i] for i in columns] for row in rows] if is_text else np.nan_to_num(rows[:, columns])
    )
    texts = np.array([" ".join(row if is_text else map(spell, row)) for row in cells], dtype=object)
    rate = _rate(stream)
    rests = [" ".join([rest] * len(columns)) for rest in ("", "0", "-1")]
    # A stream that is sent as things happen may still state a rate.
    if not rate >= SLOWEST or len(times) < 2 or np.median(np.diff(times)) > 2 / rate:
        sent = ~np.isin(texts, rests if rate and not is_text else [])
        return times[sent], np.zeros(sent.sum()), texts[sent]
    # A stream with a regular rate repeats its marker, and sends zeros while nothing happens.
    starts, lengths = find_runs(texts, rests)
    return times[starts], np.where(lengths > 1, lengths, 0) / rate, texts[starts]


def _mark(raw: Any, stamps: Any, times: Any, lengths: Any, texts: Any, source: str) -> None:
    """Annotate markers at the samples nearest in time, which allows for gaps and drift."""
    sfreq = raw.info["sfreq"]
    inside = (times >= stamps[0] - 1 / sfreq) & (times <= stamps[-1] + 1 / sfreq)
    if not inside.all():
        warn(
            "markers",
            f"{source}: {np.sum(~inside)} of the markers lie before or after the EEG and are left "
            "out.",
        )
    samples = np.interp(times[inside], np.maximum.accumulate(stamps), np.arange(len(stamps)))
    add_markers(raw, samples / sfreq, lengths[inside], texts[inside])
