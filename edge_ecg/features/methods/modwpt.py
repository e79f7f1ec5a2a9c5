"""The maximal-overlap discrete wavelet packet transform, as far as delineation needs it."""

from functools import cache

import numpy as np
import pywt
from numpy.typing import NDArray
from scipy import signal

WAVELET = "sym4"
LEVEL = 4


def lowest_packets(x: NDArray, count: int) -> NDArray[np.float64]:
    """The signal rebuilt from the lowest `count` of its 16 packets, each 1/32 of the rate wide."""
    taps = _taps(count)
    padded = np.pad(np.asarray(x, np.float64), len(taps) // 2, "symmetric")
    return signal.oaconvolve(padded, taps, "valid")


@cache
def _taps(count: int) -> NDArray[np.float64]:
    """Nothing is decimated, so analysis and synthesis together are one zero-phase filter."""
    wavelet = pywt.Wavelet(WAVELET)
    pair = np.array([wavelet.dec_lo, wavelet.dec_hi]) / np.sqrt(2)
    round_trips = []
    for packet in range(count):
        path = packet ^ packet >> 1  # packets in order of frequency follow a Gray code
        taps = np.ones(1)
        for level in range(LEVEL):
            branch = pair[path >> (LEVEL - 1 - level) & 1]
            taps = np.convolve(taps, signal.upfirdn([1.0], branch, up=2**level))
        round_trips.append(np.convolve(taps, taps[::-1]))
    return np.sum(round_trips, axis=0)
