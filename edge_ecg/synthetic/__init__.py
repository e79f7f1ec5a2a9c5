"""Generated ECGs with known beats, for demonstrations, self-tests, tests and training.

`render` and `generate` draw one heart of Gaussians at any rate. `generator` composes the package's
hearts, rhythms and artefacts into random segments.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from edge_ecg.synthetic.hearts import Heart
from edge_ecg.synthetic.waves import Wave, bells

__all__ = ["Heart", "SyntheticEcg", "Wave", "generate", "render"]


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
        near = slice(*np.searchsorted(clock, [time - 0.4, time + 0.7]))
        size = 1 + 0.04 * np.sin(2 * np.pi * 0.23 * time)
        signal[near] += size * bells(clock[near] - time, heart.waves(label, interval))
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
