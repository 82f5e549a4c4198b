import warnings

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from numpy.testing import assert_allclose, assert_array_equal
from scipy.integrate import odeint
from scipy.spatial.distance import pdist
from scipy.stats import entropy, norm

from skeeg.measures import (
    correlation_dimension,
    dfa,
    higuchi,
    hurst,
    katz,
    permutation_entropy,
    petrosian,
    sample_entropy,
)

ON_A_CONSTANT = {
    hurst: 0.5,
    dfa: 0.5,
    higuchi: 1,
    katz: 1,
    petrosian: 1,
    correlation_dimension: 0,
    sample_entropy: 0,
    permutation_entropy: 0,
}
every_measure = pytest.mark.parametrize("measure", ON_A_CONSTANT)


def noise(*shape):
    return np.random.default_rng(0).normal(size=shape)


def rough_walks(n_rows, n_times):
    steps = noise(2, n_rows, n_times)
    return steps[0].cumsum(axis=-1) + steps[1]


@pytest.fixture(scope="module")
def nolds():
    with warnings.catch_warnings():
        # Importing it warns about pkg_resources, and leaves its sample files open.
        warnings.simplefilter("ignore")
        return pytest.importorskip("nolds")


@pytest.mark.parametrize("n_times", [125, 256, 1000])
@pytest.mark.parametrize("corrected", [True, False])
def test_hurst_equals_nolds(nolds, n_times, corrected):
    x = rough_walks(3, n_times)
    x[0, 20:60] = 0
    expected = [nolds.hurst_rs(row, fit="poly", corrected=corrected) for row in x]
    assert_allclose(hurst(x, corrected=corrected), expected, rtol=1e-9)


def test_hurst_with_long_blocks_equals_nolds(nolds):
    x, scales = noise(2000), [50, 340, 341, 1000]
    assert_allclose(hurst(x, scales=scales), nolds.hurst_rs(x, scales, fit="poly"), rtol=1e-9)


def test_uncorrected_hurst_overestimates_white_noise():
    found = hurst(noise(50, 4096), scales=[16, 32, 64, 128, 256], corrected=False)
    assert found.mean() == pytest.approx(0.57, abs=0.02)


@pytest.mark.parametrize(("n_times", "scales"), [(125, None), (256, None), (256, [3, 16, 100])])
def test_dfa_equals_nolds(nolds, n_times, scales):
    x = rough_walks(2, n_times) + 4200
    expected = [nolds.dfa(row, scales, overlap=False, fit_exp="poly") for row in x]
    assert_allclose(dfa(x, scales=scales), expected, rtol=1e-9)


@pytest.mark.parametrize("exponent", [0, 1, 2])
def test_dfa_recovers_the_spectral_exponent(exponent):
    x = np.fft.irfft(np.fft.rfft(noise(20, 4096)) / np.arange(1, 2050) ** (exponent / 2))
    assert dfa(x).mean() == pytest.approx((exponent + 1) / 2, abs=0.05)


def test_higuchi_of_known_curves():
    assert higuchi(np.arange(57)) == pytest.approx(1, abs=1e-12)
    assert higuchi(noise(20, 1000)).mean() == pytest.approx(2, abs=0.01)
    assert higuchi(noise(20, 1000).cumsum(axis=-1)).mean() == pytest.approx(1.5, abs=0.02)


def test_higuchi_weighs_each_start_by_its_own_steps():
    # L(1) = 2 + 1 + 2 + 4 = 9. At k = 2 the starts give (1 + 6) * 4 / 8 and 1 * 4 / 4.
    assert higuchi([0, 2, 1, 3, 7], k_max=2) == pytest.approx(np.log2(9 / 2.25))


@pytest.mark.parametrize(("measure", "expected"), [(katz, 1.575330), (petrosian, 1.151982)])
def test_worked_example_and_line(measure, expected):
    x = np.array([[0, 2, 1, 3, 2, 5], [0, -2, -1, -3, -2, -5], [0, 1, 2, 3, 4, 5]])
    assert_allclose(measure(x), [expected, expected, 1], atol=1e-6)


def test_katz_is_capped_at_its_pole():
    assert_allclose(katz([[0, 1, 0, 1, 0], [0, 1, -1, 1, -1]]), np.log(4) / np.log(1.1))


def test_petrosian_counts_a_level_step_as_rising():
    assert petrosian([0, 1, 1, 2]) == 1
    assert petrosian([2, 1, 1, 0]) == pytest.approx(np.log(4) / np.log(16 / 4.8))


@pytest.mark.parametrize(("order", "tolerance"), [(1, 0.1), (2, 0.2), (3, 0.5)])
def test_sample_entropy_equals_nolds(nolds, order, tolerance):
    x = rough_walks(3, 200)
    expected = [nolds.sampen(row, order, tolerance * row.std()) for row in x]
    assert_allclose(sample_entropy(x, order=order, tolerance=tolerance), expected, rtol=1e-12)


def test_sample_entropy_of_white_noise():
    chance = 2 * norm.cdf(0.2 / np.sqrt(2)) - 1
    assert sample_entropy(noise(5, 2000)).mean() == pytest.approx(-np.log(chance), abs=0.02)


@pytest.mark.parametrize("x", [[0, 1, 2, 3, 4, 5], [0, 1, 5, 0, 1, 9]])
def test_sample_entropy_without_a_match_is_its_upper_bound(x):
    assert sample_entropy(x) == pytest.approx(np.log(6))


def test_permutation_entropy_of_the_example_of_bandt_and_pompe():
    x = [4, 7, 9, 10, 6, 11, 3]
    assert permutation_entropy(x, order=2) == pytest.approx(0.918, abs=1e-3)
    assert permutation_entropy(x) * np.log2(6) == pytest.approx(1.522, abs=1e-3)


@pytest.mark.parametrize(("order", "delay", "n_rankings"), [(3, 1, 6), (4, 3, 24), (6, 2, 720)])
def test_permutation_entropy_equals_counting_stable_sorts(order, delay, n_rankings):
    x = np.round(2 * noise(500))
    patterns = sliding_window_view(x, (order - 1) * delay + 1)[:, ::delay]
    _, counts = np.unique(patterns.argsort(kind="stable"), axis=0, return_counts=True)
    found = permutation_entropy(x, order=order, delay=delay)
    assert found == pytest.approx(entropy(counts, base=n_rankings))


@pytest.mark.parametrize(("order", "delay"), [(1, 1), (2, 1), (3, 2)])
def test_correlation_dimension_equals_nolds_without_its_self_pairs(nolds, order, delay):
    x = rough_walks(1, 256)[0]
    _, (log_radii, log_shares, _) = nolds.corr_dim(x, order, delay, fit="poly", debug_data=True)
    n_vectors = len(x) - (order - 1) * delay
    shares = np.exp(log_shares) - 1 / (n_vectors - 1)
    expected = np.polyfit(log_radii, np.log(shares), 1)[0]
    assert correlation_dimension(x, order=order, delay=delay) == pytest.approx(expected, rel=1e-9)


def test_correlation_dimension_leaves_out_empty_radii():
    x = np.round(20 * noise(60))
    radii = 0.1 * 1.03 ** np.arange(55) * x.std(ddof=1)
    counts = (pdist(sliding_window_view(x, 3)) <= radii[:, None]).sum(axis=1)
    assert counts[0] == 0
    expected = np.polyfit(np.log(radii[counts > 0]), np.log(counts[counts > 0]), 1)[0]
    assert correlation_dimension(x) == pytest.approx(expected)


def test_correlation_dimension_of_known_sets():
    uniform = np.random.default_rng(0).uniform(size=3000)
    assert correlation_dimension(uniform, order=1) == pytest.approx(0.97, abs=0.02)
    assert correlation_dimension(noise(3000), order=2) == pytest.approx(1.98, abs=0.04)
    assert correlation_dimension(np.sin(np.arange(3000))) == pytest.approx(1, abs=0.05)
    assert correlation_dimension(noise(30), order=10) == 10


def test_correlation_dimension_of_the_lorenz_attractor():
    def flow(state, _):
        x, y, z = state
        return 10 * (y - x), x * (28 - z) - y, x * y - 8 / 3 * z

    orbit = odeint(flow, [1, 1, 1], 0.012 * np.arange(6000))[1000:]
    assert correlation_dimension(orbit[:, 0], order=5, delay=10) == pytest.approx(2.05, abs=0.2)


@every_measure
def test_a_constant_gets_the_documented_value(measure):
    assert_array_equal(measure([np.zeros(125), np.full(125, 4200.1)]), ON_A_CONSTANT[measure])


@every_measure
def test_unit_and_offset_do_not_matter_even_on_awkward_signals(measure):
    t = np.arange(125)
    gap = np.where((t > 40) & (t < 80), 0.3, noise(125))
    x = np.array([noise(125), gap, t == 60, t >= 60, t % 2, t % 5])
    found = measure(x)
    assert np.isfinite(found).all()
    assert_allclose(measure(1e-6 * x), found, atol=1e-9)
    assert_allclose(measure(x + 4200.1), found, atol=1e-9)


@every_measure
def test_a_row_is_the_same_alone_and_in_any_batch(measure):
    x = rough_walks(6, 125)
    found = measure(x.reshape(2, 3, 125))
    assert found.shape == (2, 3)
    assert_array_equal(found.ravel(), [measure(row) for row in x])
    assert_array_equal(found.ravel()[::-1], measure(x[::-1]))
    assert measure(x[:0]).shape == (0,)
    assert_array_equal(x, rough_walks(6, 125))


@every_measure
def test_the_shortest_length_named_is_usable(measure):
    with pytest.raises(ValueError, match="shortest usable length is") as error:
        measure(noise(2))
    shortest = int(str(error.value).split("length is ")[1].split()[0])
    assert np.isfinite(measure(noise(20, shortest))).all()


@pytest.mark.parametrize(
    ("measure", "options", "message"),
    [
        (higuchi, {"k_max": 1}, "`k_max` must be a whole number of at least 2"),
        (hurst, {"scales": [8, 8]}, "two different `scales`"),
        (dfa, {"scales": [8, 101]}, "`scales` must be a whole number from 3 to 100"),
        (dfa, {"scales": [4.5, 9]}, "`scales` must be a whole number"),
        (sample_entropy, {"tolerance": 0}, "`tolerance` must be a number above 0"),
        (permutation_entropy, {"order": 9}, "`order` must be a whole number from 2 to 8"),
        (correlation_dimension, {"delay": 0}, "`delay` must be a whole number"),
    ],
)
def test_bad_options_are_named(measure, options, message):
    with pytest.raises(ValueError, match=message):
        measure(noise(100), **options)
