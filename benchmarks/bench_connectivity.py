"""Connectivity measures and stages beside their peers, on noise."""

import time
from functools import partial

import bct
import joblib
import mne.filter
import mne_connectivity
import numpy as np
from harness import Row, alone, peak_megabytes, seconds, show, slow, versus
from numpy.lib.stride_tricks import sliding_window_view
from PyEMD import EMD
from scipy import signal

from skeeg import (
    EEG,
    ConnectivityFeatures,
    ConnectivityGraphFeatures,
    DifferentialEntropy,
    EMDFeatures,
    make_features,
    measures,
)

ALPHA = (8, 13)
DEAP_BANDS = [(4, 8), (8, 12), (12, 30), (30, 48)]
BCTPY = {
    "strength": bct.strengths_dir,
    "clustering": bct.clustering_coef_wd,
    "eigenvector_centrality": lambda W: bct.eigenvector_centrality_und(W + W.T),
    "global_efficiency": bct.efficiency_wei,
    "path_length": lambda W: bct.charpath(bct.distance_wei(bct.invert(W))[0]),
    "local_efficiency": lambda W: bct.efficiency_wei(W, local=True),
    "betweenness": lambda W: bct.betweenness_wei(bct.invert(W)),
}


def noise(*shape):
    x = np.random.default_rng(0).standard_normal(shape, dtype=np.float32)
    x *= 10
    return x


def as_epochs(row):
    """Cut a row into Welch's segments, since mne-connectivity averages over epochs."""
    return np.ascontiguousarray(sliding_window_view(row, 128, axis=-1)[:, ::64].swapaxes(0, 1))


def bench_coherence_and_psi():
    x = noise(32, 7680).astype(np.float64)
    segments = as_epochs(x)
    options = {"sfreq": 128, "mode": "fourier", "fmin": 8, "fmax": 12.5, "verbose": "error"}
    for name, ours, theirs in [
        ("Coherence", measures.coherence, mne_connectivity.spectral_connectivity_epochs),
        ("Phase slope index", measures.psi, mne_connectivity.phase_slope_index),
    ]:
        yield versus(
            f"{name}, 32 channels, 60 s",
            lambda ours=ours: ours(x, 128, ALPHA),
            "mne-connectivity",
            lambda theirs=theirs: theirs(segments, **options),
            target=4,
        )


def numpy_likelihood(x):
    """Compute the likelihood in 8-12 Hz at 128 Hz, vectorised over channels and candidates."""
    sos = signal.butter(4, (8, 12), "bandpass", fs=128, output="sos")
    vectors = sliding_window_view(signal.sosfiltfilt(sos, x), 13, axis=-1)[..., ::3].copy()
    times = np.arange(vectors.shape[1])
    total = np.zeros((len(x), len(x)))
    for now in times:
        gap = abs(times - now)
        steps = vectors[:, (gap > 12) & (gap < 113)] - vectors[:, [now]]
        distances = np.einsum("cjm,cjm->cj", steps, steps)
        count = int(0.05 * distances.shape[1] + 0.5)
        near = (distances <= np.partition(distances, count - 1)[:, [count - 1]]).astype(float)
        total += near @ near.T / count
    return total / len(times)


def bench_synchronization_likelihood():
    x = noise(32, 1280).astype(np.float64)
    yield versus(
        "Synchronization likelihood, 32 channels, 10 s",
        lambda: measures.synchronization_likelihood(x, 128, (8, 12)),
        "NumPy",
        lambda: numpy_likelihood(x),
        target=5,
    )


def bench_phase_measures():
    x = noise(32, 7680).astype(np.float64)
    yield alone("Phase-locking value, 32 channels, 60 s", lambda: measures.plv(x, 128, ALPHA))
    yield alone("Weighted phase-lag index, 32 channels, 60 s", lambda: measures.wpli(x, 128, ALPHA))


def trial_by_peers(row, names):
    """Compute one trial's features with MNE, SciPy, mne-connectivity, bctpy and PyEMD."""
    features = []
    for low, high in DEAP_BANDS:
        filtered = mne.filter.filter_data(row, 128, low, high, verbose="error")
        features.append(0.5 * np.log(2 * np.pi * np.e * filtered.var(axis=-1)))
        phasors = np.exp(1j * np.angle(signal.hilbert(filtered)))
        locking = abs(phasors @ phasors.conj().T) / row.shape[-1] * (1 - np.eye(len(row)))
        slope = mne_connectivity.phase_slope_index(
            as_epochs(row), sfreq=128, mode="fourier", fmin=low, fmax=high, verbose="error"
        )
        lower = np.tril(slope.get_data("dense")[..., 0], -1)
        leads = (lower - lower.T).clip(min=0)
        for W in (locking, leads / leads.max()):
            features += [BCTPY[name](W) for name in names]
    for window in row.reshape(-1, 640):
        imfs = EMD()(window, max_imf=3)[:3]
        phase = np.unwrap(np.angle(signal.hilbert(imfs)))
        features += [abs(np.diff(imfs)).mean(-1), abs(np.diff(phase)).mean(-1)]
        features.append((imfs**2).sum(-1) / (window**2).sum())
    return features


def subject_features(n_jobs=None, names=tuple(BCTPY)):
    graphs = {"bands": "deap", "measures": names, "n_jobs": n_jobs}
    return make_features(
        ConnectivityGraphFeatures("plv", **graphs),
        ConnectivityGraphFeatures("psi", **graphs),
        EMDFeatures(n_jobs=n_jobs),
        DifferentialEntropy("deap", n_jobs=n_jobs),
    )


def bench_deap_sized_subject():
    X = EEG(noise(40, 32, 7680), 128)
    # The last two measures are by far bctpy's slowest, so the defaults are timed on their own too.
    for label, names in [
        ("the five default measures", list(BCTPY)[:5]),
        ("those, local efficiency and betweenness", list(BCTPY)),
    ]:
        yield versus(
            f"One subject (40 × 32 × 7680): EMD, DE, and PLV and PSI graphs in four bands, {label}",
            lambda names=names: subject_features(names=names).fit_transform(X),
            "MNE, bctpy and PyEMD",
            lambda names=names: trial_by_peers(X.data[0].astype(np.float64), names),
            target=120,
            peer_scale=40,
            repeat=2,
        )


def bench_connectivity_threads():
    if joblib.cpu_count() < 2:
        return
    trials, windows = EEG(noise(16, 32, 7680), 128), EEG(noise(400, 32, 256), 128)
    for name, X, make in [
        ("16 trials of that subject", trials, subject_features),
        ("PLV graphs of 400 rows × 32 × 256", windows, ConnectivityGraphFeatures),
    ]:
        stages = [make(n_jobs=n_jobs).fit(X) for n_jobs in (1, 2)]
        # Taken in turns, so that a change in the machine's speed falls on both alike.
        rounds = [
            [seconds(partial(s.transform, X), repeat=1, clock=time.perf_counter) for s in stages]
            for _ in range(5)
        ]
        one, two = np.min(rounds, axis=0)
        yield Row(
            f"Two threads: {name}",
            show(two),
            f"one thread {show(one)}",
            f"{one / two:.1f}",
            target="ratio ≥ 1.5",
            met=one / two >= 1.5,
        )


def bench_connectivity_growth():
    X = EEG(noise(1000, 32, 256), 128)
    stage = ConnectivityGraphFeatures().fit(X)
    few, many = (seconds(lambda rows=rows: stage.transform(rows)) for rows in (X[:100], X))
    yield Row(
        "Ten times the rows: PLV graphs of 1,000 rows × 32 × 256",
        show(many),
        f"100 rows {show(few)}",
        f"{many / few:.1f}",
        target="ratio ≤ 11",
        met=many / few <= 11,
    )


def bench_connectivity_memory():
    for name, stage, shape in [
        ("PLV and PSI graphs, EMD and DE", subject_features(), (40, 32, 7680)),
        ("PLV graphs", ConnectivityGraphFeatures(), (2000, 32, 256)),
        (
            "normalised PSI of every pair",
            ConnectivityFeatures("psi", normalize=True),
            (20, 256, 256),
        ),
    ]:
        X = EEG(noise(*shape), 128)
        output = shape[0] * stage.fit_transform(X[:1]).shape[1] * 8 / 1e6
        working = peak_megabytes(lambda stage=stage, X=X: stage.transform(X)) - output
        yield Row(
            f"Memory beyond input and output: {name}, {' × '.join(map(str, shape))}",
            "",
            peak=f"{working:.0f} MB",
            target="under 500 MB",
            met=working < 500,
        )


@slow
def bench_coherence_network_study(n_rows=2043):
    stage = ConnectivityGraphFeatures(
        "coherence", bands="vreed", measures="all", threshold="backbone", binary=True
    )
    X = EEG(noise(n_rows, 59, 4000), 1000)
    stage.fit_transform(X[:1])  # Compiling is not timed.
    # It runs once, so the time is taken here rather than by `alone`.
    duration = seconds(lambda: stage.transform(X), repeat=1)
    yield Row(
        f"A study of {n_rows:,} rows × 59 × 4 s at 1 kHz: coherence in six bands, backbone, every "
        "binary measure with small-worldness",
        show(duration),
        target="under 600 s",
        met=duration < 600,
    )
