"""A stretch of signal with all that is known about it. Every part of the generator works on it."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

Signal = NDArray[np.float64]

#: Of generated signal: twice the core's rate, so that hum and pacing spikes meet its input filter.
RATE_HZ = 256
STEP_HZ = 32  #: of the truth, as of the waveform network's outputs
#: At each step: whether every beat is marked, and four probabilities that are NaN if unknown.
TRUTH = np.dtype(
    [("marked", "?"), ("fibrillation", "f4"), ("noise", "f4"), ("non_ecg", "f4"), ("af", "f4")]
)
UNCLASSIFIED = ""  #: the symbol of a beat whose class is unknown
_SAMPLES_A_STEP = RATE_HZ // STEP_HZ
_QRS_REACH_S = 0.07  # to either side of a mark
_ENOUGH_BEATS = 200  # for a median height


def log_uniform(rng: np.random.Generator, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def clock(seconds: float, rate_hz: float = RATE_HZ) -> Signal:
    """The time of each sample."""
    return np.arange(round(seconds * rate_hz)) / rate_hz


def qrs_amplitude(millivolts: NDArray, rate_hz: float, beat_samples: NDArray) -> float:
    """The median height of the beats, peak to peak; 1 if there are none."""
    some = beat_samples[:: len(beat_samples) // _ENOUGH_BEATS + 1]
    reach = round(_QRS_REACH_S * rate_hz)
    places = np.clip(some[:, None] + np.arange(-reach, reach + 1), 0, len(millivolts) - 1)
    return float(np.median(np.ptp(millivolts[places], axis=1))) if len(some) else 1.0


@dataclass(frozen=True)
class Segment:
    millivolts: NDArray  #: at `RATE_HZ`: one lead, or a column for each lead of a record
    beats_s: NDArray[np.float64]
    symbols: NDArray[np.str_]  #: WFDB's for each beat, or `UNCLASSIFIED`
    truth: NDArray  #: of `TRUTH`
    amplitude_mv: float = 1.0  #: of a usual QRS complex, peak to peak

    @classmethod
    def of(
        cls, millivolts: NDArray, beats_s: ArrayLike = (), symbols: ArrayLike = "N", **truth: float
    ) -> Self:
        """A clean ECG whose beats are all marked, but for what `truth` says of all its steps."""
        steps = np.zeros(len(millivolts) // _SAMPLES_A_STEP, TRUTH)
        for name, value in ({"marked": True} | truth).items():
            steps[name] = value
        times = np.asarray(beats_s, np.float64)
        named = np.broadcast_to(np.asarray(symbols, "U1"), times.shape)
        return cls(millivolts[: len(steps) * _SAMPLES_A_STEP], times, named, steps)

    @property
    def seconds(self) -> float:
        return len(self.truth) / STEP_HZ

    @property
    def sample(self) -> NDArray[np.int64]:
        """Of each beat."""
        return np.asarray(np.rint(self.beats_s * RATE_HZ), np.int64)

    def at(self, times_s: ArrayLike) -> NDArray:
        """The truth at these times."""
        steps = (np.asarray(times_s) * STEP_HZ).astype(np.intp)
        return np.asarray(self.truth[steps.clip(0, len(self.truth) - 1)])

    def with_signal(self, millivolts: NDArray) -> Self:
        return replace(self, millivolts=millivolts)

    def with_beats(self, keep: NDArray[np.bool_]) -> Self:
        return replace(self, beats_s=self.beats_s[keep], symbols=self.symbols[keep])

    def with_truth(self, start_s: float, stop_s: float, **truth: float) -> Self:
        steps = self.truth.copy()
        for name, value in truth.items():
            steps[name][max(int(start_s * STEP_HZ), 0) : max(int(stop_s * STEP_HZ), 0)] = value
        return replace(self, truth=steps)

    def excerpt(self, start_s: float, seconds: float, speed: float = 1.0) -> Self:
        """From `start_s` on, played `speed` times as fast for `seconds`."""
        count = round(seconds * STEP_HZ) * _SAMPLES_A_STEP
        places = (start_s * RATE_HZ + speed * np.arange(count)).clip(
            0, len(self.millivolts) - 1.001
        )
        left = places.astype(np.intp)
        part = (places - left).reshape(-1, *[1] * (self.millivolts.ndim - 1))
        low, high = (self.millivolts.take(left + step, axis=0) for step in (0, 1))
        beats_s = (self.beats_s - start_s) / speed
        truth = self.truth[left[::_SAMPLES_A_STEP] // _SAMPLES_A_STEP]
        moved = replace(self, millivolts=low + (high - low) * part, beats_s=beats_s, truth=truth)
        return moved.with_beats((beats_s > -_QRS_REACH_S) & (beats_s < seconds + _QRS_REACH_S))

    def then(self, other: "Segment", at_s: float) -> Self:
        """This up to `at_s`, and the other from its own `at_s` on, with no jump between."""
        step = int(at_s * STEP_HZ)
        cut = step * _SAMPLES_A_STEP
        rest = other.millivolts[cut:] - other.millivolts[cut] + self.millivolts[cut]
        early, late = self.beats_s < step / STEP_HZ, other.beats_s >= step / STEP_HZ
        return replace(
            self,
            millivolts=np.concatenate([self.millivolts[:cut], rest]),
            beats_s=np.concatenate([self.beats_s[early], other.beats_s[late]]),
            symbols=np.concatenate([self.symbols[early], other.symbols[late]]),
            truth=np.concatenate([self.truth[:step], other.truth[step:]]),
        )
