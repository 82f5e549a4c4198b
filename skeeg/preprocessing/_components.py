"""Judging independent components by their statistics."""

import numpy as np
from scipy import signal, stats

from .._core._base import Floats
from ..measures._filtering import band_pass
from . import _scores as scores
from ._cap import Cap

# In hertz: eyes and movement lie below the first, and muscle above the second.
_SLOW, _FAST = 7.0, 20.0


def eye_signals(signals: Floats, eog: Floats, cap: Cap) -> Floats:
    """Return the eye channels that hold a signal or, without any, the foremost electrodes."""
    if (alive := np.ptp(eog, axis=1) > 0).any():
        return eog[alive]
    forward = cap.places[:, 1]
    return signals[cap.frontal & (forward > forward.max() - 0.1)]


def judge_robustly(
    sources: Floats, mixing: Floats, signals: Floats, eyes: Floats, cap: Cap, threshold: float
) -> list[str]:
    """Name each component's kind of artifact, or give ``""``.

    A component is measured against its own quiet stretches and the EEG, not against the other
    components, so the test is the same for 4 electrodes as for 64.
    """
    fast = band_pass(sources, cap.sfreq, min(_FAST, cap.sfreq / 3), None)
    slow = band_pass(sources, cap.sfreq, None, _SLOW)
    # Alpha comes in bursts too, so a component whose peaks are mostly rhythm is left alone.
    rhythm = np.square((sources - slow - fast) ** 2).mean(axis=1)
    reach = scores.divide(np.abs(mixing).max(axis=0), np.median(scores.spread(signals)))

    def measure(part: Floats) -> tuple[Floats, Floats]:
        """Return the peak in spreads of the part itself, and on the scalp in those of the EEG."""
        # A tenth of a second must reach the peak, so that one stray sample cannot set it.
        peak = np.quantile(np.abs(part), 1 - 0.1 * cap.sfreq / part.shape[1], axis=1)
        peak = peak * (np.square(part**2).mean(axis=1) > rhythm) / threshold
        return scores.divide(peak, scores.spread(part)), peak * reach

    likeness = np.zeros(len(sources))
    if len(eyes):
        likeness = np.abs(scores.correlations(slow, band_pass(eyes, cap.sfreq, None, _SLOW))).max(1)
    frontal = cap.frontal[np.abs(mixing).argmax(axis=0)]
    sudden, large = measure(slow)
    ocular = (likeness > np.where(frontal, 0.4, 0.7)) & (
        (np.minimum(sudden, large) > 1.5) | (large > 2.5)
    )
    transient = ~ocular & (np.minimum(sudden, large) > 2.5)
    sudden, large = measure(fast)
    muscle = (sudden > 2) & (large > 1)
    return scores.reasons({"eyes": ocular, "muscle": muscle, "transients": transient})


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
