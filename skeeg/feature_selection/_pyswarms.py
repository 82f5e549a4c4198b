"""The published form of the search, on pyswarms, in a process of its own.

Importing pyswarms replaces the root log handlers and opens ``report.log``, and its swarm draws
from NumPy's global generator. Only another process keeps all that from every thread of ours.
"""

import importlib.util
import logging.config
import os
import pickle
import subprocess
import sys

import numpy as np

from .._core._optional import require
from ._scatter import Columns, Criterion, Floats
from ._set_search import Found

# Clerc and Kennedy's constriction coefficients.
_OPTIONS = {"w": 0.729, "c1": 1.49, "c2": 1.49}


def pyswarms_search(
    criterion: Criterion, k: int, n_particles: int, max_iter: int, seed: int
) -> Found:
    """Search with particles of ``k`` real numbers, which are rounded to columns."""
    if importlib.util.find_spec("pyswarms") is None:
        require("pyswarms", "reference")
    child = subprocess.run(
        [sys.executable, "-P", "-m", __name__],
        input=pickle.dumps((criterion, k, n_particles, max_iter, seed)),
        capture_output=True,
        env={**os.environ, "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
        check=False,
    )
    if child.returncode:
        raise RuntimeError(f"pyswarms failed:\n{child.stderr.decode(errors='replace')}")
    return pickle.loads(child.stdout)


def round_to_columns(position: Floats, n_features: int) -> Columns:
    """Round a position to distinct columns: one that is taken gives way to the next free one."""
    rank = np.arange(len(position))
    shifted = np.maximum.accumulate(np.sort(position).astype(np.intp) - rank)
    return np.minimum(shifted, n_features - len(position)) + rank


def _search(criterion: Criterion, k: int, n_particles: int, max_iter: int, seed: int) -> Found:
    logging.config.dictConfig = lambda config: None  # This is what opens report.log.
    from pyswarms.single import GlobalBestPSO

    def costs(positions: Floats) -> Floats:
        return np.array([-criterion(round_to_columns(p, n_features)).score for p in positions])

    n_features = criterion.n_features
    np.random.seed(seed)  # noqa: NPY002
    swarm = GlobalBestPSO(n_particles, k, _OPTIONS, bounds=(np.zeros(k), np.full(k, n_features)))
    _, position = swarm.optimize(costs, max_iter, verbose=False)
    return round_to_columns(position, n_features), [-float(cost) for cost in swarm.cost_history]


if __name__ == "__main__":
    pickle.dump(_search(*pickle.load(sys.stdin.buffer)), sys.stdout.buffer)
