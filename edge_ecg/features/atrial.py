"""The evidence of AF up to this beat. In AF a short interval is no premature beat.

These are fields of `ecg_context`, where they are explained.
"""

import numpy as np
from numpy.typing import NDArray

from edge_ecg.features import FeatureSet

_FIELDS = ("lasting", "novelty", "scatter", "shortening", "p_match")
_MATURE_BEATS = 32  # by then the running means have settled


def _columns(beats: NDArray) -> dict[str, NDArray[np.float64]]:
    columns = {"odds": beats["af_logit"]} | {name: beats[f"af_{name}"] for name in _FIELDS}
    return columns | {"beats": np.minimum(beats["beats"], _MATURE_BEATS)}


FEATURES = FeatureSet.from_columns("atrial", _columns)
