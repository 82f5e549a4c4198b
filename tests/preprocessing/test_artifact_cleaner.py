import itertools
import logging
import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal

from skeeg import EEG, ArtifactCleaner, BandFilter, calibrate, make_windows
from skeeg.datasets import make_emotion_eeg
from skeeg.io import read_recording

EIGHT = ["Fp1", "Fp2", "F3", "F4", "C3", "C4", "P3", "P4"]


def simulate(artifacts=False, **options):
    defaults = {"n_subjects": 1, "n_trials": 3, "ch_names": EIGHT, "window": 2, "random_state": 0}
    return make_emotion_eeg(artifacts=artifacts, **defaults | options)[0]


def changed(X, data, **options):
    ids = {"subject": X.subject, "trial": X.trial, "onset": X.onset}
    return EEG(data, X.sfreq, **{"ch_names": X.ch_names} | ids | options)


def gain(truth, dirty, cleaned):
    """Decibels by which the error against the truth falls."""
    before, after = (np.var(np.asarray(x) - np.asarray(truth), axis=-1) for x in (dirty, cleaned))
    return 10 * np.log10(before.sum() / after.sum())


def clean(X, *steps, **options):
    cleaner = ArtifactCleaner(*steps, **options)
    return cleaner.fit_transform(X), cleaner.quality().iloc[0]


def noise(shape, size=80):
    return np.random.default_rng(0).normal(0, size, shape)


@pytest.fixture(scope="module")
def truth():
    return simulate()


@pytest.fixture(scope="module")
def blinking():
    return simulate("blinks")


@pytest.mark.parametrize("ica", ["picard", "infomax", "fastica"])
def test_every_solver_removes_blinks(truth, blinking, ica):
    cleaned, quality = clean(blinking, ica=ica)
    assert gain(truth, blinking, cleaned) > 12
    assert (quality.removed, quality.rebuilt, quality.n_components) == ("IC0 (eyes)", "", 8)
    before, after = (BandFilter((1, None)).transform(x).data.var() for x in (blinking, cleaned))
    assert quality.variance_removed == pytest.approx(1 - after / before)


def test_a_blink_leaves_no_step_between_windows():
    whole = (BandFilter().transform(simulate(a, window=None)) for a in (False, "blinks"))
    truth, X = (make_windows(x, None, 1)[0] for x in whole)
    before, after = (np.abs((x.data - truth.data).mean(axis=-1)).max() for x in (X, clean(X)[0]))
    assert after < before / 3


def test_clean_eeg_is_left_alone(truth):
    assert_array_equal(clean(truth)[0], truth)


def test_focal_alpha_is_not_a_bad_electrode(truth):
    data = truth.data.copy()
    data[:, 6] += 60 * np.sin(2 * np.pi * 10 * np.arange(256) / 128)
    assert clean(changed(truth, data), "channels")[1].rebuilt == ""


@pytest.mark.parametrize("names", [["Fp1", "Fp2", "C3", "C4"], ["Fp1", "C4", "P3", "P4"]])
def test_four_electrodes_lose_their_blinks_and_keep_their_rank(truth, blinking, names):
    cleaned, quality = clean(blinking.pick(names))
    assert gain(truth.pick(names), blinking.pick(names), cleaned) > 8
    assert quality.rebuilt == ""
    assert np.linalg.matrix_rank(np.hstack(cleaned.data), rtol=1e-3) == 4


def test_muscle_bursts_are_removed(truth):
    hiss = BandFilter((25, 45)).transform(changed(truth, noise(truth.shape, 150))).data[4, 0]
    data = truth.data.copy()
    data[[4, 9]] += np.outer([0, 0, 0.3, 0, 1, 0, 0.8, 0.1], hiss * np.hanning(256))
    cleaned, quality = clean(changed(truth, data))
    assert "muscle" in quality.removed
    assert gain(truth, data, cleaned) > 10


@pytest.mark.parametrize("n_channels", [4, 8])
def test_a_noisy_electrode_is_found_where_no_z_score_could(truth, n_channels):
    X = truth.pick(EIGHT[:n_channels])
    data = X.data.copy()
    data[:, 3] += noise(data[:, 3].shape)
    cleaned, quality = clean(changed(X, data), "channels")
    assert quality.rebuilt.startswith("F4 (")
    assert quality.n_rebuilt == 1
    assert gain(X, data, cleaned) > 10
    with pytest.warns(UserWarning, match=f"no z-score among {n_channels} electrodes"):
        assert "channels" in clean(changed(X, data), "channels", method="faster")[1].skipped


@pytest.mark.parametrize(
    ("why", "spoil"),
    [
        ("flat", lambda x: np.full_like(x, 4200)),
        ("flat", lambda x: x * 1e-13),
        ("missing", lambda x: x * np.nan),
        ("railed", lambda x: np.clip(x, -10, 10)),
    ],
)
def test_a_dead_electrode_is_rebuilt_as_mne_would(truth, why, spoil):
    data = truth.data.copy()
    data[:, 4] = spoil(data[:, 4])
    cleaned, quality = clean(changed(truth, data), "channels")
    assert quality.rebuilt == f"C3 ({why})"
    epochs = truth.to_mne()
    epochs.info["bads"] = ["C3"]
    expected = epochs.interpolate_bads(origin=(0, 0, 0), verbose="error").get_data() * 1e6
    assert_allclose(cleaned, expected, atol=1e-5)


@pytest.mark.parametrize("window", [2, None])
def test_a_pop_is_patched_only_where_it_is(window):
    X = simulate(window=window)
    data = X.data.copy()
    data[1, 2, 100:200] += noise(100, 300)
    cleaned, quality = clean(changed(X, data), "rows")
    assert gain(X, data, cleaned) > 15
    touched = np.argwhere(cleaned.data != X.data)
    assert {(row, channel) for row, channel, _ in touched} == {(1, 2)}
    assert touched[:, 2].max() < 256
    assert quality.patched == pytest.approx(len(touched) / data.size)


def test_raw_offsets_and_nan_need_no_earlier_stage(truth, blinking):
    offsets = 4200 + 50 * np.arange(8)[:, None]
    data = blinking.data + offsets
    data[2, 5, 40:160], data[3, :, 7], data[4, 6, 100:] = np.nan, np.inf, 0
    data.flags.writeable = False
    cleaned, quality = clean(changed(truth, data))
    assert gain(truth, blinking, cleaned) > 10
    assert np.abs(cleaned.data - offsets - truth.data).max() < 60
    assert quality.missing == pytest.approx((120 + 8 + 156) / data.size)


def test_a_row_without_any_signal_is_named(truth):
    data = truth.data.copy()
    data[3] = np.nan
    with pytest.warns(UserWarning, match="subject S01 have no signal in any electrode"):
        assert np.isfinite(clean(changed(truth, data))[0].data).all()


def test_mains_hum_is_not_spread_by_ica(truth, blinking):
    hum = np.outer(np.arange(8) % 3, 100 * np.sin(2 * np.pi * 50 * np.arange(256) / 128))
    cleaned, _ = clean(changed(truth, blinking.data + hum), "ica")
    assert gain(truth, blinking, cleaned.data - hum) > 5


def test_a_sitting_is_cleaned_by_itself_alone():
    X = simulate(["blinks", "bad_channels"], n_subjects=2)
    second = X[X.subject == "S02"]
    together = ArtifactCleaner(n_jobs=2).fit_transform(X).data[X.subject == "S02"]
    fitted = ArtifactCleaner().fit(X[X.subject == "S01"])
    assert_allclose(fitted.transform(second), together, atol=1e-9)
    assert_allclose(fitted.transform(second[::-1]).data[::-1], together, atol=1e-9)
    calibrated = calibrate(fitted, second)
    assert_allclose([calibrated.transform(row).data[0] for row in second], together, atol=1e-9)
    assert calibrated.quality().index.tolist() == [("S01", ""), ("S02", "")]


def test_the_strict_form_only_fills_gaps(truth, blinking):
    data = blinking.data.copy()
    data[0, 0, 5] = np.nan
    fitted = ArtifactCleaner(unseen="pooled").fit(truth)
    cleaned = fitted.transform(changed(truth, data, subject="new"))
    data[0, 0, 5] = data[0, 0, [4, 6]].mean()
    assert_allclose(cleaned, data)


def test_scale_and_channel_order_do_not_matter(blinking):
    expected = clean(blinking)[0]
    assert_allclose(clean(blinking.pick(EIGHT[::-1]))[0].pick(EIGHT), expected, atol=1e-4)
    assert_allclose(clean(changed(blinking, blinking.data * 64))[0].data / 64, expected, atol=1e-4)


def test_overlapping_windows_count_once():
    X, _ = make_windows(simulate("blinks", window=None), None, 2, step=0.5)
    cleaned, quality = clean(X)
    assert quality.seconds == 30
    assert gain(make_windows(simulate(window=None), None, 2, step=0.5)[0], X, cleaned) > 12


def test_a_long_sitting_is_learned_from_ten_minutes():
    X = simulate(n_trials=1, duration=700, sfreq=64, ch_names=EIGHT[:4], window=None)
    assert clean(X, "channels")[1].seconds == 600


def test_eye_channels_ride_along_and_point_to_the_eyes(truth, blinking):
    # With the names reversed the blinks are not frontal, so only the EOG can tell what they are.
    eog = (blinking.data - truth.data)[:, :1] + noise((15, 1, 256), 5)
    X = changed(
        truth,
        np.hstack([blinking.data, eog]).astype(np.float32),
        ch_names=[*EIGHT[::-1], "VEOG"],
        ch_types=["eeg"] * 8 + ["eog"],
    )
    cleaned, quality = clean(X)
    assert quality.removed == "IC0 (eyes)"
    assert clean(X.pick(EIGHT))[1].removed == "IC0 (transients)"
    assert cleaned.data.dtype == np.float32
    assert_array_equal(cleaned.data[:, 8], X.data[:, 8])


def test_a_plain_array_without_positions_is_cleaned(truth, blinking):
    with pytest.warns(UserWarning, match="ArtifactCleaner") as caught:
        cleaned, quality = clean(blinking.data, sfreq=128)
    assert "no position for ch0, ch1" in str(caught[0].message)
    assert isinstance(cleaned, np.ndarray)
    assert quality.skipped.startswith("rows")
    assert gain(truth, blinking, cleaned) > 12


def test_too_little_data_skips_ica_with_a_reason(blinking):
    with pytest.warns(UserWarning, match="'ica' step: it takes at least 5 s"):
        assert clean(blinking[:1])[1].n_components == 0


def test_faster_rebuilds_and_removes_whole_components():
    truth, X = (simulate(a, ch_names=None, n_trials=6) for a in (False, ["blinks", "bad_channels"]))
    cleaned, quality = clean(X, ["channels", "ica"], method="faster")
    assert quality.n_rebuilt == 1
    assert "variance" in quality.rebuilt
    assert quality.removed.startswith("IC0 (eyes")
    assert gain(truth, X, cleaned) > 15
    centered = np.hstack(cleaned.data - cleaned.data.mean(axis=-1, keepdims=True))
    assert np.linalg.matrix_rank(centered, rtol=1e-8) == 13 - quality.n_removed


def test_faster_patches_a_channel_within_a_row():
    X = simulate(ch_names=None)
    data = X.data.copy()
    data[1, 2] += noise(256, 300)
    assert gain(X[1], data[1], clean(changed(X, data), "rows", method="faster")[0][1]) > 20


def test_an_outlying_subject_is_flagged_and_kept():
    X = simulate(n_subjects=5, n_trials=1)
    X.data[X.subject == "S03"] *= 20
    quality = ArtifactCleaner("channels").fit(X).quality()
    assert quality["outlier"].tolist() == ["", "", "range, variance", "", ""]


@pytest.mark.parametrize("step", ["ica", "asr"])
def test_an_average_reference_is_kept(truth, blinking, step):
    if step == "asr":
        pytest.importorskip("meegkit")
    truth, X = (x.data - x.data.mean(axis=1, keepdims=True) for x in (truth, blinking))
    cleaned, _ = clean(changed(blinking, X), step)
    assert gain(truth, X, cleaned) > 3
    assert_allclose(cleaned.data.mean(axis=1), 0, atol=1e-9)


def test_asr_removes_a_burst_from_a_long_row_and_leaves_logging_alone(monkeypatch):
    pytest.importorskip("meegkit")
    monkeypatch.setattr(logging.getLogger(), "handlers", [])
    X = simulate(n_trials=1, duration=40, window=None)
    data = X.data.copy()
    data[0, :, 2000:2128] += np.outer(np.linspace(-1, 1, 8), noise(128, 400))
    cleaned, _ = clean(changed(X, data), "asr")
    assert gain(X, data, cleaned) > 15
    assert_allclose(cleaned.data[..., :1800], data[..., :1800], atol=1e-9)
    assert logging.getLogger().handlers == []


def test_asr_says_how_much_data_it_needs(truth):
    pytest.importorskip("meegkit")
    with pytest.raises(ValueError, match="needs 15 s of clean signal.*S01 has only 6.0 s"):
        ArtifactCleaner("asr").fit(truth[:3])


def test_iclabel_judges_components_fitted_without_a_bad_channel():
    pytest.importorskip("mne_icalabel")
    truth = simulate(ch_names=[*EIGHT, "F7", "F8", "Cz", "O1", "O2"], sfreq=256)
    # ICLabel knows real blinks, which fall off faster from the forehead than the simulator's.
    course = simulate("blinks", sfreq=256).data[:, :1] - simulate(sfreq=256).data[:, :1]
    pattern = np.array([1, 1, 0.25, 0.25, 0.08, 0.08, 0, 0, 0.3, 0.3, 0.08, 0, 0])[:, None]
    X = changed(truth, truth.data + 2 * pattern * course)
    X.data[:, 10] = 0
    cleaned, quality = clean(X, judge="iclabel", n_components=3, iclabel_threshold=0.5)
    assert quality.rebuilt == "Cz (flat)"
    assert quality.filter(like="iclabel_").sum() == 3
    assert (quality.iclabel_eyes, quality.removed) == (1, "IC0 (eyes)")
    assert gain(truth.pick("Fp1"), X.pick("Fp1"), cleaned.pick("Fp1")) > 8


@pytest.mark.parametrize(
    "options",
    [
        {"steps": ["ica", "wavelets"]},
        {"steps": []},
        {"method": "fast"},
        {"threshold": 0},
        {"ica": "jade"},
        {"n_components": 1},
        {"judge": "eye"},
        {"iclabel_threshold": 80},
        {"asr_cutoff": -1},
    ],
)
def test_a_bad_option_is_named(truth, options):
    with pytest.raises(ValueError, match=f"`{next(iter(options))}`"):
        ArtifactCleaner(**options).fit(truth)


def read(path):
    X = EEG.from_mne(read_recording(path), eog=True)
    return changed(X, X.data, ch_types=X.ch_types, subject="someone")


def test_real_blinks_shrink_and_alpha_stays(real_data):
    X = read(real_data / "devices/eeglab/eeglab_data.set")
    X = BandFilter().transform(X.pick([*X.ch_names[:12], "O1", "Oz", "O2"]))
    cleaned, _ = clean(X)
    before, after = X.data[0, 0], cleaned.data[0, 0]
    around = signal.find_peaks(before, height=100, distance=64)[0][:, None] + np.arange(-32, 33)
    assert len(around) > 10
    assert np.median(np.ptp(after[around], axis=1) / np.ptp(before[around], axis=1)) < 0.25
    alpha = [BandFilter("alpha").transform(x).data[0, -3:].var() for x in (X, cleaned)]
    assert alpha[1] == pytest.approx(alpha[0], rel=0.1)


def test_any_four_raw_channels_of_a_headset_are_cleaned(real_data):
    with warnings.catch_warnings(action="ignore"):
        X = read(real_data / "devices/emotivpro/emotivpro_insight_a.edf")
    for names in itertools.combinations(X.ch_names, 4):
        cleaned, quality = clean(X.pick(names))
        assert quality.variance_removed > 0.5
        assert_allclose(np.median(cleaned, axis=-1), np.median(X.pick(names), axis=-1), atol=20)


def test_the_density_equals_picards_own():
    from picard.densities import Tanh

    from skeeg.preprocessing._log_cosh import LogCosh

    sizes = np.r_[0, np.geomspace(1e-12, 900, 300), np.linspace(0, 25, 1000)]
    y = np.c_[sizes, -sizes].T
    assert_allclose(LogCosh().log_lik(y), Tanh().log_lik(y), rtol=2e-15)
    assert_allclose(LogCosh().score_and_der(y), Tanh().score_and_der(y), rtol=0, atol=2e-15)
    # Picard's line search knows a step that is too long by a loss that is not finite.
    assert not np.isfinite(LogCosh().log_lik(np.array([np.nan, np.inf, -np.inf]))).any()


@pytest.mark.filterwarnings("ignore:Using a different density")
@pytest.mark.parametrize("extended", [False, True])
def test_the_solution_is_that_of_picards_own_density(extended):
    from picard import picard

    from skeeg.preprocessing._ica import _solve

    rng = np.random.default_rng(0)
    sources = np.r_[rng.laplace(size=(4, 3000)) / 2**0.5, rng.uniform(-1.7, 1.7, (1, 3000))]
    white = np.linalg.qr(rng.normal(size=(5, 5)))[0] @ sources
    options = {"ortho": False, "whiten": False, "tol": 5e-3, "random_state": 3}
    expected = picard(white, extended=extended, **options)[1]
    assert_allclose(_solve(white, "picard", extended, 3)[0], expected, atol=1e-9)


@pytest.mark.parametrize("n_times", [17, 251, 1000])
def test_the_bands_of_bursts_lie_between_scipys_gaussian_filters(n_times):
    from scipy.ndimage import gaussian_filter1d

    from skeeg.preprocessing._bursts import _bands

    rest = np.random.default_rng(0).normal(5, 1, (2, 3, n_times))
    *bands, slowest = (band for band, _ in _bands(rest, 128))
    for band, edge in zip(bands, 2.0 ** np.arange(5, -2, -1), strict=True):
        slower = gaussian_filter1d(rest, 0.19 * 128 / edge)
        assert_allclose(band, rest - slower, atol=1e-12)
        rest = slower
    assert_allclose(slowest, rest)
