"""Applying a measure over any leading axes.

A NumPy function goes through :func:`in_blocks`, which bounds its temporaries. A kernel has none,
and goes through :func:`rowwise`.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from ._signals import Floats

# A megabyte stays in the processor's cache, and is enough work to keep threads off the GIL.
_BLOCK_VALUES = 2**17


def block_length(item_values: int) -> int:
    """Return how many items to take at once, if each needs this many working values."""
    return max(1, _BLOCK_VALUES // max(1, item_values))


def in_blocks(function: Callable[[Floats], Floats], x: Floats, item_values: int = 0) -> Floats:
    """Apply a function of a stack of matrices over the leading axes of ``x``, a few at a time.

    ``item_values`` is the size of one matrix's temporaries, where they outgrow the matrix.
    """
    if not x.size:
        raise ValueError(f"The input is empty: its shape is {x.shape}.")
    stack = x.reshape(-1, *x.shape[-2:])
    step = block_length(max(item_values, stack[0].size))
    first = function(stack[:step])
    result = np.empty((len(stack), *first.shape[1:]))
    result[:step] = first
    for start in range(step, len(stack), step):
        result[start : start + step] = function(stack[start : start + step])
    return result.reshape(x.shape[:-2] + first.shape[1:])[()]


def rowwise(
    fill: Callable[..., None], signals: Floats, shape: tuple[int, ...], *options: Any
) -> Floats:
    """Call ``fill(rows, out, *options)``, which writes a result of ``shape`` for each signal.

    ``out`` starts as zeros. One signal with a scalar result gives a scalar.
    """
    rows = signals.reshape(-1, signals.shape[-1])
    # numba compiles apart for writable and read-only arrays, so this view is always read-only.
    rows.flags.writeable = False
    out = np.zeros((len(rows), *shape))
    fill(rows, out, *options)
    return out.reshape(signals.shape[:-1] + shape)[()]
