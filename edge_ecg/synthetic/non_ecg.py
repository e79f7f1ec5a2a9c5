"""What is not an ECG, though it has a rhythm: pulse waves, test signals and accelerometers."""

import numpy as np
from scipy import ndimage, signal

from edge_ecg.synthetic.segment import RATE_HZ, Signal, clock, log_uniform
from edge_ecg.synthetic.waves import bells, cycles


def pulse_wave(seconds: float, rng: np.random.Generator) -> Signal:
    """A photoplethysmogram or an arterial pressure: a rise, a slower fall and a second hump."""
    hz = log_uniform(rng, 0.7, 2.4)
    since_s = cycles(clock(seconds), hz, rng.choice([0.01, 0.04, 0.2]), rng) % 1 / hz
    rise_s = rng.uniform(0.1, 0.22) / hz**0.4
    second = (rise_s + rng.uniform(0.18, 0.34) / hz**0.6, 0.55 * rise_s, rng.uniform(0, 0.65))
    skewed, sharpness = rng.random() < 0.5, rng.uniform(1.3, 4)

    def one(t: Signal) -> Signal:
        if skewed:
            return (t / rise_s * np.exp(1 - t / rise_s)) ** sharpness + bells(t, [second])
        return bells(t, [(1.3 * rise_s, 0.45 * rise_s, 1), second])

    return ndimage.gaussian_filter1d(one(since_s) + one(since_s + 1 / hz), rng.uniform(1, 4))


def periodic(seconds: float, rng: np.random.Generator) -> Signal:
    """A square wave or trigger, a ramp or counter, a triangle, or a slow or fast sine."""
    hz = log_uniform(rng, 0.15, 12)
    phase = cycles(clock(seconds), hz, rng.choice([0, 0, 0.1]), rng)
    kind = rng.choice(["square", "square", "ramp", "ramp", "triangle", "sine"])
    if kind == "square":
        least = min(0.06 * hz, 0.5)  # a shorter pulse is a pacing spike, or a simulated beat
        return 1.0 * (phase % 1 < rng.choice([0.5, rng.uniform(least, 1 - least)]))
    if kind == "ramp":
        return phase % 1
    # Between 1.6 and 9 Hz, these two are what ventricular flutter looks like.
    phase *= log_uniform(rng, *((0.1, 1.4) if rng.random() < 0.6 else (10, 30))) / hz
    return np.abs(2 * (phase % 1) - 1) if kind == "triangle" else np.sin(2 * np.pi * phase) / 2


def accelerometer(seconds: float, rng: np.random.Generator) -> Signal:
    """Walking or running: a few harmonics of the stride, and a ringing jolt at each step."""
    phase = cycles(clock(seconds), rng.uniform(1.2, 2.9), rng.uniform(0, 0.05), rng)
    count = len(phase)
    sway = sum(
        rng.uniform(0.6 * (k == 1), 1)
        / max(k, 1.0) ** 1.3
        * np.sin(2 * np.pi * (k * phase + rng.random()))
        for k in (0.5, 1, 2, 3, 4)
    )
    steps = np.diff(np.floor(phase), prepend=np.floor(phase[0])) * rng.uniform(0.5, 1, count)
    t = np.arange(RATE_HZ // 3) / RATE_HZ
    ring = np.sin(2 * np.pi * rng.uniform(8, 30) * t) * np.exp(-t / rng.uniform(0.04, 0.1))
    jolts = signal.convolve(steps, ring)[:count] * rng.choice([0, rng.uniform(0, 2)])
    return (sway + jolts + log_uniform(rng, 0.02, 0.3) * rng.standard_normal(count)) / 3


KINDS = (pulse_wave, periodic, accelerometer)
