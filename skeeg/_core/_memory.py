"""Refusing work that cannot fit in memory, before it starts."""

import ctypes
import math
import os
import re
import struct
import sys
import time
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache, partial
from pathlib import Path, PurePosixPath

# A number of bytes, and the words that name it around a {}.
_Limit = tuple[float, str]

_PROCESS = Path("/proc/self")
_GROUP = "this container or job is limited to {} of memory (its cgroup)"
_MACHINE = "this machine has {} of memory"
# Asking the system takes longer than filling this many bytes, and live prediction asks often.
_TRIFLE = 1e6


class LimitError(ValueError):
    """Input lies past a stated limit. It may be sound, so no reader reports it as damage."""


def total_memory() -> float:
    """Return the bytes this process may use; infinite where the system does not tell."""
    return _tightest()[0]


def check_memory(n_bytes: float, what: str, remedy: str) -> None:
    """Raise if ``what`` needs more memory than this process may use."""
    if n_bytes > _TRIFLE and n_bytes > (total := total_memory()):
        limit = _tightest()[1].format(spell_bytes(total))
        raise LimitError(f"{what} would take {spell_bytes(n_bytes)}, and {limit}. {remedy}")


def spell_bytes(n_bytes: float) -> str:
    """Return a size as a message gives it."""
    if n_bytes >= 1e9:
        return f"{n_bytes / 1e9:,.1f} GB"
    return f"{n_bytes / 1e6:.1f} MB" if n_bytes >= 1e5 else f"{n_bytes / 1e3:.1f} kB"


def _tightest() -> _Limit:
    found = [(math.inf, _MACHINE)]
    for source in (
        _physical,
        partial(_control_groups, _PROCESS, int(time.monotonic())),
        _resource_limits,
        _windows,
    ):
        with suppress(AttributeError, OSError, ValueError):
            found.extend(source())
    return min(found)


def _physical() -> Iterator[_Limit]:
    if (size := os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")) > 0:
        yield float(size), _MACHINE


@lru_cache(maxsize=1)
def _control_groups(process: Path, second: int) -> list[_Limit]:
    """Return the limits of a process's Linux control group, and of each one above it.

    They lie in many files, so they are read at most once in a ``second``.
    """
    found = []
    groups = (process / "cgroup").read_text(errors="replace")
    mounts = (process / "mountinfo").read_text(errors="replace")
    for group, mount, name in (
        (r"0:", r"cgroup2 .*", "memory.max"),
        (r"\d+:[^:]*\bmemory\b[^:]*", r"cgroup \S+ \S*\bmemory\b.*", "memory.limit_in_bytes"),
    ):
        if not (own := re.search(rf"^{group}:(.*)$", groups, re.MULTILINE)):
            continue
        path = PurePosixPath(own[1])
        for root, point in re.findall(rf"^(?:\S+ ){{3}}(\S+) (\S+) .* - {mount}$", mounts, re.M):
            # A container sees only its own part of the tree.
            below = path.relative_to(root) if path.is_relative_to(root) else PurePosixPath()
            for folder in (below, *below.parents):
                with suppress(OSError, ValueError):
                    size = float(Path(point, folder, name).read_text())
                    found.append((size, _GROUP))
    return found


def _resource_limits() -> Iterator[_Limit]:
    """Yield what ``ulimit`` leaves. Libraries and threads take much of it before any data do."""
    # macOS accepts these limits, and does not hold a process to them.
    if sys.platform in ("win32", "darwin"):
        return
    import resource

    for kind, field, name in (
        (resource.RLIMIT_AS, "VmSize", "address space (ulimit -v)"),
        (resource.RLIMIT_DATA, "VmData", "data (ulimit -d)"),
    ):
        if (size := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
            words = f"this process has {{}} of memory left under its limit on {name}"
            yield float(max(size - _mapped(field), 0)), words


def _mapped(field: str) -> int:
    with suppress(OSError):
        status = (_PROCESS / "status").read_text(errors="replace")
        if found := re.search(rf"^{field}:\s*(\d+) kB", status, re.MULTILINE):
            return 1024 * int(found[1])
    return 0


def _windows() -> Iterator[_Limit]:
    kernel = getattr(ctypes, "windll").kernel32  # noqa: B009
    # MEMORYSTATUSEX begins with its own size.
    status = ctypes.create_string_buffer(struct.pack("<I", 64), 64)
    if kernel.GlobalMemoryStatusEx(status):
        yield float(struct.unpack_from("<Q", status, 8)[0]), _MACHINE
    # JOBOBJECT_EXTENDED_LIMIT_INFORMATION, whose flags say which of its sizes hold.
    job = ctypes.create_string_buffer(144)
    if kernel.QueryInformationJobObject(None, 9, job, len(job), None):
        flags, *sizes = struct.unpack_from("<16xI92xQQ", job)
        for flag, size in zip((0x100, 0x200), sizes, strict=True):
            if flags & flag:
                yield float(size), "this container or job is limited to {} of memory"
