"""Artifact subspace reconstruction (Mullen et al. 2015), on meegkit."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from types import ModuleType

import numpy as np

from .._core._base import Floats
from .._core._optional import require
from .._core._per_subject import State
from ..measures._filtering import band_pass
from . import _scores as scores
from ._cap import UnsupportedError

# ASR weights the spectrum by a curve with a knot at 40 Hz and the next 1 Hz below Nyquist.
LOWEST_SFREQ = 82.0
_CLEAN_SECONDS = 15
_HIGH_PASS = 0.5


@contextmanager
def meegkit_asr() -> Iterator[ModuleType]:
    """Yield meegkit's module, keeping it from setting up the user's logging.

    It logs through the root logger, which installs a handler for good if it has none.
    """
    root, placeholder = logging.getLogger(), logging.NullHandler()
    root.addHandler(placeholder)
    try:
        # Its fit of the amplitude distribution divides by zero wherever amplitudes tie.
        with np.errstate(divide="ignore", invalid="ignore"):
            yield require("meegkit.asr", "asr")
    finally:
        root.removeHandler(placeholder)


def calibrate_asr(x: Floats, sfreq: float, cutoff: float, whose: str) -> State:
    """Return the mixing and threshold matrices, from the cleanest stretches of ``x``."""
    signals = scores.join(band_pass(x, sfreq, _HIGH_PASS, None))
    _, axes = scores.principal_axes(signals)
    if axes.shape[1] < 3:
        raise UnsupportedError("it takes at least 3 independent electrodes")
    window = round(max(0.5 * sfreq, 1.5 * axes.shape[1]))
    clean, needed = signals, _CLEAN_SECONDS * sfreq
    with meegkit_asr() as asr:
        # EEGLAB's share of channels that may be noisy comes first, then meegkit's laxer one.
        for share in (0.075, 0.3) if signals.shape[1] >= needed else ():
            clean, _ = asr.clean_windows(signals, sfreq, max_bad_chans=share, win_len=1.0)
            if clean.shape[1] >= needed:
                break
        if clean.shape[1] < needed:
            raise ValueError(
                f"ASR needs {_CLEAN_SECONDS} s of clean signal to calibrate, and {whose} has only "
                f"{clean.shape[1] / sfreq:.1f} s that could serve. Pass more of the recording, "
                '`calibrate` on a longer one, or leave "asr" out of `steps`.'
            )
        # Within the space that the signals span, no matrix is singular.
        mixing, limits = asr.asr_calibrate(
            axes.T @ clean, sfreq, cutoff=cutoff, blocksize=window, win_len=window / sfreq
        )
    return {"axes": axes, "mixing": mixing, "limits": limits, "window": window}


def apply_asr(x: Floats, sfreq: float, state: State) -> Floats:
    """Return ``x`` with its bursts reconstructed. Each row starts afresh."""
    axes, window, n_times = state["axes"], min(state["window"], x.shape[-1]), x.shape[-1]
    signals = axes.T @ band_pass(x, sfreq, _HIGH_PASS, None)
    change, hop = np.empty_like(signals), window // 2
    with meegkit_asr() as asr:
        flat = signals.reshape(-1, n_times)
        # A mirrored lead-in lets the weighting filter settle before the row begins.
        padded = np.pad(flat, ((0, 0), (window - 1, 0)), mode="reflect")
        weighted = asr.yulewalk_filter(padded, sfreq)[0][:, window - 1 :].reshape(signals.shape)
        for row, judged, changed in zip(signals, weighted, change, strict=True):
            running = {"M": state["mixing"], "T": state["limits"], "R": None}
            # meegkit makes one decision per call, so it is fed half a window at a time, with
            # the covariance of the window that is centred on that stretch's end.
            for start in range(0, n_times, hop):
                first = min(start, n_times - window)
                around, part = judged[:, first : first + window], row[:, start : start + hop]
                cleaned, running = asr.asr_process(
                    part, None, running, cov=around @ around.T / window, method="euclid"
                )
                changed[:, start : start + hop] = cleaned - part
    return x + axes @ change
