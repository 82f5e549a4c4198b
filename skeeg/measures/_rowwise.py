"""Steps shared by the measures that a kernel works out one signal at a time."""

import numbers
from collections.abc import Callable
from typing import Any

import numpy as np

from ._kernel import kernel
from ._signals import Floats, centre

# Relative to the largest point of a curve, anything smaller is a zero blurred by rounding.
_ROUNDING = 1e-12


def check_whole(name: str, value: Any, least: int, most: float = np.inf) -> int:
    """Return ``value`` as an int, once it is a whole number from ``least`` to ``most``."""
    whole = isinstance(value, numbers.Integral) and not isinstance(value, bool)
    if not (whole and least <= value <= most):
        limits = f"of at least {least}" if most == np.inf else f"from {least} to {most}"
        raise ValueError(f"`{name}` must be a whole number {limits}; got {value!r}.")
    return int(value)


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


def standardize(signals: Floats, ddof: int) -> Floats:
    """Return a copy with mean 0 and standard deviation 1; a constant becomes exactly 0."""
    centred = centre(signals)
    spread = centred.std(axis=-1, ddof=ddof, keepdims=True)
    centred /= np.where(spread > 0, spread, 1.0)
    return centred


def log_slope(scales: Floats, curves: Floats, fallback: float) -> Floats:
    """Fit ``ln curves`` on ``ln scales`` by least squares, leaving out the zeros of each curve.

    A curve with fewer than two points left gets ``fallback``.
    """
    return rowwise(_fit_slopes, curves, (), np.log(scales), float(fallback))


@kernel()
def _fit_slopes(curves: Floats, slopes: Floats, log_scales: Floats, fallback: float) -> None:
    for row in range(len(curves)):
        largest = n = sum_x = sum_y = sum_xx = sum_xy = 0.0
        for k in range(len(log_scales)):
            largest = curves[row, k] if curves[row, k] > largest else largest
        for k in range(len(log_scales)):
            if curves[row, k] > _ROUNDING * largest:
                x, y = log_scales[k], np.log(curves[row, k] / largest)
                n += 1
                sum_x += x
                sum_y += y
                sum_xx += x * x
                sum_xy += x * y
        slope = (n * sum_xy - sum_x * sum_y) / (n * sum_xx - sum_x * sum_x)
        slopes[row] = slope if n > 1 else fallback
