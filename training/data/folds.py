"""Deals patients, or any other groups of examples, into folds."""

import numpy as np
from numpy.typing import NDArray


def deal(counts: NDArray, folds: int) -> NDArray[np.intp]:
    """The fold of each group, from its row of counts by class. An empty group gets -1.

    Those that hold most of some class go first, each to the fold that has least of its classes. No
    seed is involved, so recipes and seeds are compared on the same folds.

    >>> deal(np.array([[9, 0], [0, 5], [8, 0], [0, 0], [0, 4]]), 2).tolist()
    [1, 0, 0, -1, 1]
    """
    groups = np.flatnonzero(counts.any(axis=1))
    shares = counts / np.maximum(counts.sum(axis=0), 1)
    held = np.zeros((min(folds, len(groups)), counts.shape[1]))
    fold_of = np.full(len(counts), -1)
    for group in groups[np.argsort(-shares[groups].max(axis=1), kind="stable")]:
        fold_of[group] = np.argmin(held @ shares[group] + 1e-9 * held.sum(axis=1))
        held[fold_of[group]] += shares[group]
    return fold_of


def class_counts_by(group: NDArray[np.intp], targets: NDArray) -> NDArray[np.float64]:
    """For `deal`, from each example's group and its flag for each class."""
    counts = np.zeros((group.max(initial=-1) + 1, targets.shape[1]))
    np.add.at(counts, group, targets)
    return counts
