"""Float reference of `ecg_af.c`: evidence of atrial fibrillation from intervals and P waves."""

import math
from itertools import pairwise
from statistics import fmean

import numpy as np
from numpy.typing import NDArray

from edge_ecg.arithmetic import level
from edge_ecg.bundle.front_end import Scorer
from edge_ecg.features.odds import LOGIT_FLOOR

FULL = 4096
HISTORY = 16
MEAN_BEATS = 20
FIRST = 6
NEAR = 12
USUAL_RR = 2400
TIMING_ERROR, LEVELS_A_NEPER = 16, 369
P_FIRST, P_END, P_LAG = 16, 33, 3


class AfEvidence:
    def __init__(self, scorer: Scorer | None) -> None:
        self._scorer = scorer
        self._levels: list[float] = []  # newest first
        self._seen = 0
        self.features: dict[str, float] = {}  #: by their names in `ecg_af_features.h`

    def interval(self, rr: float, context: NDArray) -> float:
        """Take an interval between conducted beats. Returns the logit of AF, in sixteenths."""
        self._levels = [256 * math.log2(max(rr, 1)), *self._levels[: HISTORY - 1]]
        self._seen += 1
        if self._seen < 3:
            return 0.0
        for name, measure in (_of_intervals(self._levels, rr) | _of_p_wave(context)).items():
            mean = self.features.get(name, 0.0)
            error = min(max(measure, -FULL), FULL) / 64 - mean
            self.features[name] = mean + error / min(self._seen - 2, MEAN_BEATS)
        if self._scorer is None or self._seen < FIRST:
            return 0.0
        weighed = np.array([self.features[name] for name in self._scorer.cues])
        return float(self._scorer.logits(weighed)[0])


def _of_intervals(levels: list[float], rr: float) -> dict[str, float]:
    newest, previous, *earlier = levels
    change = previous - newest
    novelty = min(abs(a - newest) + abs(b - previous) for a, b in pairwise(levels[1:]))
    return {
        "small_change": 144 * abs(change),
        "young": FULL if len(levels) <= FIRST else 0,
        "large_change": 16 * abs(change),
        "sure_change": 80 * max(rr * abs(change) / LEVELS_A_NEPER - TIMING_ERROR, 0),
        "shortening": 168 * change,
        "skip_change": 84 * abs(earlier[0] - newest),
        "novelty": 84 * novelty,
        "scatter": 340 * fmean([min(abs(other - newest), NEAR) for other in earlier]),
        "shortfall": 168 * (fmean(earlier) - newest),
        "slowness": 10 * (newest - USUAL_RR),
    }


def _of_p_wave(context: NDArray) -> dict[str, float]:
    own, usual = (
        wave[P_FIRST:P_END] - wave[P_FIRST - P_LAG : P_END - P_LAG]
        for wave in (context["window"], context["dominant"])
    )
    size = np.abs(usual).sum()
    both = np.abs(own).sum() + size
    return {
        "has_waveform": FULL / 2 if context["amplitude"] else 0,
        "p_match": FULL * (both - np.abs(own - usual).sum()) / (both + 1),
        "p_size": 4 * float(level(size) - level(context["amplitude"])),
        "clarity": 2 * float(context["clarity"]),
        "noise": 32 * max(float(context["noise"]) - LOGIT_FLOOR, 0) if context["amplitude"] else 0,
    }
