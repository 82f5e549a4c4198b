"""What a benchmark yields, and how it is timed.

A benchmark is a function named ``bench_*`` in a file named ``bench_*.py``. It yields rows.
"""

import time
import tracemalloc
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

Work = Callable[[], Any]
F = TypeVar("F", bound=Callable[..., Any])


@dataclass
class Row:
    """One line of the table. ``met`` is None where there is no target."""

    work: str
    ours: str
    peer: str = ""
    ratio: str = ""
    peak: str = ""
    target: str = ""
    met: bool | None = None


def slow(benchmark: F) -> F:
    """Mark a benchmark that takes minutes: it runs with ``--all``, or when it is named."""
    benchmark.slow = True  # type: ignore[attr-defined]
    return benchmark


def seconds(
    work: Work, *, repeat: int = 3, clock: Callable[[], float] = time.process_time
) -> float:
    """Return the best time of ``repeat`` runs, looping over work that takes under 50 ms."""
    best = float("inf")
    for _ in range(repeat):
        calls, start = 0, clock()
        while not calls or clock() - start < 0.05:
            work()
            calls += 1
        best = min(best, (clock() - start) / calls)
    return best


def peak_megabytes(work: Work) -> float:
    """Return the most memory that ``work`` holds at once, its output included."""
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()


def show(duration: float) -> str:
    """Format seconds in a readable unit."""
    for unit, scale in (("s", 1.0), ("ms", 1e3)):
        if duration * scale >= 1:
            value = duration * scale
            return f"{value:.0f} {unit}" if value >= 100 else f"{value:.3g} {unit}"
    return f"{duration * 1e6:.3g} µs"


def versus(
    work: str,
    ours: Work,
    peer_name: str,
    peer: Work,
    *,
    target: float | None = None,
    peer_scale: float = 1.0,
    repeat: int = 3,
) -> Row:
    """Time skeeg beside a peer. ``peer_scale`` scales up a peer that ran on a slice."""
    ours()  # Compiling is not timed.
    peak = peak_megabytes(ours)
    # Taken in turns, so that a change in the machine's speed falls on both alike.
    rounds = [(seconds(ours, repeat=1), seconds(peer, repeat=1)) for _ in range(max(repeat, 2))]
    our_time, peer_time = map(min, zip(*rounds, strict=True))
    peer_time *= peer_scale
    ratio = peer_time / our_time
    sliced = f" (1/{peer_scale:g} timed)" if peer_scale != 1 else ""
    return Row(
        work,
        show(our_time),
        f"{peer_name} {show(peer_time)}{sliced}",
        f"{ratio:.0f}" if ratio >= 10 else f"{ratio:.1f}",
        f"{peak:.0f} MB",
        "" if target is None else f"ratio ≥ {target:g}",
        None if target is None else ratio >= target,
    )


def alone(work: str, ours: Work, *, limit: float | None = None, repeat: int = 3) -> Row:
    """Time work that has no peer, against a limit in seconds."""
    peak = peak_megabytes(ours)
    our_time = seconds(ours, repeat=repeat)
    return Row(
        work,
        show(our_time),
        peak=f"{peak:.0f} MB",
        target="" if limit is None else f"under {show(limit)}",
        met=None if limit is None else our_time < limit,
    )
