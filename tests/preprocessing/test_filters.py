import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose

from skeeg import EEG, BandFilter, Rereferencer, Resampler


def sines(freqs, seconds=8, sfreq=256):
    times = np.arange(round(seconds * sfreq)) / sfreq
    return EEG(10 * np.sin(2 * np.pi * np.reshape(freqs, (1, -1, 1)) * times), sfreq)


def middle(X):
    return np.asarray(X)[..., X.shape[2] // 3 : -X.shape[2] // 3]


@pytest.mark.parametrize("method", ["iir", "fir"])
@pytest.mark.parametrize("seconds", [2, 8])
@pytest.mark.parametrize(
    ("band", "kept"),
    [
        ("beta", [0, 1, 0]),
        ((12, None), [0, 1, 1]),
        ((None, 35), [1, 1, 0]),
        ((None, None), [1] * 3),
    ],
)
def test_tones_pass_unshifted_or_vanish(band, kept, seconds, method):
    X = sines([4, 21, 70], seconds)
    output = BandFilter(band, method=method).fit_transform(X)
    assert_allclose(middle(output), middle(X) * np.reshape(kept, (3, 1)), atol=0.15)


@pytest.mark.parametrize("method", ["iir", "fir"])
def test_filters_equal_mne_away_from_the_edges(method):
    X = EEG(np.random.default_rng(0).normal(0, 10, (2, 2, 6000)), 200)
    expected = mne.filter.filter_data(X.data, 200, 4, 30, method=method, verbose="error")
    assert_allclose(
        middle(BandFilter((4, 30), method=method).transform(X)), middle(expected), atol=0.02
    )


def test_notches_remove_only_their_frequencies():
    X = sines([30, 50, 100])
    output = BandFilter((None, None), notch=[50, 100]).transform(X)
    assert_allclose(middle(output), middle(X) * [[1], [0], [0]], atol=0.1)


@pytest.mark.parametrize("method", ["iir", "fir"])
def test_an_offset_leaves_no_transient_in_one_second(method):
    X = sines([10], seconds=1, sfreq=128)
    stage = BandFilter((1, None), method=method)
    output = stage.transform(EEG(X.data + 4200, 128))
    assert_allclose(output.data, stage.transform(X).data, atol=1e-8)
    assert np.abs(output.data - X.data).max() < 2


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"band": (30, 100)}, r"\(30, 100\) is past 64 Hz"),
        ({"band": (70, None)}, "starts past 64 Hz"),
        ({"band": (30, 4)}, "low < high"),
        ({"band": "mu"}, "'alpha'"),
        ({"notch": 100}, "notch at 100 Hz"),
        ({"method": "fft"}, "'iir', 'fir'"),
    ],
)
def test_impossible_filters_are_refused(options, message):
    with pytest.raises(ValueError, match=message):
        BandFilter(**options).fit(sines([10], sfreq=128))


def test_clipping_opens_the_upper_edge_and_says_so():
    X = sines([10, 55], sfreq=128)
    with pytest.warns(UserWarning, match="no low-pass"):
        output = BandFilter((30, 100), past_nyquist="clip").fit_transform(X)
    assert_allclose(output.data, BandFilter((30, None)).transform(X).data)


@pytest.mark.parametrize(("old", "new"), [(500, 128), (128, 250), (125, 128), (128, 128)])
def test_resampling_gives_the_same_tone_at_the_new_rate(old, new):
    output = (
        Resampler(new)
        .fit(sines([7], sfreq=1000))
        .transform(EEG(sines([7], 2, old).data + 4200, old))
    )
    assert output.sfreq == new
    assert_allclose(output.data, sines([7], 2, new).data + 4200, atol=0.15)


def test_resampling_removes_what_would_alias():
    assert np.abs(middle(Resampler(128).transform(sines([100], sfreq=512)))).max() < 0.05


@pytest.mark.parametrize("reference", ["average", "T7", ["T7", "T8"]])
def test_rereferencing_equals_mne_and_spares_the_eyes(reference):
    data = np.random.default_rng(0).normal(0, 10, (2, 4, 64))
    X = EEG(data, 128, ["T7", "Cz", "T8", "VEOG"], ch_types=["eeg"] * 3 + ["eog"])
    names = reference if reference == "average" else list(np.atleast_1d(reference))
    expected = X.to_mne().set_eeg_reference(names, verbose="error").get_data() * 1e6
    assert_allclose(Rereferencer(reference).transform(X).data, expected, atol=1e-9)
