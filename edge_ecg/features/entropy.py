"""Shannon's entropy in bits: of the window's samples in 32 bins, and of its spectrum."""

import numpy as np
from numpy.typing import NDArray

from edge_ecg.features import FeatureSet
from edge_ecg.features.methods.summaries import entropy_bits
from edge_ecg.features.methods.windows import Windows

_BINS = 32


def _columns(windows: Windows) -> list[NDArray]:
    x = windows.samples - windows.samples.min(axis=1, keepdims=True)
    bins = (x * (_BINS / np.maximum(x.max(axis=1, keepdims=True), 1e-12))).astype(np.int64)
    slots = bins.clip(0, _BINS - 1) + _BINS * np.arange(len(x))[:, None]
    counts = np.bincount(slots.ravel(), minlength=_BINS * len(x)).reshape(-1, _BINS)
    return [entropy_bits(counts), entropy_bits(windows.spectrum[1])]


FEATURES = FeatureSet.on_host("entropy", ("shannon", "spectral"), _columns)
