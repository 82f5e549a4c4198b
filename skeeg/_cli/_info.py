"""``skeeg info``: what is in a recording, and what looks wrong with it."""

import warnings
from collections import Counter
from typing import Any

import click

from ._options import as_flags, reader_options

_KINDS = {"eeg": "EEG", "eog": "EOG", "ecg": "ECG", "emg": "EMG"}


@click.command()
@click.argument("file", type=click.Path())
@reader_options
def info(file: str, **options: Any) -> None:
    """Show a recording's channels, rate, length and markers, and anything suspect."""
    import shutil
    import textwrap

    from ..io._recording import read_file
    from ..io._suspects import find_suspects

    with warnings.catch_warnings(record=True) as remarks:
        warnings.simplefilter("always", UserWarning)
        reading = read_file(file, **options)
    suspects = [as_flags(str(remark.message), info) for remark in remarks]
    suspects += find_suspects(reading.recording)
    rows = [("File", file), ("Format", reading.format), *_describe(reading.recording)]
    if reading.unit_assumed:
        rows.append(("Unit", "not stated; read as µV (see --unit)"))
    rows += [("" if i else "Suspect", text) for i, text in enumerate(suspects or ["nothing found"])]
    width = max(40, shutil.get_terminal_size((100, 24)).columns - 9)
    for title, text in rows:
        # Names and markers come from the file, and must not steer the terminal.
        shown = "".join(c if c.isprintable() else " " for c in text)
        lines = textwrap.wrap(shown, width, break_long_words=False, break_on_hyphens=False)
        click.echo(f"{title:<9}" + f"\n{'':<9}".join(lines))


def _describe(recording: Any) -> list[tuple[str, str]]:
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
