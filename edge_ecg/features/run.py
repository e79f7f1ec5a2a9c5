"""The beat against the settled rhythm, which stands still while a fast run goes on.

These come from fields of `ecg_context`, where they are explained.
"""

import numpy as np
from numpy.typing import NDArray

from edge_ecg.arithmetic import level
from edge_ecg.features import FeatureSet

_OCTAVE = 256
_FIELDS = (
    "like_settled",
    "like_settled_mean",
    "p_like_settled",
    "p_like_settled_mean",
    "over_settled_breadth",
)


def _columns(beats: NDArray) -> dict[str, NDArray[np.float64]]:
    return {
        "length": level(beats["run"] + 1),
        "strain": beats["strain"],
        "onset": np.minimum(beats["run_onset"], _OCTAVE),
        "over_settled": level(beats["rr"][:, 0]) - beats["rr_settled"],
        "next_over_settled": level(beats["rr_next"]) - beats["rr_settled"],
    } | {name: beats[name] for name in _FIELDS}


FEATURES = FeatureSet.from_columns("run", _columns)
