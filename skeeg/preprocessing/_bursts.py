"""The part of a component that rises above its own background."""

from collections.abc import Iterator

import numpy as np
from scipy import fft, signal
from scipy.ndimage import uniform_filter1d

from .._core._base import Floats
from . import _scores as scores

# Bands an octave wide keep a blink apart from the rhythms that go on beneath it.
_EDGES = (32.0, 16.0, 8.0, 4.0, 2.0, 1.0, 0.5)
# Below 16 Hz. The bands above may hold mains hum, which must not be spread over the scalp.
_BLINK_BANDS = slice(2, None)
# A low quantile is still background in someone who blinks often.
_QUIET_QUANTILE = 0.3
# Power above this multiple of the background is a burst.
_BURST_POWER = 9.0


def learn_background(x: Floats, sources: Floats, mixing: Floats, sfreq: float) -> Floats:
    """Return each source's power between its bursts, as (n_bands, n_sources)."""

    def quiet(signals: Floats) -> Floats:
        powers = (scores.join(power) for _, power in _bands(signals, sfreq))
        return np.array([np.quantile(power, _QUIET_QUANTILE, axis=1) for power in powers])

    # A source that is never quiet is held to the EEG at the electrodes it reaches least.
    far = x[:, np.argsort(np.linalg.norm(mixing, axis=1))[:3]]
    eeg = np.median(quiet(far - far.mean(axis=-1, keepdims=True)), axis=1, keepdims=True)
    background = quiet(sources)
    limits = eeg / (mixing**2).max(axis=0)
    background[_BLINK_BANDS] = np.minimum(background, limits)[_BLINK_BANDS]
    return background


def extract_bursts(sources: Floats, sfreq: float, background: Floats) -> Floats:
    """Return the bursts of sources of shape (n_rows, n_sources, n_times)."""
    bursts = np.zeros_like(sources)
    for (band, power), usual in zip(_bands(sources, sfreq), background, strict=True):
        limit = _BURST_POWER * usual[:, None]
        bursts += band * (1 - scores.divide(limit, np.maximum(power, limit)) ** 2)
    return bursts


def _bands(sources: Floats, sfreq: float) -> Iterator[tuple[Floats, Floats]]:
    """Yield bands that sum to the sources, each with its running power."""
    rest, spectrum = sources, fft.dct(sources)
    for edge in (*_EDGES, None):
        if edge:
            spectrum *= _gaussian_gains(sources.shape[-1], 0.19 * sfreq / edge)
        slower = fft.idct(spectrum) if edge else np.zeros_like(rest)
        band, rest = rest - slower, slower
        width = int(sfreq * np.clip(1 / (edge or _EDGES[-1]), 0.15, 0.5)) | 1
        yield band, uniform_filter1d(uniform_filter1d(band**2, width), width)


def _gaussian_gains(n_times: int, sigma: float) -> Floats:
    """Return a Gaussian filter, which does not ring, as a gain for each term of the DCT.

    That filters the signal as if mirrored at its ends, without padding it by seconds.
    """
    radius = round(4 * sigma)
    kernel = signal.windows.gaussian(2 * radius + 1, sigma)
    lags = np.arange(-radius, radius + 1) % (2 * n_times)
    return fft.rfft(np.bincount(lags, kernel / kernel.sum(), 2 * n_times)).real[:n_times]
