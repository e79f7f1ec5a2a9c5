"""How the beat differs from the patient's dominant beat and from its neighbours.

Most of these are fields of `ecg_context`, where they are explained.
"""

import numpy as np
from numpy.typing import NDArray

from edge_ecg.features import FeatureSet
from edge_ecg.reference.arithmetic import P_PART, QRS_PART, correlation, level, travel

_LIKENESSES = (
    "like_dominant",
    "like_usual",
    "like_previous",
    "like_next",
    "like_odd",
    "previous_like_dominant",
    "next_like_dominant",
)


def _breadth(qrs: NDArray) -> NDArray[np.float64]:
    return level(travel(qrs, 6)) - level(travel(qrs, 1))


def _columns(beats: NDArray) -> dict[str, NDArray[np.float64]]:
    window, dominant = beats["window"], beats["dominant"]
    columns = {}
    for k, wave in enumerate(("p", "qrs", "t")):
        distance = beats["distance"][:, k]
        columns[f"{wave}_distance"] = distance
        columns[f"{wave}_over_usual"] = distance - beats["distance_usual"][:, k]
        columns[f"{wave}_over_previous"] = distance - beats["distance_previous"][:, k]
    columns |= {name: beats[name] for name in _LIKENESSES}
    for wave, part in (("p", P_PART), ("qrs", QRS_PART), ("t", slice(50, 82))):
        columns[f"{wave}_correlation"] = correlation(window[:, part], dominant[:, part])
    return columns | {
        "p_steadiness": beats["p_steadiness"],
        "size": level(np.ptp(window[:, QRS_PART], axis=1)) - level(beats["amplitude"]),
        "breadth": _breadth(window[:, QRS_PART]),
        "dominant_breadth": _breadth(dominant[:, QRS_PART]),
        "evidence": np.minimum(beats["evidence"], 160),
        "clarity": beats["clarity"],
    }


FEATURES = FeatureSet.from_columns("template", _columns)
