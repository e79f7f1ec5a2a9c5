"""Prematurity and rhythm. Ratios of intervals are levels: 256 is twice as long."""

import numpy as np
from numpy.typing import NDArray

from edge_ecg.arithmetic import level
from edge_ecg.features import FeatureSet


def _columns(beats: NDArray) -> dict[str, NDArray[np.float64]]:
    history = level(beats["rr"])
    before, older = history[:, 0], history[:, 1:]
    after, normal = level(beats["rr_next"]), beats["rr_normal"]
    steps = np.abs(np.diff(history))
    early = normal - before
    return {
        "over_1_back": before - older[:, 0],
        "over_2_back": before - older[:, 1],
        "over_3_back": before - older[:, 2],
        "before": before - level(1024),
        "over_next": before - after,
        "over_normal": before - normal,
        "next_over_normal": after - normal,
        "over_slow": before - beats["rr_slow"],
        "over_long": before - beats["rr_long"],
        "compensation": level((beats["rr"][:, 0] + beats["rr_next"]) / 2) - normal,
        "surprise": 256 * early / (np.abs(early) + 4 * beats["rr_jitter"] + 16),
        "jitter": level(beats["rr_jitter"] + 4),
        "change": np.minimum(steps, 128).sum(axis=1),
        "steadiness": np.maximum(24 - steps, 0).sum(axis=1),
        "longer": np.clip(older - before[:, None], 0, 64).sum(axis=1),
        "repeats": np.maximum(24 - np.abs(older - before[:, None]), 0).sum(axis=1),
    }


FEATURES = FeatureSet.from_columns("rr", _columns)
