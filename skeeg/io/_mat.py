"""Holding a MATLAB file of any version to the limits, before another library reads it."""

import math
from collections.abc import Collection
from pathlib import Path
from typing import Any

import scipy.io

from .._core._memory import check_memory
from . import _mat5
from ._limits import Unpacked, check_depth

# What `matfile_version` calls versions 5 to 7, and version 7.3.
V5, HDF5 = 1, 2


def mat_version(file: Path) -> int:
    with file.open("rb") as stream:
        return int(scipy.io.matlab.matfile_version(stream)[0])


def check_mat(file: Path, names: Collection[str] | None = None) -> None:
    """Refuse a file if these variables, or else all, lie past a limit or are laid out wrongly."""
    unpacked, version = Unpacked(file), mat_version(file)
    if version == V5:
        _mat5.measure(file, names, unpacked)
    elif version == HDF5:
        _measure_hdf5(file, names, unpacked)
    check_memory(unpacked.total, f"The arrays of {file}", "Save fewer trials in each file.")


def _measure_hdf5(file: Path, names: Collection[str] | None, unpacked: Unpacked) -> None:
    import h5py

    # An array is read anew for each cell that points to it, so it counts as often.
    sizes: dict[int, int] = {}

    def visit(node: Any, depth: int) -> None:
        if (key := hash(node.id)) in sizes:
            unpacked.add(sizes[key])
            return
        before = unpacked.total
        unpacked.add(_mat5.ITEM_BYTES)
        items: Any = ()
        if isinstance(node, h5py.Group):
            items = node.values()
        elif isinstance(node, h5py.Dataset):
            size = max(node.size or 0, math.prod(node.chunks or ()))
            unpacked.add(size * node.dtype.itemsize)
            if h5py.check_ref_dtype(node.dtype):
                check_memory(size * _mat5.ITEM_BYTES, f"The cells of {file}", "Save fewer.")
                items = (root[reference] for reference in node[...].flat)
        for item in items:
            check_depth(depth, file)
            visit(item, depth + 1)
        sizes[key] = unpacked.total - before

    with h5py.File(file, "r") as root:
        for name in root:
            if not name.startswith("#") if names is None else name in names:
                visit(root[name], 1)
