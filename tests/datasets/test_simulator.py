import numpy as np
import pytest
from scipy import signal, stats

from skeeg.datasets import make_emotion_eeg


def band_power(X, low, high):
    freqs, density = signal.periodogram(X.data, X.sfreq)
    return np.log(density[..., (freqs >= low) & (freqs < high)].sum(axis=-1))


def paired_t(values, X, y):
    """Compare positive with negative trials across subjects."""
    means = [
        [values[(X.subject == s) & (y == c)].mean(axis=0) for s in np.unique(X.subject)]
        for c in ("positive", "negative")
    ]
    return stats.ttest_rel(*means).statistic


@pytest.mark.parametrize("effect", [0, 1])
def test_the_emotion_is_where_the_docs_say_and_absent_without_effect(effect):
    names = ["F3", "F4", "T7", "P7", "O2"]
    X, y = make_emotion_eeg(
        n_subjects=30, n_trials=40, duration=4, effect=effect, ch_names=names, random_state=0
    )
    freqs, cross = signal.csd(X.data[:, 0], X.data[:, 3], X.sfreq, nperseg=128)
    power = [signal.welch(X.data[:, i], X.sfreq, nperseg=128)[1] for i in (0, 3)]
    lagging = (-cross.imag / np.sqrt(power[0] * power[1]))[:, freqs == 6][:, 0]
    alpha, beta = (paired_t(band_power(X, *band), X, y) for band in ((8, 13), (13, 30)))
    planted = np.array([-alpha[0], alpha[1], beta[2], paired_t(lagging, X, y)])
    assert (planted > 3).all() if effect else (np.abs(planted) < 3).all()
    assert abs(alpha[4]) < 3
    assert lagging.mean() > 0.1


def test_people_and_trials_differ_more_than_emotions():
    X, y = make_emotion_eeg(n_subjects=20, n_trials=40, duration=4, ch_names=["F4"], random_state=0)
    power = band_power(X, 8, 13).reshape(20, 40)
    emotion = power.ravel()[y == "positive"].mean() - power.ravel()[y == "negative"].mean()
    assert 0 < emotion < power.std(axis=1).mean() < power.mean(axis=1).std()


def test_the_spectrum_falls_and_neighbours_correlate():
    X, _ = make_emotion_eeg(n_subjects=4, random_state=0)
    assert 5 < X.data.std() < 50
    assert band_power(X, 1, 4).mean() > band_power(X, 41, 44).mean() + 2
    correlation = np.corrcoef(np.hstack(X.pick(["F4", "AF4", "O1"]).data))
    assert correlation[0, 1] > 0.5 > correlation[0, 2]


def test_artifacts_lie_on_top_of_the_same_eeg():
    def added(kind):
        options = {"n_subjects": 1, "random_state": 0}
        dirty, clean = (make_emotion_eeg(artifacts=a, **options)[0] for a in (kind, False))
        return np.hstack(dirty.data - clean.data), clean.ch_names

    blinks, names = added("blinks")
    assert blinks[names.index("AF3")].max() > 100 > 20 * blinks[names.index("O1")].max()
    assert names[added("muscle")[0].std(axis=1).argmax()] in ("T7", "T8", "F7", "F8")
    freqs, density = signal.welch(added("line")[0][0], 128)
    assert freqs[density.argmax()] == 50
    assert added("bad_channels")[0].any(axis=1).sum() == 1


@pytest.mark.parametrize("n_classes", [2, 3, 4, 9])
def test_everyone_sees_the_same_stimuli_in_their_own_order(n_classes):
    X, y = make_emotion_eeg(
        n_subjects=2, n_trials=36, duration=1, n_classes=n_classes, random_state=0
    )
    assert np.unique(y, return_counts=True)[1].tolist() == [72 // n_classes] * n_classes
    assert len(set(zip(X.stimulus, y, strict=True))) == 36
    assert X.stimulus[:36].tolist() != X.stimulus[36:].tolist()


@pytest.mark.parametrize(
    "options",
    [
        {"n_classes": 5},
        {"effect": -1},
        {"artifacts": "sneezes"},
        {"ch_names": ["X9"]},
        {"n_subjects": 10**9},
    ],
)
def test_bad_options_are_refused(options):
    with pytest.raises(ValueError, match="must be|X9|GB"):
        make_emotion_eeg(**options)
