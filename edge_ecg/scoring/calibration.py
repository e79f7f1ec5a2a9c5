"""Whether beats given a confidence of p are labelled rightly a share p of the time."""

from itertools import pairwise

import numpy as np
from msgspec import Struct
from numpy.typing import NDArray

from edge_ecg.databases import AAMI

#: Narrower towards 1, where most beats lie.
BIN_EDGES = (0.0, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.99, 1.0)


class Reliability(Struct, frozen=True):
    """Of a group of reported beats."""

    name: str
    beats: int
    confidence: float  #: their mean
    accuracy: float


class Calibration(Struct, frozen=True):
    #: The expected calibration error: the mean over beats of their bin's |confidence - accuracy|.
    error: float
    bins: list[Reliability]  #: by confidence, without the empty ones
    labels: list[Reliability]  #: by the class given


def measure_calibration(
    confidence: NDArray[np.float64], right: NDArray[np.bool_], given: NDArray[np.intp]
) -> Calibration | None:
    """`given` is each beat's class as an index of `AAMI`. None if there are no beats."""
    if not len(confidence):
        return None

    def groups(names: list[str], group: NDArray[np.intp]) -> list[Reliability]:
        return [
            Reliability(
                name, int(rows.sum()), confidence[rows].mean().item(), right[rows].mean().item()
            )
            for index, name in enumerate(names)
            if (rows := group == index).any()
        ]

    ranges = [f"{low:g} to {high:g}" for low, high in pairwise(BIN_EDGES)]
    bins = groups(ranges, np.digitize(confidence, BIN_EDGES[1:-1]))
    error = sum(one.beats * abs(one.confidence - one.accuracy) for one in bins) / len(confidence)
    return Calibration(error, bins, groups(list(AAMI), given))
