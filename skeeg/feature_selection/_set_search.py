"""Searches over sets of ``k`` distinct features.

Each returns the best set and the best score after every iteration.
"""

import math

import numpy as np

from .._core._messages import progress
from ..measures._kernel import kernel
from ._scatter import Columns, Criterion, Floats, Subset

Found = tuple[Columns, list[float]]

_LONGEST_STEP = 0.25  # The share of its features that a particle may swap in one move.
_PULL_OWN, _PULL_SWARM = 0.1, 0.5  # The shares of newcomers taken from the two best sets.
_RETRIES = 8


def swarm_search(criterion: Criterion, k: int, n_particles: int, max_iter: int, seed: int) -> Found:
    """Search with a swarm whose particles are sets."""
    swarm = _Swarm(criterion, k, n_particles, np.random.default_rng(seed))
    history = [swarm.best.score]
    n_sets = math.comb(criterion.n_features, k)
    for iteration in progress(range(1, max_iter), "Swarm"):
        if len(swarm.visited) == n_sets:
            break
        swarm.advance(longest=max(1.0, _LONGEST_STEP * k * (1 - iteration / max_iter)))
        history.append(swarm.best.score)
    return swarm.best.columns, history


def random_search(
    criterion: Criterion, k: int, n_particles: int, max_iter: int, seed: int
) -> Found:
    """Score ``n_particles`` random sets in each iteration."""
    rng = np.random.default_rng(seed)
    best, history = Subset(np.arange(k), -np.inf, np.zeros(k)), []
    for _ in progress(range(max_iter), "Random search"):
        for _ in range(n_particles):
            drawn = criterion(rng.choice(criterion.n_features, k, replace=False))
            if drawn.score > best.score:
                best = drawn
        history.append(best.score)
    return best.columns, history


class _Swarm:
    """Particles that swap their weakest features for those of better sets, or for new ones."""

    def __init__(
        self, criterion: Criterion, k: int, n_particles: int, rng: np.random.Generator
    ) -> None:
        self.criterion, self.k, self.rng = criterion, k, rng
        # The sum of its members' keys names a set, whatever their order.
        self.keys = rng.integers(2**63, size=(criterion.n_features,))
        self.visited: set[int] = set()
        self.particles = [self._visit(self._draw()) for _ in range(n_particles)]
        self.own_bests = list(self.particles)
        self.best = max(self.particles, key=lambda particle: particle.score)

    def advance(self, longest: float) -> None:
        """Move every particle by up to ``longest`` swaps; short steps are the likeliest."""
        steps = np.rint(longest ** self.rng.random(len(self.particles))).astype(int).tolist()
        for number, (particle, step) in enumerate(zip(self.particles, steps, strict=True)):
            columns = self._move(particle, self.own_bests[number], step)
            # Scoring a set twice would waste the budget and let the swarm come to rest.
            for retry in range(_RETRIES):
                if self._name(columns) not in self.visited:
                    break
                columns = self._draw() if retry > 1 else self._move(particle, particle, step + 1)
            self.particles[number] = particle = self._visit(columns, particle)
            if particle.score > self.own_bests[number].score:
                self.own_bests[number] = particle
            if particle.score > self.best.score:
                self.best = particle

    def _move(self, particle: Subset, own_best: Subset, step: int) -> Columns:
        n_features = self.criterion.n_features
        return _swap(
            particle.columns,
            particle.worth,
            (self.best.columns, own_best.columns),
            (self.best.worth, own_best.worth),
            self.rng.random((min(step, self.k, n_features - self.k), 2)),
            n_features,
        )

    def _draw(self) -> Columns:
        return self.rng.choice(self.criterion.n_features, self.k, replace=False)

    def _name(self, columns: Columns) -> int:
        return int(self.keys[columns].sum())

    def _visit(self, columns: Columns, before: Subset | None = None) -> Subset:
        self.visited.add(self._name(columns))
        return self.criterion(columns, before)


@kernel()
def _swap(
    columns: Columns,
    worth: Floats,
    guides: tuple[Columns, Columns],
    guides_worth: tuple[Floats, Floats],
    chances: Floats,
    n_features: int,
) -> Columns:
    """Replace one of the weakest members for each pair of uniform ``chances``.

    The newcomer is the strongest feature that a guide has and this set lacks, or a random one.
    """
    moved, taken = columns.copy(), np.zeros(n_features, dtype=np.uint8)
    for column in columns:
        taken[column] = 1
    for swap in range(len(chances)):
        new, strongest = -1, -np.inf
        if chances[swap, 0] < _PULL_SWARM + _PULL_OWN:
            source = 0 if chances[swap, 0] < _PULL_SWARM else 1
            guide, guide_worth = guides[source], guides_worth[source]
            for slot in range(len(guide)):
                if not taken[guide[slot]] and guide_worth[slot] > strongest:
                    new, strongest = guide[slot], guide_worth[slot]
        if new < 0:
            new = int(chances[swap, 1] * n_features)
            while taken[new]:
                new = (new + 1) % n_features
        weakest = -1
        for slot in range(len(columns)):
            if moved[slot] == columns[slot] and (weakest < 0 or worth[slot] < worth[weakest]):
                weakest = slot
        moved[weakest], taken[new] = new, 1
    return moved
