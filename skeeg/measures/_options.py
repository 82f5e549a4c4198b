"""Checks of options, which name the option and what it may be."""

import math
import numbers
from collections.abc import Collection
from typing import Any

import numpy as np


def check_choice(name: str, value: Any, choices: Collection[Any]) -> None:
    """Raise unless ``value`` is one of ``choices``."""
    value = value.item() if isinstance(value, np.generic) else value  # As a grid may give it.
    if not any(type(value) is type(c) or isinstance(value, str) for c in choices) or (
        value not in tuple(choices)
    ):
        raise ValueError(f"`{name}` must be one of {', '.join(map(repr, choices))}; got {value!r}.")


def check_count(name: str, value: Any, least: int = 1, most: float = math.inf) -> int:
    """Return ``value`` as an int, once it is a whole number from ``least`` to ``most``."""
    whole = isinstance(value, numbers.Integral) and not isinstance(value, bool)
    if not (whole and least <= value <= most):
        limits = f"of at least {least}" if most == math.inf else f"from {least} to {most}"
        raise ValueError(f"`{name}` must be a whole number {limits}; got {value!r}.")
    return int(value)


def check_positive(name: str, value: Any) -> float:
    """Return ``value`` as a float, once it is a finite number above 0."""
    real = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if not (real and 0 < float(value) < 1e300):
        raise ValueError(f"`{name}` must be a number above 0; got {value!r}.")
    return float(value)
