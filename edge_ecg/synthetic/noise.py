"""Kinds of noise. Each function gives `count` samples with a root mean square of 1."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache

import numpy as np
from numpy.typing import NDArray
from scipy import signal

from edge_ecg.synthetic.segment import RATE_HZ, Signal, log_uniform
from edge_ecg.synthetic.waves import cycles

Kind = Callable[[int, float, np.random.Generator], Signal]


def unit(x: Signal) -> Signal:
    x = x - x.mean()
    return x / (x.std() + 1e-12)


def band(x: Signal, low_hz: float, high_hz: float, rate_hz: float, order: int = 2) -> Signal:
    edges = [low_hz, min(high_hz, 0.47 * rate_hz)]
    return unit(
        signal.sosfilt(signal.butter(order, edges, "bandpass", fs=rate_hz, output="sos"), x)
    )


def _swell(count: int, rate_hz: float, rng: np.random.Generator, depth: float) -> Signal:
    """A positive envelope that changes within a second or two."""
    knots = np.exp(depth * rng.standard_normal(int(count / rate_hz / rng.uniform(0.4, 2)) + 2))
    return np.interp(np.linspace(0, len(knots) - 1, count), np.arange(len(knots)), knots)


def wander(count: int, rate_hz: float, rng: np.random.Generator) -> Signal:
    return band(rng.standard_normal(count), 0.05, 0.7, rate_hz)


def muscle(count: int, rate_hz: float, rng: np.random.Generator) -> Signal:
    bursts = rng.standard_normal(count) * _swell(count, rate_hz, rng, 0.6)
    return band(bursts, rng.uniform(2, 20), rng.uniform(40, 120), rate_hz, order=1)


def motion(count: int, rate_hz: float, rng: np.random.Generator) -> Signal:
    """Electrode motion: jolts of the baseline at random times, over a rumble of 1 to 10 Hz."""
    jolts = rng.laplace(size=count) * (rng.random(count) < rng.uniform(1, 8) / rate_hz)
    jolts = signal.lfilter([1], [1, -np.exp(-1 / (rate_hz * rng.uniform(0.03, 0.5)))], jolts)
    jolts = band(jolts, 0.3, rng.uniform(4, 18), rate_hz)
    rumble = band(rng.standard_normal(count), 0.5, rng.uniform(2, 8), rate_hz)
    return unit(jolts + rng.uniform(0, 1.2) * rumble * _swell(count, rate_hz, rng, 0.4))


def footfalls(count: int, rate_hz: float, rng: np.random.Generator) -> Signal:
    """Walking or running: each step jolts the electrodes, the left and right ones differently."""
    cadence_hz = rng.uniform(1.6, 3.1)
    gaps_s = rng.normal(1, 0.02, int(count / rate_hz * cadence_hz) + 2) / cadence_hz
    steps = (np.cumsum(gaps_s) * rate_hz).astype(int)
    sizes = np.exp(rng.uniform(0.1, 0.7) * rng.standard_normal(len(steps)))
    sizes[::2] *= rng.uniform(0.3, 1)
    impacts = np.asarray(np.bincount(steps, sizes, count)[:count], np.float64)
    ringing_hz = rng.uniform(3, 14)
    jolts = band(impacts, ringing_hz / rng.uniform(1.5, 5), ringing_hz, rate_hz)
    sway = band(impacts, 0.4 * cadence_hz, 1.2 * cadence_hz, rate_hz)
    return unit((jolts + rng.uniform(0, 1.5) * sway) * _swell(count, rate_hz, rng, 0.25))


def strides(count: int, rate_hz: float, rng: np.random.Generator) -> Signal:
    """Clothing that rubs once a stride: its harmonics, of which the second is the step."""
    stride_hz = 1 / rng.uniform(0.62, rng.choice([0.8, 1.15]))
    phase = cycles(np.arange(count) / rate_hz, stride_hz, rng.uniform(0.005, 0.03), rng)
    fall, depth, x = rng.uniform(0.4, 1.6), rng.uniform(0.1, 0.5), np.zeros(count)
    for k in range(1, 15):
        size = rng.uniform(0.2, 1) * (1.6 if k % 2 == 0 else 1) / max(k / 3, 1) ** fall
        x += (
            size
            * _swell(count, rate_hz, rng, depth)
            * np.sin(2 * np.pi * (k * phase + rng.random()))
        )
    return unit(unit(x) + rng.uniform(0.1, 0.6) * motion(count, rate_hz, rng))


def gait(count: int, rate_hz: float, rng: np.random.Generator) -> Signal:
    return (footfalls if rng.random() < 0.4 else strides)(count, rate_hz, rng)


def pops(count: int, rate_hz: float, rng: np.random.Generator) -> Signal:
    """Lone pops and steps, seconds apart."""
    x = rng.laplace(size=count) * (rng.random(count) < rng.uniform(0.1, 0.8) / rate_hz)
    x = signal.lfilter([1], [1, -np.exp(-1 / (rate_hz * log_uniform(rng, 0.005, 1)))], x)
    return band(x, 0.1, rng.uniform(10, 60), rate_hz)


def hiss(count: int, rate_hz: float, rng: np.random.Generator) -> Signal:
    """White to brown noise, sometimes with heavy tails."""
    white = rng.standard_t(rng.choice([4, 100, 100]), count)
    return unit(signal.lfilter([1], [1, -rng.choice([0, 0, 0.7, 0.9, 0.93, 0.96, 0.999])], white))


def mains(count: int, rate_hz: float, rng: np.random.Generator) -> Signal:
    phase = 2 * np.pi * (rng.choice([50, 60]) + rng.normal(0, 0.1)) * np.arange(count) / rate_hz
    hum = np.sin(phase) + rng.uniform(0, 0.15) * np.sin(rng.integers(2, 4) * phase + 1)
    return unit(hum * _swell(count, rate_hz, rng, rng.uniform(0, 0.1)))


def tremor(count: int, rate_hz: float, rng: np.random.Generator) -> Signal:
    """A narrow band between 4 and 30 Hz, from a steady tone to a shaking hand."""
    middle_hz, width = log_uniform(rng, 4, 30), log_uniform(rng, 1.002, 1.3)
    return band(rng.standard_normal(count), middle_hz / width, middle_hz * width, rate_hz)


def f_waves(count: int, rate_hz: float, rng: np.random.Generator) -> Signal:
    """What fibrillating atria add to the baseline."""
    return band(rng.standard_normal(count), 4, rng.uniform(6, 10), rate_hz)


KINDS: dict[str, Kind] = {
    kind.__name__: kind
    for kind in (wander, muscle, motion, gait, pops, hiss, mains, tremor, f_waves)
}
#: How often a kind comes from its recordings, where there are any.
_RECORDED_SHARES = {"wander": 1.0, "muscle": 0.6, "motion": 0.7, "gait": 0.35}
#: Of each kind, generated once: filters are slow to design.
_PIECES, _PIECE_SAMPLES = 200, 40 * RATE_HZ


@cache
def _piece(kind: str, number: int) -> Signal:
    return KINDS[kind](_PIECE_SAMPLES, RATE_HZ, np.random.default_rng([number, *kind.encode()]))


@dataclass(frozen=True)
class Noise:
    """Draws noise at `RATE_HZ` by the name of its kind."""

    #: By kind, recordings of it. Each is drawn on as often as the others.
    recorded: Mapping[str, Sequence[NDArray]] = field(default_factory=dict)

    def draw(self, kind: str, count: int, rng: np.random.Generator) -> Signal:
        tapes, sign = self.recorded.get(kind), rng.choice([-1, 1])
        if tapes and rng.random() < _RECORDED_SHARES[kind]:
            return sign * _replayed(tapes[int(rng.integers(len(tapes)))], count, rng)
        if 2 * count > _PIECE_SAMPLES:
            return KINDS[kind](count, RATE_HZ, rng)
        start = rng.integers(_PIECE_SAMPLES - count)
        return sign * _piece(kind, int(rng.integers(_PIECES)))[start : start + count]


def _replayed(tape: NDArray, count: int, rng: np.random.Generator) -> Signal:
    """Faster or slower, and back and forth, so that there is no step where the recording ends."""
    last, heard = len(tape) - 1, max(count, 8 * RATE_HZ)  # a lull stays a lull
    places = rng.integers(2 * last) + log_uniform(rng, 0.75, 1.33) * np.arange(heard)
    places = np.abs(places % (2 * last) - last).clip(0, last - 1e-3)
    left = places.astype(np.intp)
    return unit(tape[left] + (tape[left + 1] - tape[left]) * (places - left))[:count]
