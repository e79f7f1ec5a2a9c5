"""The waveform network's log-odds of noise and of pacing, in sixteenths.

They are clipped, so that a clean beat looks the same whether the network is awake or asleep.
"""

import numpy as np
from numpy.typing import NDArray

from edge_ecg.features import FeatureSet

LOGIT_FLOOR = -64


def _columns(beats: NDArray) -> dict[str, NDArray[np.float64]]:
    return {name: beats[name].clip(LOGIT_FLOOR, -LOGIT_FLOOR) for name in ("noise", "paced")}


FEATURES = FeatureSet.from_columns("odds", _columns)
