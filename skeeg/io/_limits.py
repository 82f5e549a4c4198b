"""The fixed limits on what a file may hold. ``docs/limits.md`` states them."""

from pathlib import Path
from typing import Any

from .._core._memory import LimitError, spell_bytes

# Signals pack to about a half and a workbook to a tenth, and a run of one value to a thousandth.
UNPACK_RATIO = 100
# A small file may exceed that ratio up to these sizes. Parsed text takes many times its own.
UNPACK_BYTES = 1_000_000_000
UNPACK_TEXT_BYTES = 100_000_000
# Every pair of 256 electrodes in five bands makes 163,200 features.
FEATURE_COLUMNS = 250_000
# A spreadsheet has 16,384.
TABLE_COLUMNS = 20_000
# A pipeline within a pipeline takes seven levels of a model's JSON.
NESTING = 200


class UnpackedError(LimitError):
    """A file unpacks to more than its size allows."""


class Unpacked:
    """Adds up the bytes that a file unpacks to, and refuses it once they pass the limit."""

    def __init__(self, file: Path, packed: int | None = None, *, text: bool = False) -> None:
        self.file, self.total = file, 0
        self._packed = file.stat().st_size if packed is None else packed
        self._floor = UNPACK_TEXT_BYTES if text else UNPACK_BYTES
        self._of = " of text" * text

    def add(self, n_bytes: int) -> None:
        self.total += n_bytes
        if self.total > max(self._floor, UNPACK_RATIO * self._packed):
            raise UnpackedError(
                f"{self.file} is {spell_bytes(self._packed)} and unpacks to at least "
                f"{spell_bytes(self.total)}{self._of}. The limit on unpacked size is "
                f"{spell_bytes(self._floor)}{self._of}, or {UNPACK_RATIO} times the file's size "
                "if that is more. If the file is sound, save it without compression, or a "
                "workbook as CSV."
            )


def check_columns(n_columns: int, file: Path, limit: int) -> None:
    """Refuse a table that has more than ``limit`` columns."""
    if n_columns > limit:
        raise LimitError(
            f"{file} has at least {n_columns:,} columns. The limit on columns is "
            f"{FEATURE_COLUMNS:,} for a CSV file of features, and {TABLE_COLUMNS:,} for any other "
            "table. A recording needs a row for each sample and a column for each channel, so "
            "transpose it. Of features, keep fewer, or pass `load_features` a DataFrame."
        )


def check_depth(depth: int, file: Path | str) -> None:
    """Refuse content that lies more than ``NESTING`` levels deep."""
    if depth > NESTING:
        raise too_deep(file)


def too_deep(file: Path | str) -> LimitError:
    """Return the error for content past the limit on nesting."""
    return LimitError(
        f"{file} is nested too deeply, or holds itself. The limit on nesting is {NESTING} levels. "
        "If it is sound, save its content in a flatter form."
    )


def check_containers(content: Any, file: Path | str) -> None:
    """Refuse lists, tuples and dicts that lie too deep within one another."""
    level, depth = [content], 0
    while found := {id(item): item for item in level if isinstance(item, list | tuple | dict)}:
        check_depth(depth := depth + 1, file)
        parts = (one.values() if isinstance(one, dict) else one for one in found.values())
        level = [item for part in parts for item in part]
