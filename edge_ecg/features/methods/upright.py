"""The float twin of `ecg_upright.h`."""

import numpy as np
from numpy.typing import NDArray

UNIT = 512  #: the dominant QRS complex from peak to peak
LIMIT = 4096


def upright(beats: NDArray, field: str = "window") -> NDArray[np.float64]:
    """The "window" or "dominant" of each context, scaled and with the dominant R peak up."""
    gain = UNIT * beats["polarity"] / beats["amplitude"]
    return np.clip(beats[field] * gain[:, None], -LIMIT, LIMIT)
