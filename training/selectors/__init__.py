"""Feature selectors: the recipe's `[selector]` table. Each module here is one kind."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Annotated

import numpy as np
from msgspec import Meta
from numpy.typing import NDArray

from edge_ecg.errors import InputError
from edge_ecg.features import feature_set
from training.data.folds import class_counts_by, deal
from training.parts import Part

_PROBE_FOLDS = 3
_RIDGE = 1e-3


@dataclass(frozen=True)
class Candidates:
    """Scaled features of training examples only."""

    values: NDArray
    targets: NDArray  #: a flag for each class
    weights: NDArray  #: these level the classes
    groups: NDArray  #: examples of one group, such as a patient, are held out together
    seed: int

    def only(self, columns: Sequence[int] | NDArray) -> "Candidates":
        return replace(self, values=self.values[:, columns])

    def beyond(self, known: NDArray) -> "Candidates":
        """Without what a linear function of these other features would tell of them."""
        known = np.column_stack([known, np.ones(len(known))])
        weighted = known.T * (self.weights / self.weights.sum())
        ridge = _RIDGE * np.eye(known.shape[1])
        slopes = np.linalg.solve(weighted @ known + ridge, weighted @ self.values)
        return replace(self, values=self.values - known @ slopes)

    @cached_property
    def moments(self) -> tuple[NDArray, NDArray]:
        """By fold, second moments of [values, targets] about the mean: to fit on, and held out."""
        both = np.hstack([self.values, self.targets], dtype=np.float64)
        both -= np.average(both, axis=0, weights=self.weights)
        both *= np.sqrt(self.weights / self.weights.sum())[:, None]
        _, group = np.unique(self.groups, return_inverse=True)
        if group.max() + 1 < _PROBE_FOLDS:
            group = np.arange(len(both))
        fold = deal(class_counts_by(group, self.targets), _PROBE_FOLDS)[group]
        held = np.stack([both[fold == k].T @ both[fold == k] for k in range(_PROBE_FOLDS)])
        return held.sum(axis=0) - held + _RIDGE * np.eye(both.shape[1]), held

    def error(self, columns: Sequence[int] | NDArray) -> float:
        """The held-out squared error of a linear discriminant: a quick judge of a subset."""
        x, y = np.asarray(columns), np.arange(-self.targets.shape[1], 0)
        total = 0.0
        for fitted, held in zip(*self.moments, strict=True):
            slopes = np.linalg.solve(fitted[np.ix_(x, x)], fitted[np.ix_(x, y)])
            cross = held[np.ix_(x, x)] @ slopes - 2 * held[np.ix_(x, y)]
            total += held[y, y].sum() + (slopes * cross).sum()
        return float(total)


@dataclass(frozen=True)
class Selection:
    columns: NDArray[np.intp]
    projection: NDArray | None = None  #: of those columns: weights, then a row of biases


class Selector(Part, frozen=True):
    input: str = ""  #: whose features it chooses among; the last input if empty
    device_only: bool = False  #: only features that have fixed-point C
    #: The most Cortex-M4 instructions a beat for all the model's features. Implies `device_only`.
    max_instructions: Annotated[int, Meta(ge=1)] | None = None
    #: Judge features by what they add to the model's other inputs, not by themselves.
    beyond_others: bool = False

    def choose(self, candidates: Candidates) -> Selection:
        raise NotImplementedError

    def select(
        self, names: Sequence[str], candidates: Candidates, paid: Sequence[str]
    ) -> Selection:
        """Choose within the limits. `paid` are the features of the model's other inputs."""
        allowed = np.arange(len(names))
        if self.device_only or self.max_instructions:
            allowed = np.flatnonzero([feature_set(_set_of(n)).runs_on == "device" for n in names])
            if not len(allowed):
                raise InputError(
                    "The selector is limited to device features, and its input has none. "
                    "Add a device feature set to [inputs]."
                )
        if self.max_instructions:
            names = [names[column] for column in allowed.tolist()]
            allowed = allowed[
                _best_buy(names, candidates.only(allowed), paid, self.max_instructions)
            ]
        chosen = self.choose(candidates.only(allowed))
        return Selection(allowed[np.sort(chosen.columns)], chosen.projection)


def _set_of(feature: str) -> str:
    return feature.partition(".")[0]


def _best_buy(
    names: Sequence[str], candidates: Candidates, paid: Sequence[str], budget: int
) -> list[int]:
    """The columns of the affordable sets that classify best together. A set is paid for whole."""
    from edge_ecg.features.costs import instructions

    columns: dict[str, list[int]] = {}
    for column, name in enumerate(names):
        columns.setdefault(_set_of(name), []).append(column)

    def cost(sets: Sequence[str]) -> int:
        return instructions([*paid, *(names[columns[name][0]] for name in sets)])

    affordable = [
        basket
        for size in range(1, len(columns) + 1)
        for basket in itertools.combinations(columns, size)
        if cost(basket) <= budget
    ]
    if not affordable:
        raise InputError(
            f"No feature set fits in {budget:,} instructions a beat. "
            f"Raise selector.max_instructions to at least {min(cost([one]) for one in columns)}."
        )
    baskets = ([column for name in basket for column in columns[name]] for basket in affordable)
    return sorted(min(baskets, key=candidates.error))
