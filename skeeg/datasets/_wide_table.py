"""Tables of many numbers, read a block of rows at a time.

``io._table`` holds every cell as text, which for 100,000 rows of features takes gigabytes.
"""

import csv
import re
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import Any, TextIO

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._core._memory import check_memory
from .._core._messages import listing
from ..io._file import encoding_of, read_text
from ..io._limits import FEATURE_COLUMNS, check_columns
from ..io._table import (
    DELIMITERS,
    NUMBER,
    check_lines,
    decimal_mark,
    find_header,
    is_filled,
    is_workbook,
    normalize_header,
    read_sheets,
    to_numbers,
    trim,
    warn_of_sheets,
)
from ._cells import as_text

_BLOCK_CELLS = 200_000
_HEAD_ROWS, _HEAD_CELLS = 200, 2_000_000
_LIKE_A_NUMBER = re.compile(r"[+\-−]?[.,]?\d[\d.,' ]*(e[+-]?\d+)?", re.IGNORECASE)
# `write_csv` puts an apostrophe before what a spreadsheet would run as a formula.
_GUARD = re.compile(r"(^|[;\t\n])'(?=[\s\"]*[=+\-@＝＋－＠])")


# Columns of text and of numbers, indexed by the row numbers that a spreadsheet shows.
Columns = tuple[pd.DataFrame, pd.DataFrame]


class WideFile:
    """A CSV file or a workbook, whose header is the row with most of the ``expected`` names."""

    def __init__(self, file: Path, expected: Collection[str]) -> None:
        self.source = file
        self._sheets = read_sheets(file) if is_workbook(file) else []
        self._encoding = "" if self._sheets else _encoding(file)
        self._text: str | None = None
        wanted = set(map(normalize_header, expected))

        def merit(row: list[str]) -> tuple[int, int]:
            words = [normalize_header(cell) for cell in row if _is_word(cell)]
            return len(wanted.intersection(words)), len(words)

        def reading(dialect: Any) -> Iterator[list[str]]:
            with self._rows(dialect, errors="replace") as rows:
                yield from rows

        dialects = range(len(self._sheets)) or DELIMITERS
        readings = ((dialect, reading(dialect)) for dialect in dialects)
        self._dialect, self._at, header, self._n_sheets = find_header(file, readings, merit)
        if self._encoding and "\ufffd" in "".join(header):
            self._text = read_text(file, exact=True)
            with self._rows(self._dialect) as rows:
                header = next(islice(rows, self._at - 1, None))
        check_columns(len(header), file, FEATURE_COLUMNS)
        width = max(i for i, cell in enumerate(header, 1) if trim(cell) or i == 1)
        self._header = header[:width]
        self.names = [_clean(cell) or f"unnamed_{i}" for i, cell in enumerate(self._header, 1)]
        self._delimiter = self._dialect if isinstance(self._dialect, str) else ""

    @cached_property
    def head(self) -> list[tuple[str, list[str]]]:
        """Each column's name and first cells."""
        found: list[list[str]] = []
        n_rows = min(_HEAD_ROWS, _HEAD_CELLS // len(self.names))
        with self._rows(self._dialect, errors="replace") as rows, suppress(csv.Error):
            found.extend(islice(filter(is_filled, islice(rows, self._at, None)), n_rows))
        return [(n, [row[i] for row in found if i < len(row)]) for i, n in enumerate(self.names)]

    @cached_property
    def with_numbers(self) -> list[str]:
        """The columns that have a number in their first rows."""
        return [
            name
            for name, cells in self.head
            if not cells or any(_LIKE_A_NUMBER.fullmatch(trim(cell)) for cell in cells)
        ]

    def read(self, text: Sequence[str], numbers: Sequence[str]) -> Columns:
        """Return some columns as text, and others as finite numbers."""
        check_distinct(self.names, [*text, *numbers], self.source)
        warn_of_sheets(self.source, self._n_sheets)
        try:
            return self._read(text, numbers)
        except UnicodeDecodeError:
            self._text = read_text(self.source, exact=True)
            return self._read(text, numbers)

    def _read(self, text: Sequence[str], numbers: Sequence[str]) -> Columns:
        at = {name: i for i, name in enumerate(self.names)}
        cells: dict[str, list[str]] = {name: [] for name in text}
        index: list[int] = []
        blocks, mark = [], None
        places = np.array([at[name] for name in numbers], dtype=np.intp)
        for rows, block in self._blocks():
            if not index:
                sample = block[:, places].ravel()
                mark = decimal_mark(map(str.strip, sample), self._delimiter)
            index += rows
            check_memory(16 * len(index) * len(numbers), f"Reading {self.source}", "Split it.")
            for name, column in cells.items():
                cleaned = {cell: _clean(cell) for cell in set(block[:, at[name]])}
                column.extend(map(cleaned.__getitem__, block[:, at[name]]))
            values = _parse_plain(block[:, places].ravel(), mark)
            if values is None:
                values = np.empty((len(rows), len(numbers)))
                for i, name in enumerate(numbers):
                    values[:, i] = _parse(block[:, at[name]], mark, rows, name, self.source)
            blocks.append(values.reshape(len(rows), len(numbers)))
        if not index:
            raise ValueError(f"{self.source} has no rows under its header (row {self._at}).")
        table = pd.DataFrame(cells, index=index, dtype=object)
        table.attrs = {"path": str(self.source), "delimiter": _implying(mark)}
        return table, pd.DataFrame(np.concatenate(blocks), index, numbers, copy=False)

    def _blocks(self) -> Iterator[tuple[list[int], NDArray[Any]]]:
        width, number = len(self.names), self._at
        block: dict[int, list[str]] = {}
        with self._rows(self._dialect) as rows:
            try:
                for number, row in enumerate(islice(rows, self._at, None), self._at + 1):
                    if is_filled(row[width:]):
                        raise ValueError(
                            f"{self.source}, row {number} has {len(row)} cells, and the header "
                            f"{width}. Name every column, and put quotes around a value that "
                            "holds the separator, such as a number with a decimal comma."
                        )
                    # Tables pasted end to end repeat their header.
                    if is_filled(row) and row[:width] != self._header:
                        block[number] = row[:width] + [""] * (width - len(row))
                    if len(block) * width >= _BLOCK_CELLS:
                        yield list(block), np.array(list(block.values()), dtype=object)
                        block = {}
            except csv.Error:
                raise ValueError(
                    f'{self.source}, row {number + 1}: a quote (") opens and never closes. '
                    "Remove it."
                ) from None
        if block:
            yield list(block), np.array(list(block.values()), dtype=object)

    @contextmanager
    def _rows(self, dialect: Any, errors: str = "strict") -> Iterator[Iterator[list[str]]]:
        if self._sheets:
            yield iter(self._sheets[dialect])
            return
        with self.source.open(encoding=self._encoding, errors=errors) as stream:
            # A StringIO would take four bytes for each character.
            decoded = (line[0] for line in re.finditer(r".*\n|.+", self._text or ""))
            lines = _lines(stream, self.source) if self._text is None else decoded
            yield _split((line.strip("\ufeff\x1a\0") for line in lines), dialect)


class WideFrame:
    """A DataFrame, read as :class:`WideFile` reads a file. Named index levels count as columns."""

    source = "The table"

    def __init__(self, frame: pd.DataFrame) -> None:
        levels = [n for n in frame.index.names if n is not None and n not in frame.columns]
        self._frame = frame.reset_index(levels) if levels else frame
        self.names = [trim(str(name)) for name in self._frame.columns]
        self.with_numbers = [
            name
            for name, (_, column) in zip(self.names, self._frame.items(), strict=True)
            if (column.dtype.kind in "iuf" and column.notna().any())
            or any(_LIKE_A_NUMBER.fullmatch(as_text(cell)) for cell in column[:200])
        ]

    def read(self, text: Sequence[str], numbers: Sequence[str]) -> Columns:
        """Return some columns as text, and others as finite numbers."""
        check_distinct(self.names, [*text, *numbers], self.source)
        frame = self._frame.set_axis(self.names, axis=1).reset_index(drop=True)
        if frame.empty:
            raise ValueError("The table has no rows.")
        table = pd.DataFrame({n: frame[n].astype(object).map(as_text) for n in text}, frame.index)
        table.attrs = {"path": self.source}
        values = np.empty((len(frame), len(numbers)))
        for i, name in enumerate(numbers):
            column = frame[name]
            if column.dtype.kind not in "iuf" or not np.isfinite(column.astype(float)).all():
                column = _parse(column.map(as_text), ".", frame.index, name, self.source)
            values[:, i] = column
        return table, pd.DataFrame(values, frame.index, numbers, copy=False)


def check_distinct(names: Sequence[str], used: Collection[str], source: Any) -> None:
    counts = Counter(names)
    if twice := [name for name in dict.fromkeys(used) if counts[name] > 1]:
        raise ValueError(
            f"{source}: more than one column is called {listing(map(repr, twice))}. Rename or "
            "remove all but one."
        )


def _encoding(file: Path) -> str:
    with file.open("rb") as stream:
        encoding = encoding_of(stream.read(1024))
    if file.suffix.lower() in (".pkl", ".pickle"):
        raise ValueError(
            f"{file} is a pickle, and a pickled table is never opened, since it could run code. "
            "Save it as CSV, or pass a DataFrame. A release's files go to that release's loader."
        )
    if encoding is None:
        raise ValueError(
            f"{file} holds binary data and not only text. Save it as 'CSV UTF-8' or .xlsx, or "
            "pass a DataFrame."
        )
    return encoding


def _lines(stream: TextIO, file: Path) -> Iterator[str]:
    """Yield lines, and refuse one of too many cells before all of it is read."""
    while line := stream.readline(2**22):
        check_lines(line, file, FEATURE_COLUMNS)
        while not line.endswith("\n") and (rest := stream.readline(len(line))):
            check_memory(8 * len(line), f"One line of {file}", "Check that it is a table.")
            check_lines(line := line + rest, file, FEATURE_COLUMNS)
        yield line


def _split(lines: Iterable[str], delimiter: str) -> Iterator[list[str]]:
    """Yield rows of cells. A quote that is never closed leaves the file's last line end in one."""
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    for row in reader:
        if row and row[-1].endswith("\n"):
            raise csv.Error
        yield row


def _parse_plain(cells: Any, mark: str | None) -> NDArray[np.float64] | None:
    """Return cells as numbers, unless one has an unusual spelling."""
    joined = "\0".join(cells)
    if mark and not any(sign in joined for sign in ("_", ".,".replace(mark, ""))):
        with suppress(ValueError):
            values = np.array(joined.replace(",", ".").split("\0"), dtype=np.float64)
            if len(values) == len(cells) and np.isfinite(values).all():
                return values
    return None


def _parse(cells: Any, mark: str | None, rows: Any, name: str, source: Any) -> NDArray[np.float64]:
    """Return a column's numbers; only unusual spellings take the slow way, a cell at a time."""
    if (values := _parse_plain(cells, mark)) is not None:
        return values
    column = pd.DataFrame({name: list(map(trim, cells))}, index=rows)
    column.attrs = {"path": source, "delimiter": _implying(mark)}
    try:
        return to_numbers(column, name).to_numpy()
    except ValueError as error:
        raise ValueError(f"{error} If it is not a feature, give `drop={name!r}`.") from None


def _implying(mark: str | None) -> str:
    """Return the separator from which ``to_numbers`` infers this decimal mark."""
    return ";" if mark == "," else ","


def _clean(cell: str) -> str:
    return _GUARD.sub(r"\1", trim(cell))


def _is_word(cell: str) -> bool:
    """Tell a column's name from a number, and from a piece of a wrongly split row."""
    return bool(re.search(r"[^\W\d]", cell)) and not NUMBER.fullmatch(cell.strip())
