import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from skeeg import SubjectScaler


@pytest.fixture
def table():
    index = pd.MultiIndex.from_product(
        [["a", "b", "c"], [1, 2], range(3), range(4)],
        names=["subject", "session", "trial", "onset"],
    )
    rng = np.random.default_rng(0)
    values = rng.standard_t(2, (72, 3)) + np.repeat(rng.normal(0, 5, (6, 3)), 12, axis=0)
    return pd.DataFrame(values, index, ["x", "y", "z"]).sample(frac=1, random_state=0)


def test_standard_is_a_z_score_within_each_sitting(table):
    expected = table.groupby(["subject", "session"]).transform(stats.zscore)
    pd.testing.assert_frame_equal(SubjectScaler().fit_transform(table), expected)


@pytest.mark.parametrize(("clip", "limit"), [("auto", 3), (1.5, 1.5), (None, np.inf)])
def test_robust_uses_the_median_and_its_deviation(table, clip, limit):
    expected = table.groupby(["subject", "session"]).transform(
        lambda x: (x - x.median()) / stats.median_abs_deviation(x, scale="normal")
    )
    assert expected.abs().max(axis=None) > 3
    assert_allclose(
        SubjectScaler("robust", clip=clip).fit_transform(table), expected.clip(-limit, limit)
    )


@pytest.mark.parametrize("method", ["standard", "robust"])
def test_a_constant_becomes_zero_and_a_rare_value_survives(table, method):
    table = table.assign(x=0.1, y=(table.index.get_level_values("onset") == 0) * 1.0)
    scaled = SubjectScaler(method).fit_transform(table)
    assert (scaled["x"] == 0).all()
    assert np.ptp(scaled["y"]) == pytest.approx(1 / np.sqrt(0.25 * 0.75))


def test_a_single_trial_is_not_centred_on_itself(table):
    known, trial = table.query("subject != 'c'"), table.query("subject == 'c' and trial == 0")
    expected = SubjectScaler(unseen="pooled").fit(known).transform(trial)
    with pytest.warns(UserWarning, match=r"single trial.*c \(session 1\)"):
        assert_allclose(SubjectScaler().fit(known).transform(trial), expected)
    scaler = SubjectScaler()
    with pytest.warns(UserWarning, match="single trial"):
        scaled = scaler.fit_transform(pd.concat([known, trial]))
    assert_allclose(scaled, scaler.transform(pd.concat([known, trial])))
    assert scaled.xs("c").groupby("session").mean().abs().max(axis=None) > 0.3


def test_the_pooled_state_recovers_the_populations_centre_and_spread():
    rng = np.random.default_rng(0)
    values = 10 + np.repeat(rng.normal(0, 4, 1000), 30) + rng.normal(0, 3, 30_000)
    table = pd.DataFrame({"x": values}, pd.Index(np.repeat(range(1000), 30), name="subject"))
    state = SubjectScaler().fit(table).pooled_state_
    assert_allclose([state["center"], state["scale"]], [[10], [5]], atol=0.35)
