"""The layout of a MATLAB file of version 5 to 7, followed without reading its values."""

import io
import math
import struct
import zlib
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import BinaryIO

import scipy.io

from ._limits import Unpacked, check_depth

Shapes = dict[str, tuple[int, ...]]

# The codes of elements, and then of the classes of arrays.
_VALUE_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
_MATRIX, _COMPRESSED = 14, 15
_CELL, _STRUCT, _OBJECT, _CHAR, _SPARSE, _FUNCTION, _OPAQUE = 1, 2, 3, 4, 5, 16, 17
_COMPLEX = 0x800
_FILE_HEADER = 128
# These bytes of a variable hold its shape and name.
_HEAD = 2048
# What an item of a cell or a struct takes in memory, however little it holds.
ITEM_BYTES = 128


class _Variable:
    """One variable's bytes, read forwards. What is skipped is unpacked only if more is read."""

    def __init__(self, stream: BinaryIO, order: str, start: int) -> None:
        self._stream, self.order, self.start = stream, order, start
        stream.seek(start)
        if len(tag := stream.read(8)) < 8:
            raise self.truncated()
        kind, size = struct.unpack(f"{order}II", tag)
        if kind not in (_MATRIX, _COMPRESSED) or not size:
            raise self.broken()
        self.stop = start + 8 + size
        self._inflater = zlib.decompressobj() if kind == _COMPRESSED else None
        self._next = start + 8 if self._inflater else start
        self._held, self._at = b"", 0

    def broken(self) -> ValueError:
        return ValueError(f"its structure is broken in the array at byte {self.start:,}")

    def truncated(self) -> ValueError:
        return ValueError(f"the array at byte {self.start:,} is truncated")

    def skip(self, size: int) -> None:
        self._at += size

    def peek(self, size: int) -> bytes:
        while self._at + size > len(self._held):
            passed = min(self._at, len(self._held))
            self._held, self._at = self._held[passed:], self._at - passed
            if not (more := self._more(min(max(self._at + size, _HEAD), 2**20))):
                break
            self._held += more
        return self._held[self._at : self._at + size]

    def numbers(self, layout: str, size: int) -> tuple[int, ...]:
        if len(content := self.peek(size)) < size:
            raise self.broken()
        self._at += size
        return struct.unpack(self.order + layout, content)

    def _more(self, size: int) -> bytes:
        if self._inflater is None:
            self._next, self._at = self._next + self._at, 0
            return self._read(size)
        while not self._inflater.eof:
            packed = self._inflater.unconsumed_tail or self._read(size)
            if (more := self._inflater.decompress(packed, size)) or not packed:
                return more
        return b""

    def _read(self, size: int) -> bytes:
        self._stream.seek(self._next)
        content = self._stream.read(max(0, min(size, self.stop - self._next)))
        self._next += len(content)
        return content


def list_shapes(file: Path) -> Shapes:
    """Return what ``scipy.io.whosmat`` does, which unpacks a large block of every variable."""
    with file.open("rb") as stream:
        return {name: shape for name, shape, _ in _variables(stream)}


def measure(file: Path, names: Collection[str] | None, unpacked: Unpacked) -> None:
    """Add these variables, or all, to ``unpacked``, and raise unless their layout is sound."""
    size = file.stat().st_size
    with file.open("rb") as stream:
        for name, _, variable in _variables(stream):
            if variable.stop > size:
                raise variable.truncated()
            if names is None or name in names:
                _follow(variable, unpacked)


def _variables(stream: BinaryIO) -> Iterator[tuple[str, tuple[int, ...], _Variable]]:
    header = stream.read(_FILE_HEADER)
    order = "<" if header[126:] == b"IM" else ">"
    start, end = _FILE_HEADER, stream.seek(0, io.SEEK_END)
    while start < end:
        variable = _Variable(stream, order, start)
        head = variable.peek(_HEAD)
        # SciPy is shown a file of this variable's head alone.
        alone = header + head[:4] + struct.pack(f"{order}I", _HEAD) + head[8:]
        name, shape, _ = scipy.io.whosmat(io.BytesIO(alone))[0]
        yield name, tuple(map(int, shape)), variable
        start = variable.stop


def _follow(variable: _Variable, unpacked: Unpacked) -> None:
    """Go through a variable as SciPy will: by the counts of items, whatever size it states.

    SciPy trusts the codes and the depth, and a wrong one ends the interpreter.
    """
    pending = [1]
    while pending:
        if not pending[-1]:
            pending.pop()
            continue
        pending[-1] -= 1
        kind, size = variable.numbers("II", 8)
        if kind != _MATRIX:
            raise variable.broken()
        if size and (n_items := _enter(variable, unpacked)):
            check_depth(len(pending), unpacked.file)
            unpacked.add(ITEM_BYTES * n_items)
            pending.append(n_items)


def _enter(variable: _Variable, unpacked: Unpacked) -> int:
    """Pass an array's header and values, and return the number of arrays that follow within it."""

    def element(read: bool = False) -> tuple[int, tuple[int, ...]]:
        kind, size = variable.numbers("I", 4)[0], 0
        # A value of up to four bytes shares eight with its type and size.
        if kind >> 16:
            kind, size, room = kind & 0xFFFF, kind >> 16, 4
        else:
            size = variable.numbers("I", 4)[0]
            room = size + -size % 8
        if kind not in _VALUE_TYPES or size > room or (read and size > _HEAD):
            raise variable.broken()
        unpacked.add(size)
        count = size // 4 * read
        values = variable.numbers(f"{count}I", 4 * count) if read else ()
        variable.skip(room - 4 * count)
        return size, values

    flags = variable.numbers("8xI4x", 16)[0]
    if (kind := flags & 0xFF) == _OPAQUE:
        for _ in range(3):
            element()
        return 1
    count = math.prod(element(read=True)[1])
    element()
    if kind in (_CELL, _FUNCTION):
        return count if kind == _CELL else 1
    if kind in (_STRUCT, _OBJECT):
        if kind == _OBJECT:
            element()
        name_length = max((1, *element(read=True)[1]))
        unpacked.add(8 * count)
        return count * (element()[0] // name_length)
    if not _CHAR <= kind < _FUNCTION:
        raise variable.broken()
    n_parts = 1 if kind == _CHAR else 1 + bool(flags & _COMPLEX) + 2 * (kind == _SPARSE)
    # Text without values is filled with spaces.
    if not sum(element()[0] for _ in range(n_parts)) and kind == _CHAR:
        unpacked.add(4 * count)
    return 0
