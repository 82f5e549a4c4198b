"""The time-domain, spectral, wavelet, asymmetry and coupling stages."""

import numpy as np
import pytest
import pywt
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal, stats
from sklearn.exceptions import NotFittedError
from sklearn.utils import get_tags

from skeeg import EEG, measures
from skeeg.features import (
    AsymmetryFeatures,
    CouplingFeatures,
    SpectralFeatures,
    TimeDomainFeatures,
    WaveletFeatures,
)

FAMILIES = [
    TimeDomainFeatures,
    SpectralFeatures,
    WaveletFeatures,
    AsymmetryFeatures,
    CouplingFeatures,
]
MUSE = ["TP9", "AF7", "AF8", "TP10"]
INSIGHT = ["AF3", "T7", "Pz", "T8", "AF4"]
DEAP = (
    "Fp1 AF3 F3 F7 FC5 FC1 C3 T7 CP5 CP1 P3 P7 PO3 O1 Oz Pz "
    "Fp2 AF4 Fz F4 F8 FC6 FC2 Cz C4 T8 CP6 CP2 P4 P8 PO4 O2"
)
SEED = (
    "FP1 FPZ FP2 AF3 AF4 F7 F5 F3 F1 FZ F2 F4 F6 F8 FT7 FC5 FC3 FC1 FCZ FC2 FC4 FC6 FT8 T7 C5 C3 "
    "C1 CZ C2 C4 C6 T8 TP7 CP5 CP3 CP1 CPZ CP2 CP4 CP6 TP8 P7 P5 P3 P1 PZ P2 P4 P6 P8 PO7 PO5 PO3 "
    "POZ PO4 PO6 PO8 CB1 O1 OZ O2 CB2"
)
CAP = [*SEED.split(), "M1", "M2"]
TIME = np.arange(128) / 128
TWO_SINES = np.sin(2 * np.pi * 10 * TIME) + 2 * np.sin(2 * np.pi * 20 * TIME)


def noise(*shape):
    return 20 * np.random.default_rng(0).normal(size=shape)


def study(ch_names, n_times=125, sfreq=125):
    return EEG(noise(3, len(ch_names), n_times), sfreq, ch_names)


def pick(table, prefix, site=""):
    """Return the columns whose names start with ``prefix`` and end with ``site``."""
    return table[[c for c in table if c.startswith(prefix) and c.endswith(site)]].to_numpy()


def sites(stage, ch_names):
    return [name.split("/")[2] for name in stage.fit(study(ch_names)).get_feature_names_out()]


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("ch_names", [MUSE, INSIGHT, CAP], ids=["muse", "insight", "cap"])
@pytest.mark.parametrize("n_times", [125, 250])
def test_defaults_work_on_any_headset_with_flat_channels(family, ch_names, n_times):
    x = noise(3, len(ch_names), n_times) + 4200
    x[:, 0], x[:, 1] = 0, 4200.1
    X, stage = EEG(x, 125, ch_names), family()
    with pytest.warns(UserWarning, match="is flat"):
        table, alone = stage.fit_transform(X), stage.transform(X[1:2])
    assert np.isfinite(table).all(axis=None)
    assert table.columns.is_unique
    assert_allclose(alone, table[1:2], atol=1e-9)


@pytest.mark.parametrize(
    ("family", "not_zero"),
    [
        (TimeDomainFeatures, {"mean": 4200.1, "histogram6": 1}),
        (SpectralFeatures, {"log_power": np.log(1e-24), "power_ratio": 1}),
        (CouplingFeatures, {}),
    ],
)
def test_a_flat_channel_gives_the_documented_values(family, not_zero):
    x = noise(1, 2, 125)
    x[:, 1] = 4200.1
    with pytest.warns(UserWarning, match="F4 is flat"):
        row = family().fit_transform(EEG(x, 125, ["F3", "F4"])).filter(like="F4").iloc[0]
    assert_array_equal(row, [not_zero.get(name.split("/")[0], 0) for name in row.index])


@pytest.mark.parametrize(
    ("family", "scale_free"),
    [
        (TimeDomainFeatures, "skewness|kurtosis|mobility|complexity|histogram|^ar"),
        (SpectralFeatures, "relative|ratio|entropy|frequency"),
        (WaveletFeatures, "relative|entropy|skewness|kurtosis"),
        (AsymmetryFeatures, "faa|dasm|dcau"),
        (CouplingFeatures, "pac"),
    ],
)
def test_scale_free_measures_ignore_gain_and_offset(family, scale_free):
    X = study(["F3", "F4", "P3"])
    other = EEG((X.data + 4200) / 7, 125, X.ch_names)
    assert_allclose(*(family().fit_transform(x).filter(regex=scale_free) for x in (X, other)))


@pytest.mark.parametrize("family", FAMILIES)
def test_a_measure_alone_equals_its_columns_among_all(family):
    X = study(["F3", "F4", "P3"])
    table = family("all").fit_transform(X)
    names = table.columns.str.extract(r"^(?:dwt_)?([a-z_]+)")[0]
    for name in names.unique():
        alone = family(name).fit_transform(X)
        assert list(alone) == list(table.columns[names == name])
        assert_allclose(alone, table[alone.columns])


@pytest.mark.parametrize(
    ("stage", "message"),
    [
        *((family("nonsense"), "`measures`") for family in FAMILIES),
        (TimeDomainFeatures(5), "`measures`"),
        (TimeDomainFeatures({"std", "histogram"}), "a list of names"),
        (TimeDomainFeatures(ar_order=0), "`ar_order`"),
        (TimeDomainFeatures(ar_order=70), "for ar_order=70 is 141 samples"),
        (TimeDomainFeatures(n_bins=1), "`n_bins`"),
        (TimeDomainFeatures(histogram_range=50), "`histogram_range`"),
        (TimeDomainFeatures(histogram_range=(5, -5)), "`histogram_range`"),
        (TimeDomainFeatures(histogram_range=(0, np.inf)), "`histogram_range`"),
        (SpectralFeatures(bands={"gamma": (30, 100)}), "past 62.5 Hz"),
        (SpectralFeatures("power_ratio", bands="alpha"), "two or more `bands`"),
        (SpectralFeatures(bin_width=0.5), "for bin_width=0.5 is 250 samples"),
        (SpectralFeatures(bin_width=100), "Lower `bin_width`"),
        (WaveletFeatures(wavelet="morl"), "discrete wavelet"),
        (WaveletFeatures(wavelet="db4", n_levels=5), "is 224 samples"),
        (AsymmetryFeatures("dcau"), "F3 and P3, and there is none among TP9"),
        (CouplingFeatures(phase_bands="gamma", amplitude_bands="theta"), "slower band"),
        (CouplingFeatures(n_bins=100), "is 200 samples"),
    ],
)
def test_bad_options_are_named_in_fit(stage, message):
    with pytest.raises(ValueError, match=message):
        stage.fit(study(MUSE))


def test_time_domain_columns_match_numpy_and_scipy():
    x = noise(3, 3, 200) ** 2 / 20
    stage = TimeDomainFeatures(ar_order=3, n_bins=5, histogram_range=(-15, 40))
    table = stage.fit_transform(EEG(x, 125, ["F3", "F4", "Cz"]))
    oracles = {
        "mean": np.mean,
        "variance": np.var,
        "std": np.std,
        "skewness": stats.skew,
        "kurtosis": stats.kurtosis,
    }
    for name, oracle in oracles.items():
        assert_allclose(pick(table, name), oracle(x, axis=-1))
    f4 = x[:, 1]
    assert_allclose(pick(table, "hjorth", "F4"), measures.hjorth(f4))
    assert_allclose(pick(table, "ar", "F4"), measures.autoregression(f4, order=3))
    counts = [np.histogram(np.clip(s - s.mean(), -15, 40), 5, (-15, 40))[0] for s in f4]
    assert_allclose(pick(table, "histogram", "F4"), np.divide(counts, 200))
    assert [c.split("/")[2] for c in table if "covariance" in c] == ["F3~F4", "F3~Cz", "F4~Cz"]
    assert_allclose(table["covariance/broad/F3~Cz"], [np.cov(r, bias=True)[0, 2] for r in x])


def test_the_histogram_range_comes_from_fit_and_resists_a_wild_row():
    sines = np.array([10, 20, 60_000])[:, None, None] * np.sin(2 * np.pi * 8 * TIME)
    stage = TimeDomainFeatures("histogram", n_bins=4, sfreq=128)
    with pytest.raises(NotFittedError):
        stage.transform(sines)
    assert_allclose(stage.fit(sines).histogram_range_, [-20, 20])
    square = np.tile([-5.0, 5.0], 64).reshape(1, 1, -1)
    assert_array_equal(stage.transform(square), [[0, 0.5, 0.5, 0]])
    assert_array_equal(stage.transform(100 * square), [[0.5, 0, 0, 0.5]])


def test_only_a_histogram_without_a_range_needs_fitting():
    assert get_tags(TimeDomainFeatures()).requires_fit
    assert get_tags(TimeDomainFeatures(["std", "histogram"])).requires_fit
    for stage in (TimeDomainFeatures("std"), TimeDomainFeatures(histogram_range=(-50, 50))):
        assert not get_tags(stage).requires_fit
        assert_array_equal(stage.transform(study(MUSE)), stage.fit_transform(study(MUSE)))


def test_the_default_leaves_out_what_one_channel_or_band_cannot_give():
    X = study(["Cz"])
    assert not pick(TimeDomainFeatures().fit_transform(X), "covariance").size
    assert not pick(SpectralFeatures(bands="alpha").fit_transform(X), "relative").size
    with pytest.raises(ValueError, match="two or more channels"):
        TimeDomainFeatures("covariance").fit(X)


def test_spectral_measures_of_two_sines():
    stage = SpectralFeatures(bands={"a": (8, 12), "b": (12, 30)}, sfreq=128, ch_names=["Cz"])
    row = stage.fit_transform(10 * TWO_SINES[None, None] + 4200)[0]
    found = dict(zip(stage.get_feature_names_out(), row, strict=True))
    expected = {
        "power/a": 50,
        "power/b": 200,
        "relative_power/a": 0.2,
        "log_power/b": np.log(200),
        "power_ratio/a~b": 0.25,
        "intensity/a": 640,
        "intensity/b": 1280,
        "relative_intensity/b": 2 / 3,
        "spectral_entropy/broad": 0.918296,
        "peak_frequency/broad": 20,
        "mean_frequency/broad": 18,
        "median_frequency/broad": 19.875,
        "fft/8-10Hz": 0,
        "fft/10-12Hz": 10,
        "fft/20-22Hz": 20,
    }
    assert {name: found[f"{name}/Cz"] for name in expected} == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("n_times", [125, 250])
def test_spectral_measures_match_scipys_periodogram(n_times):
    X = study(["Cz"], n_times)
    bands = {"delta": (0.1, 3), "slow": (0.5, 4), "gamma": (30, 100)}
    with pytest.warns(UserWarning, match="narrowed to 30-62.5 Hz"):
        table = SpectralFeatures(bands=bands, bin_width=2.5, past_nyquist="clip").fit_transform(X)
    freqs, power = signal.periodogram(X.data[:, 0], 125, scaling="spectrum")
    for name, (low, high) in bands.items():
        assert_allclose(table[f"power/{name}/Cz"], power[:, (freqs >= low) & (freqs < high)].sum(1))
    amplitude = np.sqrt(power * np.where(freqs < 62.5, 2, 1))
    assert_allclose(table["fft/60-62.5Hz/Cz"], amplitude[:, freqs >= 60].sum(axis=1))
    entropy = stats.entropy(power, axis=1, base=len(freqs))
    assert_allclose(table["periodogram_entropy/broad/Cz"], entropy)
    assert_allclose(table["mean_frequency/broad/Cz"], power @ freqs / power.sum(axis=1))
    borders = np.r_[0, (freqs[1:] + freqs[:-1]) / 2, freqs[-1]]
    medians = [np.interp(p.sum() / 2, np.r_[0, p.cumsum()], borders) for p in power]
    assert_allclose(table["median_frequency/broad/Cz"], medians)


def test_whole_spectrum_measures_do_not_need_the_default_bands():
    X = EEG(10 * TWO_SINES[None, None], 64, ["Cz"])
    assert SpectralFeatures("peak_frequency").fit_transform(X).iloc[0, 0] == 10


def test_haar_levels_of_square_waves():
    x = 3 * np.tile([1, -1], 64) + 4 * np.tile([1, 1, -1, -1], 32) + 4200
    table = WaveletFeatures().fit_transform(EEG(x[None, None], 128, ["Cz"]))
    assert [name.split("/")[1] for name in table][:5] == ["d1", "d2", "d3", "d4", "a4"]
    assert_allclose(pick(table, "dwt_energy"), [[9 * 128, 16 * 128, 0, 0, 0]], atol=1e-9)
    assert_allclose(pick(table, "dwt_relative_energy"), [[0.36, 0.64, 0, 0, 0]], atol=1e-9)
    assert_allclose(pick(table, "dwt_entropy")[0, :2], np.log([64, 32]))


def test_wavelet_statistics_match_pywavelets_and_scipy():
    X = study(["F3", "F4"], 250)
    table = WaveletFeatures(wavelet="db4", n_levels=3).fit_transform(X)
    levels = pywt.wavedec(signal.detrend(X.data[:, 1], type="constant"), "db4", level=3)
    oracles = {
        "mean_abs": lambda c, axis: np.abs(c).mean(axis),
        "std": np.std,
        "skewness": stats.skew,
        "kurtosis": stats.kurtosis,
        "entropy": lambda c, axis: stats.entropy(c**2, axis=axis),
    }
    for level, values in zip(["a3", "d3", "d2", "d1"], levels, strict=True):
        for name, oracle in oracles.items():
            assert_allclose(table[f"dwt_{name}/{level}/F4"], oracle(values, axis=1))
    uncentred = pywt.wavedec(X.data[:, 1], "db4", level=3)[::-1]
    assert_allclose(pick(table, "dwt_mean/", "F4").T, [c.mean(axis=1) for c in uncentred])


def test_a_flat_channel_shows_only_in_the_approximations_mean():
    with pytest.warns(UserWarning, match="is flat"):
        row = WaveletFeatures().fit_transform(EEG(np.full((1, 1, 125), 42.1), 125, ["Cz"])).iloc[0]
    assert row[row != 0].to_dict() == {"dwt_mean/a4/Cz": pytest.approx(4 * 42.1)}


@pytest.mark.parametrize(
    ("sfreq", "n_times", "last"), [(125, 125, "a4"), (250, 250, "a5"), (1000, 64, "a5")]
)
def test_the_default_depth_follows_the_rate_and_the_length(sfreq, n_times, last):
    stage = WaveletFeatures("energy").fit(study(["Cz"], n_times, sfreq))
    assert stage.get_feature_names_out()[-1] == f"dwt_energy/{last}/Cz"


def test_doubling_the_right_channel_gives_the_known_asymmetries():
    sine = np.sin(2 * np.pi * 10 * TIME)
    stage = AsymmetryFeatures(bands="alpha", sfreq=128, ch_names=["F4", "P3", "F3"])
    row = stage.fit_transform(np.array([[2 * sine, 4 * sine, sine]]))[0]
    assert dict(zip(stage.get_feature_names_out(), row, strict=True)) == pytest.approx(
        {
            "faa/alpha/F3~F4": 1.386294,
            "dasm/alpha/F3~F4": -0.693147,
            "rasm/alpha/F3~F4": 1.072365 / (1.072365 + 0.693147),
            "dcau/alpha/F3~P3": -1.386294,
        },
        abs=1e-6,
    )


def test_rasm_stays_bounded_where_the_right_entropy_is_zero():
    sine = np.sin(2 * np.pi * 10 * TIME)
    stage = AsymmetryFeatures("rasm", bands="alpha", sfreq=128, ch_names=["F3", "F4"])
    found = stage.fit_transform(np.array([[sine, sine / np.sqrt(np.pi * np.e)]]))
    assert abs(found.item()) == pytest.approx(1072.365)


def test_faa_follows_the_band_named_alpha():
    slow, fast = (20 * np.sin(2 * np.pi * f * TIME) for f in (10, 13))
    X = EEG(np.array([[slow + fast, slow + 3 * fast]]), 128, ["F3", "F4"])
    for bands, expected in (("faced", np.log(5)), ("beta", 0)):
        table = AsymmetryFeatures(bands=bands).fit_transform(X)
        assert table["faa/alpha/F3~F4"].item() == pytest.approx(expected, abs=1e-9)


def test_pairs_are_the_published_ones():
    dasm, dcau = (AsymmetryFeatures(name, bands="alpha") for name in ("dasm", "dcau"))
    published = "FC5~CP5 FC1~CP1 FC2~CP2 FC6~CP6 F7~P7 F3~P3 Fz~Pz F4~P4 F8~P8 Fp1~O1 Fp2~O2"
    assert set(sites(dcau, DEAP.split())) == set(published.split())
    assert len(sites(dasm, DEAP.split())) == 14
    assert (len(sites(dasm, CAP)), len(sites(dcau, CAP))) == (27, 23)
    assert sites(dasm, MUSE) == ["TP9~TP10", "AF7~AF8"]
    assert sites(AsymmetryFeatures("faa"), INSIGHT) == ["AF3~AF4"]
    assert len(sites(dasm, ["EEG T3", "t8", "ch1", "ch2", "A1", "A2"])) == 1
    with pytest.raises(ValueError, match="10-20 names"):
        AsymmetryFeatures(sfreq=125).fit(noise(1, 4, 125))


@pytest.mark.parametrize("name", ["pac", "mvl"])
def test_coupling_is_found_in_the_planted_bands_and_channel(name):
    time = np.arange(2500) / 250
    theta = np.cos(2 * np.pi * 6.1 * time)
    x = noise(1, 2, 2500) / 10 + 20 * theta
    x[0, 1] += 10 * (1 + theta) * np.cos(2 * np.pi * 60 * time)
    stage = CouplingFeatures(
        name, phase_bands=["theta", "beta"], amplitude_bands={"beta": (13, 30), "fast": (35, 95)}
    )
    row = stage.fit_transform(EEG(x, 250, ["F3", "F4"])).iloc[0]
    assert [column.split("/")[1] for column in row.index[::2]] == [
        "theta~beta",
        "theta~fast",
        "beta~fast",
    ]
    assert row[f"{name}/theta~fast/F4"] > 5 * row.drop(f"{name}/theta~fast/F4").max()


def test_a_long_row_of_many_channels_keeps_each_channels_spectral_values():
    X = EEG(np.random.default_rng(0).normal(0, 10, (1, 30, 5000)), 1000)
    alone = SpectralFeatures().transform(X.pick("ch28"))
    np.testing.assert_allclose(SpectralFeatures().transform(X)[alone.columns], alone)
