import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.svm import LinearSVC

import skeeg
from skeeg import EEG, DifferentialEntropy, LDSSmoother, OnlinePredictor, calibrate, make_windows
from skeeg.io import load_model, save_model
from skeeg.recipes import make_recipe

pytestmark = pytest.mark.filterwarnings("ignore:.*a single trial")


@pytest.fixture(scope="module")
def training(small_study):
    X, y = small_study
    return X[X.subject != "S06"], y[X.subject != "S06"]


@pytest.fixture(scope="module")
def model(training):
    return make_recipe().fit(*training)


@pytest.fixture(scope="module")
def recording(small_study):
    """A new person's first twelve seconds, as one row."""
    X = small_study[0]
    signal = np.concatenate(X.data[X.subject == "S06"][:12], axis=1, dtype=np.float64)
    return EEG(signal[None], X.sfreq, X.ch_names, subject="S06")


def cut(recording, step=None):
    return make_windows(recording, None, 1, step)[0]


def stream(online, signal, edges=range(50, 5000, 50)):
    return [one for chunk in np.split(signal, sorted(edges), axis=1) for one in online.push(chunk)]


def assert_as_offline(predictions, model, windows):
    assert [one.onset for one in predictions] == windows.onset.tolist()
    assert [one.label for one in predictions] == model.predict(windows).tolist()
    shares = [[one.probabilities[label] for label in model.classes_] for one in predictions]
    assert_allclose(shares, model.predict_proba(windows), atol=1e-10, rtol=0)


@settings(max_examples=10)
@given(
    edges=st.lists(st.integers(0, 1536), max_size=12), step=st.sampled_from([None, 0.3, 0.71, 2.5])
)
def test_any_chunks_give_the_offline_predictions(model, recording, edges, step):
    predictions = stream(OnlinePredictor(model, step=step), recording.data[0], edges)
    assert_as_offline(predictions, model, cut(recording, step))


def test_a_window_is_returned_with_its_last_sample(model, recording):
    online = OnlinePredictor(model, step=0.5)
    ends = [n + 1 for n in range(300) if online.push(recording.data[0, :, n : n + 1])]
    assert ends == [128, 192, 256]
    assert not online.calibrated


def test_a_calibrated_model_is_used_without_naming_the_person(model, recording):
    calibrated = calibrate(model, cut(recording))
    online = OnlinePredictor(calibrated, step=0.1)
    assert online.calibrated
    assert_as_offline(online.push(recording.data[0]), calibrated, cut(recording, 0.1))


def test_the_subject_is_asked_for_where_it_is_unclear(model, small_study, recording):
    several = calibrate(model, small_study[0])
    with pytest.raises(ValueError, match="Say whose signal"):
        OnlinePredictor(several)
    with pytest.raises(ValueError, match="no state for subject S06"):
        OnlinePredictor(model, subject="S06")
    online = OnlinePredictor(several, subject="S06")
    assert_as_offline(online.push(recording.data[0]), several, cut(recording))


def test_an_opening_stretch_calibrates(model, recording):
    online, signal = OnlinePredictor(model, calibration=6.5), recording.data[0]
    assert (online.push(signal[:, :831]), online.calibrated) == ([], False)
    with pytest.warns(UserWarning, match="mix of conditions"):
        predictions = stream(online, signal[:, 831:])
    assert_as_offline(predictions, calibrate(model, cut(recording)[:6]), cut(recording))
    online.reset()
    assert online.calibrated
    assert online.push(signal[:, :128])[0][:2] == predictions[0][:2]
    assert "new" not in model["scale"].states_


@pytest.mark.filterwarnings("ignore:The subjects share one order")
@pytest.mark.parametrize("calibrated", [False, True])
def test_running_state_is_carried(training, recording, calibrated):
    alignment = make_pipeline(skeeg.RunningScaler(0.8), LDSSmoother(start="diffuse"))
    model = make_pipeline(DifferentialEntropy(), alignment, LogisticRegression()).fit(*training)
    model = calibrate(model, cut(recording)) if calibrated else model
    online = OnlinePredictor(model)
    for _ in range(2):
        assert_as_offline(stream(online, recording.data[0]), model, cut(recording))
        online.reset()


def test_what_needs_later_samples_is_refused(model, training, tmp_path):
    smoothed = make_pipeline(DifferentialEntropy(), LDSSmoother(), LogisticRegression())
    with pytest.raises(ValueError, match="cannot run live"):
        OnlinePredictor(smoothed.fit(*training))
    inside = skeeg.make_features(make_pipeline(DifferentialEntropy(), LDSSmoother(start="diffuse")))
    with pytest.raises(ValueError, match="LDSSmoother cannot carry its state inside"):
        OnlinePredictor(make_pipeline(inside, LogisticRegression()).fit(*training))
    save_model(model, tmp_path / "m", preprocess=skeeg.BandFilter((1, 45)))
    with pytest.raises(ValueError, match="runs BandFilter over a whole recording"):
        OnlinePredictor(load_model(tmp_path / "m"))


def test_a_loaded_model_brings_its_step_and_reference(model, recording, tmp_path):
    save_model(model, tmp_path / "m", preprocess=skeeg.Rereferencer(), step=0.5)
    predictions = stream(OnlinePredictor(load_model(tmp_path / "m")), recording.data[0])
    assert_as_offline(predictions, model, cut(skeeg.Rereferencer().fit_transform(recording), 0.5))


def test_channels_are_matched_by_name_and_units_converted(model, recording):
    names = ["Battery", *(name.lower() for name in recording.ch_names[::-1])]
    volts = np.vstack([np.full(1536, np.nan), recording.data[0, ::-1] * 1e-6])
    online = OnlinePredictor(model, ch_names=names, unit="V")
    assert_as_offline(stream(online, volts), model, cut(recording))
    with pytest.raises(ValueError, match="holds T7 twice"):
        OnlinePredictor(model, ch_names=[*names, "T3"])


def test_another_rate_needs_a_resampler_in_the_model(model, training, recording):
    with pytest.raises(ValueError, match=r"Resampler\(128\)"):
        OnlinePredictor(model, sfreq=256)
    flexible = make_pipeline(skeeg.Resampler(128), make_recipe()).fit(*training)
    fast = skeeg.Resampler(256).fit_transform(recording)
    assert_as_offline(OnlinePredictor(flexible, sfreq=256).push(fast.data[0]), flexible, cut(fast))


def test_a_refused_chunk_changes_nothing(model, recording):
    online, signal = OnlinePredictor(model), recording.data[0]
    predictions = online.push(signal[:, :200])
    for chunk, message in ((signal.T, "Transpose"), (signal * np.nan, "NaN.*channel F3")):
        with pytest.raises(ValueError, match=message):
            online.push(chunk)
    assert_as_offline(predictions + online.push(signal[:, 200:]), model, cut(recording))


def test_a_wrong_unit_is_reported_once(model, recording):
    with pytest.warns(UserWarning, match="unit=") as caught:
        stream(OnlinePredictor(model), recording.data[0] * 1e-6)
    assert len(caught) == 1


def test_memory_does_not_grow(model, recording):
    online, sizes = OnlinePredictor(model), []
    for _ in range(6):
        online.push(recording.data[0])
        sizes.append(len(pickle.dumps(online)))
    assert max(sizes) < sizes[0] + 100
    assert online._progress.samples.base is None


def test_a_classifier_without_probabilities_gives_labels(training, recording):
    model = make_pipeline(DifferentialEntropy(), LinearSVC()).fit(*training)
    predictions = OnlinePredictor(model).push(recording.data[0])
    assert [one[1:] for one in predictions] == [(y, None) for y in model.predict(cut(recording))]


def test_unusable_models_and_options_are_explained(model, training):
    X, y = training
    on_table = LogisticRegression().fit(DifferentialEntropy().transform(X), y)
    for bad, message in ((make_recipe(), "fitted classifier"), (on_table, "takes signals")):
        with pytest.raises(ValueError, match=message):
            OnlinePredictor(bad)
    with pytest.raises(ValueError, match="at least 4 windows, which is 4 s"):
        OnlinePredictor(model, calibration=3)
