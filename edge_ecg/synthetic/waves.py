"""Single waves and trains of them, in millivolts, at the times that are given in seconds."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from edge_ecg.synthetic.segment import Signal

#: A Gaussian: seconds from the R peak, width in seconds, and height in millivolts.
Wave = tuple[float, float, float]
_KNOT_S = 0.7  # between changes of a fibrillation's rate and size


def bells(times_s: Signal, waves: Iterable[Wave]) -> Signal:
    total = np.zeros(np.shape(times_s))
    for at_s, width_s, millivolts in waves:
        total += millivolts * np.exp(-0.5 * ((times_s - at_s) / width_s) ** 2)
    return total


def triangle(
    since_s: Signal, millivolts: float = 1.0, width_s: float = 0.1, t_wave_mv: float = 0.0
) -> Signal:
    """The test beat of ANSI/AAMI EC13, from its onset. Its T wave lasts 180 ms; the QT is 350."""
    qrs = np.interp(since_s / width_s, [0, 7 / 16, 7 / 8, 1], [0, 7 / 8, -1 / 8, 0])
    return millivolts * qrs + t_wave_mv * np.sin(np.pi * np.clip((since_s - 0.17) / 0.18, 0, 1))


def since_last(times_s: Signal, onsets_s: ArrayLike) -> Signal:
    """For each time, how long ago the latest onset was: infinite before the first."""
    latest = np.searchsorted(np.asarray(onsets_s), times_s, "right")
    return np.asarray(times_s - np.r_[-np.inf, onsets_s][latest])


def ventricular_waves(
    times_s: Signal, hz: float, rng: np.random.Generator, wander: float = 1.0, skew: float = 0.25
) -> Signal:
    """Fibrillation, whose rate and size wander, or with no `wander` flutter. Its height is near 1.

    `skew` is the second harmonic's share.
    """
    knots_s = np.arange(0, times_s[-1] + _KNOT_S, _KNOT_S)
    pace, size = (np.interp(times_s, knots_s, rng.normal(0, wander, len(knots_s))) for _ in "ps")
    phase = 2 * np.pi * np.cumsum(hz * (1 + pace / 8)) * (times_s[1] - times_s[0])
    return np.asarray(np.exp(0.3 * size) * (np.sin(phase) + skew * np.sin(2 * phase + 1)))


def cycles(times_s: Signal, hz: float, wobble: float, rng: np.random.Generator) -> Signal:
    """A phase, in cycles, whose rate changes by `wobble` from one cycle to the next."""
    knots = np.exp(wobble * rng.standard_normal(int(times_s[-1] * hz) + 2))
    rates_hz = hz * np.interp(times_s * hz, np.arange(len(knots)), knots)
    return rng.random() + np.cumsum(rates_hz) * (times_s[1] - times_s[0])
