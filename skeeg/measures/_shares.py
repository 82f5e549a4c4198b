"""Shares of a total, and how evenly they are spread."""

import numpy as np

from ._kernel import kernel
from ._leading_axes import rowwise
from ._signals import Floats, ratio

# The bits of the float64 values sqrt(1/2) and 1, and the number of bits in a mantissa.
_ROOT_HALF, _ONE, _MANTISSA = 0x3FE6A09E667F3BCD, 0x3FF0000000000000, 52
# The series of atanh(s) / s in s**2, from its last term, to double precision for |s| < 0.172.
_SERIES = tuple(1 / k for k in range(19, 0, -2))


def shares(weights: Floats) -> Floats:
    """Divide by the sum over the last axis; all zeros stay zeros."""
    return ratio(weights, weights.sum(axis=-1, keepdims=True))


def shannon_entropy(weights: Floats) -> Floats:
    """Return ``-sum(p ln p)`` of the shares on the last axis, in nats; all zeros give 0."""
    return rowwise(_fill_entropy, np.ascontiguousarray(weights), ())


@kernel(fastmath={"reassoc", "contract"})
def _fill_entropy(rows: Floats, out: Floats) -> None:
    for row in range(len(rows)):
        weights = rows[row]
        total = entropy = 0.0
        for k in range(len(weights)):
            total += weights[k]
        if total != 0:
            for k in range(len(weights)):
                share = weights[k] / total
                entropy -= share * _log(share)
            out[row] = entropy


@kernel(fastmath={"contract"}, inline="always")
def _log(x: float) -> float:
    """Return ln x by arithmetic alone, which vectorises; the library's is four times slower.

    With ``x = m * 2**e`` and m near 1, ``ln x = e ln 2 + 2 atanh((m - 1) / (m + 1))``. At 0 the
    result is finite.
    """
    bits = np.float64(x).view(np.int64)
    exponent = ((bits + (_ONE - _ROOT_HALF)) >> _MANTISSA) - 1023
    mantissa = np.int64(bits - (exponent << _MANTISSA)).view(np.float64)
    s = (mantissa - 1) / (mantissa + 1)
    series = 0.0
    for term in _SERIES:
        series = series * (s * s) + term
    return np.int32(exponent) * np.log(2.0) + 2 * s * series
