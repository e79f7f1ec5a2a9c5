"""The ellipse of the second-order difference plot, as levels over the dominant QRS amplitude.

Its axes are taken to be the plot's diagonals, which is exact but for the first and last step.
Roundness is the short radius over the long one: low for a smooth, wide complex.
"""

import numpy as np
from numpy.typing import NDArray

from edge_ecg.arithmetic import QRS_PART, level
from edge_ecg.features import FeatureSet
from edge_ecg.features.methods.upright import LIMIT, UNIT, upright
from edge_ecg.features.methods.vectors import dot


def _radii(x: NDArray) -> NDArray[np.float64]:
    """Levels of the short and the long one."""
    steps = np.diff(x)
    first, second = steps[:, :-1], steps[:, 1:]
    diagonals = np.clip([first + second, first - second], -LIMIT, LIMIT - 1)
    squares = np.sort(256 + dot(diagonals, diagonals), axis=0)
    return level(3 * squares / first.shape[1]) / 2 - level(UNIT)


def _columns(beats: NDArray) -> dict[str, NDArray[np.float64]]:
    x = upright(beats)
    short, long = _radii(x)
    roundness = np.subtract(*_radii(x[:, QRS_PART]))
    dominant = np.subtract(*_radii(upright(beats, "dominant")[:, QRS_PART]))
    return {
        "sd1": long,
        "sd2": short,
        "area": long + short + level(np.pi),
        "qrs_roundness": roundness,
        "qrs_roundness_over_dominant": roundness - dominant,
    }


FEATURES = FeatureSet.from_columns("ellipse", _columns)
