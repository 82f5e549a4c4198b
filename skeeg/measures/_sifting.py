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
from ._lanes import WIDTH, load, store
from ._signals import Floats, Ints

# Each envelope has at most two mirrored knots at each end, and its spline a closing row.
_SPARE_KNOTS = 6
_MAX_SIFTINGS = 999
# Sifting may stop once it removes less than this share of the energy.
_ENERGY_RATIO = 0.2
# A residue whose range is this small beside the signal's largest value is rounding error.
_NEGLIGIBLE = 1e-12
# The product of this many pivots is far from overflowing, however long the signal.
_ROWS_AT_ONCE = 16
_OFFSETS = np.arange(float(WIDTH))

# Only compiled code calls the steps, and leaving out their Python entry points compiles sooner.
_step = register_jitable(error_model="numpy", fastmath={"contract"})


def sift(rows: Floats, imfs: Floats) -> None:
    """Write the first modes of each row to ``imfs``, zeros of shape (n_rows, n_imfs, n_times)."""
    n_times = rows.shape[1]
    # Allocating is slow to compile, so the kernel is handed its working arrays.
    knots = np.empty((8, 2, n_times // 2 + _SPARE_KNOTS))
    # Drawing a spline overshoots the last sample by less than two sets of lanes.
    envelopes = np.empty((2, n_times + 2 * WIDTH))
    turns = np.empty(n_times, np.int64)
    images, sizes = np.empty((2, 2), np.int64), np.empty(2, np.int64)
    floors = _NEGLIGIBLE * np.abs(rows).max(axis=1)
    buffers = envelopes, knots[0], knots[1], knots[2:], turns, images, sizes
    _decompose(rows.copy(), floors, imfs, *buffers)


@kernel()
def _decompose(
    residues: Floats,
    floors: Floats,
    imfs: Floats,
    envelopes: Floats,
    times: Floats,
    values: Floats,
    work: Floats,
    turns: Ints,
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
                _draw_splines(times, values, sizes, work, len(mode), envelopes)
                settled = _subtract(mode, envelopes)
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
def _subtract(mode: Floats, envelopes: Floats) -> bool:
    """Take the envelopes' mean from ``mode``, and tell whether that changed it little."""
    change = energy = 0.0
    for i in range(len(mode)):
        mean = 0.5 * (envelopes[0, i] + envelopes[1, i])
        change += mean * mean
        energy += mode[i] * mode[i]
        mode[i] -= mean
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
    """Write the positions of the extrema of ``x`` to ``turns`` and return their number."""
    level = x[0] == x[1]
    for i in range(len(x) - 2):
        turns[i] = (x[i + 1] > x[i]) != (x[i + 2] > x[i + 1])
        level |= x[i + 2] == x[i + 1]
    if level:
        return _find_plateaus(x, turns)
    count = 0
    for i in range(len(x) - 2):
        # Always writing and only sometimes advancing avoids a branch that noise makes random.
        is_turn = turns[i]
        turns[uintp(count)] = i + 1
        count += is_turn
    return count


@_step
def _find_plateaus(x: Floats, turns: Ints) -> int:
    """Do the same for a signal in which neighbours may be equal.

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
    inverse, longest = work[5], max(sizes[0], sizes[1])
    # The unknowns are the square coefficients at the inner knots.
    for e in range(2):
        last = sizes[e] - 1
        for k in range(last):
            upper[e, k] = times[e, k + 1] - times[e, k]
            inverse[e, k] = 1 / upper[e, k]
        for k in range(last):
            slope[e, k] = (values[e, k + 1] - values[e, k]) * inverse[e, k]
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

    _solve(lower, diagonal, upper, bend, longest - 1)

    for e in range(2):
        last = sizes[e] - 1
        for end, step in ((0, 1), (last, -1)):
            k, j = end + step, end + 2 * step
            stretch = (times[e, k] - times[e, end]) / (times[e, j] - times[e, k])
            bend[e, end] = bend[e, k] + stretch * (bend[e, k] - bend[e, j]) if last > 2 else 0.0
        for k in range(last):
            width = times[e, k + 1] - times[e, k]
            slope[e, k] -= width * (2 * bend[e, k] + bend[e, k + 1]) * (1 / 3)
            lower[e, k] = (bend[e, k + 1] - bend[e, k]) * inverse[e, k] * (1 / 3)


@_step
def _solve(lower: Floats, diagonal: Floats, upper: Floats, right: Floats, stop: int) -> None:
    """Solve both tridiagonal systems in rows 1 to ``stop - 1``, leaving the result in ``right``.

    Each step of the Thomas algorithm would wait for a division by its pivot. Here a row is
    multiplied by the pivot before it instead, and all are divided afterwards. The two systems
    advance together, so that neither waits for its own last step.
    """
    first = second = (1.0, 0.0, 0.0)
    for start in range(1, stop, _ROWS_AT_ONCE):
        for k in range(start, min(start + _ROWS_AT_ONCE, stop)):
            i = uintp(k)
            first = _eliminate(first, lower[0, i], diagonal[0, i], upper[0, i], right[0, i])
            second = _eliminate(second, lower[1, i], diagonal[1, i], upper[1, i], right[1, i])
            diagonal[0, i], upper[0, i], right[0, i] = first
            diagonal[1, i], upper[1, i], right[1, i] = second
        first = 1.0, first[1] / first[0], first[2] / first[0]
        second = 1.0, second[1] / second[0], second[2] / second[0]
    for e in range(2):
        for k in range(stop - 1):
            scale = 1 / diagonal[e, k + 1]
            upper[e, k + 1] *= scale
            right[e, k + 1] *= scale
    next0 = next1 = 0.0
    for k in range(stop - 1, 0, -1):
        i = uintp(k)
        right[0, i] = next0 = right[0, i] - upper[0, i] * next0
        right[1, i] = next1 = right[1, i] - upper[1, i] * next1


@_step
def _eliminate(
    above: tuple[float, float, float], lower: float, diagonal: float, upper: float, right: float
) -> tuple[float, float, float]:
    """Return a row's diagonal, upper and right side, once the row above has cleared its lower."""
    pivot = above[0]
    return diagonal * pivot - lower * above[1], upper * pivot, right * pivot - lower * above[2]


@_step
def _draw_splines(
    times: Floats, values: Floats, sizes: Ints, work: Floats, n_times: int, envelopes: Floats
) -> None:
    """Evaluate both fitted splines at every sample.

    A piece is drawn in whole lanes, and the next piece overwrites what passes its end. So most
    pieces take the same steps, and there is no branch for their random lengths to upset.
    """
    offsets = load(_OFFSETS, 0)
    for e in range(2):
        last = sizes[e] - 1
        # Where the pieces are long on average, each step draws twice as far.
        wide = n_times > 6 * last
        start, envelope = 0, envelopes[e]
        for k in range(last):
            stop = n_times if k == last - 1 else min(int(times[e, k + 1]), n_times)
            a, b, c, d = values[e, k], work[0, e, k], work[1, e, k], work[2, e, k]
            while start < stop:
                u = offsets + (start - times[e, k])
                store(envelope[uintp(start) :], 0, a + u * (b + u * (c + u * d)))
                if wide:
                    u += WIDTH
                    store(envelope[uintp(start) :], 1, a + u * (b + u * (c + u * d)))
                    start += WIDTH
                start += WIDTH
            start = max(stop, 0)
