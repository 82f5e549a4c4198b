"""What every reader needs: a file that is there, its text, and errors that name it."""

import codecs
import locale
import re
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from .._core._files import PathLike
from .._core._memory import LimitError, check_memory
from .._core._messages import relay, warn
from .._core._warning import SkeegWarning

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
# Other encodings read as Windows-1252 give runs of accented letters, or symbols inside words.
_NOT_WESTERN = re.compile(r"[^\x00-\x7f]{4}|[\ufffd¤¦¨¬¯¸¹¼½¾þÞðÐýÝ]|[³¥£][a-zA-Z]|Ã[\x80-\xbf]")
# MNE's remarks on file names, dates, sensor positions and filter notes, none of which is used.
_HARMLESS = (
    "naming conventions",
    "measurement date",
    "head radius",
    "Not setting position",
    "No coordinate information",
    "different (high|low)pass",
    "pass cutoff frequency",
    "parse meas date",
    "name must have changed on disk",
    # `mark_pauses` warns of these.
    "contains 'boundary' events",
)
# Warning filters and MNE's log level belong to the process, so threads take turns with them.
_TURN = threading.RLock()


def check_file(path: PathLike, *, folder: bool = False) -> Path:
    """Return ``path`` once it is a file with something in it, or a folder where one may be."""
    file = Path(path).expanduser()
    if not file.exists():
        raise FileNotFoundError(f"{file} does not exist. Check the name and the folder.")
    if file.is_dir():
        if folder:
            return file
        raise IsADirectoryError(f"{file} is a folder. Give one of the files in it.")
    if not file.is_file():
        raise OSError(f"{file} is a device or a pipe. Save its data to a file and give that.")
    if file.stat().st_size == 0:
        raise ValueError(f"{file} is empty. Copy or export it again.")
    return file


@contextmanager
def blame(path: Path, kind: str) -> Iterator[None]:
    """Turn whatever another library raises on a damaged file into an error that names the file."""
    try:
        yield
    except (ImportError, LimitError, PermissionError, Warning):
        raise
    except Exception as error:
        cause = " ".join(str(error).split())[:300].rstrip(".") or type(error).__name__
        raise ValueError(
            f"{path} cannot be read as {kind}: {cause}. "
            "If it is damaged or incomplete, copy or export it again."
        ) from error


@contextmanager
def quiet_mne(level: str = "warning") -> Iterator[None]:
    """Keep MNE from reporting its progress."""
    import mne

    with _TURN, mne.use_log_level(level):
        yield


@contextmanager
def relay_warnings(path: Path) -> Iterator[None]:
    """Pass on another library's warnings under the file's name."""
    with _TURN, warnings.catch_warnings(record=True) as remarks:
        warnings.simplefilter("always", RuntimeWarning)
        warnings.filterwarnings("ignore", f"(?s).*({'|'.join(_HARMLESS)})")
        yield
    for remark in {str(remark.message): remark.message for remark in remarks}.values():
        if isinstance(remark, SkeegWarning):
            relay([remark])
        else:
            warn("reader", f"{path}: {remark}")


def encoding_of(head: bytes) -> str | None:
    """Return the Unicode encoding that a file's first bytes suggest, or None if it is not text."""
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding
    head = head[:1024].rstrip(b"\0")
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) <= len(head) / 50:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None if not head or re.search(rb"[\x00-\x08\x0e-\x19]", head) else "utf-8"


def read_text(path: Path, *, exact: bool) -> str:
    """Return a file's text, with Unix line ends.

    A code page cannot be told from the bytes, so it is taken to be this machine's, or else the
    Western one. Where the words must be ``exact`` that gets a warning, and text that plainly is
    not Western is refused.
    """
    check_memory(6 * path.stat().st_size, f"Reading {path}", "Split it into shorter files.")
    content = path.read_bytes()
    encoding = encoding_of(content[:1024])
    if encoding is None:
        raise ValueError(f"{path} holds binary data and not only text. Save it as 'CSV UTF-8'.")
    try:
        return _plain(content.decode(encoding))
    except UnicodeDecodeError as error:
        if encoding != "utf-8":
            raise ValueError(
                f"{path} is damaged or cut short at byte {error.start:,}. Copy or save it again."
            ) from None
    page = own[1] if (own := re.fullmatch(r"cp(\d{3,4})", locale.getencoding())) else "1252"
    text = _plain(content.removeprefix(codecs.BOM_UTF8).decode(f"cp{page}", errors="replace"))
    foreign = re.search(_NOT_WESTERN if page == "1252" else "\ufffd", text)
    if exact and (found := foreign or re.search(r"[^\x00-\x7f]", text)):
        row = text.count("\n", 0, found.start())
        line = text.split("\n")[row]
        where = f"row {row + 1} reads {line[:80]!r} in Windows-{page}"
        if foreign:
            raise ValueError(
                f"{path} is not UTF-8 and does not say which code page it uses: {where}. "
                "Save it as 'CSV UTF-8' or as .xlsx."
            )
        warn("encoding", f"{path} is not UTF-8; {where}. If that is wrong, save it as 'CSV UTF-8'.")
    return text


def _plain(text: str) -> str:
    return text.replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff").rstrip("\x1a\0")
