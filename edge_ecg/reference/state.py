"""What the stages of the float reference share. Times are in 1/1024 s and never wrap."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

TICK = 8
STEP = 32
LOOKAHEAD = 1216
LONGEST_WAIT = 2048
LONGEST_RR = 4096
OCTAVE = 256
_PAD_TICKS = 128


class Ring:
    """The filtered signal in microvolts, silent before it began."""

    def __init__(self, microvolts: NDArray[np.float64]) -> None:
        self._ticks = np.pad(np.clip(microvolts, -32768, 32767), _PAD_TICKS)

    def copy(self, time: int, before: int, count: int) -> NDArray[np.float64]:
        """`count` ticks that start `before` ticks ahead of `time`."""
        tick, part = divmod(time, TICK)
        x = self._ticks[tick - before + _PAD_TICKS :][: count + 1]
        return x[:-1] + (x[1:] - x[:-1]) * (part / TICK)


class Logits(NamedTuple):
    """The waveform network's outputs at one step, in Q4 and in the core's order."""

    qrs: float
    fibrillation: float
    noise: float
    non_ecg: float
    paced: float


@dataclass(frozen=True)
class Candidate:
    time: int
    size: float
    correlation: float
    logits: Logits | None = None  #: at the waveform network's peak, if it has one here


@dataclass
class DetectorLevels:
    """What the detector has learnt that the other stages also use."""

    beats: int = 0
    last_beat: int = 0
    last_strong: int = 0  #: time of the last candidate as large as a beat
    beat_size: float = 0.0
    rejected_size: float = 0.0
    floor: float = 0.0
    rr_mean: float = 0.0


class Episodes:
    """Float reference of `ecg_episode`."""

    def __init__(self) -> None:
        self.open: set[str] = set()
        self.edges: list[tuple[int, str, bool]] = []

    def mark(self, kind: str, active: bool, time: int) -> None:
        if (kind in self.open) != active:
            self.open ^= {kind}
            self.edges.append((time, kind, active))


def follow(mean: float, value: float, weight: float) -> float:
    return mean + (value - mean) / weight


def clamp(x: float, low: float, high: float) -> float:
    return min(max(x, low), high)
