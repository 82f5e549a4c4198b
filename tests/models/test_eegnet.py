import pickle
import random
import sys

import numpy as np
import pytest
import skops.io
from sklearn.exceptions import NotFittedError

from skeeg import EEG, EEGNetClassifier
from skeeg.datasets import make_emotion_eeg

torch = pytest.importorskip("torch")
pytest.importorskip("skorch")

from skeeg.models import _eegnet_torch  # noqa: E402


@pytest.fixture(scope="module")
def study():
    return make_emotion_eeg(n_subjects=4, n_trials=4, duration=2, window=1, random_state=0)


@pytest.fixture(scope="module")
def fitted(study):
    return EEGNetClassifier(max_iter=2, random_state=0).fit(*study)


@pytest.mark.parametrize(("n_channels", "n_times", "count"), [(64, 128, 2258), (32, 512, 2130)])
def test_published_parameter_count(n_channels, n_times, count):
    X = 10 * np.random.default_rng(0).normal(size=(4, n_channels, n_times))
    assert EEGNetClassifier(max_iter=1, sfreq=128).fit(X, [0, 1, 0, 1]).n_parameters_ == count


@pytest.mark.parametrize("length", [64, 63])
def test_trains_the_same_function_as_the_published_layers(length):
    nn = torch.nn
    ours = _eegnet_torch.EEGNet(
        n_channels=5, n_times=100, n_classes=3, n_filters=8, depth=2, kernel_length=length
    )
    published = nn.Sequential(
        nn.ZeroPad2d(((length - 1) // 2, length // 2, 0, 0)),
        nn.Conv2d(1, 8, (1, length), bias=False),
        nn.BatchNorm2d(8),
        nn.Conv2d(8, 16, (5, 1), groups=8, bias=False),
        nn.BatchNorm2d(16),
        nn.ELU(),
        nn.AvgPool2d((1, 4)),
        nn.ZeroPad2d((7, 8, 0, 0)),
        nn.Conv2d(16, 16, (1, 16), groups=16, bias=False),
        nn.Conv2d(16, 16, 1, bias=False),
        nn.BatchNorm2d(16),
        nn.ELU(),
        nn.AvgPool2d((1, 8)),
        nn.Flatten(),
        nn.Linear(48, 3),
    )
    weights = {
        1: ours.temporal,
        3: ours.spatial,
        8: ours.depthwise,
        9: ours.pointwise,
        14: ours.dense,
    }
    for layer, weight in weights.items():
        published[layer].weight.data = weight.data.reshape(published[layer].weight.shape)
    published[14].bias.data = ours.bias.data
    x = torch.randn(6, 5, 100, generator=torch.Generator().manual_seed(0))
    torch.testing.assert_close(ours(x), published(x[:, None]), atol=2e-4, rtol=0)


def test_learns_the_simulated_effect_on_new_subjects():
    X, y = make_emotion_eeg(
        n_subjects=12, n_trials=16, duration=3, window=1, effect=4, random_state=0
    )
    new = np.isin(X.subject, ["S01", "S02", "S03"])
    model = EEGNetClassifier(learning_rate=0.01, max_iter=15, random_state=0).fit(X[~new], y[~new])
    assert model.score(X[new], y[new]) > 0.75
    assert np.linalg.norm(model.weights_["spatial"], axis=1).max() < 1 + 1e-5
    assert np.linalg.norm(model.weights_["dense"], axis=1).max() < 0.25 + 1e-5


def test_stops_early_on_a_held_out_subject_and_keeps_the_best_weights(study):
    X, y = study
    model = EEGNetClassifier(learning_rate=0.05, patience=2, random_state=0).fit(X, y)
    losses = model.validation_loss_curve_
    assert len(model.loss_curve_) == len(losses) == model.n_iter_ == losses.argmin() + 3
    row_losses = -np.log(model.predict_proba(X)[y[:, None] == model.classes_])
    by_subject = row_losses.reshape(4, -1).mean(axis=1)
    assert np.abs(by_subject - losses.min()).min() < 1e-6


def test_is_seeded_silent_and_leaves_global_generators_alone(study, fitted, capfd):
    def states():
        return torch.get_rng_state().tolist(), random.getstate(), repr(np.random.get_state())  # noqa: NPY002

    before = states()
    same, other = (
        EEGNetClassifier(max_iter=2, random_state=seed).fit(*study).predict_proba(study[0])
        for seed in (0, None)
    )
    assert states() == before
    assert capfd.readouterr() == ("", "")
    np.testing.assert_array_equal(same, fitted.predict_proba(study[0]))
    assert not np.allclose(same, other)


def test_takes_channels_by_name_in_any_container(study, fitted):
    X = study[0]
    expected = fitted.predict_proba(X)
    np.testing.assert_allclose(expected.sum(axis=1), 1)
    shuffled = X.pick(X.ch_names[::-1])
    for same in (shuffled, shuffled.to_mne(), EEG(X.data + 4200, X.sfreq, X.ch_names)):
        np.testing.assert_allclose(fitted.predict_proba(same), expected, atol=1e-6)
    np.testing.assert_allclose(fitted.predict_proba(X[:1]), expected[:1], atol=1e-6)


def test_survives_pickle_and_skops(study, fitted):
    stored = skops.io.dumps(fitted)
    trusted = skops.io.get_untrusted_types(data=stored)
    assert trusted == ["skeeg.models._eegnet.EEGNetClassifier"]
    for copy in (skops.io.loads(stored, trusted=trusted), pickle.loads(pickle.dumps(fitted))):
        np.testing.assert_array_equal(copy.predict_proba(study[0]), fitted.predict_proba(study[0]))


def test_an_interrupt_ends_the_fit(study, monkeypatch):
    def interrupt(*args):
        raise KeyboardInterrupt

    monkeypatch.setattr(_eegnet_torch.EEGNet, "forward", interrupt)
    with pytest.raises(KeyboardInterrupt):
        EEGNetClassifier().fit(*study)


def test_bad_input_is_named(study, fitted, monkeypatch):
    X, y = study
    for rows, message in [
        (X.pick(X.ch_names[1:]), "AF3"),
        (EEG(X.data[..., :64], 128, X.ch_names), "Cut windows of 1 s"),
        (EEG(X.data, 256, X.ch_names), "Resampler"),
        (X.data, "no sampling rate"),
    ]:
        with pytest.raises(ValueError, match=message):
            fitted.predict(rows)
    with pytest.raises(ValueError, match="shortest usable length is 32"):
        EEGNetClassifier(sfreq=128).fit(X.data[..., :17], y)
    with pytest.raises(ValueError, match="one label per row"):
        EEGNetClassifier().fit(X, y[1:])
    with pytest.raises(ValueError, match="`dropout` must"):
        EEGNetClassifier(dropout=1).fit(X, y)
    with pytest.raises(NotFittedError):
        EEGNetClassifier().predict(X)
    monkeypatch.setitem(sys.modules, "torch", None)
    with pytest.raises(ImportError, match=r"skeeg\[deep\]"):
        EEGNetClassifier().fit(X, y)
