import numpy as np
import pytest
from numpy.testing import assert_allclose
from pyriemann.estimation import Covariances
from pyriemann.tangentspace import TangentSpace

from skeeg import EEG, BandFilter, TangentFeatures, get_ids


@pytest.mark.parametrize(("mean", "metric"), [("arithmetic", "euclid"), ("riemann", "riemann")])
def test_each_subject_equals_pyriemanns_tangent_space_at_their_own_mean(small_study, mean, metric):
    X, _ = small_study
    table = TangentFeatures(["theta", "beta"], mean=mean).fit_transform(X)
    covariances = Covariances("oas").transform(
        BandFilter("beta").transform(X[X.subject == "S02"]).data
    )
    expected = TangentSpace({"mean": metric, "map": "riemann"}).fit_transform(covariances)
    assert_allclose(table.xs("S02").filter(like="/beta/"), expected, atol=1e-5)


def test_a_planted_correlation_shows_in_the_column_that_names_it():
    data = np.random.default_rng(0).normal(0, 10, (40, 3, 512))
    data[:10, 2] = 0.8 * data[:10, 0] + 0.6 * data[:10, 2]
    table = TangentFeatures("beta").fit_transform(EEG(data, 128, ["F3", "Cz", "O2"], subject=1))
    assert (table[:10].mean() - table[10:].mean()).idxmax() == "tangent/beta/F3~O2"


def test_a_subjects_gain_cancels(small_study):
    X, _ = small_study
    gain = np.where(X.subject == "S01", 7, 1)[:, None, None]
    louder = EEG(X.data * gain, X.sfreq, X.ch_names, **get_ids(X))
    assert_allclose(
        TangentFeatures().fit_transform(louder), TangentFeatures().fit_transform(X), atol=1e-8
    )


def test_more_channels_than_samples_stay_finite():
    X = EEG(np.random.default_rng(0).normal(0, 10, (4, 64, 40)), 128, subject=1)
    assert np.isfinite(TangentFeatures("beta").fit_transform(X).to_numpy()).all()
