"""Warnings, option checks and progress bars."""

import sys
import warnings
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar

from ..measures._options import check_choice as check_choice
from ..measures._options import check_count as check_count
from ..measures._options import check_positive as check_positive

T = TypeVar("T")

_LIBRARIES = ("skeeg", "sklearn", "imblearn", "joblib", "contextlib", "functools")
_collected: ContextVar[list[str] | None] = ContextVar("collected", default=None)


def warn(message: str) -> None:
    """Warn from the user's own line, however deep in a pipeline the cause lies."""
    if (messages := _collected.get()) is not None:
        if message not in messages:
            messages.append(message)
        return
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").split(".")[0] in _LIBRARIES:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, UserWarning, stacklevel=level)


@contextmanager
def collect_warnings() -> Iterator[list[str]]:
    """Gather the distinct messages given to :func:`warn` in place of issuing them.

    Unlike ``warnings.catch_warnings`` this is safe in threads, and the list can travel back
    from a worker process.
    """
    messages: list[str] = []
    token = _collected.set(messages)
    try:
        yield messages
    finally:
        _collected.reset(token)


@contextmanager
def warn_once() -> Iterator[list[str]]:
    """Hold warnings back and give each kind once, however many folds raise it."""
    messages: list[str] = []
    try:
        with collect_warnings() as messages:
            yield messages
    finally:
        for message in distinct(messages):
            warn(message)


def distinct(messages: Iterable[str]) -> list[str]:
    """Merge the messages that differ only in the names in their brackets."""
    kinds: dict[tuple[str, str], list[str]] = {}
    for message in messages:
        kinds.setdefault((message.split("(")[0], message.split(")")[-1]), []).append(message)
    more = " The same holds for others."
    return [same[0] + more * (len(same) > 1) for same in kinds.values()]


def listing(items: Iterable[Any], most: int = 8) -> str:
    """Join names for a message, cutting a long list short."""
    names = [str(item) for item in items]
    rest = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest


def check_choices(name: str, values: Any, choices: Collection[str]) -> list[str]:
    """Return one name, or several distinct ones, as a list, once each is among ``choices``."""
    chosen = (
        list(values) if isinstance(values, Iterable) and not isinstance(values, str) else [values]
    )
    for value in chosen:
        check_choice(name, value, choices)
    if not chosen or len(set(chosen)) < len(chosen):
        raise ValueError(f"`{name}` needs at least one name, each given once; got {values!r}.")
    return chosen


def progress(items: Iterable[T], label: str, total: int | None = None) -> Iterator[T]:
    """Yield ``items``, with a bar on a terminal once the work has taken a second."""
    if total is None and isinstance(items, Sequence):
        total = len(items)
    if total == 1 or not (sys.stderr and sys.stderr.isatty()):
        return iter(items)
    from tqdm import tqdm

    return iter(tqdm(items, desc=label, total=total, delay=1, leave=False))
