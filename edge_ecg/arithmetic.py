"""Float reference of `ecg_math.h`. Signals lie along the last axis."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

WINDOW, WINDOW_R, QRS, QRS_R = 96, 40, 20, 9
QRS_PART = slice(WINDOW_R - QRS_R, WINDOW_R - QRS_R + QRS)
TURN_TICKS = 6
P_PART, P_WAVE = slice(6, 32), slice(13, 13 + QRS)


def level(x: ArrayLike) -> NDArray[np.float64]:
    """256 log2(x), and 0 below 1."""
    return 256 * np.log2(np.maximum(x, 1.0))


def turns(x: NDArray) -> NDArray[np.float64]:
    """Twice each sample's height over those `TURN_TICKS` to either side, where there are such."""
    return np.asarray(2 * x[TURN_TICKS:-TURN_TICKS] - x[: -2 * TURN_TICKS] - x[2 * TURN_TICKS :])


def correlation(a: NDArray, b: NDArray) -> float:
    """Of two QRS complexes, by their slopes: 256 if equal, 0 if opposite."""
    slope_a, slope_b = a[2:] - a[:-2], b[2:] - b[:-2]
    total = 1 + np.abs(slope_a).sum() + np.abs(slope_b).sum()
    return float(256 - 256 * np.abs(slope_a - slope_b).sum() / total)


def line_length(x: NDArray, lag: int) -> NDArray[np.float64]:
    """Sum of absolute differences between values `lag` apart."""
    return np.abs(x[..., lag:] - x[..., :-lag]).sum(axis=-1)


def breadth_of(window: NDArray) -> float:
    """The level of a beat's slow slopes over its fast ones, which grows with its width."""
    slow, fast = line_length(window[24:60], 8), line_length(window[28:56], 1)
    return float(level(slow + 1) - level(fast + 1))
