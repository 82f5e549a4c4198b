"""One file to one recording, whatever wrote it."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import mne
import numpy as np

from .._core._files import PathLike
from ._channel_types import type_channels
from ._edf import is_edf, read_edf
from ._file import check_file
from ._mne_formats import read_with_mne
from ._options import Options, check_amplitude
from ._timeline import mark_triggers


def read_recording(
    path: PathLike,
    *,
    ch_names: Sequence[str] | None = None,
    sfreq: float | None = None,
    unit: str | None = None,
    board: str | int | None = None,
) -> mne.io.BaseRaw:
    """Read a continuous recording, with only its electrodes typed as EEG.

    It reads every format that MNE does, XDF, the text exports of Emotiv, Muse, OpenBCI and
    BrainFlow software, and plain CSV with a column for each channel.

    Parameters
    ----------
    path : path-like
        The file. EDF, BDF, XDF and text exports are told by their content.
    ch_names : list of str, optional
        Names for the file's EEG channels, in its order, where it has none or only numbers.
        If the file has all of these names, they choose its electrodes instead.
    sfreq : float, optional
        The sampling rate in hertz, for a file that states none. It never resamples.
    unit : {"V", "mV", "uV", "nV"}, optional
        The unit of the numbers in the file, where it states none or a wrong one.
    board : str or int, optional
        The board that wrote a BrainFlow file, such as ``"cyton"``, or BrainFlow's id for it.

    Returns
    -------
    raw : mne.io.Raw
        Loaded, unfiltered and in volts, as is MNE's custom. Electrodes have their standard
        spelling, eye channels are typed as EOG, and markers are annotations.

    Warns
    -----
    UserWarning
        If the timestamps have gaps, each of which is annotated ``BAD_gap``, or the amplitudes
        are not those of EEG.
    """
    recording = read_any(path, ch_names=ch_names, sfreq=sfreq, unit=unit, board=board)
    if isinstance(recording, mne.BaseEpochs):
        raise ValueError(
            f"{path} holds {len(recording)} epochs, not a continuous recording. "
            "List it in a table for `load_recordings`, which takes each epoch as a trial."
        )
    return recording


def read_any(
    path: PathLike,
    *,
    ch_names: Sequence[str] | None = None,
    sfreq: float | None = None,
    unit: str | None = None,
    board: str | int | None = None,
) -> mne.io.BaseRaw | mne.BaseEpochs:
    """Read a file as ``read_recording`` does, but give ``Epochs`` if that is what it holds."""
    options = Options(ch_names, sfreq, unit, board)
    file = check_file(path, folder=Path(path).suffix.lower() in (".mff", ".ds", ".mefd"))
    with mne.use_log_level("warning"):
        recording, assumed = _read(file, options)
        options.check_rate(recording.info["sfreq"], file)
        type_channels(recording, file, ch_names)
        if isinstance(recording, mne.io.BaseRaw):
            mark_triggers(recording)
        check_amplitude(_spreads(recording), file, assumed=assumed)
    return recording


def _read(file: Path, options: Options) -> tuple[Any, bool]:
    """Return the recording, and whether its unit had to be assumed."""
    head = b""
    if file.is_file():
        with file.open("rb") as stream:
            head = stream.read(1024)
    if is_edf(head) or file.suffix.lower() in (".edf", ".bdf"):
        return read_edf(file, options)
    return read_with_mne(file, options), False


def _spreads(recording: Any) -> Any:
    """Return each electrode's standard deviation in microvolts, a channel at a time."""
    eeg = mne.pick_types(recording.info, eeg=True, exclude=())
    with np.errstate(all="ignore"):
        signals = (recording.get_data([i]).ravel() for i in eeg)
        return np.array([1e6 * np.std(signal - signal[0]) for signal in signals])
