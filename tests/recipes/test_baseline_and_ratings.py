import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import linalg
from sklearn.model_selection import cross_val_predict

from skeeg import EEG, OnlinePredictor, SubjectKFold, calibrate, evaluate, get_ids
from skeeg.datasets import make_emotion_eeg
from skeeg.features._log_covariance import LogCovariance
from skeeg.io import load_model, save_model
from skeeg.measures._covariance import band_covariances, unpack
from skeeg.prediction import predict_recording
from skeeg.recipes import make_recipe, recipe_info

CHANNELS = ["F3", "F4", "T7", "T8", "O1", "O2"]
ALL, LABELS = make_emotion_eeg(
    n_subjects=6, n_trials=9, duration=8, window=2, effect=5, ch_names=CHANNELS, random_state=0
)
REST, PLAIN, Y = ALL[ALL.trial == 0], ALL[ALL.trial > 0], LABELS[ALL.trial > 0]
X = EEG(PLAIN.data, PLAIN.sfreq, CHANNELS, baseline=REST, **get_ids(PLAIN))
NEW = X.subject == "S06"


def test_log_covariances_are_scipys():
    matrices = unpack(band_covariances(X.data[:3], X.sfreq, [(8, 13)]))[:, 0]
    expected = [(linalg.logm(c) * np.sqrt(2 - np.eye(6)))[np.triu_indices(6)] for c in matrices]
    assert_allclose(LogCovariance("alpha").transform(X[:3]), expected, atol=1e-8)


def test_the_baseline_recipe_finds_an_effect_without_adapting():
    model, cv = make_recipe("baseline"), SubjectKFold(2)
    result = evaluate(model, X, Y, cv=cv)
    assert result.score > 0.8
    assert not result.calibrated
    expected = cross_val_predict(model, X, Y, cv=cv, method="predict_proba")
    assert_allclose(result.predictions.filter(like="probability_"), expected, atol=1e-8)


@pytest.mark.filterwarnings("ignore:ArtifactCleaner")
@pytest.mark.parametrize("clean", [False, True])
def test_no_other_scored_row_reaches_a_prediction(clean):
    model = make_recipe("baseline", clean=clean).fit(X[:64], Y[:64])
    assert_allclose(model.predict_proba(X[NEW][5]), model.predict_proba(X[NEW])[5:6])


@pytest.fixture(scope="module")
def model():
    return make_recipe("baseline").fit(X[~NEW], Y[~NEW])


def as_raw(rows):
    info = mne.create_info(CHANNELS, rows.sfreq, "eeg")
    return mne.io.RawArray(np.hstack(rows.data) * 1e-6, info, verbose=False)


def test_a_new_persons_rest_serves_everywhere(model, tmp_path):
    rest, rows, expected = X[NEW].baseline, PLAIN[NEW], model.predict_proba(X[NEW])
    save_model(calibrate(model, rest), tmp_path / "model.skeeg")
    loaded = load_model(tmp_path / "model.skeeg")
    assert_allclose(loaded.predict_proba(rows), expected)
    table = predict_recording(model, as_raw(rows), calibration=as_raw(rest))
    assert_allclose(table.filter(like="probability_"), expected, atol=1e-8)
    live = OnlinePredictor(loaded).push(np.hstack(rows.data))
    assert_allclose([list(one.probabilities.values()) for one in live], expected)
    live = OnlinePredictor(model, calibration=8).push(np.hstack([*rest.data, *rows.data]))
    assert_allclose([list(one.probabilities.values()) for one in live[4:]], expected)


def test_the_ratings_recipe_recovers_a_planted_rating():
    rng = np.random.default_rng(0)
    ratings, data = rng.uniform(1, 9, len(ALL)), rng.normal(0, 10, ALL.shape)
    data[:, 0] *= np.exp(ratings / 8)[:, None]
    rows = EEG(data, ALL.sfreq, CHANNELS, **get_ids(ALL))
    predicted = cross_val_predict(make_recipe("ratings"), rows, ratings, cv=SubjectKFold(2))
    for own in (rows.subject == subject for subject in set(rows.subject)):
        assert np.corrcoef(predicted[own], ratings[own])[0, 1] > 0.8


@pytest.mark.parametrize("name", ["baseline", "ratings"])
def test_search_spaces_name_options(name):
    assert set(recipe_info(name).space) <= set(make_recipe(name).get_params())
