from functools import partial

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal

from skeeg.measures import (
    coherence,
    correlation,
    imaginary_coherence,
    plv,
    psi,
    synchronization_likelihood,
    wpli,
)
from skeeg.measures._filtering import band_pass

ALPHA = (8, 13)
MEASURES = {
    "plv": plv,
    "wpli": wpli,
    "coherence": coherence,
    "imaginary_coherence": imaginary_coherence,
    "correlation": correlation,
    "psi": psi,
    "normalized_psi": partial(psi, normalize=True),
    "synchronization_likelihood": synchronization_likelihood,
}
every_measure = pytest.mark.parametrize("measure", MEASURES.values(), ids=MEASURES)


def noise(*shape):
    return np.random.default_rng(0).normal(size=shape)


def mixed(n_times):
    """Four channels that share a source, each with its own delay."""
    x = noise(5, n_times)
    return x[:4] + [np.roll(x[4], delay) for delay in (0, 1, 3, -2)]


def sine(frequency, lag=0.0):
    return np.sin(2 * np.pi * frequency * np.arange(1280) / 128 - lag)


@pytest.mark.parametrize("lag", [0, 0.7, np.pi / 2, 3])
def test_plv_of_equal_frequencies_is_one_at_any_lag(lag):
    assert plv([sine(10), 5 * sine(10, lag)], 128, ALPHA)[0, 1] == pytest.approx(1, abs=1e-4)


def test_plv_of_different_frequencies_is_zero():
    assert plv([sine(10), sine(11)], 128, ALPHA)[0, 1] < 2e-3


@pytest.mark.parametrize(("n_times", "margin"), [(255, 25), (2560, 128)])
def test_phase_measures_follow_their_formulas_on_scipys_analytic_signal(n_times, margin):
    x = mixed(n_times)
    analytic = signal.hilbert(band_pass(x, 128, *ALPHA))[:, margin:-margin]
    cross = analytic[:, None] * analytic.conj()
    assert_allclose(plv(x, 128, ALPHA), abs(np.exp(1j * np.angle(cross)).mean(-1)), atol=1e-12)
    lags = cross.imag[np.triu_indices(4, 1)]
    expected = abs(lags.sum(-1)) / abs(lags).sum(-1)
    assert_allclose(wpli(x, 128, ALPHA)[np.triu_indices(4, 1)], expected, atol=1e-12)


@pytest.mark.parametrize(
    ("sfreq", "n_times", "band", "segment", "length"),
    [
        (128, 1280, ALPHA, None, 128),
        (125, 250, (1, 4), None, 62),
        (125, 500, (0.5, 4), None, 125),
        (128, 1280, (8, 8.5), None, 256),
        (128, 1280, (0, 4), 0.6, 77),
        (128, 1280, (0, 63), 2, 256),
    ],
)
def test_coherence_equals_scipys(sfreq, n_times, band, segment, length):
    x = mixed(n_times) + 4200
    frequencies, squared = signal.coherence(x[:, None], x, sfreq, nperseg=length)
    inside = (frequencies >= band[0]) & (frequencies < band[1])
    ours = coherence(x, sfreq, band, segment=segment)
    assert_allclose(ours, squared[..., inside].mean(-1), atol=1e-10)

    cross = signal.csd(x[:, None], x, sfreq, nperseg=length)[1][..., inside]
    power = signal.welch(x, sfreq, nperseg=length)[1][:, inside]
    expected = abs((cross.imag / np.sqrt(power[:, None] * power)).mean(-1))
    assert_allclose(imaginary_coherence(x, sfreq, band, segment=segment), expected, atol=1e-10)


def test_correlation_equals_numpys():
    x = mixed(1280)
    assert_allclose(correlation(x, 128, (0, 64)), np.corrcoef(x), atol=1e-12)
    assert_allclose(correlation(x, 128, ALPHA), np.corrcoef(band_pass(x, 128, *ALPHA)), atol=1e-12)


@pytest.mark.parametrize("epoch", [None, 2])
def test_psi_of_a_delayed_copy_has_the_known_size_and_sign(epoch):
    a = noise(7680)
    values = psi([a, np.roll(a, 1)], 128, ALPHA, epoch=epoch)
    assert values[0, 1] == pytest.approx(4 * np.sin(2 * np.pi / 128), abs=0.01)
    assert_array_equal(values, -values.T)


@pytest.mark.parametrize("band", [ALPHA, (1, 60)])
def test_psi_and_its_jackknife_follow_from_scipys_cross_spectra(band):
    x = mixed(1300)
    epochs = (x - x.mean(-1, keepdims=True))[:, :1280].reshape(4, 5, 256)
    taper = signal.windows.hann(130)[1:-1]
    cross = signal.csd(epochs, epochs[:, None], window=taper, detrend=False)[1][..., slice(*band)]

    def slope(total):
        power = np.einsum("aaf->af", total).real
        c = total / np.sqrt(power[:, None] * power)
        return (c[..., :-1].conj() * c[..., 1:]).imag.sum(-1)

    raw = slope(cross.sum(2))
    left_out = [slope(np.delete(cross, k, axis=2).sum(2)) for k in range(5)]
    deviation = np.sqrt(5) * np.std(left_out, axis=0, ddof=1)
    pairs = np.triu_indices(4, 1)
    assert_allclose(psi(x, 128, band, epoch=2), raw, atol=1e-12)
    assert_allclose(
        psi(x, 128, band, epoch=2, normalize=True)[pairs], raw[pairs] / deviation[pairs]
    )


def test_normalized_psi_of_independent_noise_seldom_passes_two():
    scores = psi(noise(24, 3840), 128, (8, 30), normalize=True)[np.triu_indices(24, 1)]
    assert 0.5 < scores.std() < 1.1
    assert (abs(scores) > 2).mean() < 0.05


@pytest.mark.parametrize("name", ["wpli", "imaginary_coherence", "psi", "normalized_psi"])
def test_lagged_measures_ignore_a_scaled_copy(name):
    a = noise(1280)
    assert_allclose(MEASURES[name]([a, -3.7 * a], 128, ALPHA), 0, atol=1e-12)


@pytest.mark.parametrize(
    ("band", "n_times", "p_ref", "lag", "dimension", "w2"),
    [
        ((8, 12), 400, 0.05, 3, 5, 113),
        ((8, 12), 700, 0.01, 3, 5, 513),
        ((1, 4), 128, 0.05, 10, 4, 131),
    ],
)
def test_synchronization_likelihood_follows_its_definition(
    band, n_times, p_ref, lag, dimension, w2
):
    x = mixed(n_times)
    w1 = lag * (dimension - 1)
    vectors = sliding_window_view(band_pass(x, 128, *band), w1 + 1, axis=-1)[..., ::lag]
    times = np.arange(vectors.shape[1])
    shares = []
    for i in times:
        candidates = times[(w1 < abs(times - i)) & (abs(times - i) < w2)]
        distances = np.linalg.norm(vectors[:, candidates] - vectors[:, [i]], axis=-1)
        count = max(1, int(p_ref * len(candidates) + 0.5))
        sets = [set(order[:count]) for order in distances.argsort()]
        shares.append([[len(a & b) / count for a in sets] for b in sets])
    assert_allclose(synchronization_likelihood(x, 128, band, p_ref=p_ref), np.mean(shares, axis=0))


@every_measure
def test_planted_coupling_is_found_in_its_band_and_pair(measure):
    x = noise(5, 3840)
    source = 4 * signal.sosfiltfilt(signal.butter(6, (15, 27), "band", fs=128, output="sos"), x[4])
    x[1] += source
    x[3] += np.roll(source, 1)
    bands = [(4, 8), (13, 30), (34, 45)]
    values = np.triu([measure(x[:4], 128, band) for band in bands], 1)
    assert np.unravel_index(values.argmax(), values.shape) == (1, 1, 3)


@every_measure
@pytest.mark.parametrize(("sfreq", "seconds"), [(125, 1), (128, 1), (125, 2), (125, 4), (500, 1)])
def test_short_rows_give_varied_values_in_every_band(measure, sfreq, seconds):
    x = noise(4, sfreq * seconds)
    for band in [(0.5, 4), (1, 4), (4, 8), ALPHA, (30, 45), (50, 62.5)]:
        edges = measure(x, sfreq, band)[np.triu_indices(4, 1)]
        assert np.isfinite(edges).all()
        assert edges.std() > 1e-3


@every_measure
def test_rows_are_independent_of_the_batch_the_unit_and_the_offset(measure):
    x = noise(2, 40, 8, 256)
    x.setflags(write=False)
    batch = measure(x, 128, ALPHA)
    assert batch.shape == (2, 40, 8, 8)
    assert_allclose(measure(x[1, 39], 128, ALPHA), batch[1, 39], atol=1e-10)
    assert_allclose(
        measure((x[0, 3, ::-1] + 4200) * 1e-6, 128, ALPHA), batch[0, 3, ::-1, ::-1], atol=1e-8
    )


@pytest.mark.parametrize("name", [name for name in MEASURES if "likelihood" not in name])
def test_an_offset_has_no_effect_on_a_band_from_zero(name):
    x = mixed(256)
    x[0] = 0
    values = MEASURES[name](x + 4200, 128, (0, 4))
    assert_allclose(values, MEASURES[name](x, 128, (0, 4)), atol=1e-8)
    assert not values[0, 1:].any()


@every_measure
def test_flat_channels_are_coupled_to_nothing(measure):
    x = mixed(256)
    x[0], x[1], x[2, :200] = 0, 4200.1, 0
    values = measure(x, 128, ALPHA)
    assert np.isfinite(values).all()
    assert not np.triu(values, 1)[:2].any()
    assert values[2, 3] != 0


@every_measure
def test_bad_signals_are_refused(measure):
    with pytest.raises(ValueError, match="shortest usable length is 32 samples"):
        measure(noise(3, 17), 128, (13, 30))
    with pytest.raises(ValueError, match="reaches past 64 Hz"):
        measure(noise(3, 256), 128, (30, 100))
    with pytest.raises(ValueError, match="n_channels, n_times"):
        measure(noise(256), 128, ALPHA)
    with pytest.raises(ValueError, match="NaN"):
        measure(np.full((3, 256), np.nan), 128, ALPHA)
    with pytest.raises(ValueError, match="empty"):
        measure(noise(0, 3, 256), 128, ALPHA)
    assert np.isfinite(measure(noise(3, 32), 128, (4, 8))).all()


@pytest.mark.parametrize(
    ("measure", "options", "message"),
    [
        (coherence, {"segment": 2}, "shortest usable length is 384 samples"),
        (coherence, {"segment": -1}, "`segment` must be None or at least"),
        (psi, {"segment": 0.125}, "needs 2.* at least 0.4 s"),
        (plv, {"band": "alpha"}, r"must be \(low, high\) in hertz, .* got 'alpha'"),
        (plv, {"band": (8, None)}, r"must be \(low, high\) in hertz"),
        (plv, {"sfreq": ALPHA, "band": 128}, "`sfreq` must be a number above 0"),
        (psi, {"sfreq": np.nan}, "`sfreq` must be a number above 0"),
        (psi, {"epoch": 2}, "`epoch` must lie between"),
        (synchronization_likelihood, {"p_ref": 0}, "`p_ref` must lie between"),
        (synchronization_likelihood, {"band": (0, 4)}, "cannot start at 0 Hz"),
    ],
)
def test_unusable_options_are_refused(measure, options, message):
    with pytest.raises(ValueError, match=message):
        measure(noise(3, 256), **{"sfreq": 128, "band": ALPHA, **options})


@pytest.mark.parametrize("measure", [plv, wpli, psi, coherence])
def test_a_pair_in_long_rows_of_many_channels_is_as_it_is_alone(measure):
    x = np.random.default_rng(0).normal(size=(2, 19, 3001))
    matrices = measure(x, 128, ALPHA)
    for a, b in [(0, 18), (7, 8), (9, 10), (16, 3)]:
        assert_allclose(matrices[:, a, b], measure(x[:, [a, b]], 128, ALPHA)[:, 0, 1], atol=1e-12)
