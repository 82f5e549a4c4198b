import numpy as np
import pytest
from numpy.testing import assert_array_equal

from skeeg import EEG, measures
from skeeg.features import ComplexityFeatures


def noise(*shape):
    return 20 * np.random.default_rng(0).normal(size=shape)


def test_each_column_holds_the_measure_and_channel_that_it_names():
    x, ch_names = noise(3, 2, 125), ["F3", "O1"]
    table = ComplexityFeatures().fit_transform(EEG(x, 125, ch_names))
    assert table.shape == (3, 16)
    for name, column in table.items():
        measure, band, site = name.split("/")
        assert band == "broad"
        assert_array_equal(column, getattr(measures, measure)(x[:, ch_names.index(site)]))


def test_noise_is_rougher_than_its_running_sum_on_one_second_rows():
    x = noise(20, 2, 125)
    x[:, 1] = x[:, 1].cumsum(axis=-1)
    means = ComplexityFeatures().fit_transform(EEG(x, 125, ["F3", "O1"])).mean()
    rougher = means.filter(like="/F3") > means.filter(like="/O1").to_numpy()
    assert list(rougher.index[~rougher]) == ["hurst/broad/F3", "dfa/broad/F3"]


def test_measures_come_in_the_order_asked_for():
    stage = ComplexityFeatures(["katz", "dfa"]).fit(EEG(noise(1, 1, 32), 125, ["Cz"]))
    assert list(stage.get_feature_names_out()) == ["katz/broad/Cz", "dfa/broad/Cz"]


def test_a_flat_channel_gives_the_documented_values():
    x = noise(1, 2, 32)
    x[:, 1] = 4200.1
    with pytest.warns(UserWarning, match="O1 is flat"):
        table = ComplexityFeatures().fit_transform(EEG(x, 125, ["F3", "O1"]))
    assert_array_equal(table.filter(like="/O1"), [[0.5, 0.5, 1, 1, 1, 0, 0, 0]])


@pytest.mark.parametrize("chosen", ["lyapunov", [], ["dfa", "dfa"]])
def test_bad_measures_are_named_in_fit(chosen):
    with pytest.raises(ValueError, match="`measures`"):
        ComplexityFeatures(chosen, sfreq=125).fit(noise(1, 1, 125))
