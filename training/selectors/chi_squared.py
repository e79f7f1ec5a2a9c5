"""Ranks each feature by the chi-squared statistic of its quantile bins against the classes."""

import numpy as np
from numpy.typing import NDArray

from training.parts import Width
from training.selectors import Candidates, Selection, Selector


class ChiSquared(Selector, frozen=True, tag="chi-squared"):
    count: Width = 30
    bins: Width = 16

    def statistics(self, candidates: Candidates) -> NDArray[np.float64]:
        weighted = candidates.targets * candidates.weights[:, None]
        weighted = weighted[:, weighted.any(axis=0)]
        return np.array([self._statistic(column, weighted) for column in candidates.values.T])

    def choose(self, candidates: Candidates) -> Selection:
        return Selection(np.argsort(-self.statistics(candidates), kind="stable")[: self.count])

    def _statistic(self, column: NDArray, weighted: NDArray) -> float:
        edges = np.quantile(column, np.linspace(0, 1, self.bins + 1)[1:-1])
        place = np.searchsorted(edges, column)
        seen = np.column_stack([np.bincount(place, of_class) for of_class in weighted.T])
        seen = seen[seen.any(axis=1)]
        expected = np.outer(seen.sum(axis=1), seen.sum(axis=0)) / seen.sum()
        return float(((seen - expected) ** 2 / expected).sum())
