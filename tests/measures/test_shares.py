import numpy as np
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from skeeg.measures._shares import shannon_entropy


def test_entropy_matches_scipy_from_even_to_extreme_shares():
    spreads = np.geomspace(0.01, 100, 2000)[:, None]
    weights = np.exp(spreads * np.random.default_rng(0).normal(size=(2000, 37)))
    weights[::3, 0] = 0
    assert_allclose(shannon_entropy(weights), stats.entropy(weights, axis=1), rtol=0, atol=1e-13)


def test_one_share_or_none_has_no_entropy():
    assert_array_equal(shannon_entropy(np.array([[0.0, 0, 3], [0, 0, 0]])), 0)
