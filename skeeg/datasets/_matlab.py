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
from ..io._mat import HDF5, V5, check_mat, mat_version
from ..io._mat5 import Shapes as Shapes
from ..io._mat5 import list_shapes
from ..io._remember import remember

_KIND = "a MATLAB file"


def is_matlab(path: Path) -> bool:
    """Tell a file of version 5 or later by its header."""
    with path.open("rb") as stream:
        head = stream.read(128)
    return head.startswith(b"MATLAB") and head[126:] in (b"IM", b"MI")


@remember
def list_variables(path: Path) -> Shapes:
    """Return each variable's shape, without reading its values."""
    file = check_file(path)
    with blame(file, _KIND):
        if mat_version(file) == V5:
            return list_shapes(file)
        return {name: tuple(map(int, shape)) for name, shape, _ in pymatreader.whosmat(file)}


def read_variables(
    path: Path,
    names: Sequence[str] | None = None,
    *,
    verify: bool = True,
    listed: Shapes | None = None,
) -> dict[str, Any]:
    """Return those of the variables that the file has, structs as dicts.

    Axes of length 1 are dropped, except from arrays of three or more axes. ``listed`` is what
    ``list_variables`` gave, which is slow to get again from a file of many compressed arrays.
    """
    listed = listed or list_variables(path)
    shapes = {n: shape for n, shape in listed.items() if names is None or n in names}
    check_memory(
        8.0 * sum(abs(math.prod(shape)) for shape in shapes.values()),
        f"The arrays that {path} announces",
        "If that is right, save fewer trials in each file.",
    )
    with relay_warnings(path), blame(path, _KIND), path.open("rb") as stream:
        check_mat(path, shapes)
        if mat_version(path) == HDF5:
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


def as_cells(value: Any) -> list[Any]:
    """Return a cell array's items; one of a single item is read as the item itself."""
    is_cell = isinstance(value, np.ndarray) and value.dtype == object
    return list(value) if is_cell or isinstance(value, list) else [value]
