"""Electrodes that are bad throughout a sitting."""

import numpy as np

from .._core._base import Floats
from . import _scores as scores
from ._cap import Cap, Mask, UnsupportedError

FEWEST_CHANNELS = 4
# Scalp EEG differs between electrodes by a factor of a few, never by these.
_SILENT, _DEAFENING = 0.02, 10.0
_RAILED_SHARE = 0.1


def find_dead(x: Floats, gaps: Mask, cap: Cap) -> list[str]:
    """Say why each electrode holds no usable signal, where it does not. ``x`` may hold NaN."""
    missing = (~np.isfinite(x)).mean(axis=(0, 2)) > 0.5
    known = np.where(gaps, np.nan, x)
    top = np.fmax.reduce(known, axis=(0, 2), keepdims=True)
    bottom = np.fmin.reduce(known, axis=(0, 2), keepdims=True)
    railed = ((x == top) | (x == bottom)).mean(axis=(0, 2)) > max(_RAILED_SHARE, 8 / x[:, 0].size)
    # A filter turns a constant into rounding error, which is no longer one value.
    steps = np.median(scores.join(np.abs(np.diff(np.nan_to_num(x, posinf=0, neginf=0)))), axis=1)
    flat = (gaps.mean(axis=(0, 2)) > 0.5) | (
        (steps > 0) & (steps < _SILENT * np.quantile(steps, 0.75, method="lower"))
    )
    return scores.reasons(
        {"missing": missing, "flat": flat & ~missing, "railed": railed & ~flat & ~missing}
    )


def find_noisy(x: Floats, cap: Cap, method: str, threshold: float) -> list[str]:
    """Say by which statistics each electrode stands out from the others, where it does."""
    if method == "faster":
        return _by_faster(x, cap, threshold)
    if len(cap) < FEWEST_CHANNELS:
        raise UnsupportedError(f"comparing electrodes takes at least {FEWEST_CHANNELS}")
    # Medians over seconds, so that blinks and bursts do not condemn a channel.
    seconds = scores.cut(scores.eeg_band(x, cap.sfreq), cap.sfreq)
    size = np.median(scores.log(seconds.std(axis=-1)), axis=0)
    agreement = np.median(scores.best_correlation(seconds), axis=0)
    hurst = np.median(scores.dispersional_hurst(seconds), axis=0)
    # What a neighbour sees too comes from the head, however large or odd it is.
    alone = agreement < 0.6
    loud = scores.robust_scores(size, 0.3) > threshold
    unlike = scores.robust_scores(agreement, 0.12) < -threshold
    odd = np.abs(scores.robust_scores(hurst, 0.08)) > threshold
    return scores.reasons(
        {
            "correlation": unlike & (agreement < 0.4),
            "variance": (loud & alone) | (size - np.median(size) > np.log(_DEAFENING)),
            "hurst": odd & alone & (size > np.median(size)),
        }
    )


def _by_faster(x: Floats, cap: Cap, threshold: float) -> list[str]:
    scores.require_z(threshold, len(cap), "electrodes")
    signals = scores.join(scores.eeg_band(x, cap.sfreq, None))
    statistics = {
        "correlation": np.abs(scores.correlations(signals)).mean(axis=1),
        "variance": signals.var(axis=1),
        "hurst": scores.dispersional_hurst(signals),
    }
    return scores.reasons(
        {name: np.abs(scores.z_scores(value)) > threshold for name, value in statistics.items()}
    )
