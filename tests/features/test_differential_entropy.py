import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import signal

from skeeg import EEG, DifferentialEntropy
from skeeg.measures import differential_entropy


@pytest.mark.parametrize(("method", "tolerance"), [("fft", 1e-6), ("iir", 0.01), ("fir", 0.01)])
def test_a_unit_sine_has_the_known_value_in_its_own_band(method, tolerance):
    X = EEG(np.sin(2 * np.pi * 10 * np.arange(1280) / 128)[None, None], 128, ["Oz"])
    row = DifferentialEntropy(method=method).fit_transform(X).iloc[0]
    assert row["de/alpha/Oz"] == pytest.approx(1.072365, abs=tolerance)
    assert row.drop("de/alpha/Oz").max() < -0.5


@pytest.mark.parametrize("n_times", [256, 255])
def test_the_whole_spectrum_holds_the_variance(n_times):
    x = np.random.default_rng(0).normal(size=n_times)
    x /= x.std()
    assert differential_entropy(x + 4200, 128, [(0, 64)]) == pytest.approx(1.418939, abs=1e-6)
    assert differential_entropy(x * 1e6, 128, [(0, 64)]) == pytest.approx(15.234449, abs=1e-6)


def test_each_column_equals_scipys_periodogram_for_its_band_and_channel(small_study):
    X, _ = small_study
    table = DifferentialEntropy("faced").transform(X)
    freqs, density = signal.periodogram(X.pick("T8").data[:, 0], X.sfreq)
    power = density[:, (freqs >= 14) & (freqs < 30)].sum(axis=1) * freqs[1]
    assert_allclose(table["de/beta/T8"], 0.5 * np.log(2 * np.pi * np.e * power))
