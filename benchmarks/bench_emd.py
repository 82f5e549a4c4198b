"""Empirical mode decomposition beside PyEMD: speed, and agreement on real recordings."""

import os
import warnings
from functools import partial
from pathlib import Path

import numpy as np
from harness import Row, slow, versus
from scipy.signal import lfilter

from skeeg.features import EMDFeatures
from skeeg.measures import emd

N_COMPARED = 2000


def _simulated(*shape):
    return lfilter([10.0], [1, -0.8], np.random.default_rng(0).normal(size=shape))


def _pyemd(windows):
    from PyEMD import EMD

    imfs = np.zeros((len(windows), 3, windows.shape[1]))
    for window, modes in zip(windows, imfs, strict=True):
        peer = EMD()
        peer.emd(window, max_imf=3)
        modes[: len(peer.imfs)] = peer.imfs
    return imfs


def _real_windows(study, length):
    """Draw windows of ``length`` seconds at random from every electrode of a study, unfiltered."""
    from skeeg.io import read_recording

    windows = []
    for file in sorted(study.glob("*.edf")):
        with warnings.catch_warnings(action="ignore"):  # Some files have gaps in their clocks.
            raw = read_recording(file)
        signals, n_times = raw.get_data("eeg", units="uV"), round(length * raw.info["sfreq"])
        windows.extend(signals[:, : raw.n_times // n_times * n_times].reshape(-1, n_times))
    return np.random.default_rng(0).permutation(windows)[:N_COMPARED]


def bench_emd():
    windows = _simulated(512, 640)
    yield versus(
        "EMD, 3 IMFs of 512 windows of 640 samples",
        partial(emd, windows),
        "PyEMD",
        partial(_pyemd, windows[:64]),
        target=50,
        peer_scale=8,
    )
    rows = _simulated(4, 32, 7680)
    yield versus(
        "`EMDFeatures`, 4 rows × 32 channels × 60 s",
        partial(EMDFeatures(sfreq=128).transform, rows),
        '`backend="pyemd"`',
        partial(EMDFeatures(sfreq=128, backend="pyemd").transform, rows[:1, :4]),
        peer_scale=32,
    )


@slow
def bench_emd_agreement():
    folder = os.environ.get("SKEEG_TEST_DATA")
    if not folder:
        yield Row("IMFs equal to PyEMD's", "not run: SKEEG_TEST_DATA is not set")
        return
    for study in ("eegmat", "insight"):
        for length in (5, 1):
            windows = _real_windows(Path(folder) / study, length)
            errors = np.abs(emd(windows) - _pyemd(windows)).max(axis=(1, 2))
            share = np.mean(errors <= 1e-6 * windows.std(axis=1))
            yield Row(
                f"IMFs within 1e-6 SD of PyEMD's, {len(windows)} {length} s windows of `{study}`",
                f"{share:.2%}",
                target="99 %",
                met=share >= 0.99,
            )
