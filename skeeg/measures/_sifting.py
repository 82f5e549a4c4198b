"""Sifting, compiled: find the extrema, mirror them, join them by splines and remove the mean.

Arrays with a leading axis of 2 hold both envelopes. Extrema alternate between maxima and minima,
so turn ``k`` belongs to envelope ``k % 2``. Indices that depend on the data are cast to unsigned,
which spares numba's test for negative ones in the hottest loops. The steps share one file
because numba's cache notices changes only in the file of the kernel that is called.
"""

import numpy as np
from numba import uintp
from numba.extending import register_jitable

from ._kernel import kernel
from ._signals import Floats, Ints

# Each envelope has at most two mirrored knots at each end, and its spline a closing row.
_SPARE_KNOTS = 6
_MAX_SIFTINGS = 999
# Sifting may stop once it removes less than this share of the energy.
_ENERGY_RATIO = 0.2
# A residue whose range is this small beside the signal's largest value is rounding error.
_NEGLIGIBLE = 1e-12

# Only compiled code calls the steps, and leaving out their Python entry points compiles sooner.
_step = register_jitable(error_model="numpy", fastmath={"contract"})


def sift(rows: Floats, imfs: Floats) -> None:
    """Write the first modes of each row to ``imfs``, zeros of shape (n_rows, n_imfs, n_times)."""
    n_times = rows.shape[1]
    # Allocating is slow to compile, so the kernel is handed its working arrays.
    knots = np.empty((7, 2, n_times // 2 + _SPARE_KNOTS))
    turns, marks = np.empty(n_times, np.int64), np.zeros((2, n_times), np.int64)
    images, sizes = np.empty((2, 2), np.int64), np.empty(2, np.int64)
    floors = _NEGLIGIBLE * np.abs(rows).max(axis=1)
    buffers = np.empty(n_times), knots[0], knots[1], knots[2:], turns, marks, images, sizes
    _decompose(rows.copy(), floors, imfs, *buffers)


@kernel()
def _decompose(
    residues: Floats,
    floors: Floats,
    imfs: Floats,
    mean: Floats,
    times: Floats,
    values: Floats,
    work: Floats,
    turns: Ints,
    marks: Ints,
    images: Ints,
    sizes: Ints,
) -> None:
    for row in range(len(residues)):
        residue = residues[row]
        for m in range(imfs.shape[1]):
            mode, varies = imfs[row, m], False
            for i in range(len(mode)):
                mode[i] = residue[i]
                varies |= abs(residue[i] - residue[0]) > floors[row]
            n_turns = _find_turns(mode, turns) if varies else 0
            for _ in range(_MAX_SIFTINGS):
                if n_turns < 3:
                    break
                top = 1 if mode[turns[0]] < mode[turns[1]] else 0
                _place_knots(mode, turns, n_turns, images, times, values, sizes)
                _fit_splines(times, values, sizes, work)
                _mean_envelope(times, values, sizes, work, marks, mean)
                settled = _subtract(mode, mean)
                n_turns = _find_turns(mode, turns)
                if settled and _is_mode(mode, n_turns, values, sizes, top):
                    break
            if n_turns < 3:
                # What is left is a trend, not an oscillation.
                for i in range(len(mode)):
                    mode[i] = 0.0
                break
            for i in range(len(mode)):
                residue[i] -= mode[i]


@register_jitable(fastmath={"contract", "reassoc"})
def _subtract(mode: Floats, mean: Floats) -> bool:
    """Take ``mean`` from ``mode``, and tell whether that changed it little."""
    change = energy = 0.0
    for i in range(len(mode)):
        change += mean[i] * mean[i]
        energy += mode[i] * mode[i]
        mode[i] -= mean[i]
    return change < _ENERGY_RATIO * energy


@_step
def _is_mode(x: Floats, n_turns: int, values: Floats, sizes: Ints, top: int) -> bool:
    """Tell whether the knots lie on their own sides of zero, and ``x`` crosses it at each turn."""
    astray = 0
    for e in range(2):
        sign = 1.0 if e == top else -1.0
        for k in range(sizes[e]):
            astray += sign * values[e, k] < 0
    if astray:
        return False
    crossings = 1 if x[0] == 0 else 0
    for i in range(len(x) - 1):
        crossings += ((x[i] > 0) & (x[i + 1] <= 0)) | ((x[i] < 0) & (x[i + 1] >= 0))
    return -2 < n_turns - crossings < 2


@_step
def _find_turns(x: Floats, turns: Ints) -> int:
    """Write the positions of the extrema of ``x`` to ``turns`` and return their number.

    A plateau is one extremum, at its middle; a middle between two samples goes to the even one.
    The start follows PyEMD, so that quantised signals get the same modes: a plateau from the second
    sample is passed over, and one from the first is entered by the signal's last step.
    """
    first = 1 if x[0] != x[1] and x[1] == x[2] else 0
    start = first + 1
    while start < len(x) and x[start] == x[first]:
        start += 1
    if start == len(x):
        return 0
    rising, previous = x[start] > x[first], x[start]
    # Until the last loop, a turn is the sum of its plateau's first and last positions.
    turns[0] = start - 1
    count = 1 if x[0] == x[1] and (x[-1] < x[-2] if rising else x[-1] > x[-2]) else 0
    for i in range(start + 1, len(x)):
        value = x[uintp(i)]
        if value != previous:
            # Always writing and only sometimes advancing avoids a branch that noise makes random.
            turns[uintp(count)] = start + i - 1
            count += (value > previous) != rising
            rising = value > previous
            previous = value
            start = i
    for k in range(count):
        turns[k] = (turns[k] + ((turns[k] >> 1) & 1)) >> 1
    return count


@_step
def _mirror(x: Floats, turns: Ints, n_turns: int, side: int, images: Ints) -> int:
    """Choose what to reflect at the start (``side`` 0) or the end (1), after Rilling et al.

    ``images[envelope]`` gets up to two samples, nearest to the mirror first, and -1 for a missing
    one. The position of the mirror is returned.
    """
    edge, first, step = (len(x) - 1, n_turns - 1, -1) if side else (0, 0, 1)
    near, far = first % 2, 1 - first % 2
    images[near, 0], images[near, 1] = turns[first], turns[first + 2 * step]
    images[far, 0] = turns[first + step]
    images[far, 1] = turns[first + 3 * step] if n_turns > 3 else -1

    axis, opposite = turns[first], x[images[far, 0]]
    if x[edge] <= opposite if x[axis] > opposite else x[edge] >= opposite:
        # The edge overshoots the second extremum, so it serves as an extremum itself.
        images[far, 0], images[far, 1] = edge, images[far, 0]
        return edge
    # The first extremum is the better mirror, provided that both envelopes then pass the edge.
    reach = turns[first + step * (2 if n_turns == 4 else 3 if n_turns > 4 else 1)]
    if abs(reach - axis) < abs(axis - edge):
        return edge
    images[near, 0] = images[near, 1]
    images[near, 1] = turns[first + 4 * step] if n_turns > 4 else -1
    return axis


@_step
def _place_knots(
    x: Floats, turns: Ints, n_turns: int, images: Ints, times: Floats, values: Floats, sizes: Ints
) -> None:
    """Fill in the ``times``, ``values`` and ``sizes`` of both envelopes' knots."""
    sizes[0] = sizes[1] = 0
    for side in range(2):
        axis = _mirror(x, turns, n_turns, side, images)
        for e in range(2):
            size = sizes[e]
            if side:
                for k in range((n_turns + 1 - e) // 2):
                    sample = turns[uintp(2 * k + e)]
                    times[e, uintp(size + k)] = sample
                    values[e, uintp(size + k)] = x[uintp(sample)]
                size += (n_turns + 1 - e) // 2
            for k in range(2):
                sample = images[e, k if side else 1 - k]
                if sample >= 0:
                    times[e, size] = 2 * axis - sample
                    values[e, size] = x[sample]
                    size += 1
            sizes[e] = size


@_step
def _fit_splines(times: Floats, values: Floats, sizes: Ints, work: Floats) -> None:
    """Fit both cubic splines: not-a-knot, or natural through three knots.

    Afterwards ``work[:3, envelope, k]`` are the linear, square and cubic coefficients from knot k.
    """
    slope, bend, lower, diagonal, upper = work[0], work[1], work[2], work[3], work[4]
    longest = max(sizes[0], sizes[1])
    # The unknowns are the square coefficients at the inner knots.
    for e in range(2):
        last = sizes[e] - 1
        for k in range(last):
            upper[e, k] = times[e, k + 1] - times[e, k]
            slope[e, k] = (values[e, k + 1] - values[e, k]) / upper[e, k]
        for k in range(last - 1):
            lower[e, k + 1] = upper[e, k]
            diagonal[e, k + 1] = 2 * (upper[e, k] + upper[e, k + 1])
            bend[e, k + 1] = 3 * (slope[e, k + 1] - slope[e, k])
        if last > 2:
            for k, outward, inward in ((1, lower, upper), (last - 1, upper, lower)):
                outer, inner = outward[e, k], inward[e, k]
                diagonal[e, k] = outer + 2 * inner
                inward[e, k] = inner - outer
                bend[e, k] *= inner / (outer + inner)
        for k in range(last, longest):
            lower[e, k], diagonal[e, k], upper[e, k], bend[e, k] = 0.0, 1.0, 0.0, 0.0

    # Each step of the Thomas algorithm waits for a division, so both systems advance together.
    ratio0 = ratio1 = bend0 = bend1 = 0.0
    for k in range(1, longest - 1):
        pivot0 = diagonal[0, k] - lower[0, k] * ratio0
        pivot1 = diagonal[1, k] - lower[1, k] * ratio1
        upper[0, k] = ratio0 = upper[0, k] / pivot0
        upper[1, k] = ratio1 = upper[1, k] / pivot1
        bend[0, k] = bend0 = (bend[0, k] - lower[0, k] * bend0) * (1 / pivot0)
        bend[1, k] = bend1 = (bend[1, k] - lower[1, k] * bend1) * (1 / pivot1)
    bend0 = bend1 = 0.0
    for k in range(longest - 2, 0, -1):
        bend[0, k] = bend0 = bend[0, uintp(k)] - upper[0, uintp(k)] * bend0
        bend[1, k] = bend1 = bend[1, uintp(k)] - upper[1, uintp(k)] * bend1

    for e in range(2):
        last = sizes[e] - 1
        for end, step in ((0, 1), (last, -1)):
            k, j = end + step, end + 2 * step
            stretch = (times[e, k] - times[e, end]) / (times[e, j] - times[e, k])
            bend[e, end] = bend[e, k] + stretch * (bend[e, k] - bend[e, j]) if last > 2 else 0.0
        for k in range(last):
            width = times[e, k + 1] - times[e, k]
            slope[e, k] -= width * (2 * bend[e, k] + bend[e, k + 1]) * (1 / 3)
            lower[e, k] = (bend[e, k + 1] - bend[e, k]) / (3 * width)


@_step
def _mean_envelope(
    times: Floats, values: Floats, sizes: Ints, work: Floats, marks: Ints, mean: Floats
) -> None:
    """Evaluate the mean of both fitted splines at every sample. ``marks`` is all zero."""
    linear, square, cubic = work[0], work[1], work[2]
    k0 = k1 = 0
    for e in range(2):
        for k in range(1, sizes[e] - 1):
            sample = int(times[e, k])
            if sample <= 0:
                k0 += 1 - e
                k1 += e
            elif sample < len(mean):
                marks[e, uintp(sample)] = 1
    for i in range(len(mean)):
        k0 += marks[0, i]
        k1 += marks[1, i]
        marks[0, i] = marks[1, i] = 0
        a, b = uintp(k0), uintp(k1)
        u, v = i - times[0, a], i - times[1, b]
        mean[i] = 0.5 * (
            (values[0, a] + u * (linear[0, a] + u * (square[0, a] + u * cubic[0, a])))
            + (values[1, b] + v * (linear[1, b] + v * (square[1, b] + v * cubic[1, b])))
        )
