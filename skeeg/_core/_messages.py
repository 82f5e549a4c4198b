"""Warnings, option checks and progress bars."""

import copy
import sys
import threading
import warnings
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar

from ..measures._options import check_choice as check_choice
from ..measures._options import check_count as check_count
from ..measures._options import check_positive as check_positive
from ._warning import SkeegWarning

T = TypeVar("T")

_LIBRARIES = ("skeeg", "sklearn", "imblearn", "joblib", "contextlib", "functools")
_collected: ContextVar[list[SkeegWarning] | None] = ContextVar("collected", default=None)
_shows_progress = ContextVar("shows_progress", default=True)


def warn(kind: str, message: str, names: Iterable[Any] = (), source: str = "") -> None:
    """Warn from the user's own line, however deep in a pipeline the cause lies.

    ``names`` are the channels, subjects or classes concerned. Warnings with names that share
    a kind and a ``source`` say the same of each, so they can be merged.
    """
    warning = SkeegWarning.of(kind)(message, names)
    warning._source = source
    relay([warning])


def relay(given: Iterable[SkeegWarning]) -> None:
    """Give warnings that were collected, here or in a worker."""
    if (collected := _collected.get()) is not None:
        collected[:] = {(w.kind, w.names, w.args): w for w in (*collected, *given)}.values()
        return
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").split(".")[0] in _LIBRARIES:
        frame, level = frame.f_back, level + 1
    for warning in given:
        warnings.warn(warning, stacklevel=level)


@contextmanager
def collect_warnings() -> Iterator[list[SkeegWarning]]:
    """Gather the distinct warnings given to :func:`warn` in place of issuing them.

    Unlike ``warnings.catch_warnings`` this is safe in threads, and the list can travel back
    from a worker process.
    """
    collected: list[SkeegWarning] = []
    token = _collected.set(collected)
    try:
        yield collected
    finally:
        _collected.reset(token)


def quietly(function: Callable[..., T], *arguments: Any) -> tuple[T, list[SkeegWarning]]:
    """Return a call's result with its warnings, for a worker to send back."""
    with collect_warnings() as collected:
        return function(*arguments), collected


@contextmanager
def warn_once() -> Iterator[list[SkeegWarning]]:
    """Hold warnings back and give each once, however many folds raise it.

    After the block, the list holds those that were given.
    """
    collected: list[SkeegWarning] = []
    try:
        with collect_warnings() as collected:
            yield collected
    finally:
        alike: dict[Any, list[SkeegWarning]] = {}
        for one in collected:
            alike.setdefault((one.kind, one._source) if one.names else one, []).append(one)
        collected[:] = map(_merged, alike.values())
        relay(collected)


def _merged(alike: list[SkeegWarning]) -> SkeegWarning:
    first = copy.copy(alike[0])
    names = tuple(dict.fromkeys(name for one in alike for name in one.names))
    if more := [name for name in names if name not in first.names]:
        first.args, first.names = (f"{first} The same holds for {listing(more)}.",), names
    return first


@contextmanager
def naming(source: Any) -> Iterator[None]:
    """Put the name of a file, a trial or a subject before a stage's complaint about it."""
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{source}: {error}") from error


def listing(items: Iterable[Any], most: int = 8) -> str:
    """Join names for a message, cutting a long list short."""
    names = [str(item) for item in items]
    rest = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest


def counted(number: int, noun: str, grouping: str = ",") -> str:
    """Return ``1 row`` or ``1,200 rows``."""
    return f"{number:{grouping}} {noun}{'' if number == 1 else 's'}"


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
    if total == 1 or not _shows_progress.get() or not (sys.stderr and sys.stderr.isatty()):
        return iter(items)
    return _with_bar(items, label, total)


@contextmanager
def without_progress() -> Iterator[None]:
    """Keep the parts of a task that has a bar from showing their own."""
    token = _shows_progress.set(False)
    try:
        yield
    finally:
        _shows_progress.reset(token)


def _with_bar(items: Iterable[T], label: str, total: int | None) -> Iterator[T]:
    from tqdm import tqdm

    form = "{desc}: {percentage:3.0f}%|{bar}| {elapsed} so far, {remaining} left"
    bar = tqdm(desc=label, total=total, delay=1, leave=False, bar_format=form, smoothing=0)

    def show() -> None:
        bar.delay = 0
        bar.refresh()

    timer = threading.Timer(1, show)  # A first item may take minutes.
    timer.start()
    try:
        for item in items:
            bar.update()
            yield item
    finally:
        timer.cancel()
        timer.join()
        bar.close()
