"""The beat and the patient's dominant beat: 64 steps of two channels, within +-128.

Both are turned so that the dominant R peak points up, scaled by its amplitude and compressed.
Ticks are taken singly around the QRS complex and in pairs over the P and T waves.
"""

import numpy as np
from numpy.typing import NDArray

from edge_ecg.features import FeatureSet

_FIRST = np.r_[0:28:2, 28:60, 60:96:2]
_LAST = np.r_[1:28:2, 28:60, 61:96:2]


def _reference(beats: NDArray) -> NDArray[np.float64]:
    both = np.stack([beats["window"], beats["dominant"]], axis=-1)
    twice = (both[:, _FIRST] + both[:, _LAST]).reshape(len(beats), 2 * len(_FIRST))
    return 128 * beats["polarity"][:, None] * twice / (np.abs(twice) + beats["amplitude"][:, None])


FEATURES = FeatureSet(
    "wave",
    tuple(f"{channel}_{step}" for step in range(len(_FIRST)) for channel in ("beat", "dominant")),
    "device",
    _reference,
    channels=2,
)
