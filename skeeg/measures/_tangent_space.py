"""Logarithms of many small symmetric matrices, eight at a time.

The method is the usual one (Golub and Van Loan, Matrix Computations, section 8.3): Householder
reflections to a tridiagonal matrix, then QR steps with Wilkinson's shift. It has LAPACK's
accuracy, and is several times faster on matrices of an EEG cap's size.

Work arrays have the shape (rows, columns, 8), with one matrix in each lane.
"""

import math

import numpy as np

from ._kernel import kernel
from ._lanes import WIDTH, if_less, load, root, spread, store
from ._signals import Floats

# The matrices are scaled to a trace of 1, so a square below this is nothing.
_TINY = 1e-200
_MOST_STEPS = 30  # For each eigenvalue; two are usual.


def tangent_vectors(packed: Floats, means: Floats) -> Floats:
    """Return ``logm(M^-1/2 C M^-1/2)``, packed, with off-diagonal entries times the root of 2.

    ``packed`` has the shape (n_rows, n_bands, n_pairs), and ``means`` one matrix for each band.
    """
    with np.errstate(all="ignore"):
        values, vectors = np.linalg.eigh(means)
        whiteners = vectors / np.sqrt(values)[:, None] @ vectors.mT
    out = np.empty(packed.shape)
    _fill_logarithms(np.ascontiguousarray(packed), whiteners, out)
    return out


@kernel()
def _fill_logarithms(packed: Floats, whiteners: Floats, out: Floats) -> None:
    n_rows, n = len(packed), whiteners.shape[1]
    # Products go in blocks of two. The odd width keeps a column's entries apart in the cache.
    shape = (n + n % 2, n + n % 2 + 1, WIDTH)
    a, b, w = np.zeros(shape), np.zeros(shape), np.zeros(shape)
    d, e, spare = np.zeros((n + 1, WIDTH)), np.zeros((n + 1, WIDTH)), np.zeros((n + 1, WIDTH))
    width, traces = shape[1], np.empty(WIDTH)
    for band in range(len(whiteners)):
        for i in range(n):
            for j in range(n):
                store(w, i * width + j, spread(whiteners[band, i, j]))
        for first in range(0, n_rows, WIDTH):
            for lane in range(WIDTH):
                source, k = packed[min(first + lane, n_rows - 1), band], 0
                for i in range(n):
                    for j in range(i, n):
                        a[i, j, lane] = source[k]
                        k += 1
            _mirror(a, n, 1.0)
            _product(a, w, b, n, False)
            _product(w, b, a, n, True)
            trace = spread(0.0)
            for i in range(n):
                trace += load(a, i * width + i)
            store(traces, 0, trace)
            _mirror(a, n, 1.0 / trace)
            _tridiagonalize(a, n, d, e, spare)
            _gather_reflections(a, n, b)
            _diagonalize(d, e, b, n)
            for i in range(n):
                for lane in range(WIDTH):
                    d[i, lane] = np.log(d[i, lane] * traces[lane])
            _recompose(d, b, n, a)
            for lane in range(min(WIDTH, n_rows - first)):
                target, k = out[first + lane, band], 0
                for i in range(n):
                    target[k] = _unless_rounding(a[i, i, lane])
                    for j in range(1, n - i):
                        target[k + j] = _unless_rounding(a[i, i + j, lane]) * math.sqrt(2)
                    k += n - i


@kernel()
def _unless_rounding(value: float) -> float:
    """Return 0 for a flat channel's entries, whose rounding errors a scaler would blow up."""
    return 0.0 if abs(value) < 1e-11 else value


@kernel()
def _mirror(a: Floats, n: int, scale: float) -> None:
    """Scale the upper triangle, and copy it to the lower."""
    width = a.shape[1]
    for i in range(n):
        for j in range(i, n):
            value = load(a, i * width + j) * scale
            store(a, i * width + j, value)
            store(a, j * width + i, value)


@kernel()
def _product(left: Floats, right: Floats, out: Floats, n: int, upper: bool) -> None:
    """Set ``out`` to ``left.T @ right``, or to its upper triangle."""
    width = out.shape[1]
    for i in range(0, n, 2):
        for j in range(i if upper else 0, n, 2):
            p = q = r = s = spread(0.0)
            for start in range(0, n * width, width):
                x, y = load(left, start + i), load(left, start + i + 1)
                u, v = load(right, start + j), load(right, start + j + 1)
                p, q, r, s = p + x * u, q + x * v, r + y * u, s + y * v
            place = i * width + j
            store(out, place, p)
            store(out, place + 1, q)
            store(out, place + width, r)
            store(out, place + width + 1, s)


@kernel()
def _recompose(values: Floats, vectors: Floats, n: int, out: Floats) -> None:
    """Set the upper triangle of ``out`` from its eigenvalues, and its eigenvectors as rows."""
    width, scaled = vectors.shape[1], np.empty_like(vectors)
    for i in range(n):
        for place in range(i * width, (i + 1) * width):
            store(scaled, place, load(vectors, place) * load(values, i))
    _product(scaled, vectors, out, n, True)


@kernel(inline="always")
def _dot(a: Floats, start: int, b: Floats, other: int, count: int):  # type: ignore[no-untyped-def]
    even = odd = spread(0.0)  # Two sums need not wait for each other.
    for k in range(0, count - 1, 2):
        even += load(a, start + k) * load(b, other + k)
        odd += load(a, start + k + 1) * load(b, other + k + 1)
    if count % 2:
        even += load(a, start + count - 1) * load(b, other + count - 1)
    return even + odd


@kernel()
def _tridiagonalize(a: Floats, n: int, d: Floats, e: Floats, w: Floats) -> None:
    """Give the diagonal ``d`` and its neighbour ``e``. Row k keeps v of the reflection I - v v'."""
    width = a.shape[1]
    for k in range(n):
        store(d, k, load(a, k * width + k))
        v, count = k * width + k + 1, n - k - 1
        if not count:
            store(e, k, spread(0.0))
            break
        square, head = _dot(a, v, a, v, count), load(a, v)
        length = if_less(head, 0.0, -1.0, 1.0) * root(square)
        store(e, k, 0.0 - length)
        store(a, v, head + length)
        scale = if_less(square, _TINY, 0.0, 1.0 / root(square + length * head))
        for j in range(count):
            store(a, v + j, load(a, v + j) * scale)
        for i in range(count):
            store(w, i, _dot(a, v + (i + 1) * width, a, v, count))
        half = 0.5 * _dot(w, 0, a, v, count)
        for i in range(count):
            store(w, i, load(w, i) - half * load(a, v + i))
        for i in range(count):
            row, x, y = v + (i + 1) * width, load(a, v + i), load(w, i)
            for j in range(count):
                store(a, row + j, load(a, row + j) - x * load(w, j) - y * load(a, v + j))


@kernel()
def _gather_reflections(a: Floats, n: int, z: Floats) -> None:
    """Set the rows of ``z`` to the basis in which the matrix is tridiagonal."""
    width = a.shape[1]
    for place in range(len(z) * width):
        store(z, place, spread(0.0))
    for i in range(n):
        store(z, i * width + i, spread(1.0))
        for k in range(i - 1, -1, -1):
            v, row, count = k * width + k + 1, i * width + k + 1, n - k - 1
            along = _dot(z, row, a, v, count)
            for j in range(count):
                store(z, row + j, load(z, row + j) - along * load(a, v + j))


@kernel()
def _diagonalize(d: Floats, e: Floats, z: Floats, n: int) -> None:
    """Turn ``d`` into the eigenvalues, and the rows of ``z`` into the eigenvectors."""
    # Each lane has its own last unconverged row. Beyond it, a step changes nothing at all.
    lasts, shifts = np.full(WIDTH, n - 1.0), np.zeros(WIDTH)
    for _ in range(_MOST_STEPS * n):
        top = 0
        for lane in range(WIDTH):
            m = int(lasts[lane])
            while m and not abs(e[m - 1, lane]) > 1e-16 * (d[m, lane] + d[m - 1, lane]) + 1e-20:
                m -= 1
                e[m, lane] = 0.0
            lasts[lane], shifts[lane], top = m, 0.0, max(top, m)
            if m:
                gap, square = (d[m - 1, lane] - d[m, lane]) / 2, e[m - 1, lane] ** 2
                far = gap + math.copysign(math.sqrt(gap * gap + square), gap)
                shifts[lane] = d[m, lane] - square / far
        if not top:
            return
        _qr_step(d, e, z, n, top, lasts, shifts)
    d[:] = np.nan


@kernel()
def _qr_step(
    d: Floats, e: Floats, z: Floats, n: int, top: int, lasts: Floats, shifts: Floats
) -> None:
    width, last, shift = z.shape[1], load(lasts, 0), load(shifts, 0)
    pivot, cos, sin = load(d, 0) - shift, spread(1.0), spread(0.0)
    for i in range(top + 1):
        below = load(e, i)
        beside, diagonal, square = cos * below, cos * pivot, below * below
        length = if_less(square, _TINY, pivot, root(pivot * pivot + square))
        if i:
            store(e, i - 1, sin * length)
        cos = if_less(square, _TINY, 1.0, pivot / length)
        sin = if_less(square, _TINY, 0.0, below / length)
        following = load(d, i + 1) - if_less(i, last, shift, 0.0)
        pivot = cos * following - sin * beside
        diagonal += sin * (cos * beside + sin * following)
        store(d, i, diagonal + if_less(last, i, 0.0, shift))
        if i < top:
            for place in range(i * width, i * width + n):
                x, y = load(z, place), load(z, place + width)
                store(z, place, cos * x + sin * y)
                store(z, place + width, cos * y - sin * x)
