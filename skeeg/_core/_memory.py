"""Refusing work that cannot fit in memory, before it starts."""

import os
from functools import cache
from pathlib import Path


@cache
def total_memory() -> float:
    """Return the bytes this process may use; infinite where the system does not tell."""
    try:
        total = float(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    except (AttributeError, ValueError, OSError):
        return float("inf")
    try:
        return min(total, float(Path("/sys/fs/cgroup/memory.max").read_text()))
    except (OSError, ValueError):
        return total


def check_memory(n_bytes: float, what: str, remedy: str) -> None:
    """Raise if ``what`` needs more memory than the machine has."""
    if n_bytes > (total := total_memory()):
        raise ValueError(
            f"{what} would take {n_bytes / 1e9:,.1f} GB, and this machine has "
            f"{total / 1e9:,.1f} GB of memory. {remedy}"
        )
