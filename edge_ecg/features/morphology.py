"""Durations in seconds, and the QRS triangle and angles as drawn on ECG paper (mm, degrees)."""

import numpy as np
from numpy.typing import NDArray

from edge_ecg.features import FeatureSet
from edge_ecg.features.methods.windows import Windows

_DURATIONS = {
    "p_duration": ("p_on", "p_off"),
    "qrs_duration": ("qrs_on", "qrs_off"),
    "t_duration": ("t_on", "t_off"),
    "cycle_duration": ("p_on", "t_off"),
}
_ANGLES = {
    "pqr_angle": ("p", "q", "r"),
    "qrs_angle": ("q", "r", "s"),
    "rst_angle": ("r", "s", "t"),
    "p_angle": ("p_on", "p", "q"),
    "t_angle": ("s", "t", "t_off"),
}


def _columns(windows: Windows) -> list[NDArray]:
    step = windows.waves.on_paper
    rise, fall = step("q", "r"), step("r", "s")
    by_beat = [
        *(windows.waves.between(*ends) for ends in _DURATIONS.values()),
        np.abs((rise.conj() * fall).imag) / 2,
        np.abs(rise) + np.abs(fall) + np.abs(rise + fall),
        *(np.abs(np.angle(step(b, a) / step(b, c), deg=True)) for a, b, c in _ANGLES.values()),
    ]
    return [windows.typical(column) for column in by_beat]


_NAMES = [*_DURATIONS, "qrs_area", "qrs_perimeter", *_ANGLES]
FEATURES = FeatureSet.on_host("morphology", _NAMES, _columns)
