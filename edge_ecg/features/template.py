"""How the beat differs from the patient's dominant beat and from its neighbours.

These are fields of `ecg_context`, where they are explained.
"""

import numpy as np
from numpy.typing import NDArray

from edge_ecg.features import FeatureSet

_FIELDS = (
    "like_dominant",
    "like_usual",
    "like_previous",
    "like_next",
    "like_odd",
    "previous_like_dominant",
    "next_like_dominant",
    "p_like_dominant",
    "p_like_usual",
    "evidence",
    "clarity",
)


def _columns(beats: NDArray) -> dict[str, NDArray[np.float64]]:
    columns = {}
    for k, wave in enumerate(("p", "qrs", "t")):
        distance = beats["distance"][:, k]
        columns[f"{wave}_distance"] = distance
        columns[f"{wave}_over_usual"] = distance - beats["distance_usual"][:, k]
        columns[f"{wave}_over_previous"] = distance - beats["distance_previous"][:, k]
    return columns | {name: beats[name] for name in _FIELDS}


FEATURES = FeatureSet.from_columns("template", _columns)
