"""One file to one recording, whatever wrote it."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import mne

from .._core._files import PathLike
from ._brainvision import read_brainvision
from ._channel_types import stated_type, type_channels
from ._devices import read_export
from ._edf import is_edf, read_edf
from ._file import check_file, encoding_of, quiet_mne
from ._markers import mark_channels
from ._mne_formats import BCI2000, POSITIONS, opener_for, read_with_mne
from ._options import Options, Reading
from ._scale import check_scale
from ._table import is_workbook
from ._timeline import mark_pauses
from ._xdf import read_xdf

_FOLDERS = (".mff", ".ds", ".mefd")
# Formats of MNE's that are text, or begin with it.
_LEFT_TO_MNE = (
    *(".vmrk", ".lay", ".dap", ".rs3", ".cef", ".dpa", ".nedf"),
    *(".set", ".mat", ".fif", ".gdf", ".cnt", ".eeg", ".pkl", *POSITIONS),
)


def read_recording(
    path: PathLike,
    *,
    ch_names: Sequence[str] | None = None,
    sfreq: float | None = None,
    unit: str | None = None,
    board: str | int | None = None,
) -> mne.io.BaseRaw:
    r"""Read a continuous recording, with only its electrodes typed as EEG.

    It reads every format that MNE does, XDF, the text exports of Emotiv, Muse, OpenBCI,
    BrainFlow and OpenViBE software, and plain CSV with a column for each channel.

    Parameters
    ----------
    path : path-like
        The file. EDF, BDF, XDF and text exports are told by their content.
    ch_names : list of str, optional
        Names for the file's EEG channels, in its order, where it has none or only numbers.
        If the file has all of these names, they choose its electrodes instead.
    sfreq : float, optional
        The sampling rate in hertz, for a file that states none, or a wrong one that its
        timestamps contradict. It never resamples.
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
        If the recording has gaps or pauses, each of which is annotated ``BAD_gap``, if the
        amplitudes are not those of EEG, or if it is unclear whether a channel is an electrode.

    Examples
    --------
    >>> import tempfile
    >>> from pathlib import Path
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = Path(folder, "rest.csv")
    ...     _ = path.write_text("FP1,T3,Battery\n12.5,-3.0,98\n10.0,4.5,98\n")
    ...     raw = read_recording(path, sfreq=128)
    >>> raw.ch_names, raw.get_channel_types()
    (['Fp1', 'T7', 'Battery'], ['eeg', 'eeg', 'misc'])
    """
    recording = read_any(path, ch_names=ch_names, sfreq=sfreq, unit=unit, board=board)
    if isinstance(recording, mne.BaseEpochs):
        raise ValueError(
            f"{path} holds {len(recording)} epochs, not a continuous recording. "
            "List it in a table for `load_recordings`, which takes each epoch as a trial."
        )
    return recording


def read_any(path: PathLike, **options: Any) -> mne.io.BaseRaw | mne.BaseEpochs:
    """Read a file as ``read_recording`` does, but give ``Epochs`` if that is what it holds."""
    return read_file(path, **options).recording


def read_file(
    path: PathLike, screen: Callable[[list[str]], None] | None = None, **keywords: Any
) -> Reading:
    """Read a file as ``read_any`` does, and say how it was understood.

    ``screen`` is given the file's own names for its channels, and may object to them.
    """
    options = Options(**keywords)
    file = check_file(path, folder=Path(path).suffix.lower() in _FOLDERS)
    with quiet_mne():
        reading = _reader_for(file)(file, options)
        recording = reading.recording
        if screen:
            screen(list(recording.ch_names))
        options.check_rate(recording.info["sfreq"], file)
        names = options.ch_names
        if reading.named_by_caller:
            # These names describe every column, so not all of them need be electrodes.
            names = [name for name in recording.ch_names if not stated_type(name)]
        type_channels(reading, file, names)
        if isinstance(recording, mne.io.BaseRaw):
            mark_channels(recording)
            mark_pauses(recording, file)
        check_scale(recording, file, assumed=reading.unit_assumed)
    return reading


def _reader_for(file: Path) -> Callable[[Path, Options], Reading]:
    if file.is_dir():
        return read_with_mne
    with file.open("rb") as stream:
        head = stream.read(1024)
    name = file.name.lower()
    is_text = encoding_of(head) is not None
    if head.startswith(b"XDF:") or name.endswith((".xdfz", ".xdf.gz")):
        return read_xdf
    # A damaged EDF header is text too, but all on one line.
    if is_edf(head) or (name.endswith((".edf", ".bdf")) and not (is_text and b"\n" in head)):
        return read_edf
    if name.endswith((".vhdr", ".ahdr")):
        return read_brainvision
    # Small 16-bit samples look like UTF-16, and BCI2000's files begin with text.
    if opener_for(file) and (encoding_of(head) != "utf-8" or head.startswith(BCI2000)):
        return read_with_mne
    is_text |= name.endswith((".csv", ".tsv", ".txt"))
    if (is_text and not name.endswith(_LEFT_TO_MNE)) or is_workbook(file):
        return read_export
    return read_with_mne
