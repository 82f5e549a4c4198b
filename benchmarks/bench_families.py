"""The time-domain, spectral and wavelet families beside antropy and mne-features.

All signals are simulated. The peers use their plain FFT, the same estimator as ours, where the
table does not say otherwise.
"""

from functools import partial

import numpy as np
from harness import Row, alone, peak_megabytes, seconds, slow, versus

from skeeg import (
    EEG,
    AsymmetryFeatures,
    CouplingFeatures,
    DifferentialEntropy,
    LDSSmoother,
    RunningScaler,
    SpectralFeatures,
    TimeDomainFeatures,
    WaveletFeatures,
    make_features,
)
from skeeg.datasets import make_emotion_eeg

SFREQ = 128.0
EDGES = np.array([1.0, 4, 8, 13, 30, 45])
SHARED_TIME = [
    "mean",
    "variance",
    "std",
    "skewness",
    "kurtosis",
    "hjorth_mobility",
    "hjorth_complexity",
]


def _noise(*shape):
    noise = np.random.default_rng(0).standard_normal(shape)
    noise *= 20
    return noise


def _cases():
    """Yield each stage with its peers, which are functions of a batch of windows."""
    import antropy
    from mne_features import univariate

    def spectral(function, **options):
        return {"mne-features": partial(function, SFREQ, psd_method="fft", **options)}

    for name in SHARED_TIME:
        peers = {"mne-features": getattr(univariate, f"compute_{name}")}
        if "hjorth" in name:
            peers["antropy"] = antropy.hjorth_params
        yield TimeDomainFeatures(name), peers
    power = partial(spectral, univariate.compute_pow_freq_bands, freq_bands=EDGES, normalize=False)
    yield SpectralFeatures("power"), power()
    yield SpectralFeatures("relative_power"), power(normalize=True)
    yield SpectralFeatures("log_power"), power(log=True)
    yield SpectralFeatures("power_ratio"), power(ratios="only", ratios_triu=True)
    yield SpectralFeatures("median_frequency"), spectral(univariate.compute_spect_edge_freq)
    entropy = {"antropy": partial(antropy.spectral_entropy, sf=SFREQ, normalize=True)}
    yield (
        SpectralFeatures("periodogram_entropy"),
        entropy | spectral(univariate.compute_spect_entropy),
    )
    yield (
        WaveletFeatures("energy", wavelet="db4", n_levels=5),
        {"mne-features": univariate.compute_wavelet_coef_energy},
    )


def _numerics(stage, windows):
    """Return the stage's arithmetic alone: the peers' functions check no input either."""
    X = EEG(windows[:, None], SFREQ)
    return partial(stage._make_plan(X).compute, X.data)


def bench_families_windows():
    windows = _noise(512, 256)
    for stage, peers in _cases():
        fastest = min(peers, key=lambda peer, peers=peers: seconds(partial(peers[peer], windows)))
        yield versus(
            f"{type(stage).__name__} `{stage.measures}`, 512 × 256 samples, numerics alone",
            _numerics(stage, windows),
            fastest,
            partial(peers[fastest], windows),
            target=1,
        )


def bench_families_agreement():
    windows = _noise(512, 256).cumsum(axis=-1)
    for stage, peers in _cases():
        if "antropy" in peers:
            expected = peers["antropy"](windows)
            if "hjorth" in stage.measures:
                expected = expected[stage.measures == "hjorth_complexity"]
            error = np.abs(_numerics(stage, windows)().ravel() - expected).max()
            yield Row(
                f"`{stage.measures}`, largest difference from antropy",
                f"{error:.0e}",
                target="under 1e-9",
                met=error < 1e-9,
            )


@slow
def bench_families_table():
    from mne_features.feature_extraction import extract_features

    X = EEG(_noise(550, 59, 5000), 1000)
    size = "550 × 59 × 5000 samples"
    shared = make_features(
        TimeDomainFeatures(SHARED_TIME),
        SpectralFeatures(["power", "periodogram_entropy", "median_frequency"]),
    )
    spectral = ["pow_freq_bands", "spect_entropy", "spect_edge_freq"]
    for method in ("fft", "welch"):
        options = {f"{name}__psd_method": method for name in spectral}
        options |= {"pow_freq_bands__freq_bands": EDGES, "pow_freq_bands__normalize": False}
        options["spect_edge_freq__ref_freq"] = 250  # The peer's spectrum stops at 256 Hz.
        yield versus(
            f"The 10 time-domain and spectral measures that both have, {size}",
            partial(shared.fit_transform, X),
            f"mne-features ({method})",
            partial(extract_features, X.data[:22], 1000.0, SHARED_TIME + spectral, options),
            target=10,
            peer_scale=25,
            repeat=2,
        )
    everything = partial(make_features(TimeDomainFeatures(), SpectralFeatures()).fit_transform, X)
    yield alone(f"All time-domain and spectral measures, {size}", everything, repeat=1)
    peak = peak_megabytes(everything)
    yield Row(
        "The same, working memory", "", peak=f"{peak:.0f} MB", target="under 500 MB", met=peak < 500
    )


def bench_families_without_a_peer():
    X, _ = make_emotion_eeg(n_subjects=10, n_trials=12, duration=20, window=2, random_state=0)
    for stage in (AsymmetryFeatures(), CouplingFeatures(), WaveletFeatures()):
        work = f"{type(stage).__name__}, {len(X):,} windows of 14 × 256 samples"
        yield alone(work, partial(stage.fit_transform, X))
    table = DifferentialEntropy().fit_transform(X)
    for stage in (RunningScaler(), LDSSmoother()):
        work = f"{type(stage).__name__}, {len(X):,} rows of {table.shape[1]} features"
        yield alone(work, partial(stage.fit_transform, table))
