"""What the waveform network makes of a stretch of one channel, whatever its unit and rate."""

from functools import cache
from typing import NamedTuple

import msgspec
import numpy as np
from numpy.typing import NDArray
from scipy import ndimage, signal

from edge_ecg.bundle.front_end import FrontEnd, standard_front_end
from edge_ecg.core.config import Adc
from edge_ecg.core.stage_features import WAVE_OUTPUTS
from edge_ecg.core.stream import CoreStream
from edge_ecg.recording import FINE_COUNTS_PER_MV, HIGHEST_RATE_HZ, LOWEST_RATE_HZ, to_counts

_OTHER_RATE_HZ = 256.0  # for a signal at a rate that the core does not take
_STEP_HZ = 32
_LEAD_IN_STEPS = 48  # the outputs that come before the one for the signal's start
_SMOOTHING_STEPS = 4 * _STEP_HZ


class Judgement(NamedTuple):
    """Shares of the time, from 0 to 1."""

    ecg: float  #: an ECG of any quality, fibrillation included
    clean: float  #: an ECG with too little noise to hide a beat


@cache
def _always_awake() -> FrontEnd:
    front_end = standard_front_end()
    assert front_end.waveform
    awake = msgspec.structs.replace(front_end.waveform, always_awake=True)
    return msgspec.structs.replace(front_end, waveform=awake)


def judge_signal(values: NDArray[np.float64], rate_hz: float) -> Judgement:
    """Give it 8 s or more. A value that is not finite is a lost sample."""
    valid = np.isfinite(values)
    if valid.sum() < rate_hz or not np.ptp(values[valid]):
        return Judgement(0.0, 0.0)
    known = np.interp(np.arange(len(values)), np.flatnonzero(valid), values[valid])
    if not LOWEST_RATE_HZ <= rate_hz <= HIGHEST_RATE_HZ:
        known = signal.resample(signal.detrend(known), round(len(known) * _OTHER_RATE_HZ / rate_hz))
        rate_hz = _OTHER_RATE_HZ
    seconds = known[: len(known) // round(rate_hz) * round(rate_hz)].reshape(-1, round(rate_hz))
    heights = np.ptp(seconds, axis=1) if len(seconds) else np.zeros(1)
    millivolt = max(np.median(heights), np.ptp(known) / 100)
    stream = CoreStream(_always_awake(), Adc(rate_hz, FINE_COUNTS_PER_MV), trace=["wave_logits"])
    stream.run([to_counts((known - known[0]) / millivolt)])
    steps = max(int(len(known) / rate_hz * _STEP_HZ), 1)
    logits = stream.take_trace("wave_logits")[_LEAD_IN_STEPS:][:steps].astype(np.float64)
    smooth = ndimage.uniform_filter1d(logits, _SMOOTHING_STEPS, axis=0)
    ecg = smooth[:, WAVE_OUTPUTS.index("foreign")] < 0
    clean = ecg & (smooth[:, WAVE_OUTPUTS.index("noise")] < 0)
    # The network sleeps through a flat line.
    return Judgement(*(float(found.sum() / steps * valid.mean()) for found in (ecg, clean)))
