"""The words after ``--calibrate``: files, or ``CLASS=FILE``."""

import os
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import click

from .._core._messages import listing


def read_calibration(words: Sequence[str], classes: Sequence[Any]) -> Any:
    """Return the files as a list, or by class (None for those without) if any has one."""
    pairs = [_split(word, classes) for word in words]
    plain = [file for label, file in pairs if label is None]
    if len(plain) == len(pairs):
        return plain
    return {label: [file for one, file in pairs if one == label] for label, _ in pairs}


def _split(word: str, classes: Sequence[Any]) -> tuple[Any, str]:
    """Return a word's class, or None, and its file. Either may hold an equals sign."""
    if _exists(word):
        return None, word
    cuts = [(word[:at], word[at + 1 :]) for at, sign in enumerate(word) if sign == "="]
    cuts.sort(key=lambda cut: not _exists(cut[1]))
    for name, file in cuts:
        if (label := _find_class(name, classes)) is not None:
            if not file:
                raise click.UsageError(f"--calibrate {word} names no file. Write {word}FILE.")
            return label, file
    if cuts and _exists(cuts[0][1]):
        fix = f"Its classes are {listing(classes, 30)}." if classes else "Give the files alone."
        raise click.UsageError(f"The model has no class {cuts[0][0]!r}. {fix}")
    return None, word


def _find_class(name: str, classes: Sequence[Any]) -> Any:
    spelt = {str(label): label for label in classes}
    with suppress(ValueError):  # 1 stands for the class 1.0.
        if name not in spelt:
            return classes[list(classes).index(float(name))]
    return spelt.get(name)


def _exists(path: str) -> bool:
    return os.path.exists(os.path.expanduser(path))
