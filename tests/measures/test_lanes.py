"""The kernels that work on eight problems at once, against SciPy, scikit-learn and LAPACK."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal
from sklearn.covariance import oas

from skeeg.measures._covariance import band_covariances, unpack
from skeeg.measures._filtering import band_pass
from skeeg.measures._tangent_space import tangent_vectors


def scipy_filter(x, sfreq, low, high, order=4):
    sections = signal.butter(order, (low, high), "bandpass", fs=sfreq, output="sos")
    pad = min(x.shape[-1] - 1, int(4 * sfreq / min(low, high - low)))
    return signal.sosfiltfilt(sections, x - x.mean(-1, keepdims=True), padtype="even", padlen=pad)


@pytest.mark.parametrize("order", [1, 3, 4, 8])
@pytest.mark.parametrize(("n_times", "sfreq"), [(2, 128), (17, 128), (256, 128), (9001, 2000)])
def test_the_filter_is_scipys(order, n_times, sfreq):
    x = 4000 + np.random.default_rng(0).normal(0, 10, (11, n_times))
    for band in ((1, 4), (30, 45)):
        found = band_pass(x, sfreq, *band, order=order)
        assert_allclose(found, scipy_filter(x, sfreq, *band, order), atol=1e-7)
        assert_array_equal(found[9], band_pass(x[9], sfreq, *band, order=order))


@pytest.mark.parametrize("n_channels", [1, 3, 8, 19])
def test_covariances_are_scikit_learns(n_channels):
    x = np.random.default_rng(0).normal(0, 10, (3, n_channels, 200)).cumsum(axis=1)
    found = unpack(band_covariances(x, 100, [(4, 8), (0, 50)]))
    for row, signals in enumerate(x):
        assert_allclose(found[row, 0], oas(scipy_filter(signals, 100, 4, 8).T)[0], rtol=1e-8)
        assert_allclose(found[row, 1], oas(signals.T)[0], rtol=1e-8)


def spectra(n):
    """Eigenvalues that trouble an eigensolver: equal, clustered, graded, huge and tiny."""
    steps = np.arange(n)
    graded = np.logspace(-7, 0, n)
    return [
        *(np.ones(n), 1 + 1e-15 * steps, 1 + 1e-8 * steps, 1.0 + steps % 2, 1.0 + steps),
        *(graded, graded[::-1], np.r_[1e6, np.ones(n - 1)], 1e-30 * graded, 1e30 * graded),
    ]


@pytest.mark.parametrize("n", [1, 2, 3, 7, 32, 61])
def test_logarithms_of_matrices_with_known_eigenvalues(n):
    rng = np.random.default_rng(n)
    blocks = np.eye(n)
    blocks[n // 2 :, n // 2 :] = np.linalg.qr(rng.normal(size=(n - n // 2,) * 2))[0]
    bases = [np.eye(n), blocks, np.linalg.qr(rng.normal(size=(n, n)))[0]]
    cases = [(basis, values) for basis in bases for values in spectra(n)]
    rows, columns = np.triu_indices(n)
    packed = np.array([(q * values @ q.T)[rows, columns] for q, values in cases])[:, None]
    expected = np.array([(q * np.log(values / 4) @ q.T)[rows, columns] for q, values in cases])
    found = tangent_vectors(packed, 4 * np.eye(n)[None])
    assert_allclose(found[:, 0], expected * np.where(rows == columns, 1, 2**0.5), atol=1e-7)
    # A row's neighbours take other numbers of steps, and that must not touch its last bit.
    order = rng.permutation(len(packed))
    assert_array_equal(tangent_vectors(packed[order], 4 * np.eye(n)[None]), found[order])


def test_a_flat_channel_has_exactly_no_relation_to_the_others():
    x = np.random.default_rng(0).normal(0, 10, (20, 6, 256)).cumsum(axis=1)
    x[:, 2] = 0
    packed = band_covariances(x, 128, [(8, 13)])
    row = unpack(tangent_vectors(packed, unpack(packed.mean(axis=0))))[:, 0, 2]
    assert not np.delete(row, 2, axis=1).any()
