"""One periodogram, and the measures that are read from it."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ._band_power import band_power, centred_spectrum
from ._kernel import kernel
from ._leading_axes import rowwise
from ._shares import shannon_entropy
from ._signals import Band, Floats, band_bins, ratio

Edges = Sequence[Band]
_BLOCK = 64


class Spectrum:
    """The one-sided spectrum of centred signals, with a rectangular window.

    Every measure of a constant signal is 0.
    """

    def __init__(self, signals: Floats, sfreq: float) -> None:
        self.sfreq, self.n_times = sfreq, signals.shape[-1]
        self.resolution = sfreq / self.n_times
        self.coefficients = centred_spectrum(signals)

    @cached_property
    def power(self) -> Floats:
        """The power in each bin, which sums to the variance."""
        parts = self.coefficients.view(np.float64)
        return rowwise(_fill_power, parts, self.coefficients.shape[-1:], self.n_times)

    def band_power(self, bands: Edges) -> Floats:
        """Sum the power with ``low <= f < high``."""
        return band_power(self.coefficients, self.n_times, self.sfreq, bands)

    def band_amplitude(self, bands: Edges) -> Floats:
        """Sum the amplitudes with ``low <= f < high``: a sine on a bin gives its amplitude."""
        bins = [band_bins(band, self.sfreq, self.n_times) for band in bands]
        magnitude = self._magnitude(bins)
        if 2 * (magnitude.shape[-1] - 1) == self.n_times:
            magnitude[..., -1] /= 2  # The Nyquist bin has no mirror image.
        return _sum_bins(magnitude, bins) * (2 / self.n_times)

    def intensity(self, bands: Edges) -> Floats:
        """Sum the DFT's magnitudes; as published, an edge between two bins is rounded down."""
        bins = [slice(*(int(edge / self.resolution + 1e-9) for edge in band)) for band in bands]
        return _sum_bins(self._magnitude(bins), bins)

    def entropy(self) -> Floats:
        """Return the entropy of the power over all bins, from 0 to 1."""
        return shannon_entropy(self.power) / np.log(self.power.shape[-1])

    def peak_frequency(self) -> Floats:
        return self.power.argmax(axis=-1) * self.resolution

    def mean_frequency(self) -> Floats:
        frequencies = np.arange(self.power.shape[-1]) * self.resolution
        return ratio(self.power @ frequencies, self.power.sum(axis=-1))

    def median_frequency(self) -> Floats:
        """Return the frequency that halves the power, each bin's being spread over its width."""
        return rowwise(_fill_median_bin, self.power, ()) * self.resolution

    def _magnitude(self, bins: list[slice]) -> Floats:
        return np.abs(self.coefficients[..., : max(part.stop for part in bins)])


def _sum_bins(values: Floats, bins: list[slice]) -> Floats:
    return np.stack([np.einsum("...f->...", values[..., part]) for part in bins], axis=-1)


@kernel()
def _fill_power(parts: Floats, out: Floats, n_times: int) -> None:
    n_bins = out.shape[1]
    scale = 2 / (float(n_times) * n_times)
    for row in range(len(parts)):
        source, power = parts[row], out[row]
        for k in range(n_bins):
            power[k] = (source[2 * k] ** 2 + source[2 * k + 1] ** 2) * scale
        if n_times % 2 == 0:
            power[n_bins - 1] /= 2


@kernel(fastmath={"reassoc"})
def _fill_median_bin(spectra: Floats, out: Floats) -> None:
    last = spectra.shape[1] - 1
    for row in range(len(spectra)):
        power = spectra[row]
        total = 0.0
        for k in range(last + 1):
            total += power[k]
        if total > 0:
            k, missing = 0, total / 2
            # Whole blocks first, whose sums vectorise.
            while k + _BLOCK < last:
                block, values = 0.0, power[k : k + _BLOCK]
                for i in range(_BLOCK):
                    block += values[i]
                if block >= missing:
                    break
                missing -= block
                k += _BLOCK
            while k < last and power[k] < missing:
                missing -= power[k]
                k += 1
            low, high = max(k - 0.5, 0.0), min(k + 0.5, float(last))
            out[row] = low + (high - low) * missing / power[k]
