"""``skeeg info``: what a recording, a feature table or a model holds, and what looks wrong."""

import warnings
import zipfile
from collections import Counter
from contextlib import suppress
from pathlib import Path
from typing import Any

import click

from ._options import as_flags, printable, reader_options, trust_option
from ._study import summary

Lines = list[tuple[str, str]]

_KINDS = {"eeg": "EEG", "eog": "EOG", "ecg": "ECG", "emg": "EMG"}


@click.command()
@click.argument("file", type=click.Path())
@reader_options
@trust_option
def info(file: str, trust: tuple[str, ...], **options: Any) -> None:
    """Show a recording's channels, rate, length and markers, and anything suspect.

    For a feature table it shows the rows, features and classes; for a model, what it takes and
    how it scored.
    """
    import shutil
    import textwrap

    from ..datasets._find_table import is_feature_table

    with warnings.catch_warnings(record=True) as remarks:
        warnings.simplefilter("always", UserWarning)
        found: list[str] = []
        if _is_model(file):
            rows = _of_model(file, trust)
        elif not any(options.values()) and is_feature_table(file):
            rows = _of_table(file)
        else:
            rows, found = _of_recording(file, options)
    suspects = [as_flags(str(remark.message), info) for remark in remarks] + found
    rows = [("File", file), *rows]
    rows += [("" if i else "Suspect", text) for i, text in enumerate(suspects or ["nothing found"])]
    width = max(40, shutil.get_terminal_size((100, 24)).columns - 9)
    for title, text in rows:
        shown = printable(text)
        lines = textwrap.wrap(shown, width, break_long_words=False, break_on_hyphens=False)
        click.echo(f"{title:<9}" + f"\n{'':<9}".join(lines))


def _is_model(path: str) -> bool:
    from ..io._model._file import HEADER

    if (file := Path(path).expanduser()).is_file() and zipfile.is_zipfile(file):
        with suppress(zipfile.BadZipFile), zipfile.ZipFile(file) as archive:
            return HEADER in archive.namelist()
    return file.suffix.lower() == ".skeeg"


def _of_model(file: str, trust: tuple[str, ...]) -> Lines:
    from .._core._messages import listing
    from .._core._pipeline._personal import impersonal
    from .._core._pipeline._walk import steps_of
    from ..io._model._file import load_model
    from ..prediction._whose import labelled_sittings, latest_sittings
    from ._score import quote, quote_smoothed

    model = load_model(file, trusted=trust)
    stored, (*steps, last) = model.info_, steps_of(model)
    steps += steps_of(impersonal(last))
    if stored.sfreq and stored.window and stored.ch_names:
        takes = (
            f"recordings, in windows of {stored.window:g} s at {stored.sfreq:g} Hz, with "
            f"{len(stored.ch_names)} channels: {listing(stored.ch_names, 256)}"
        )
    elif len(names := getattr(model, "feature_names_in_", ())):
        takes = f"feature tables, and not recordings, with {len(names):,} columns: {listing(names)}"
    else:
        takes = "arrays, whose columns it does not name"
    ratings, labelled = stored.classes == [], labelled_sittings(model)
    people = [f"{name} (with labels)" for name in labelled if name]
    people += [name for name in latest_sittings(model) if name and name not in labelled]
    rows = [
        ("Format", f"skeeg model, saved by skeeg {stored.versions.get('skeeg')}"),
        ("Takes", takes),
        ("Steps", listing((type(step).__name__ for step in steps), 20)),
        ("Gives", "ratings") if ratings else ("Classes", listing(stored.classes or ["none"], 30)),
        *(
            [("People", f"calibrated on {listing(people)}; see predict --subject")]
            if people
            else []
        ),
    ]
    for kind, score in stored.scores.items():
        smoothed = f" {quote_smoothed(score)}" if "smoothed" in score else ""
        rows.append(("Score", f"{kind.title()}. {quote(score, ratings)}{smoothed}"))
    return rows


def _of_table(file: str) -> Lines:
    from ..datasets._feature_table import has_label, load_features

    study = load_features(file, label="label" if has_label(file) else None)
    return [("Format", "feature table"), *summary(*study)]


def _of_recording(file: str, options: dict[str, Any]) -> tuple[Lines, list[str]]:
    from ..io._recording import read_file
    from ..io._suspects import find_suspects

    reading = read_file(file, **options)
    rows = [("Format", reading.format), *_describe(reading.recording)]
    if reading.unit_assumed:
        rows.append(("Unit", "not stated; read as µV (see --unit)"))
    return rows, find_suspects(reading.recording)


def _describe(recording: Any) -> Lines:
    from .._core._messages import listing

    sfreq, n_times = recording.info["sfreq"], len(recording.times)
    length = f"{round(n_times / sfreq, 2):g} s ({n_times:,} samples)"
    if hasattr(recording, "events"):
        names = {code: name for name, code in recording.event_id.items()}
        markers = Counter(names.get(code, str(code)) for code in recording.events[:, 2])
        length = f"{len(recording)} epochs of {length}"
    else:
        markers = Counter(recording.annotations.description)
    rows = [("Rate", f"{sfreq:g} Hz"), ("Length", length)]
    kinds = [_KINDS.get(kind, "Other") for kind in recording.get_channel_types()]
    for title in [*_KINDS.values(), "Other"]:
        if found := [n for n, kind in zip(recording.ch_names, kinds, strict=True) if kind == title]:
            rows.append((title, f"{len(found)}: {listing(found, 8 if title == 'Other' else 256)}"))
    counted = listing((f"'{text}' × {count}" for text, count in markers.most_common()), 20)
    return [*rows, ("Markers", counted or "none")]
