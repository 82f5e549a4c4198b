"""Memory and time of loading features from a study too large to hold as signals."""

import multiprocessing
import os
import pickle
import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
from harness import Row, show, slow


def write_study(folder, n_subjects):
    """Write noise in FACED's layout. The files are links to one, which spares 6.6 GB of disk."""
    first = Path(folder, "sub000.pkl")
    data = np.random.default_rng(0).normal(0, 10, (28, 32, 7500))
    first.write_bytes(pickle.dumps(data, protocol=4))
    for number in range(1, n_subjects):
        os.link(first, first.with_name(f"sub{number:03d}.pkl"))


def load(folder):
    """Return the CPU seconds, the process's peak in megabytes, and the table's size."""
    from skeeg import DifferentialEntropy
    from skeeg.datasets import load_faced

    start = time.process_time()
    X, _ = load_faced(folder, mastoids=True, window=1, features=DifferentialEntropy())
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    peak *= 1 if sys.platform == "darwin" else 1024
    return time.process_time() - start, peak / 1e6, X.memory_usage().sum() / 1e6


def measure(n_subjects):
    """Load a study in a fresh process, so that the peak is that of this work alone."""
    # A spawned process would inherit the peak of this one.
    fresh = multiprocessing.get_context("forkserver")
    with tempfile.TemporaryDirectory() as folder, ProcessPoolExecutor(1, fresh) as pool:
        write_study(folder, n_subjects)
        return pool.submit(load, folder).result()


@slow
def bench_faced_sized_study():
    peaks = []
    for n_subjects in (12, 123):
        seconds, peak, table = measure(n_subjects)
        peaks.append(peak - table)
        yield Row(
            f"load_faced with DE, {n_subjects} generated subjects of 28 × 32 × 7500",
            show(seconds),
            peak=f"{peak:.0f} MB resident, with a table of {table:.0f} MB",
            target="under 1.5 GB",
            met=peak < 1500,
        )
    ratio = peaks[1] / peaks[0]
    yield Row(
        "The peak without the table, 123 subjects against 12",
        f"{peaks[1]:.0f} MB",
        f"12 subjects {peaks[0]:.0f} MB",
        f"{ratio:.2f}",
        target="at most 1.1",
        met=ratio <= 1.1,
    )
