"""Holding ZIP and gzip files to the limit on unpacked size, without keeping what they hold."""

import copy
import gzip
import io
import zipfile
from pathlib import Path

from .._core._memory import check_memory
from ._limits import Unpacked

ZIP_MAGIC = b"PK\x03\x04"
_BLOCK = 2**20


def measure_gzip(file: Path) -> int:
    """Return the unpacked size. The file's own note of it wraps at 4 GB, so it is counted."""
    unpacked = Unpacked(file)
    with gzip.open(file) as stream:
        while block := stream.read(_BLOCK):
            unpacked.add(len(block))
    return unpacked.total


def measure_zip(
    archive: zipfile.ZipFile, unpacked: Unpacked, *, inner: bool = True
) -> dict[str, int]:
    """Add an archive to ``unpacked``, and return each member's share.

    With ``inner``, a member that is an archive counts with its content, as NumPy would unpack it.
    """
    unpacked.add(sum(member.file_size for member in archive.infolist()))
    sizes = {}
    for member in archive.infolist():
        before = unpacked.total
        if _verify(archive, member) == ZIP_MAGIC and inner:
            check_memory(member.file_size, f"Unpacking {unpacked.file}", "Check the file.")
            if zipfile.is_zipfile(content := io.BytesIO(archive.read(member))):
                measure_zip(zipfile.ZipFile(content), unpacked, inner=False)
        sizes[member.filename] = member.file_size + unpacked.total - before
    return sizes


def _verify(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> bytes:
    """Return a member's first bytes, once it proves no larger than it says.

    ``ZipFile.read`` unpacks first, and only then cuts to the stated size.
    """
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise zipfile.BadZipFile(f"{member.filename} is compressed by a method other than Deflate")
    longer = copy.copy(member)
    longer.file_size += _BLOCK
    with archive.open(longer) as stream:
        head = stream.read(len(ZIP_MAGIC))
        size = len(head)
        while size <= member.file_size and (block := stream.read(_BLOCK // 2)):
            size += len(block)
    if size > member.file_size:
        raise zipfile.BadZipFile(
            f"{member.filename} unpacks to more than the {member.file_size:,} bytes that it states"
        )
    return head
