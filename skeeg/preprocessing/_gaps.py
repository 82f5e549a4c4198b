"""Finding missing and flat stretches, and filling stretches from the other electrodes."""

from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from .._core._base import Floats
from .._core._gate import find_flat, shortest_flat
from ._cap import Cap, Mask

# Over so short a gap, the channel's own neighbouring samples are the better guide.
_BRIDGED_SECONDS = 0.02
_FLANK_SECONDS = 0.5


def runs(mask: Mask) -> NDArray[np.intp]:
    """Return the start and the stop of each run of true values."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)


def find_gaps(x: Floats, sfreq: float) -> Mask:
    """Mark the samples that are not finite, or that lie in a stretch of one value."""
    gaps = ~np.isfinite(x)
    shortest = shortest_flat(sfreq, x.shape[-1])
    for row, channel in np.argwhere(find_flat(x, sfreq)):
        repeats = runs(x[row, channel, 1:] == x[row, channel, :-1])
        for start, stop in repeats[repeats[:, 1] + 1 - repeats[:, 0] >= shortest]:
            gaps[row, channel, start : stop + 1] = True
    return gaps


def bridge(x: Floats, gaps: Mask) -> Floats:
    """Return a copy with straight lines across the gaps. A signal that is all gap is constant."""
    x = np.where(np.isfinite(x), x, 0.0)
    for row, channel in np.argwhere(gaps.any(axis=-1) & ~gaps.all(axis=-1)):
        lost, signal = gaps[row, channel], x[row, channel]
        signal[lost] = np.interp(np.flatnonzero(lost), np.flatnonzero(~lost), signal[~lost])
    return x


def fill_gaps(x: Floats, gaps: Mask, cap: Cap) -> Floats:
    """Return a copy with short gaps bridged and longer ones rebuilt from the other electrodes."""
    x, long = bridge(x, gaps), np.zeros_like(gaps)
    for row, channel in np.argwhere(gaps.any(axis=-1)):
        found = runs(gaps[row, channel])
        for start, stop in found[found[:, 1] - found[:, 0] > _BRIDGED_SECONDS * cap.sfreq]:
            long[row, channel, start:stop] = True
    return patch(x, long, cap)


def patch(x: Floats, bad: Mask, cap: Cap) -> Floats:
    """Return ``x`` with the marked stretches rebuilt by splines, each row from itself alone."""
    if not bad.any():
        return x
    patched = x.copy()
    for row, channel in np.argwhere(bad.any(axis=-1)):
        if not (alive := ~bad[row].all(axis=-1)).any():
            continue
        for start, stop in runs(bad[row, channel]):
            # Each channel has an offset and a drift of its own, which no spline can know.
            baseline = _baseline(x[row], start, stop, round(_FLANK_SECONDS * cap.sfreq))
            signals, marked = x[row, :, start:stop] - baseline, bad[row, :, start:stop]
            changes = np.flatnonzero((marked[:, 1:] != marked[:, :-1]).any(axis=0)) + 1
            filled = patched[row, channel, start:stop]
            for a, b in pairwise([0, *changes, stop - start]):
                donors = alive if marked[:, a].all() else ~marked[:, a]
                filled[a:b] = (
                    baseline[channel, a:b] + cap.weights(donors)[channel] @ signals[:, a:b]
                )
    return patched


def _baseline(row: Floats, start: int, stop: int, flank: int) -> Floats:
    """Return each channel's line from its level before a stretch to its level after it."""
    sides = (row[:, max(start - flank, 0) : start], row[:, stop : stop + flank])
    levels = [np.median(side, axis=1) for side in sides if side.size] or [np.zeros(len(row))]
    return np.linspace(levels[0], levels[-1], stop - start, axis=1)
