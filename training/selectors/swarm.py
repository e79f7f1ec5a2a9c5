"""Particle-swarm search (Kennedy and Eberhart) for the subset of least `Candidates.error`."""

import numpy as np
from numpy.typing import NDArray

from training.parts import Count, Width
from training.selectors import Candidates, Selection, Selector

# The constriction coefficients of Clerc and Kennedy.
_INERTIA, _PULL = 0.7298, 1.49618


class Swarm(Selector, frozen=True, tag="swarm"):
    """A particle gives each feature a priority, and stands for the `count` highest."""

    count: Width = 30
    particles: Width = 30
    iterations: Count = 60

    def choose(self, candidates: Candidates) -> Selection:
        def subset(priorities: NDArray) -> NDArray[np.intp]:
            return np.argsort(-priorities, kind="stable")[: self.count]

        rng = np.random.default_rng(candidates.seed)
        place = rng.random((self.particles, candidates.values.shape[1]))
        speed = rng.uniform(-0.2, 0.2, place.shape)
        best, least = place.copy(), np.full(self.particles, np.inf)
        for _ in range(self.iterations):
            errors = np.array([candidates.error(subset(priorities)) for priorities in place])
            better = errors < least
            best[better], least[better] = place[better], errors[better]
            own, swarm = _PULL * rng.random((2, *place.shape))
            speed = _INERTIA * speed + own * (best - place) + swarm * (best[least.argmin()] - place)
            place += speed
            # Each particle also tries one feature at random, or the swarm settles too early.
            tried = rng.integers(place.shape[1], size=self.particles)
            place[np.arange(self.particles), tried] = place.max(axis=1) + 0.01
        return Selection(subset(best[least.argmin()]))
