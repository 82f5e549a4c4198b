import sys
import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from skeeg import EEG
from skeeg.features import EMDFeatures


def noise(*shape):
    return 20 * np.random.default_rng(0).normal(size=shape)


def features(data, **options):
    return EMDFeatures(sfreq=128, **options).fit_transform(data)


def test_each_sine_is_its_own_first_mode():
    amplitudes, frequencies = np.array([30, 10]), np.array([10, 4])
    phases = 2 * np.pi * frequencies[:, None] * np.arange(640) / 128
    X = EEG([4200 + amplitudes[:, None] * np.sin(phases)], 128, ["F3", "F4"])
    row = EMDFeatures().fit_transform(X).iloc[0]
    steps = 4 * amplitudes / np.pi * np.sin(np.pi * frequencies / 128)
    assert len(row) == 18
    assert_allclose(row.filter(like="emd_first_difference/imf1/"), steps, rtol=0.01)
    assert_allclose(row.filter(like="emd_phase_difference/imf1/"), phases[:, 1], rtol=0.01)
    assert_allclose(row[["emd_energy/imf1/F3", "emd_energy/imf1/F4"]], 1, rtol=0.01)
    assert row.filter(like="emd_energy/imf2/").max() < 1e-3


def test_energy_goes_to_the_mode_of_each_tone():
    t = np.arange(1280) / 128
    X = EEG([[10 * np.sin(2 * np.pi * 12 * t) + 20 * np.sin(2 * np.pi * 2 * t)]], 128, ["Cz"])
    table = EMDFeatures("energy", n_imfs=2, window=None).fit_transform(X)
    assert list(table) == ["emd_energy/imf1/Cz", "emd_energy/imf2/Cz"]
    assert_allclose(table, [[0.2, 0.8]], atol=0.04)


def test_full_windows_are_averaged():
    x = noise(2, 3, 1400)
    halves = features(x[..., :640]) + features(x[..., 640:1280])
    assert_allclose(features(x), halves / 2)


def test_a_short_row_is_one_window():
    x = noise(2, 3, 128)
    assert_array_equal(features(x), features(x, window=1))
    assert_array_equal(features(x), features(x, window=None))


@pytest.mark.parametrize("backend", ["skeeg", "pyemd"])
def test_missing_modes_give_zero(backend):
    if backend == "pyemd":
        pytest.importorskip("PyEMD")
    x = np.array([[np.full(128, 4200.1), np.arange(128), 20 * (-1) ** np.arange(128)]])
    with pytest.warns(UserWarning, match="flat"):
        values = features(x, backend=backend).reshape(3, 3, 3)
    assert_allclose(values[:, 0, 2], [40, np.pi, 1])
    values[:, 0, 2] = 0
    assert not values.any()


@pytest.mark.filterwarnings("ignore:.*unit=")
@pytest.mark.parametrize("scale", [1, 1e-6])
def test_pyemd_gives_the_same_features_in_any_unit(scale):
    pytest.importorskip("PyEMD")
    x = scale * (noise(2, 2, 256).round() + 4200)
    assert_allclose(features(x, window=1, backend="pyemd"), features(x, window=1), rtol=1e-6)


def test_a_missing_pyemd_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "PyEMD", None)
    with pytest.raises(ImportError, match=r"skeeg\[reference\]"):
        EMDFeatures(backend="pyemd", sfreq=128).fit(noise(1, 1, 128))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"measures": ["power"]}, "`measures` must be one of 'first_difference'"),
        ({"n_imfs": 0}, "`n_imfs`"),
        ({"window": -1}, "`window` must be a number above 0"),
        ({"window": 0.1}, r"shortest usable length is 32 samples \(0.25 s"),
        ({"backend": "emd"}, "`backend` must be one of"),
    ],
)
def test_bad_options_are_named_in_fit(options, message):
    with pytest.raises(ValueError, match=message):
        EMDFeatures(sfreq=128, **options).fit(noise(1, 1, 128))


def test_the_modes_of_a_long_row_are_never_held_at_once():
    x = 10 * np.random.default_rng(0).normal(size=(1, 64, 16_000))
    stage = EMDFeatures(sfreq=128)
    stage.transform(x[:, :1])  # Compiling takes memory too.
    tracemalloc.start()
    stage.transform(x)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 3 * x.nbytes
