"""Time skeeg beside its peers and print one Markdown table.

python benchmarks/run.py              every benchmark that takes seconds
python benchmarks/run.py --all        the slow ones too
python benchmarks/run.py emd graph    those whose file or name holds one of these words
"""

import argparse
import importlib
import os
import sys
from collections.abc import Callable, Iterator
from pathlib import Path

from harness import Row


def find(words: list[str], everything: bool) -> Iterator[Callable[[], Iterator[Row]]]:
    for path in sorted(Path(__file__).parent.glob("bench_*.py"), key=_basics_first):
        source = path.read_text(encoding="utf-8")
        if words and not any(word in path.stem or word in source for word in words):
            continue
        for name, benchmark in list(vars(importlib.import_module(path.stem)).items()):
            if not name.startswith("bench_"):
                continue
            quick = everything or not getattr(benchmark, "slow", False)
            if any(w in name or (quick and w in path.stem) for w in words) if words else quick:
                yield benchmark


def _basics_first(path: Path) -> tuple[bool, str]:
    return path.stem != "bench_basics", path.stem


def main() -> int:
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("words", nargs="*")
    parser.add_argument("--all", action="store_true")
    options = parser.parse_args()
    # Set before NumPy loads, so that every library starts with one thread.
    for variable in ("OMP", "OPENBLAS", "MKL", "NUMBA"):
        os.environ[f"{variable}_NUM_THREADS"] = "1"
    # glibc hands freed arrays back to the system until it has seen a large one. Without this, the
    # page faults make a peer up to five times slower, depending on what ran before it.
    bytearray(30_000_000)

    print("| Work | skeeg | Peer | Ratio | Peak memory | Target | Met |")
    print("|---|---|---|---|---|---|---|")
    missed = 0
    for benchmark in find(options.words, options.all):
        for row in benchmark():
            met = {None: "", True: "yes", False: "**no**"}[
                None if row.met is None else bool(row.met)
            ]
            cells = (row.work, row.ours, row.peer, row.ratio, row.peak, row.target, met)
            print(f"| {' | '.join(cells)} |", flush=True)
            missed += met == "**no**"
    return int(missed > 0)


if __name__ == "__main__":
    sys.exit(main())
