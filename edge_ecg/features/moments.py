"""Deviation, skewness and kurtosis of the beat and of its QRS complex.

The deviation is a level over the dominant QRS amplitude, the skewness is in 256ths, and the
kurtosis, plus a quarter, is a level. A small variance is added, so a flat window has them too.
"""

import numpy as np
from numpy.typing import NDArray

from edge_ecg.arithmetic import QRS_PART, level
from edge_ecg.features import FeatureSet
from edge_ecg.features.methods.upright import UNIT, upright

_LEAST_VARIANCE = 16


def _moments(x: NDArray) -> dict[str, NDArray[np.float64]]:
    deviation = np.sqrt(x.var(axis=1) + _LEAST_VARIANCE)
    score = (x - x.mean(axis=1, keepdims=True)) / deviation[:, None]
    square = score * score
    return {
        "deviation": level(deviation) - level(UNIT),
        "skewness": 256 * np.mean(square * score, axis=1),
        "kurtosis": 256 * np.log2(0.25 + np.mean(square * square, axis=1)),
    }


def _columns(beats: NDArray) -> dict[str, NDArray[np.float64]]:
    x = upright(beats)
    qrs, dominant = _moments(x[:, QRS_PART]), _moments(upright(beats, "dominant")[:, QRS_PART])
    return (
        _moments(x)
        | {f"qrs_{name}": qrs[name] for name in qrs}
        | {f"qrs_{name}_over_dominant": qrs[name] - dominant[name] for name in qrs}
    )


FEATURES = FeatureSet.from_columns("moments", _columns)
