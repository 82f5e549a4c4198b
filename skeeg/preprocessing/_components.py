"""Judging independent components by their statistics."""

import numpy as np
from scipy import signal, stats

from .._core._base import Floats
from ..measures._filtering import band_pass
from . import _scores as scores
from ._cap import Cap

# Towards the nose, F7 and F3 reach 0.6 to 0.7 on the unit sphere, and FC5 0.35.
_FRONTAL = 0.5


def eye_signals(signals: Floats, eog: Floats, cap: Cap) -> Floats:
    """Return the eye channels that hold a signal or, without any, the foremost electrodes."""
    if (alive := np.ptp(eog, axis=1) > 0).any():
        return eog[alive]
    forward = cap.places[:, 1]
    return signals[forward > max(_FRONTAL, forward.max() - 0.1)]


def judge_robustly(
    sources: Floats, mixing: Floats, signals: Floats, eyes: Floats, cap: Cap, threshold: float
) -> list[str]:
    """Name each component's kind of artifact, or give ``""``.

    A component is measured against its own quiet stretches and the EEG, not against the other
    components, so the test is the same for 4 electrodes as for 64.
    """
    fast = band_pass(sources, cap.sfreq, min(20.0, cap.sfreq / 3), None)
    slow = band_pass(sources, cap.sfreq, None, 7.0)
    rhythmic = sources - slow - fast
    reach = np.abs(mixing).max(axis=0) / np.quantile(scores.spread(signals), 0.5)

    def bursts(part: Floats, level: float) -> Floats:
        peak = np.quantile(np.abs(part), 1 - min(0.1 * cap.sfreq / part.shape[1], 0.01), axis=1)
        return np.minimum(scores.divide(peak, scores.spread(part)), peak * reach) / level

    def dominates(part: Floats, other: Floats) -> Floats:
        return (part**4).mean(axis=1) > (other**4).mean(axis=1)

    likeness = np.zeros(len(sources))
    if len(eyes):
        likeness = np.abs(scores.correlations(slow, band_pass(eyes, cap.sfreq, None, 7.0))).max(1)
    frontal = cap.places[np.abs(mixing).argmax(axis=0), 1] > _FRONTAL
    is_slow = dominates(slow, rhythmic) & dominates(slow, fast)
    ocular = is_slow & (likeness > np.where(frontal, 0.4, 0.7)) & (bursts(slow, 1.5) > threshold)
    muscle = dominates(fast, rhythmic) & dominates(fast, slow) & (bursts(fast, 2) > threshold)
    other = is_slow & ~ocular & (bursts(slow, 3) > threshold)
    return scores.reasons({"eyes": ocular, "muscle": muscle, "transients": other})


def judge_by_faster(
    sources: Floats, mixing: Floats, eyes: Floats, sfreq: float, threshold: float
) -> list[str]:
    """Name the statistics by which each component stands out from the others, or give ``""``."""
    scores.require_z(threshold, len(sources), "components")
    freqs, power = signal.welch(sources, sfreq, nperseg=round(sfreq))
    # The filter's own edge is not known here, so the slope is taken over beta and gamma.
    upper = power[:, (freqs >= min(20, sfreq / 4)) & (freqs <= 45)]
    statistics = {
        "kurtosis": stats.kurtosis(mixing, axis=0),
        "slope": np.diff(scores.log(upper)).mean(axis=1),
        "hurst": scores.dispersional_hurst(sources),
        "gradient": np.median(np.diff(sources), axis=1),
    }
    if len(eyes):
        statistics = {"eyes": np.abs(scores.correlations(sources, eyes)).max(axis=1), **statistics}
    return scores.reasons(
        {name: np.abs(scores.z_scores(value)) > threshold for name, value in statistics.items()}
    )
