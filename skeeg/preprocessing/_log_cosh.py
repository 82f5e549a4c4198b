"""The density of sources that Infomax assumes, compiled: evaluating it is most of a Picard fit.

The C library's ``exp`` and ``log`` take one number at a time. Here they are series without a
branch, which the compiler turns into vector instructions. Both are exact to rounding.
"""

import math

import numpy as np
from numba.extending import register_jitable

from ..measures._kernel import kernel
from ..measures._signals import Floats

# From here on, exp(-2 |y|) is lost in rounding beside 1.
_SATURATED = 19.0
_HALVINGS = 7
# Of (exp(x) - 1) / x in x, and of atanh(z) / z in z squared; the highest power first.
_EXPM1 = tuple(1 / math.factorial(k) for k in range(10, 0, -1))
_ATANH = tuple(1 / k for k in range(19, 0, -2))
_ROOT_TWO, _LOG_TWO = math.sqrt(2), math.log(2)
# Each series is a long chain of steps. Taken in separate passes over a piece that stays in the
# cache, the chains of many samples overlap in the processor.
_PIECE = 512

_step = register_jitable(error_model="numpy", fastmath={"contract"})


class LogCosh:
    """Picard's ``"tanh"`` density, in the form that it takes for ``fun=``."""

    def log_lik(self, y: Floats) -> Floats:
        """Return ``log(2 cosh(y))``."""
        out = np.empty(y.shape)
        _log_cosh(y.ravel(), out.ravel())
        return out

    def score_and_der(self, y: Floats) -> tuple[Floats, Floats]:
        """Return its first two derivatives."""
        tanh, slope = np.empty(y.shape), np.empty(y.shape)
        _tanh(y.ravel(), tanh.ravel(), slope.ravel())
        return tanh, slope


@kernel(fastmath={"contract"})
def _log_cosh(samples: Floats, results: Floats) -> None:
    for start in range(0, len(samples), _PIECE):
        y, out = samples[start : start + _PIECE], results[start : start + _PIECE]
        _decay(y, out)
        for i in range(len(y)):
            # 1 + exp(-2 |y|) lies between 1 and 2, so its logarithm is expanded around root 2.
            out[i] = (out[i] + (2 - _ROOT_TWO)) / (out[i] + (2 + _ROOT_TWO))
        for i in range(len(y)):
            out[i] = abs(y[i]) + _LOG_TWO / 2 + 2 * out[i] * _series(_ATANH, out[i] * out[i])


@kernel(fastmath={"contract"})
def _tanh(samples: Floats, tanhs: Floats, slopes: Floats) -> None:
    for start in range(0, len(samples), _PIECE):
        y = samples[start : start + _PIECE]
        tanh, slope = tanhs[start : start + _PIECE], slopes[start : start + _PIECE]
        _decay(y, tanh)
        for i in range(len(y)):
            size = tanh[i] / (2 + tanh[i])
            tanh[i], slope[i] = math.copysign(size, y[i]), 1 - size * size


@_step
def _decay(y: Floats, out: Floats) -> None:
    """Write ``exp(-2 |y|) - 1``, from a series for a halved exponent that is doubled back."""
    for i in range(len(y)):
        size = abs(y[i])
        x = (_SATURATED if size > _SATURATED else size) * (-2 / 2**_HALVINGS)
        out[i] = x * _series(_EXPM1, x)
    for i in range(len(y)):
        value = out[i]
        for _ in range(_HALVINGS):
            value = value * value + (value + value)
        out[i] = value


@_step
def _series(coefficients: tuple[float, ...], x: float) -> float:
    total = coefficients[0]
    for k in range(1, len(coefficients)):
        total = total * x + coefficients[k]
    return total
