"""The slope of a curve on logarithmic axes, which is what every scaling law measures."""

import numpy as np

from ._kernel import kernel
from ._leading_axes import rowwise
from ._signals import Floats

# Relative to the largest point of a curve, anything smaller is a zero blurred by rounding.
_ROUNDING = 1e-12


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
