"""Text with a column for each signal: finding its header and reading its numbers."""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .._core._channels import is_electrode
from .._core._messages import listing
from ..measures._signals import Floats
from ._file import blame, read_text
from ._limits import TABLE_COLUMNS
from ._options import known_unit
from ._table import (
    check_lines,
    decimal_mark,
    is_workbook,
    normalize_header,
    read_sheets,
    to_numbers,
    trim,
)

# Commas come last, since they are the decimal mark wherever another separator is in use.
_DELIMITERS = "\t;|, "
_HEADER_WITHIN = 200
_FILLED = re.compile(r"[^\s,;|\"\0]")
# A spreadsheet's #N/A or #DIV/0! spoils a sample, and is no comment.
_COMMENT = re.compile(r'[\s"]*(%|#(?!N/A|DIV/0!|VALUE!|REF!|NAME\?|NUM!|NULL!))')
_VALUE = re.compile(r"[+−-]?[.,]?\d[\d\s.,:/'TZe+-]*([AP]M)?|nan", re.IGNORECASE)
_CLOCK = r"(?:(\d+):)?(\d+):(\d+(?:[.,]\d+)?)"
# Times of day are put on a date, so that their size shows them to be seconds.
_SOME_DAY = 1.5e9
_COUNT = re.compile(r"(\d{1,4})(?:\.0)?")
_HEXADECIMAL = re.compile(r"(0x)?[0-9a-f]{2,8}", re.IGNORECASE)
_MISSING = ("", "nan", "NaN", "NAN", "NA", "N/A", "#N/A", "null", "NULL")


class Columns:
    """A file's columns of samples.

    Attributes
    ----------
    preamble : str
        The lines above the table, where devices put their settings.
    header : list of str
        The columns' names; empty if the file has none.
    is_numbered : bool
        Whether the header only counts the columns.
    restarts : list of int
        The rows at which the header comes again, as where two runs are pasted together.
    remarks : list of str
        What to warn of, once the file has proved readable.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self.remarks: list[str] = []
        text = _text(path)
        check_lines(text, path, TABLE_COLUMNS, spaces=True)
        rows = {
            number: line for number, line in enumerate(text.split("\n"), 1) if _FILLED.search(line)
        }
        top = list(rows.values())[:_HEADER_WITHIN]
        sample = [line.strip(" ") for line in top if not _COMMENT.match(line)]
        if not sample:
            raise ValueError(f"{path} is empty: it has no samples. Record or export it again.")
        if _is_hexadecimal(sample):
            raise ValueError(
                f"{path} holds hexadecimal counts, as an OpenBCI board writes to its SD card. They "
                "state neither gain nor rate, so convert the file to microvolts first, with the "
                "OpenBCI GUI or the recorder's own software."
            )
        self._delimiter = _find_delimiter(sample)
        self.is_numbered = False
        self.header, self.preamble, start = self._find_header(top)
        # A comment among the samples holds none, and nor does the header of a second run.
        heading = top[start - 1] if self.header else None
        self.restarts = [number for number, line in rows.items() if line == heading][1:]
        body = {
            number: line
            for number, line in list(rows.items())[start:]
            if line != heading and not _COMMENT.match(line)
        }
        counts = np.array([self._count(line) for line in body.values()])
        if len(body) > 1 and counts[-1] < counts[:-1].min() and not text.endswith("\n"):
            self.remarks.append(
                f"{path} is truncated: its last row ({body.popitem()[0]}) is left out."
            )
            counts = counts[:-1]
        if len(body) < 2:
            raise ValueError(f"{path} has fewer than two samples. Record or export it again.")
        if not all(map(str.isascii, body.values())) and not is_workbook(path):
            # Labels or markers are spelt with these letters, so now the code page matters.
            read_text(path, exact=True)
        self.width, self._widest = int(np.median(counts)), int(counts.max())
        self._counts = pd.Series(counts, index=list(body))
        self._check_rows(body)
        self._body = body
        cells = (cell for line in [*body.values()][:_HEADER_WITHIN] for cell in self._split(line))
        comma = self._delimiter != "," and decimal_mark(cells, self._delimiter) == ","
        self._cells = self._read(decimal="," if comma else ".", na_values=_MISSING)
        while self.width > 1 and self._column(self.width - 1).isna().all() and not self.header:
            self.width -= 1

    def __len__(self) -> int:
        return len(self._cells)

    def find(self, *names: str) -> int | None:
        """Return the position of the first of ``names`` in the header, once normalised."""
        keys = [normalize_header(name) for name in self.header]
        return next((keys.index(name) for name in names if name in keys), None)

    def keep(self, rows: Sequence[bool] | np.ndarray) -> None:
        """Leave out the rows that are not samples."""
        self._cells, self._counts = self._cells[rows], self._counts[rows]

    def check_width(self, width: int) -> None:
        """Raise if a row has cells beyond ``width``, which shifts its values to wrong columns."""
        extra = self._cells.iloc[:, width:].notna().any(axis=1)
        if extra.any():
            row = extra.idxmax()
            raise ValueError(
                f"{self.path}, row {row} has {self._counts[row]} cells where {width} are expected. "
                "Mend the row or name every column in the header. If its numbers have decimal "
                "commas, save it with semicolons."
            )

    def name_markers(self) -> None:
        """Give a name to last columns that have none and hold markers, as muse-lsl's may."""
        for column in range(1, self._widest):
            if "".join(self.header[column : column + 1]) or column > len(self.header):
                continue
            filled = self._column(column).notna().to_numpy()
            cells = self.words(column).to_numpy()[filled.argmax() :]
            # A stray separator also makes a row longer, but not every row from there on.
            rest = ("0", "") if column < len(self.header) else ("0",)
            if filled.any() and len(cells) > 2 and np.isin(cells, rest).mean() > 0.5:
                self.header[column : column + 1] = [f"Marker{column}"]

    def filled(self, columns: Iterable[int]) -> np.ndarray:
        """Tell which cells of these columns hold anything, a row for each sample."""
        return self._cells.reindex(columns=list(columns)).notna().to_numpy(dtype=bool)

    def is_numeric(self, column: int) -> bool:
        """Tell whether most of a column's first filled cells are numbers."""
        cells = self._column(column).dropna()[:50]
        numbers = pd.to_numeric(cells.astype(str).str.replace(",", "."), errors="coerce")
        return bool(numbers.notna().sum() > len(cells) / 2)

    def words(self, column: int) -> pd.Series:
        """Return a column as text, with ``""`` for a blank cell."""
        cells = self._column(column)
        spell = "{:.12g}".format if cells.dtype.kind in "iuf" else lambda cell: trim(str(cell))
        spelled = {cell: spell(cell) for cell in cells.dropna().unique()}
        return cells.map(spelled).astype(object).where(cells.notna(), "")

    def labels(self, column: int) -> pd.Series:
        """Return a column as ``words`` does, but with ``NA`` and ``007`` as they are written."""
        written = self._read(usecols=[column], dtype=str, na_filter=False)[column]
        written = written.loc[self._cells.index].fillna("").str.strip()
        return self.words(column).mask(written.str.fullmatch(r"NA|N/A|0\d+"), written)

    def numbers(self, column: int) -> Floats:
        """Return a column as floats, with NaN for a blank cell."""
        cells = self._column(column)
        if cells.dtype.kind in "iuf":
            return np.array(cells, dtype=float)
        name = self._name(column)
        table = self.words(column).to_frame(name)
        table.attrs = {"path": self.path, "delimiter": self._delimiter}
        return np.array(to_numbers(table, name, blank=np.nan))

    def signal(self, column: int) -> Floats:
        """Return an electrode's column, which every row must reach."""
        if (short := self._counts <= column).any():
            raise ValueError(
                f"{self.path}, row {short.idxmax()} ends before its value of "
                f"`{self._name(column)}`. Mend or remove the row."
            )
        return self.numbers(column)

    def times(self, column: int) -> Floats:
        """Return a column of numbers as it is, and one of dates or times in seconds since 1970."""
        cells = self._column(column)
        if cells.dtype.kind in "iuf" or ":" not in str(cells.dropna().iloc[:1].tolist()):
            stamps = self.numbers(column)
        else:
            dates = pd.to_datetime(cells, format="ISO8601", errors="coerce", utc=True)
            stamps = np.array((dates - pd.Timestamp("1970-01-01", tz="UTC")).dt.total_seconds())
            if np.isnan(stamps).any():
                stamps = _time_of_day(cells)
        if (bad := ~(np.abs(stamps) < 1e20)).any():
            raise ValueError(
                f"{self.path}, row {self.row(bad.argmax())}: `{self._name(column)}` is "
                f"{self.words(column).iloc[bad.argmax()]!r}, which is not a time. "
                "Mend or remove the row."
            )
        return stamps

    def row(self, sample: int | np.integer) -> int:
        """Return the number in the file of a sample's row."""
        return int(self._cells.index[sample])

    def samples_after(self, rows: Sequence[int]) -> np.ndarray:
        """Return the position of the first sample at or after each of the file's rows."""
        return np.minimum(np.searchsorted(self._cells.index, rows), len(self) - 1)

    def _column(self, column: int) -> pd.Series:
        return self._cells.get(column, pd.Series(np.nan, index=self._cells.index))

    def _name(self, column: int) -> str:
        return "".join(self.header[column : column + 1]) or f"column {column + 1}"

    def _split(self, line: str) -> list[str]:
        with blame(self.path, "a table of samples"):
            cells = next(
                csv.reader([line.strip(" ")], delimiter=self._delimiter, skipinitialspace=True)
            )
        return [trim(cell) for cell in cells]

    def _count(self, line: str) -> int:
        plain = '"' not in line and self._delimiter != " "
        return line.count(self._delimiter) + 1 if plain else len(self._split(line))

    def _find_header(self, lines: list[str]) -> tuple[list[str], str, int]:
        """Return the names, the text above them, and the position of the first sample."""
        rows = [[] if _COMMENT.match(line) else self._split(line) for line in lines]
        filled = np.array([sum(map(bool, row)) for row in rows])
        values = np.array([sum(bool(_VALUE.fullmatch(cell)) for cell in row) for row in rows])
        is_data = (values > 0) & (values >= filled / 2)
        if not is_data.any() or {"file", "subject"} <= {c.casefold() for r in rows[:5] for c in r}:
            raise ValueError(
                f"{self.path} holds no samples; it begins {listing(map(repr, lines[:1]))[:80]}. A "
                "recording has a column of numbers for each channel. A table of trials goes to "
                "`load_recordings` or `skeeg evaluate`."
            )
        # A title may hold a number or a date, but it is narrower than the table.
        wide = filled > np.median(filled[is_data]) / 2
        first = int((is_data & wide).argmax())
        named = [i for i in range(first) if wide[i] and not is_data[i]]
        if not named and (header := _numbered_header(rows[first], rows[first + 1 :])):
            self.is_numbered = all(map(_COUNT.fullmatch, rows[first]))
            return header, "\n".join(lines[:first]), first + 1
        if not named:
            # numpy.savetxt writes the header as a comment.
            above = self._split(lines[first - 1].lstrip("# ")) if first else []
            commented = lines[first - 1].startswith("#") and len(above) == len(rows[first]) > 1
            return above if commented else [], "\n".join(lines[:first]), first
        at = named[-1]
        header = rows[at]
        units = [cell.strip("()[]-") for cell in header]
        if at - 1 in named and all(known_unit(u) or u in ("", "s", "ms", "%") for u in units):
            units += [""] * len(rows[at - 1])
            header = [f"{n} ({u})" if u else n for n, u in zip(rows[at - 1], units, strict=False)]
        return header, "\n".join(lines[: at + 1]), at + 1

    def _check_rows(self, body: dict[int, str]) -> None:
        for number, line in body.items():
            if line.count('"') % 2 or "\0" in line:
                raise ValueError(
                    f"{self.path}, row {number} is damaged: it has an unclosed quote or a NUL "
                    "character. Mend or remove the row."
                )
        if self._widest > 4 * self.width + 100:
            raise ValueError(
                f"{self.path}, row {self._counts.idxmax()} has {self._widest} cells where "
                f"{self.width} are expected. Mend or remove the row."
            )

    def _read(self, **options: Any) -> pd.DataFrame:
        with blame(self.path, "a table of samples"):
            cells = pd.read_csv(
                io.BytesIO("\n".join(self._body.values()).encode()),
                sep=r"\s+" if self._delimiter == " " else self._delimiter,
                names=range(self._widest),
                index_col=False,
                skipinitialspace=True,
                keep_default_na=False,
                low_memory=False,
                **options,
            )
            return cells.set_axis(list(self._body))


def _numbered_header(row: list[str], below: list[list[str]]) -> list[str] | None:
    """Return the names for a row such as ``timestamp,0,1,2``, or None if it is a sample."""

    def count(cells: list[str]) -> list[int]:
        return [int(found[1]) for cell in cells if (found := _COUNT.fullmatch(cell))]

    def is_run(numbers: list[int]) -> bool:
        return len(numbers) > 2 and set(np.diff(numbers)) == {1}

    numbers, after = count(row), next(filter(None, below), [])
    words = [i for i, cell in enumerate(row) if not (_VALUE.fullmatch(cell) or cell in _MISSING)]
    if not numbers or len(numbers) + len(words) < sum(map(bool, row)):
        return None
    heads_numbers = any(_VALUE.fullmatch(cell) for i in words for cell in after[i : i + 1])
    counts = is_run(numbers) and numbers[0] in (0, 1) and not is_run(count(after))
    if not (counts or (heads_numbers and numbers == sorted(set(numbers)))):
        return None
    return [f"Ch{n[0] + (0 in numbers)}" if (n := count([cell])) else cell for cell in row]


def _is_hexadecimal(lines: list[str]) -> bool:
    cells = [cell for line in lines[-20:] for cell in re.findall(r'[^\s,;|"]+', line)]
    digits = [cell for cell in cells if _HEXADECIMAL.fullmatch(cell)]
    lettered = {cell for cell in digits if not cell.isdecimal() and not is_electrode(cell)}
    return len(digits) > 0.7 * len(cells) and len(lettered) > max(10, 0.1 * len(cells))


def _find_delimiter(lines: list[str]) -> str:
    """Return the first separator that most lines have and that cuts them into values."""

    def gives_values(delimiter: str) -> bool:
        cells = [cell.strip(' "') for line in lines[-20:] for cell in line.split(delimiter)]
        return sum(bool(_VALUE.fullmatch(cell)) for cell in cells) > sum(map(bool, cells)) / 3

    common = [d for d in _DELIMITERS if sum(d in line for line in lines) > len(lines) / 2]
    return next(filter(gives_values, common), common[0] if common else ",")


def _text(path: Path) -> str:
    if not is_workbook(path):
        return read_text(path, exact=False)
    sheet = max(read_sheets(path), key=len, default=[])
    return "".join("\t".join(" ".join(cell.split()) for cell in row) + "\n" for row in sheet)


def _time_of_day(cells: pd.Series) -> Floats:
    """Return seconds from the clock part alone, since 01/02 is a date in two ways."""
    parts = cells.astype(str).str.replace(",", ".").str.extract(_CLOCK).astype(float)
    seconds = np.array(parts[0].fillna(0) * 3600 + parts[1] * 60 + parts[2])
    if not np.isfinite(seconds).all():
        return seconds
    # A spreadsheet shows only minutes and seconds; a clock with hours may count to 12.
    return np.unwrap(seconds, period=3600 if parts[0].isna().all() else 43200) + _SOME_DAY
