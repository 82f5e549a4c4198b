"""``skeeg evaluate`` with the default recipe on studies of the public releases' sizes.

Each run is a fresh process, timed by the wall clock from start to end. It needs Linux, git, and
50 GB of free disk for SEED.
"""

import io
import os
import re
import shutil
import subprocess
import sys
import tarfile
import tempfile
import time
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

import studies
from harness import Row, show, slow

CHECKOUT = Path(__file__).parents[1]
FIRST_RELEASE = "b01f9cc"


class Run(NamedTuple):
    seconds: float
    gigabytes: float
    scores: str

    @property
    def peak(self):
        return f"{self.gigabytes:.2f} GB"


def held_bytes(pid):
    """Return the memory of a process and its descendants that cannot be paged back to a file."""
    with suppress(OSError, TypeError):  # It may end at any moment.
        status = Path(f"/proc/{pid}/status").read_text()
        lists = Path(f"/proc/{pid}/task").glob("*/children")
        children = " ".join(path.read_text() for path in lists).split()
        return 1024 * int(re.search(r"RssAnon:\s*(\d+)", status)[1]) + sum(
            map(held_bytes, children)
        )
    return 0


def run(*arguments, source=CHECKOUT):
    shared = shutil.disk_usage("/dev/shm").used  # joblib's copies for its workers lie there.
    start, peak = time.perf_counter(), 0
    with subprocess.Popen(
        [sys.executable, *map(str, arguments)],
        cwd=source,
        env=os.environ | {"PYTHONPATH": str(source)},
        stdout=subprocess.PIPE,
        text=True,
    ) as process:
        while process.poll() is None:
            peak = max(peak, held_bytes(process.pid) + shutil.disk_usage("/dev/shm").used - shared)
            time.sleep(0.05)
        seconds, output = time.perf_counter() - start, process.stdout.read()
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, arguments)
    scores = re.findall(r"^  (?:calibrated|strict) +(\S+)", output, re.MULTILINE)
    return Run(seconds, peak / 1e9, " and ".join(scores))


def evaluate(folder, *flags, source=CHECKOUT):
    return run("-m", "skeeg", "evaluate", folder, *flags, source=source)


@contextmanager
def written(write, *arguments):
    with tempfile.TemporaryDirectory() as folder:
        write(folder, *arguments)
        os.sync()  # Writing the study out must not slow the runs.
        evaluate(folder, "--subjects", "1,2", "--crop", 0, 4)  # Compiling is not timed.
        yield folder


@contextmanager
def first_release():
    packed = subprocess.check_output(["git", "archive", FIRST_RELEASE, "skeeg"], cwd=CHECKOUT)
    with tempfile.TemporaryDirectory() as folder, tarfile.open(fileobj=io.BytesIO(packed)) as tar:
        tar.extractall(folder, filter="data")
        yield folder


def faster(work, ours, name, seconds, least):
    ratio = seconds / ours.seconds
    peer, target = f"{name} {show(seconds)}", f"ratio ≥ {least:g}"
    return Row(work, show(ours.seconds), peer, f"{ratio:.2f}", ours.peak, target, ratio >= least)


def within(work, ours, most):
    target = f"at most {most:g} GB"
    return Row(work, show(ours.seconds), peak=ours.peak, target=target, met=ours.gigabytes <= most)


@slow
def bench_deap_job():
    with written(studies.write_deap) as folder, first_release() as release:
        ours, two = evaluate(folder), evaluate(folder, "--jobs", 2)
        old = evaluate(folder, source=release)
        yield within(f"DEAP's size, one thread; scores {ours.scores}", ours, 2.5)
        yield faster("The same", ours, f"0.1.0 ({old.peak}; scores {old.scores})", old.seconds, 3)
        yield faster(f"The same on two cores; scores {two.scores}", two, "one", ours.seconds, 1.6)
        few = Path(folder, "few")
        few.mkdir()
        for file in sorted(Path(folder).glob("*.dat"))[:8]:
            os.link(file, few / file.name)
        script = Path(__file__).with_name("plain_script.py")
        imports = run("-c", f"import runpy; runpy.run_path({str(script)!r})").seconds
        plain = imports + 4 * (run(script, few).seconds - imports)
        yield faster("The same on one", ours, "a plain script (1/4 timed)", plain, 10)


@slow
def bench_seed_job():
    with written(studies.write_seed) as folder:
        yield within("SEED's size: 45 sessions, 76,000 rows of 62 × 400", evaluate(folder), 8)


@slow
def bench_faced_job():
    with written(studies.write_faced) as folder:
        ours = evaluate(folder)
        yield within("FACED's size: 123 people, 51,660 rows of 30 × 500", ours, 3)
        few = evaluate(folder, "--subjects", ",".join(map(str, range(12))))
        ratio = ours.seconds / few.seconds * 120 / 123
        peer = f"12 people {show(few.seconds)}"
        work, target = "Ten times the people, from those 123", "ratio ≤ 11"
        yield Row(work, show(ours.seconds), peer, f"{ratio:.1f}", "", target, ratio <= 11)
