"""Asking a file the same question only once."""

import time
from collections.abc import Callable
from functools import lru_cache, wraps
from pathlib import Path
from typing import TypeVar

T = TypeVar("T")

# Some file systems keep times to 2 s, so a file this new could change again unnoticed.
_SETTLED = 3.0


def remember(ask: Callable[[Path], T]) -> Callable[[Path], T]:
    """Keep a function's small answer for as long as its file is unchanged. Do not alter it."""

    @lru_cache(maxsize=512)
    def cached(file: Path, *state: int) -> T:
        return ask(file)

    @wraps(ask)
    def answer(file: Path) -> T:
        try:
            state = file.stat()
        except OSError:
            return ask(file)
        if time.time() - max(state.st_mtime, state.st_ctime) < _SETTLED:
            return ask(file)
        times = (state.st_mtime_ns, state.st_ctime_ns)
        return cached(file, state.st_dev, state.st_ino, state.st_size, *times)

    return answer
