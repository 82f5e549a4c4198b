"""Bounded working memory for measures whose temporaries outgrow their input."""

from collections.abc import Callable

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


def ratio(numerator: Floats, denominator: Floats) -> Floats:
    """Divide, with 0 wherever the denominator is not above 0."""
    return numerator / np.where(denominator > 0, denominator, np.inf)
