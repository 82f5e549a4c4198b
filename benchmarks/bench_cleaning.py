"""ArtifactCleaner beside mne-faster: time, and the error left after planted artifacts."""

import os
import warnings
from functools import partial
from pathlib import Path

import mne
import mne_faster
import numpy as np
from harness import Row, slow, versus
from scipy import signal

from skeeg import EEG, ArtifactCleaner, BandFilter, make_windows
from skeeg._core._channels import positions
from skeeg.datasets import load_recordings, make_emotion_eeg
from skeeg.io import read_recording
from skeeg.measures._filtering import band_pass

CAP = "Fp1 Fp2 F7 F3 Fz F4 F8 T7 C3 Cz C4 T8 P7 P3 Pz P4 P8 O1 O2"
MORE = "AF3 AF4 FC5 FC1 FC2 FC6 CP5 CP1 CP2 CP6 PO3 PO4 Oz"


@slow
def bench_cleaning_time():
    for names, n_trials in ((CAP, 6), (f"{CAP} {MORE}", 18)):
        X, _ = make_emotion_eeg(
            n_subjects=1,
            n_trials=n_trials,
            ch_names=names.split(),
            artifacts=True,
            window=2,
            random_state=0,
        )
        X = BandFilter().fit_transform(X)
        size = f"{X.shape[1]} channels, {n_trials // 6} min, simulated"
        yield versus(
            f"`ArtifactCleaner`, {size}",
            partial(_ours, X),
            "mne-faster with Infomax",
            partial(_mne_faster, X),
            target=1,
            repeat=1,
        )


@slow
def bench_cleaning_planted_artifacts():
    if not (folder := os.environ.get("SKEEG_TEST_DATA")):
        yield Row("Error removed by cleaning", "not run: SKEEG_TEST_DATA is not set")
        return
    X, _ = load_recordings(Path(folder) / "eegmat" / "trials.csv", preprocess=BandFilter())
    figures = []
    # One recording of each person: rest and task in turn.
    for seed, subject in enumerate(np.unique(X.subject)):
        original = X[X.subject == subject][seed % 2]
        blinks, noise = _artifacts(original, np.random.default_rng(seed))
        truth, *dirty = (
            make_windows(original._replace(data=original.data + added), None, 2)[0]
            for added in (0, blinks + noise, blinks)
        )
        figures.append(
            [
                [_gain(truth.data, part.data, clean(part)) for part in dirty]
                + [np.corrcoef(truth.data.ravel(), clean(truth).ravel())[0, 1]]
                for clean in (_ours, _mne_faster)
            ]
        )
    cases = (
        ("Error removed, planted blinks and a noisy channel", "{:.1f} dB", 12),
        ("Error removed, planted blinks alone", "{:.1f} dB", 10),
        ("Correlation with the untouched recording", "{:.3f}", 0.97),
    )
    for (work, form, target), (ours, peer) in zip(cases, np.transpose(figures), strict=True):
        show = form.format
        yield Row(
            f"{work}, median of {len(ours)} `eegmat` subjects",
            f"{show(np.median(ours))} (worst {show(ours.min())})",
            f"mne-faster {show(np.median(peer))} (worst {show(peer.min())})",
            target=f"{show(target)}, and the peer's",
            met=np.median(ours) >= max(target, np.median(peer)),
        )


@slow
def bench_cleaning_real_blinks():
    if not (folder := os.environ.get("SKEEG_TEST_DATA")):
        yield Row("Real blinks after cleaning", "not run: SKEEG_TEST_DATA is not set")
        return
    X = EEG.from_mne(read_recording(Path(folder) / "devices/eeglab/eeglab_data.set"), eog=True)
    X = BandFilter().fit_transform(EEG(X.data, X.sfreq, X.ch_names, ch_types=X.ch_types, subject=1))
    both = (X, ArtifactCleaner().fit_transform(X))
    before, after = (part.pick("Fpz").data.ravel() for part in both)
    peaks, _ = signal.find_peaks(before, height=100, distance=X.sfreq / 2)
    around = peaks[:, None] + np.arange(-32, 33)
    left = np.median(np.ptp(after[around], axis=1) / np.ptp(before[around], axis=1))
    work = f"Size left of {len(peaks)} real blinks at Fpz, EEGLAB's sample"
    yield Row(work, f"{left:.0%}", target="under 25 %", met=left < 0.25)
    occipital = np.array([part.pick(["O1", "Oz", "O2"]).data for part in both])
    freqs, power = signal.welch(occipital, X.sfreq)
    alpha = power[..., (freqs >= 8) & (freqs <= 13)].sum(axis=(1, 2, 3))
    moved = abs(alpha[1] / alpha[0] - 1)
    work = "Change in occipital alpha power, same"
    yield Row(work, f"{moved:.2%}", target="under 10 %", met=moved < 0.1)


def _artifacts(X, rng):
    """Return 15 blinks a minute of 120-250 µV, and 60 µV of white noise in one electrode."""
    times = np.arange(X.shape[2]) / X.sfreq
    peaks = rng.uniform(1, times[-1] - 1, (round(times[-1] / 4), 1))
    widths = rng.uniform(0.05, 0.1, peaks.shape)
    course = rng.uniform(120, 250, len(peaks)) @ np.exp(-0.5 * ((times - peaks) / widths) ** 2)
    reach = np.exp(3.5 * positions(X.ch_names, "") @ positions(["Fpz"], "")[0])
    noise = np.zeros(X.shape)
    noise[0, rng.integers(X.shape[1])] = rng.normal(0, 60, len(times))
    blinks = np.outer(reach / reach.max(), course)[None]
    # They pass through the same filter as the recording, as real ones would.
    return [band_pass(added, X.sfreq, 1, 45) for added in (blinks, noise)]


def _gain(truth, dirty, cleaned):
    return 10 * np.log10(np.sum((dirty - truth) ** 2) / np.sum((cleaned - truth) ** 2))


def _ours(X, **options):
    return ArtifactCleaner(**options).fit_transform(X).data


def _mne_faster(X):
    """Run its channel, component and channel-in-epoch stages, with Fp1 and Fp2 as the EOG."""
    eye = X.pick(["Fp1", "Fp2"]).data.mean(axis=1, keepdims=True)
    types = [*X.ch_types, "eog"]
    data = np.concatenate([X.data, eye], axis=1)
    epochs = EEG(data, X.sfreq, [*X.ch_names, "EOG"], ch_types=types).to_mne()
    # Its line-noise statistics have nothing to see in data filtered at 45 Hz.
    with mne.use_log_level("error"), warnings.catch_warnings(action="ignore"):
        metrics = ["variance", "correlation", "hurst", "kurtosis"]
        epochs.info["bads"] = mne_faster.find_bad_channels(epochs, use_metrics=metrics)
        most = int(np.sqrt(X.data[:, 0].size / 25))
        count = min(most, X.shape[1] - len(epochs.info["bads"]) - 1)
        ica = mne.preprocessing.ICA(count, method="infomax", random_state=0).fit(epochs)
        metrics = ["eog_correlation", "kurtosis", "power_gradient", "hurst", "median_gradient"]
        bad = mne_faster.find_bad_components(ica, epochs, use_metrics=metrics, prange=(8, 45))
        ica.apply(epochs, exclude=bad).interpolate_bads()
        cleaned = epochs.get_data(picks="eeg")
        metrics = ["amplitude", "variance", "deviation", "median_gradient"]
        for row, bads in enumerate(
            mne_faster.find_bad_channels_in_epochs(epochs, use_metrics=metrics)
        ):
            if bads:
                epoch = epochs[row]
                epoch.info["bads"] = bads
                cleaned[row] = epoch.interpolate_bads().get_data(picks="eeg")[0]
    return cleaned * 1e6
