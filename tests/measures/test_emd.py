import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import hilbert

from skeeg.measures import emd
from skeeg.measures._emd import first_difference, phase_difference, relative_energy


def walks(n_rows, n_times, seed=0):
    steps = np.random.default_rng(seed).normal(size=(2, n_rows, n_times))
    return 3 * steps[0].cumsum(axis=-1) + 10 * steps[1]


def disagreements(signals):
    """Count the signals whose modes differ from PyEMD's by over 1e-6 of their spread."""
    count = 0
    for signal, imfs in zip(signals, emd(signals), strict=True):
        peer = pytest.importorskip("PyEMD").EMD()
        with np.errstate(divide="ignore", invalid="ignore"):
            peer.emd(signal, max_imf=3)
        imfs[: len(peer.imfs)] -= peer.imfs
        count += np.abs(imfs).max() > 1e-6 * signal.std()
    return count


@pytest.mark.parametrize(
    ("n_rows", "n_times"), [(30, 17), (15, 40), (10, 125), (3, 640), (1, 6001)]
)
def test_modes_equal_pyemd(n_rows, n_times):
    assert disagreements(walks(n_rows, n_times)) == 0


def test_extrema_both_dense_and_far_apart_equal_pyemd():
    t = np.arange(1500)
    chirp = 40 * np.sin(t**3 / 5e6)
    assert disagreements(np.array([chirp, chirp[::-1] + 30 * np.sin(t / 40)])) == 0


def test_plateaus_equal_pyemd():
    coarse = 8 * np.round(walks(24, 100) / 8) + 4200
    coarse[:6, 1] = coarse[:6, 0]
    coarse[6:12, 2] = coarse[6:12, 1]
    coarse[12:15, :5] = coarse[12:15, :1]
    coarse[15:18, -3:] = coarse[15:18, -1:]
    coarse[18:21, 30:68] = coarse[18:21, 30:31]
    assert (np.diff(coarse) == 0).mean() > 0.2
    assert disagreements(coarse) == 0


@pytest.mark.parametrize(
    ("file", "picks"),
    [("eegmat/Subject00_1.edf", ["EEG F3", "EEG O1"]), ("insight/P01_horror.edf", ["AF3", "Pz"])],
)
def test_real_windows_equal_pyemd(real_data, file, picks):
    import mne

    raw = mne.io.read_raw_edf(real_data / file, verbose="error")
    assert disagreements(1e6 * raw.get_data(picks, stop=3200).reshape(-1, 640)) == 0


def test_two_tones_are_separated():
    t = np.arange(640) / 128
    fast, slow = np.sin(2 * np.pi * 12 * t), 2 * np.sin(2 * np.pi * 2 * t)
    assert_allclose(emd(fast + slow, 2)[:, 256:-256], [fast[256:-256], slow[256:-256]], atol=0.1)


@pytest.mark.parametrize("scale", [1e-6, 1e6])
def test_any_unit_gives_the_same_modes(scale):
    x = walks(20, 256)
    assert_allclose(emd(scale * x) / scale, emd(x), atol=1e-8)


@pytest.mark.parametrize(
    "x", [np.zeros(50), np.full(50, 4200.1), np.arange(50), np.hanning(50), [0, 1, 1, 1, 1]]
)
def test_a_signal_that_does_not_oscillate_has_no_modes(x):
    assert_array_equal(emd(x), np.zeros((3, len(x))))


def test_rounding_error_is_not_sifted_into_modes():
    cycle = np.sin(np.pi / 4 * np.arange(200))
    imfs = emd(0.1 * cycle + 4200.3)
    assert_allclose(imfs[0], 0.1 * cycle, atol=1e-9)
    assert not imfs[1:].any()


def test_a_row_is_the_same_alone_and_in_any_batch():
    x = walks(12, 125)
    x[3] = 0
    imfs = emd(x.reshape(3, 4, 125), 5).reshape(12, 5, 125)
    assert_array_equal(emd(x[::-1], 5)[::-1], imfs)
    assert_array_equal([emd(row, 2) for row in x], imfs[:, :2])
    assert emd(x[:0]).shape == (0, 3, 125)


def test_input_is_left_as_it_was():
    x = walks(2, 100)
    emd(x)
    assert x.flags.writeable
    assert_array_equal(x, walks(2, 100))


@pytest.mark.parametrize(
    ("x", "n_imfs", "message"),
    [
        (np.ones(4), 3, "shortest usable length is 5"),
        ([0, 1, np.nan, 1, 0], 3, "NaN"),
        (np.ones(9), 0, "`n_imfs` must be a whole number of at least 1"),
        (np.ones(9), 2.5, "`n_imfs` must be a whole number"),
    ],
)
def test_bad_input_is_named(x, n_imfs, message):
    with pytest.raises(ValueError, match=message):
        emd(x, n_imfs)


def test_measures_of_a_sine():
    sine = np.sin(2 * np.pi * 10 * np.arange(640) / 128)
    assert first_difference(sine) == pytest.approx(0.309, abs=1e-3)
    assert phase_difference(sine) == pytest.approx(0.490874, abs=1e-6)
    assert_allclose(relative_energy(np.array([sine, sine / 2]), sine), [1, 0.25])


@pytest.mark.parametrize("n_times", [5, 8, 9, 125, 128])
def test_phase_difference_equals_scipy(n_times):
    x = np.random.default_rng(0).normal(size=(20, n_times))
    expected = np.abs(np.diff(np.unwrap(np.angle(hilbert(x))))).mean(axis=-1)
    assert_allclose(phase_difference(x), expected, rtol=1e-10)


@pytest.mark.parametrize("cycles", range(9))
def test_phase_difference_at_each_sixteenth_of_a_turn(cycles):
    cosine = np.cos(2 * np.pi * cycles / 16 * np.arange(64))
    expected = [2 * np.pi * cycles / 16, 0]
    assert_allclose(phase_difference(np.array([cosine, 0 * cosine])), expected, atol=1e-12)
