"""Counting the members of a set that a kernel holds as bits."""

from typing import Any

from numba import types
from numba.extending import intrinsic


@intrinsic
def count_bits(_context: Any, word: Any) -> Any:
    """Return the number of ones in a 64-bit word, by the processor's own instruction."""
    return types.int64(word), lambda _context, builder, _signature, args: builder.ctpop(args[0])
