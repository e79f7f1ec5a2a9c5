"""What the stages of the float reference share."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edge_ecg.reference.times import TICK_Q10

OCTAVE = 256
SOME_NOISE = -48  #: logit in Q4, over which a beat is not surely clean
_PAD_TICKS = 256


class Ring:
    """The filtered signal in microvolts, silent before it began."""

    def __init__(self, microvolts: NDArray[np.float64]) -> None:
        self._ticks = np.zeros(len(microvolts) + 2 * _PAD_TICKS)
        self.write(0, microvolts)

    def write(self, first_tick: int, microvolts: NDArray[np.float64]) -> None:
        place = self._ticks[first_tick + _PAD_TICKS :]
        place[: len(microvolts)] = np.clip(microvolts, -32768, 32767)

    def copy(self, time: int, before: int, count: int) -> NDArray[np.float64]:
        """`count` ticks that start `before` ticks ahead of `time`."""
        tick, part = divmod(time, TICK_Q10)
        x = self._ticks[tick - before + _PAD_TICKS :][: count + 1]
        return x[:-1] + (x[1:] - x[:-1]) * (part / TICK_Q10)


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


@dataclass
class Situation:
    """What the state machine knows that the stages before it also use."""

    linked: bool = False  #: a beat was reported, and no other can have been missed since
    state: str = "learning"
    reason: str = ""
    withholding: bool = False
    vf_timer: int = 0
    unusable_for: int = 0


class Episodes:
    """Float reference of `ecg_episode`."""

    def __init__(self) -> None:
        self.open: set[str] = set()
        self.learning = True  #: no episode opens until a rhythm is established
        self.edges: list[tuple[int, str, bool]] = []

    def mark(self, kind: str, active: bool, time: int) -> None:
        if (kind in self.open) != active and not (active and self.learning):
            self.open ^= {kind}
            self.edges.append((time, kind, active))


def follow(mean: float, value: float, weight: float) -> float:
    return mean + (value - mean) / weight


def clamp(x: float, low: float, high: float) -> float:
    return min(max(x, low), high)
