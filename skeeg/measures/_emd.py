"""Empirical mode decomposition, and what is measured on its modes."""

import numpy as np
from numpy.typing import ArrayLike

from ._analytic import quadrature
from ._kernel import kernel
from ._leading_axes import rowwise
from ._options import check_count
from ._sifting import sift
from ._signals import Floats, as_signals, ratio

# The fewest samples that can hold the three extrema which sifting needs.
_MIN_TIMES = 5


def emd(x: ArrayLike, n_imfs: int = 3) -> Floats:
    """Split signals into their first intrinsic mode functions (IMFs), the fastest first.

    Each mode is sifted out by subtracting the mean of the cubic-spline envelopes of the maxima
    and minima until it is balanced about zero. The rules for edges, plateaus and stopping give
    the modes of PyEMD's defaults, but hold no absolute threshold: any unit gives the same modes.

    Parameters
    ----------
    x : array-like of shape (..., n_times)
        Signals of at least 5 samples.
    n_imfs : int, default=3
        The number of modes.

    Returns
    -------
    ndarray of shape (..., n_imfs, n_times)
        The modes, in the unit of ``x``. Those that a signal lacks are zero. The residue is
        ``x - imfs.sum(axis=-2)``.

    Examples
    --------
    >>> import numpy as np
    >>> from skeeg.measures import emd
    >>> t = np.arange(640) / 128
    >>> fast, slow = np.sin(2 * np.pi * 12 * t), 2 * np.sin(2 * np.pi * 2 * t)
    >>> imfs = emd(fast + slow)
    >>> imfs.shape
    (3, 640)
    >>> print(np.corrcoef(imfs[0], fast)[0, 1] > 0.95, np.corrcoef(imfs[1], slow)[0, 1] > 0.95)
    True True
    """
    n_imfs = check_count("n_imfs", n_imfs)
    signals = as_signals(x, min_times=_MIN_TIMES)
    return rowwise(sift, signals, (n_imfs, signals.shape[-1]))


def first_difference(imfs: Floats) -> Floats:
    """Return the mean absolute step from one sample to the next."""
    steps = np.diff(imfs)
    return np.abs(steps, out=steps).mean(axis=-1)


def phase_difference(imfs: Floats) -> Floats:
    """Return the mean absolute step of the unwrapped Hilbert phase, in radians; 0 for no mode."""
    n_times = imfs.shape[-1]
    imaginary = quadrature(imfs).reshape(-1, n_times)
    return rowwise(_phase_travelled, imfs, (), imaginary) / (n_times - 1)


def relative_energy(imfs: Floats, x: Floats) -> Floats:
    """Return each mode's energy over that of its signal; 0 for a signal without any."""
    return ratio(np.vecdot(imfs, imfs), np.vecdot(x, x)[..., None])


@kernel()
def _phase_travelled(real: Floats, totals: Floats, imaginary: Floats) -> None:
    # An arctangent per sample would take half as long as the sifting. Instead one pointer (u, v)
    # is turned anticlockwise by the size of each step, and its half turns are counted.
    for row in range(len(real)):
        a, b = real[row], imaginary[row]
        u, v, half_turns = 1.0, 0.0, 0
        for i in range(len(a) - 1):
            cosine = a[i] * a[i + 1] + b[i] * b[i + 1]
            sine = abs(a[i] * b[i + 1] - b[i] * a[i + 1])
            size = np.sqrt(cosine * cosine + sine * sine)
            if size > 0:
                cosine, sine = cosine / size, sine / size
                u, v = u * cosine - v * sine, u * sine + v * cosine
                past = (v < 0) | ((v == 0) & (u < 0))
                half_turns += past
                u, v = -u if past else u, abs(v)
        totals[row] = np.pi * half_turns + np.arctan2(v, u)
