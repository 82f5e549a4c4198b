"""Reading arrays from a pickle without letting it run code."""

import io
import pickle
import re
import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from .._core._memory import check_memory
from ..io._archives import measure_zip
from ..io._file import blame, check_file
from ..io._limits import Unpacked, check_containers, check_depth

# Python 2 kept bytes as text. No name is this long, so longer text is left as bytes.
_LONGEST_NAME = 4096


class _Dtype:
    """Stands in for ``numpy.dtype``, whose pickled state could declare raw bytes to be objects."""

    def __init__(self, code: str, *flags: Any) -> None:
        if not re.fullmatch(r"[biuf][1248]|[SU]\d{1,4}", code):
            raise pickle.UnpicklingError(f"it holds values of type {code!r}, and not plain numbers")
        self.dtype = np.dtype(code)

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        self.dtype = self.dtype.newbyteorder(state[1])


class _Array:
    """Stands in for an array, which is then a view of bytes that the file really holds."""

    values: NDArray[Any] | None = None

    def __init__(self, *placeholders: Any) -> None:
        pass

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        shape, dtype, fortran, content = state[-4:]
        self.values = _from_buffer(content, dtype, shape, "F" if fortran else "C")


def _from_buffer(
    content: Any, dtype: _Dtype, shape: Any, order: Any, axis_order: Any = None
) -> NDArray[Any]:
    # Python 2 kept bytes as text.
    values = np.frombuffer(_encode(content) if isinstance(content, str) else content, dtype.dtype)
    if axis_order is not None:
        return values.reshape(shape).transpose(axis_order)
    return values.reshape(shape, order=order)


def _wrapped(*arguments: Any) -> _Array:
    array = _Array()
    array.values = _from_buffer(*arguments)
    return array


def _encode(text: str, encoding: str = "latin1") -> bytes:
    return text.encode("latin1")


_ALLOWED: dict[str, Callable[..., Any]] = {
    "numpy.ndarray": _Array,
    "numpy.dtype": _Dtype,
    "numpy.core.multiarray._reconstruct": _Array,
    "numpy.core.multiarray.scalar": lambda dtype, content: _wrapped(content, dtype, (), "C"),
    "numpy.core.numeric._frombuffer": _wrapped,
    "_codecs.encode": _encode,
}


class _Bounded:
    """A file that reserves no more than its own size, whatever size is asked of it."""

    def __init__(self, stream: BinaryIO) -> None:
        self._stream, self._size, self.readline = (
            stream,
            stream.seek(0, io.SEEK_END),
            stream.readline,
        )
        stream.seek(0)

    def read(self, size: int) -> bytes:
        return self._stream.read(min(size, self._size))


def _measuring(build: Callable[[Any], None]) -> Callable[[Any], None]:
    """Check a tuple's depth as it is built, since hashing a deep one ends the interpreter."""

    def load(self: Any) -> None:
        build(self)
        inner = (self.depths.get(id(item), 0) for item in self.stack[-1] if type(item) is tuple)
        depth = self.depths[id(self.stack[-1])] = 1 + max(inner, default=0)
        check_depth(depth, self.file)

    return load


# The compiled unpickler reserves whatever memory a damaged file names; Python's own does not.
class _Unpickler(pickle._Unpickler):
    def __init__(self, stream: BinaryIO, file: Path) -> None:
        super().__init__(_Bounded(stream))
        self.file = file
        self.depths: dict[int, int] = {}

    def _decode_string(self, value: bytes) -> str | bytes:
        return value if len(value) > _LONGEST_NAME else value.decode("latin1")

    def find_class(self, module: str, name: str) -> Any:
        if (allowed := _ALLOWED.get(f"{module.replace('._core', '.core')}.{name}")) is None:
            raise pickle.UnpicklingError(
                f"it refers to {module}.{name}, and only plain arrays are loaded, so that a file "
                "cannot run code"
            )
        # A pickle can set attributes on what it is given, so it gets a throwaway.
        return lambda *arguments: allowed(*arguments)

    # The handler for a bytearray is the exception: it fills the announced size before reading.
    dispatch = pickle._Unpickler.dispatch | {
        pickle.BYTEARRAY8[0]: pickle._Unpickler.dispatch[pickle.BINBYTES8[0]]
    }
    dispatch |= {
        code: _measuring(pickle._Unpickler.dispatch[code])
        for code in pickle.TUPLE + pickle.TUPLE1 + pickle.TUPLE2 + pickle.TUPLE3
    }


def read_pickle(path: Path) -> Any:
    """Return the array in a pickle of Python 2 or 3, or its dict of arrays. They are read-only."""
    file = check_file(path)
    check_memory(3 * file.stat().st_size, f"Reading {file}", "Check that it is the right file.")
    with file.open("rb") as stream:
        return _unpickle(stream, file)


def read_zipped_pickle(path: Path, name: str) -> Any:
    """Read as :func:`read_pickle` does from the bytes that an .npz file keeps under ``name``."""
    file = check_file(path)
    with blame(file, "an .npz file"), zipfile.ZipFile(file) as archive:
        if (member := f"{name}.npy") not in archive.namelist():
            raise ValueError(f"it has no `{name}`")
        size = measure_zip(archive, Unpacked(file), inner=False)[member]
        check_memory(3 * size, f"Unpacking {file}", "Check that it is the right file.")
        with archive.open(member) as stream:
            content = np.lib.format.read_array(stream, allow_pickle=False).tobytes()
    return _unpickle(io.BytesIO(content), file)


def _unpickle(stream: BinaryIO, file: Path) -> Any:
    with blame(file, "a pickle of arrays"):
        try:
            content = _Unpickler(stream, file).load()
        except EOFError:
            raise pickle.UnpicklingError("it is truncated") from None
        except (KeyError, IndexError):
            raise pickle.UnpicklingError("its content is something else") from None
    check_containers(content, file)
    if isinstance(content, dict):
        return {
            key.decode("latin1") if isinstance(key, bytes) else key: _unwrap(value)
            for key, value in content.items()
        }
    return _unwrap(content)


def _unwrap(value: Any) -> Any:
    return value.values if isinstance(value, _Array) else value
