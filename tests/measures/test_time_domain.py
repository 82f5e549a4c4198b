import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import linalg, signal

from skeeg.measures import autoregression, hjorth


def noise(*shape):
    return np.random.default_rng(0).normal(size=shape)


@pytest.mark.parametrize("n_times", [4, 17, 256])
def test_hjorth_follows_its_definition(n_times):
    x = noise(2, 3, n_times).cumsum(axis=-1)
    sd, sd1, sd2 = (np.diff(x, n).std(axis=-1) for n in range(3))
    assert_allclose(hjorth(x), np.stack([sd**2, sd1 / sd, sd2 * sd / sd1**2], axis=-1))


def test_hjorth_of_a_sine_and_of_white_noise():
    sine = 3 * np.sin(2 * np.pi * 10 * np.arange(12800) / 128)
    assert_allclose(hjorth(sine), [4.5, 2 * np.sin(np.pi * 10 / 128), 1], rtol=1e-3)
    assert_allclose(hjorth(noise(100_000)), [1, np.sqrt(2), np.sqrt(6) / 2], rtol=0.01)


def test_constants_and_lines_give_zeros():
    assert_array_equal(hjorth(np.full(125, 4200.1)), 0)
    assert_array_equal(hjorth(np.linspace(0.1, 7, 125))[1:], 0)
    assert_array_equal(autoregression(np.full(125, 4200.1)), np.zeros(6))


@pytest.mark.parametrize("order", [1, 2, 9])
def test_autoregression_solves_the_yule_walker_equations(order):
    x = noise(3, 200).cumsum(axis=-1)
    for row, found in zip(x, autoregression(x, order=order), strict=True):
        lags = np.correlate(row - row.mean(), row - row.mean(), "full")[199:]
        assert_allclose(found, linalg.solve_toeplitz(lags[:order], lags[1 : order + 1]))


def test_autoregression_recovers_a_planted_model():
    x = signal.lfilter([1], [1, -0.9, 0.5, -0.2], noise(50_000))
    assert_allclose(autoregression(x, order=4), [0.9, -0.5, 0.2, 0], atol=0.02)


def test_unit_and_offset_have_no_effect():
    x = noise(2, 128)
    assert_allclose(hjorth(1e-6 * (x + 4200))[:, 1:], hjorth(x)[:, 1:])
    assert_allclose(autoregression(1e-6 * (x + 4200)), autoregression(x))


def test_bad_input_is_named():
    with pytest.raises(ValueError, match="shortest usable length is 13"):
        autoregression(noise(12))
    with pytest.raises(ValueError, match="`order`"):
        autoregression(noise(50), order=0)
    with pytest.raises(ValueError, match="shortest usable length is 4"):
        hjorth(noise(3))
    with pytest.raises(ValueError, match="NaN"):
        hjorth([1, 2, np.nan, 4])
