"""Tables as people save them: CSV in any dialect, and Excel workbooks."""

import csv
import io
import re
import unicodedata
import warnings
import zipfile
from collections import Counter
from collections.abc import Callable, Collection, Iterable
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .._core._files import PathLike
from .._core._memory import check_memory
from .._core._messages import listing, warn
from ._archives import ZIP_MAGIC, measure_zip
from ._file import blame, check_file, read_text
from ._limits import TABLE_COLUMNS, Unpacked, check_columns
from ._markup import check_xml

Rows = list[list[str]]

DELIMITERS = (",", ";", "\t", "|")
_HEADER_WITHIN = 50
# A title is narrow, so the header of a wide table is among its first cells.
_HEADER_WITHIN_CELLS = 500_000
_QUOTED = re.compile(r'"[^"]*"')
_END = "\0end"
_INVISIBLE = str.maketrans("\xa0", " ", "\ufeff\u200b")
_TYPESET = str.maketrans("−’０１２３４５６７８９．，－＋", "-'0123456789.,-+")
NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", re.IGNORECASE | re.ASCII)
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_GROUPED = re.compile(r"([+-]?[1-9]\d{0,2}([.,' ])\d{3}(?:\2\d{3})*)(?:(?!\2)[.,](\d+))?")


def read_table(path: PathLike, *, expect: Collection[str] = ()) -> pd.DataFrame:
    """Read a CSV file or a workbook as text, so that ``007`` and ``NA`` stay what they are.

    Parameters
    ----------
    path : path-like
        The file. Its encoding and separator are told from its content.
    expect : collection of str
        Columns that it must have. They tell the header from a title above it.

    Returns
    -------
    table : DataFrame
        Trimmed strings, ``""`` for a blank cell, without blank rows. Headers are in lower case
        with ``_`` for spaces. The index holds the row numbers that a spreadsheet shows, and
        ``attrs["path"]`` the file.
    """
    file = check_file(path)
    wanted = [normalize_header(name) for name in expect]
    readings: dict[Any, Rows]
    if is_workbook(file):
        readings = dict(enumerate(read_sheets(file)))
    else:
        text = read_text(file, exact=True)
        check_lines(text, file, TABLE_COLUMNS)
        with blame(file, "a table"):
            readings = {delimiter: _split(text, delimiter) for delimiter in DELIMITERS}

    def merit(row: list[str]) -> int:
        # Where nothing is expected, the header is the first of the fullest rows.
        names = [normalize_header(cell) for cell in row if cell]
        return len(set(wanted).intersection(names)) if wanted else len(names)

    dialect, number, _, n_sheets = find_header(file, readings.items(), merit)
    rows, at = readings[dialect], number - 1
    check_columns(len(rows[at]), file, TABLE_COLUMNS)
    header = [normalize_header(cell) for cell in rows[at]]
    if missing := [name for name in wanted if name not in header]:
        raise ValueError(
            f"{file} has no column {listing(map(repr, missing))}. Row {at + 1} has "
            f"{listing(repr(cell[:40]) for cell in rows[at] if cell)}; "
            f"the header must name {listing(wanted, 20)}."
        )
    table = _frame(file, header, rows, at)
    table.attrs = {"path": str(file), "delimiter": dialect if isinstance(dialect, str) else ""}
    warn_of_sheets(file, n_sheets)
    return table


def find_header(
    file: Path,
    readings: Iterable[tuple[Any, Iterable[list[str]]]],
    merit: Callable[[list[str]], Any],
) -> tuple[Any, int, list[str], int]:
    """Find the first row of the greatest merit, in readings by separator or by number of sheet.

    Returns that dialect, the row's number and cells, and how many sheets have such a row.
    """
    candidates = []
    for dialect, rows in readings:
        # Under the wrong separator, a quote can seem never to close.
        with suppress(csv.Error):
            filled = ((at, row) for at, row in enumerate(rows, 1) if is_filled(row))
            n_cells = 0
            for at, row in islice(filled, _HEADER_WITHIN):
                candidates.append((dialect, at, row))
                if (n_cells := n_cells + len(row) - row.count("")) > _HEADER_WITHIN_CELLS:
                    break
    if not candidates:
        raise ValueError(f"{file} is empty: it has no header and no rows.")
    dialect, at, header = max(candidates, key=lambda found: merit(found[2]))
    sheets = {sheet for sheet, _, row in candidates if isinstance(sheet, int) and row == header}
    return dialect, at, header, len(sheets)


def check_lines(text: str, file: Path, limit: int, *, spaces: bool = False) -> None:
    """Refuse text with a line of over ``limit`` cells under any separator, without splitting it."""
    start = 0
    while start + limit <= len(text):
        # Only a line of `limit` characters can have as many cells.
        if (end := text.rfind("\n", start, start + limit)) < 0:
            end = len(text) if (end := text.find("\n", start)) < 0 else end
            line = _QUOTED.sub("x", text[start:end])
            counts = [line.count(delimiter) + 1 for delimiter in DELIMITERS]
            check_columns(max(*counts, len(line.split(None, limit)) * spaces), file, limit)
        start = end + 1


def warn_of_sheets(file: Path, n_sheets: int) -> None:
    """Point out a table that goes on in further sheets."""
    if n_sheets > 1:
        warn(
            "table",
            f"{file} has {n_sheets} sheets with the same header, and only the first is "
            "read. Put all rows on one sheet.",
        )


def is_filled(row: list[str]) -> bool:
    """Tell whether a row holds more than padding and separators."""
    return any(trim(cell).strip(",;|") for cell in row)


def to_numbers(table: pd.DataFrame, column: str, *, blank: float | None = None) -> pd.Series:
    """Return a column of ``read_table``'s result as floats, with either decimal mark.

    A blank cell becomes ``blank``, and is an error if that is None. ``1,234`` could be a
    fraction or a thousand, so it is an error unless the rest of the table settles which.
    """
    mark = decimal_mark(map(str, table.to_numpy().ravel()), table.attrs.get("delimiter", ","))
    numbers = []
    for row, cell in table[column].items():
        where = f"{table.attrs.get('path', 'The table')}, row {row}: `{column}` is"
        text = " ".join(str(cell).translate(_TYPESET).split())
        if not text:
            if blank is None:
                raise ValueError(f"{where} blank. Fill in a number.")
            numbers.append(blank)
            continue
        if _EITHER.fullmatch(text):
            if text[-4] != mark:
                raise ValueError(
                    f"{where} {cell!r}, which could be a fraction or {text[:-4]}{text[-3:]}. "
                    f"Write {text}0 for the fraction, or leave out the thousands separator."
                )
        elif grouped := _GROUPED.fullmatch(text):
            text = f"{grouped[1].replace(grouped[2], '')}.{grouped[3] or 0}"
        text = text.replace(",", ".")
        if not NUMBER.fullmatch(text) or not np.isfinite(float(text)):
            raise ValueError(f"{where} {cell!r}, which is not a number. Write one such as 12.5.")
        numbers.append(float(text))
    return pd.Series(numbers, index=table.index, name=column, dtype=float)


def normalize_header(name: str) -> str:
    """Return a column's name in lower case, with ``_`` for spaces and hyphens."""
    return re.sub(r"[\s_-]+", "_", trim(name).casefold())


def trim(cell: str) -> str:
    """Return a cell without padding or invisible marks, its accents in one form."""
    return unicodedata.normalize("NFC", cell.translate(_INVISIBLE)).strip()


def decimal_mark(cells: Iterable[str], delimiter: str) -> str | None:
    """Return the mark of the table's unmistakable fractions, or the one its separator implies."""
    marks = {
        found[1]
        for cell in cells
        if (found := re.fullmatch(r"[+-]?\d*([.,])\d+", cell)) and not _EITHER.fullmatch(cell)
    }
    if marks:
        return marks.pop() if len(marks) == 1 else None
    return "," if delimiter == ";" else "."


def _split(text: str, delimiter: str) -> Rows:
    # A quote that is never closed swallows the added last line, which gives it away.
    lines = io.StringIO(f"{text}\n{_END}")
    rows = list(csv.reader(lines, delimiter=delimiter, skipinitialspace=True))
    return [[trim(cell) for cell in row] for row in (rows[:-1] if rows[-1] == [_END] else rows)]


def _frame(file: Path, header: list[str], rows: Rows, at: int) -> pd.DataFrame:
    if any(cell.endswith(_END) for cell in rows[-1]):
        raise ValueError(f'{file}, row {len(rows)}: a quote (") opens and never closes. Remove it.')
    if twice := sorted(name for name, count in Counter(header).items() if name and count > 1):
        raise ValueError(
            f"{file}, row {at + 1}: more than one column is called {listing(map(repr, twice))}. "
            "Rename or remove all but one."
        )
    width = max(i for i, name in enumerate(header, 1) if name or i == 1)
    check_memory(24 * width * len(rows), f"Reading {file}", "Remove the columns that are not used.")
    body = {}
    for number, row in enumerate(rows[at + 1 :], at + 2):
        if any(row[width:]):
            raise ValueError(
                f"{file}, row {number} has more cells than the header's {width}: "
                f"{listing(map(repr, row))}. Name every column, and put quotes around a value "
                "that holds the separator, such as a number with a decimal comma."
            )
        # Tables pasted end to end repeat their header.
        if any(row) and row != rows[at]:
            body[number] = (row + [""] * width)[:width]
    if not body:
        raise ValueError(f"{file} has no rows under its header (row {at + 1}).")
    names = [name or f"unnamed_{i}" for i, name in enumerate(header[:width], 1)]
    table = pd.DataFrame(list(body.values()), pd.Index(list(body), name="row"), names, dtype=str)
    named = set(header)
    unused = [name for name in names if name not in named and not (table[name] != "").any()]
    return table.drop(columns=unused)


def is_workbook(file: Path) -> bool:
    """Tell an .xlsx file by its content, and refuse the Excel files that cannot be read."""
    with file.open("rb") as stream:
        magic = stream.read(4)
    if magic == b"\xd0\xcf\x11\xe0":
        raise ValueError(f"{file} is an old or locked Excel file. Save it as .xlsx or 'CSV UTF-8'.")
    return magic == ZIP_MAGIC


def read_sheets(file: Path) -> list[Rows]:
    """Return the cells of each visible sheet, as text."""
    import openpyxl

    with blame(file, "an Excel workbook"), zipfile.ZipFile(file) as archive:
        size = sum(measure_zip(archive, Unpacked(file, text=True), inner=False).values())
        check_memory(10 * size, f"Unpacking {file}", "Save the table alone as 'CSV UTF-8'.")
        for name in archive.namelist():
            if name.endswith((".xml", ".rels")):
                with archive.open(name) as part:
                    check_xml(part, file)
    with blame(file, "an Excel workbook"), file.open("rb") as stream, warnings.catch_warnings():
        # openpyxl remarks on styles and extensions, which do not touch the values.
        warnings.simplefilter("ignore")
        book = openpyxl.load_workbook(stream, read_only=True, data_only=True)
        sheets = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
        filled = Unpacked(file, text=True)
        return [_cells(sheet, filled) for sheet in sheets]


def _cells(sheet: Any, filled: Unpacked) -> Rows:
    """Return a sheet's rows. The blanks before a far cell take no room until they are read."""
    sheet.reset_dimensions()
    rows: Rows = []
    blank: list[str] = []
    for row in sheet.iter_rows():
        check_columns(len(row), filled.file, TABLE_COLUMNS)
        filled.add(32 + 8 * len(row))
        rows.append(["" if cell.value is None else _shown(cell) for cell in row] or blank)
    return rows


def _shown(cell: Any) -> str:
    """Return a cell as text; the number 7 in the format ``000`` is ``007``."""
    value = cell.value
    if isinstance(value, int | float) and not isinstance(value, bool) and value % 1 == 0:
        padded = re.fullmatch("0+", cell.number_format or "")
        return str(int(value)).zfill(len(padded[0]) if padded else 0)
    return trim(str(value))
