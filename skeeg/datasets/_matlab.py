"""Reading MATLAB files of any version."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pymatreader
import scipy.io

from .._core._memory import check_memory
from ..io._file import blame, check_file, relay_warnings

_KIND = "a MATLAB file"


def is_matlab(path: Path) -> bool:
    """Tell a file of version 5 or later by its header."""
    with path.open("rb") as stream:
        head = stream.read(128)
    return head.startswith(b"MATLAB") and head[126:] in (b"IM", b"MI")


def list_variables(path: Path) -> dict[str, tuple[int, ...]]:
    """Return each variable's shape, without reading its values."""
    file = check_file(path)
    with blame(file, _KIND):
        return {name: tuple(map(int, shape)) for name, shape, _ in pymatreader.whosmat(file)}


def read_variables(
    path: Path, names: Sequence[str] | None = None, *, verify: bool = True
) -> dict[str, Any]:
    """Return those of the variables that the file has, structs as dicts.

    Axes of length 1 are dropped, except from arrays of three or more axes.
    """
    shapes = {n: shape for n, shape in list_variables(path).items() if names is None or n in names}
    check_memory(
        8.0 * sum(abs(math.prod(shape)) for shape in shapes.values()),
        f"The arrays that {path} announces",
        "If that is right, save fewer trials in each file.",
    )
    with relay_warnings(path), blame(path, _KIND), path.open("rb") as stream:
        if scipy.io.matlab.matfile_version(stream)[0] == 2:
            found = pymatreader.read_mat(path, list(shapes))
        else:
            found = scipy.io.loadmat(
                stream,
                variable_names=list(shapes),
                simplify_cells=True,
                verify_compressed_data_integrity=verify,
            )
        return {
            name: np.reshape(found[name], shape)
            if len(shape) > 2 and isinstance(found[name], np.ndarray)
            else found[name]
            for name, shape in shapes.items()
            if name in found
        }
