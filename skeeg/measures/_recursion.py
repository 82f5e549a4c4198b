"""A recursive filter run forward and backward, on eight signals at a time."""

import numpy as np
from scipy import signal

from ._kernel import kernel
from ._lanes import WIDTH, load, store
from ._signals import Floats


def as_cascade(sections: Floats) -> tuple[Floats, float]:
    """Return second-order sections as the kernels take them, and the gain of both passes.

    A row holds two sections, each as b1, b2, a1, a2 and its two states after a constant 1.
    """
    gains = sections[:, :1]
    monic = np.hstack([sections[:, :3] / gains, sections[:, 3:]])
    if len(monic) % 2 or not len(monic):
        monic = np.vstack([monic, *[[1.0, 0, 0, 1, 0, 0]] * (2 - len(monic) % 2)])
    table = np.hstack([monic[:, [1, 2, 4, 5]], signal.sosfilt_zi(monic)])
    return np.ascontiguousarray(table).reshape(-1, 12), float(gains.prod() ** 2)


@kernel()
def filter_signals(x: Floats, cascade: Floats, gain: float, pad: int) -> Floats:
    """Filter each row of ``x`` less its mean, with ``pad`` samples mirrored at either end."""
    n_signals, n_times = x.shape
    out = np.empty_like(x)
    centred, work = np.empty((n_times, WIDTH)), np.empty((n_times + 2 * pad, WIDTH))
    for first in range(0, n_signals, WIDTH):
        interleave(x[first : first + WIDTH], centred)
        filter_lanes(centred, cascade, pad, work)
        for lane in range(min(WIDTH, n_signals - first)):
            for t in range(n_times):
                out[first + lane, t] = gain * work[pad + t, lane]
    return out


@kernel()
def interleave(x: Floats, out: Floats) -> None:
    """Put up to eight signals in the lanes, less their means; a constant becomes exactly 0."""
    if len(x) < WIDTH:
        out[:] = 0.0
    for lane in range(len(x)):
        start = x[lane, 0]
        for t in range(x.shape[1]):
            out[t, lane] = x[lane, t] - start
    centre_lanes(out, out)


@kernel()
def centre_lanes(x: Floats, out: Floats) -> None:
    total = load(x, 0)
    for t in range(1, len(x)):
        total += load(x, t)
    mean = total / len(x)
    for t in range(len(x)):
        store(out, t, load(x, t) - mean)


@kernel()
def filter_lanes(x: Floats, cascade: Floats, pad: int, work: Floats) -> None:
    """Leave the filtered lanes, without the gain, in ``work[pad : pad + len(x)]``."""
    n_times = len(x)
    last = n_times + 2 * pad - 1
    for t in range(n_times):
        store(work, pad + t, load(x, t))
    for t in range(pad):
        store(work, t, load(x, pad - t))
        store(work, last - t, load(x, n_times - 1 - pad + t))
    _run(cascade, work, 0, 1, last + 1)
    _run(cascade, work, last, -1, last + 1 - pad)


@kernel()
def _run(cascade: Floats, work: Floats, start: int, step: int, count: int) -> None:
    # Each pass starts as if its first value had always been there.
    edge = load(work, start)
    for row in range(len(cascade)):
        b1, b2, a1, a2, s1, s2, d1, d2, c1, c2, s3, s4 = cascade[row]
        z1, z2, z3, z4 = edge * s1, edge * s2, edge * s3, edge * s4
        for number in range(count):
            t = start + step * number
            x = load(work, t)
            y = x + z1
            z1, z2 = (b1 * x + z2) - a1 * y, b2 * x - a2 * y
            out = y + z3
            z3, z4 = (d1 * y + z4) - c1 * out, d2 * y - c2 * out
            store(work, t, out)
