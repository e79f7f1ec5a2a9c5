"""Pearson correlation of the P wave, QRS complex and T wave with the dominant beat's, times 256."""

import numpy as np
from numpy.typing import NDArray

from edge_ecg.arithmetic import P_PART, QRS_PART
from edge_ecg.features import FeatureSet


def _correlate(a: NDArray, b: NDArray) -> NDArray[np.float64]:
    a, b = a - a.mean(axis=1, keepdims=True), b - b.mean(axis=1, keepdims=True)
    norm = np.sqrt((a * a).sum(axis=1) * (b * b).sum(axis=1))
    return 256 * (a * b).sum(axis=1) / np.maximum(norm, 1e-9)


def _columns(beats: NDArray) -> dict[str, NDArray[np.float64]]:
    parts = {"p": P_PART, "qrs": QRS_PART, "t": slice(50, 82)}
    window, dominant = beats["window"], beats["dominant"]
    return {name: _correlate(window[:, part], dominant[:, part]) for name, part in parts.items()}


FEATURES = FeatureSet.from_columns("correlation", _columns)
