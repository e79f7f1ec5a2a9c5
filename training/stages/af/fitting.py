"""Fits an AF scorer to the core's own features."""

import itertools
from collections.abc import Sequence

import numpy as np

from edge_ecg.bundle.front_end import Scorer
from edge_ecg.core.stage_features import AF_FEATURES
from edge_ecg.errors import InputError
from training.fitting.perceptron import fit_scorer
from training.stages.af.examples import SHARES, Examples

_DRAWS_A_STEP = 75


def fit(examples: Sequence[Examples], seed: int, hidden: int, steps: int) -> Scorer:
    """Each group of examples makes up its share of the training, whatever its size."""
    features = np.concatenate(
        [np.empty((0, len(AF_FEATURES)), np.int8), *(e.features for e in examples)]
    )
    af = np.concatenate([np.empty(0, bool), *(one.af for one in examples)])
    numbers = [[*SHARES].index(one.group) for one in examples]
    cell = 2 * np.repeat(np.array(numbers, int), [len(one.af) for one in examples]) + af
    shares = np.array([*SHARES.values()])
    present = shares * (np.bincount(cell, minlength=shares.size) > 0).reshape(shares.shape)
    if not present.any(axis=0).all():
        raise InputError(
            "The AF scorer needs both AF and other rhythms to learn from. Add records with "
            "the rhythm annotation (AFIB, or a column rhythm in their beats files."
        )
    # A user's records lack most groups, and the others then stand in for them.
    weight = (shares * (shares.sum(axis=0) / present.sum(axis=0))).ravel()[cell]
    weight /= np.bincount(cell)[cell]
    rows = np.random.default_rng(seed).choice(
        len(af), _DRAWS_A_STEP * steps, p=weight / weight.sum()
    )
    # A feature that never moves, such as noise without a waveform network, must get no weight.
    moves = np.ptp(features[rows].astype(int), axis=0) > 0
    names = tuple(itertools.compress(AF_FEATURES, moves))
    return fit_scorer(names, features[rows][:, moves], af[rows], None, hidden, seed, steps)
