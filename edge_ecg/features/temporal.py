"""Energy, zero crossings, peaks and areas. Energies are levels; 512 is the dominant QRS.

A crossing counts 32 if it passes right through the band around zero, and less if it only
enters it, so that noise adds little.
"""

import numpy as np
from numpy.typing import NDArray

from edge_ecg.arithmetic import QRS_PART, level, line_length
from edge_ecg.features import FeatureSet
from edge_ecg.features.methods.upright import UNIT, upright
from edge_ecg.features.methods.vectors import dot

_NEAR_ZERO = 16
_T_PART = slice(54, 86)


def _energy(x: NDArray) -> NDArray[np.float64]:
    return level(1024 + dot(x, x)) - 2 * level(UNIT)


def _columns(beats: NDArray) -> dict[str, NDArray[np.float64]]:
    x = upright(beats)
    qrs, dominant = x[:, QRS_PART], upright(beats, "dominant")[:, QRS_PART]
    return {
        "energy": _energy(x),
        "zero_crossings": line_length(x.clip(-_NEAR_ZERO, _NEAR_ZERO), 1),
        "peak": np.abs(x).max(axis=1),
        "qrs_high": qrs.max(axis=1),
        "qrs_low": qrs.min(axis=1),
        "qrs_mean": qrs.mean(axis=1),
        "t_mean": x[:, _T_PART].mean(axis=1),
        "qrs_energy": _energy(qrs),
        "qrs_energy_over_dominant": _energy(qrs) - _energy(dominant),
    }


FEATURES = FeatureSet.from_columns("temporal", _columns)
