"""A generated ECG with known beats, for demonstrations, self-tests and tests."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

# Each wave is a Gaussian: (seconds from the R peak, width in seconds, height in mV).
Wave = tuple[float, float, float]


@dataclass(frozen=True)
class Heart:
    """The shapes of one person's beats."""

    p: Wave = (-0.17, 0.022, 0.13)
    ectopic_p: Wave = (-0.13, 0.018, -0.09)
    qrs: tuple[Wave, ...] = ((-0.025, 0.008, -0.12), (0.0, 0.011, 1.2), (0.028, 0.009, -0.25))
    t: Wave = (0.27, 0.05, 0.3)
    ventricular: tuple[Wave, ...] = ((0.0, 0.03, -1.6), (-0.05, 0.015, 0.2), (0.25, 0.065, 0.6))


@dataclass(frozen=True)
class SyntheticEcg:
    rate_hz: float
    millivolts: NDArray[np.float64]
    sample: NDArray[np.int64]  #: of each R peak
    label: NDArray[np.str_]  #: N, S or V


def render(
    times_s: Sequence[float] | NDArray,
    labels: Sequence[str] | NDArray,
    seconds: float,
    rate_hz: float = 360.0,
    *,
    heart: Heart | None = None,
    noise_mv: float = 0.01,
    seed: int = 0,
) -> SyntheticEcg:
    """Draw beats labelled N, S or V at the given times, over noise and a slow baseline wander."""
    heart = heart or Heart()
    rng = np.random.default_rng(seed)
    times = np.asarray(times_s, np.float64)
    clock = np.arange(round(seconds * rate_hz)) / rate_hz
    signal = noise_mv * (rng.standard_normal(len(clock)) + 4 * np.sin(2 * np.pi * 0.23 * clock))
    intervals = np.diff(times, prepend=-1.0)
    for time, interval, label in zip(times, intervals, labels, strict=True):
        # The P and T waves draw in as the rate rises.
        squeeze = np.sqrt(np.clip(interval / 0.8, 0.25, 1.3))
        p = heart.ectopic_p if label == "S" else heart.p
        slow = [(at * squeeze, width * squeeze, mv) for at, width, mv in (p, heart.t)]
        waves = heart.ventricular if label == "V" else (*heart.qrs, *slow)
        near = slice(*np.searchsorted(clock, [time - 0.4, time + 0.7]))
        size = 1 + 0.04 * np.sin(2 * np.pi * 0.23 * time)
        for at, width, mv in waves:
            signal[near] += size * mv * np.exp(-0.5 * ((clock[near] - time - at) / width) ** 2)
    samples = np.rint(times * rate_hz).astype(np.int64)
    return SyntheticEcg(rate_hz, signal, samples, np.array(list(labels), "U1"))


def generate(
    seconds: float = 60.0,
    rate_hz: float = 360.0,
    *,
    bpm: float = 72.0,
    pattern: str = "NNNNNNNNNVNNNNNNS",
    heart: Heart | None = None,
    noise_mv: float = 0.01,
    seed: int = 0,
) -> SyntheticEcg:
    """A sinus rhythm whose beats repeat `pattern`. S and V beats come early.

    >>> "".join(generate(4, pattern="NV").label)
    'NVNV'
    """
    rng = np.random.default_rng(seed)
    times: list[float] = []
    labels: list[str] = []
    time = 0.5
    while time < seconds - 0.5:
        label = pattern[len(times) % len(pattern)]
        times.append(time)
        labels.append(label)
        following = pattern[len(times) % len(pattern)]
        share = {"V": 1.35, "S": 1.1}.get(label, 1.0) if following == "N" else 0.65
        time += 60 / bpm * share * (1 + 0.02 * np.sin(1.4 * time) + 0.008 * rng.standard_normal())
    return render(times, labels, seconds, rate_hz, heart=heart, noise_mv=noise_mv, seed=seed)
