"""Writing tables that are safe to open in a spreadsheet."""

import os
import re
from typing import Any, TextIO

import pandas as pd

from .._core._files import PathLike, atomic_write
from ._table import NUMBER

# A spreadsheet may split at semicolons, tabs or line ends, so a cell can begin after any of them.
_FORMULA = re.compile(r"(^|[;\t\r\n])(?=[\s\"]*[=+\-@＝＋－＠])")


def write_csv(frame: pd.DataFrame, target: PathLike | TextIO) -> None:
    """Write a table as UTF-8 CSV, whole or not at all.

    Named index levels become the first columns. Text that a spreadsheet would run as a formula
    gets an apostrophe before it; numbers, such as the label ``-1``, stay as they are.
    """
    named = any(name is not None for name in frame.index.names)
    table = frame.reset_index(drop=not named, allow_duplicates=True)
    for i, dtype in enumerate(table.dtypes):
        if dtype.kind not in "biuf":
            table.isetitem(i, table.iloc[:, i].astype(object).map(_as_text, na_action="ignore"))
    table.columns = [_as_text(name) for name in table.columns]
    if isinstance(target, str | os.PathLike):
        with atomic_write(target) as temporary:
            table.to_csv(temporary, index=False, lineterminator="\n", compression=None)
    else:
        table.to_csv(target, index=False, lineterminator="\n")


def _as_text(value: Any) -> str:
    text = str(value).replace("\r\n", "\n").replace("\r", "\n")
    return text if NUMBER.fullmatch(text) else _FORMULA.sub(r"\1'", text)
