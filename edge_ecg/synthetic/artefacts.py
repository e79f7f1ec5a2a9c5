"""What comes between a heart and its recording. Each function gives a changed segment.

Sizes of noise are root mean squares, as parts of the height of a QRS complex.
"""

from dataclasses import replace

import numpy as np
from scipy import ndimage, signal, special

from edge_ecg.synthetic.noise import Noise
from edge_ecg.synthetic.segment import (
    RATE_HZ,
    STEP_HZ,
    Segment,
    Signal,
    clock,
    log_uniform,
    qrs_amplitude,
)
from edge_ecg.synthetic.waves import bells

# kind: (share of the bursts, least size, greatest size)
_BURSTS = {
    "wander": (0.09, 0.1, 1.2),
    "muscle": (0.17, 0.03, 0.4),
    "motion": (0.45, 0.04, 0.8),
    "gait": (0.09, 0.04, 0.6),
    "pops": (0.06, 0.02, 0.25),
    "hiss": (0.05, 0.01, 0.2),
    "mains": (0.04, 0.02, 2.0),
    "tremor": (0.03, 0.01, 0.12),
    "f_waves": (0.02, 0.01, 0.08),
}
_BACKGROUND = {"hiss": 0.02, "muscle": 0.025, "wander": 0.15, "mains": 0.05}  # the greatest sizes
_OFF_LEAD = ("mains",) * 4 + ("hiss",) * 9 + ("muscle", "motion") * 2 + ("pops", "tremor")
#: Noise whose changes over 23 ms have this size makes a label a guess.
_TELLING_NOISE = 0.09
_FADE_S = 0.25
_SMALLEST_MV = 0.02  # of a lead's beats, so that a dead lead is not scaled up without end


def first_lead(source: Segment) -> Segment:
    return _as_lead(source, source.millivolts.reshape(len(source.millivolts), -1)[:, 0])


def one_lead(source: Segment, rng: np.random.Generator, other_share: float) -> Segment:
    """The first lead, or for `other_share` of the calls another or a mixture of them all."""
    leads = source.millivolts.reshape(len(source.millivolts), -1)
    if leads.shape[1] == 1 or rng.random() >= other_share:
        return first_lead(source)
    sizes = [qrs_amplitude(lead, RATE_HZ, source.sample) + 1e-6 for lead in leads.T]
    direction = rng.standard_normal(len(sizes))
    if rng.random() < 0.3:
        direction = 1.0 * (np.arange(len(sizes)) == rng.integers(1, len(sizes)))
    return _as_lead(
        source, leads @ (direction / np.linalg.norm(direction) / sizes) * np.mean(sizes)
    )


def _as_lead(source: Segment, x: Signal) -> Segment:
    x, marks = x.astype(np.float64), source.sample
    if len(marks):
        size = qrs_amplitude(x, RATE_HZ, marks)
    else:  # the range of a usual half second stands in for the height of a beat
        half = RATE_HZ // 2
        size = float(np.median(np.ptp(x[: len(x) // half * half].reshape(-1, half), axis=1)))
    return replace(source, millivolts=x, amplitude_mv=max(size, _SMALLEST_MV))


def with_noise(segment: Segment, added: Signal) -> Segment:
    """The truth's `noise` rises with it."""
    smooth = ndimage.uniform_filter1d(added, 5)[::2]  # takes out most of the hum
    change = (smooth - np.concatenate([smooth[:3], smooth[:-3]])) ** 2
    size = np.sqrt(ndimage.uniform_filter1d(change, 96)[:: RATE_HZ // 2 // STEP_HZ].clip(1e-8))
    guess, truth = special.expit(3 * np.log2(size / _TELLING_NOISE)), segment.truth.copy()
    known = np.maximum(truth["noise"], guess)
    truth["noise"] = np.where(np.isnan(known) & (guess > 0.8), guess, known)
    return replace(
        segment, millivolts=segment.millivolts + segment.amplitude_mv * added, truth=truth
    )


def background(count: int, noise: Noise, rng: np.random.Generator) -> Signal:
    """The little noise that every recording has. A simulator's has almost none."""
    sizes = {kind: log_uniform(rng, most / 30, most) for kind, most in _BACKGROUND.items()}
    total = np.sum([size * noise.draw(kind, count, rng) for kind, size in sizes.items()], axis=0)
    return np.asarray(total * (0.03 if rng.random() < 0.15 else 1))


def bursts(count: int, share: float, noise: Noise, rng: np.random.Generator) -> Signal:
    """Bursts of 1.5 to 90 s in about `share` of the time. Some lie over others."""
    total, chances = np.zeros(count), [chance for chance, _, _ in _BURSTS.values()]
    for chance in (share, share / 4):
        start = 0
        while start < count:
            length = round(log_uniform(rng, 1.5, 90) * RATE_HZ)
            first = start or -int(rng.integers(length))  # the first is under way
            part, start = total[start : first + length], first + length
            if rng.random() < chance and len(part) > 2 * _FADE_S * RATE_HZ:
                kind = [*_BURSTS][rng.choice(len(_BURSTS), p=chances)]
                since = np.arange(len(part)) - min(first, 0)
                fade = (np.minimum(since, length - since) / (_FADE_S * RATE_HZ)).clip(0, 1)
                size = log_uniform(rng, *_BURSTS[kind][1:])
                part += size * fade * noise.draw(kind, len(part), rng)
    return total


def in_motion(segment: Segment, noise: Noise, rng: np.random.Generator) -> Segment:
    """Exercise: deep breaths, gait, working muscles and sliding electrodes."""
    times_s = clock(segment.seconds)
    breaths = np.sin(2 * np.pi * rng.uniform(0.3, 0.8) * times_s)
    breathing = segment.with_signal(segment.millivolts * (1 + rng.uniform(0, 0.25) * breaths))
    added = np.zeros(len(times_s))
    for kind, least, most in (("gait", 0.04, 0.5), ("muscle", 0.01, 0.12), ("motion", 0.01, 0.2)):
        added += log_uniform(rng, least, most) * noise.draw(kind, len(times_s), rng)
    if rng.random() < 0.2:  # a loose garment, under which the beats may be lost
        added *= rng.uniform(1.5, 4)
    if rng.random() < 0.3:  # it builds up, or dies away
        added *= np.linspace(0, 1.3, len(added))[:: rng.choice([-1, 1])]
    return with_noise(breathing, added)


def with_gain_step(segment: Segment, at_s: float, rng: np.random.Generator) -> Segment:
    x = segment.millivolts - np.median(segment.millivolts)
    return segment.then(segment.with_signal(x * log_uniform(rng, 0.12, 5)), at_s)


def with_jolt(segment: Segment, at_s: float, noise: Noise, rng: np.random.Generator) -> Segment:
    """A contact artefact hides the beats for up to 3 s."""
    stop_s, x = at_s + log_uniform(rng, 0.1, 3), segment.millivolts.copy()
    part = x[round(at_s * RATE_HZ) : round(stop_s * RATE_HZ)]
    burst = noise.draw(("motion", "motion", "hiss", "muscle")[rng.integers(4)], len(part), rng)
    part += segment.amplitude_mv * np.clip(log_uniform(rng, 1, 20) * burst, -20, 20)
    shown = (segment.beats_s < at_s) | (segment.beats_s > stop_s)
    return segment.with_signal(x).with_truth(at_s, stop_s, noise=1).with_beats(shown)


def without_beats(
    segment: Segment, start_s: float, stop_s: float, filler: Signal, **truth: float
) -> Segment:
    """`filler`, as long as the segment, takes the place of the beats between two times."""
    beats_s = segment.beats_s
    joints_s = np.r_[0, 0.35 * beats_s[:-1] + 0.65 * beats_s[1:], segment.seconds].clip(0)
    start_s, stop_s = (joints_s[np.abs(joints_s - at).argmin()] for at in (start_s, stop_s))
    x, part = segment.millivolts.copy(), slice(int(start_s * RATE_HZ), int(stop_s * RATE_HZ))
    if len(x[part]):
        line = np.linspace(x[part][0], x[part][-1], len(x[part]))
        x[part] = line + segment.amplitude_mv * filler[part]
    known = {"marked": True, "fibrillation": 0, "noise": 0, "non_ecg": 0} | truth
    changed = segment.with_signal(x).with_truth(start_s, stop_s, **known)
    return changed.with_beats((beats_s < start_s) | (beats_s >= stop_s))


def lead_off(seconds: float, noise: Noise, rng: np.random.Generator) -> Signal:
    """Hum or noise with knocks, which may reach the rails."""
    times_s = clock(seconds)
    x = log_uniform(rng, 0.08, 2) * noise.draw(str(rng.choice(_OFF_LEAD)), len(times_s), rng)
    for at_s in rng.uniform(0, seconds, round(rng.choice([0, 0, 1, 2, 4]) * seconds / 16)):
        rise_s, fall_s = log_uniform(rng, 0.004, 0.03), log_uniform(rng, 0.005, 0.2)
        since_s = times_s - at_s
        x += rng.normal(0, 1.5) * np.exp(
            -0.5 * (since_s / np.where(since_s < 0, rise_s, fall_s)) ** 2
        )
    x += background(len(x), noise, rng)
    return np.clip(x * log_uniform(rng, 1, 30), -4, 4) if rng.random() < 0.15 else x


def settling(times_s: Signal, quiet_s: float, until_s: float, first_s: float) -> Signal:
    """An amplifier: a step at switch-on, quiet, and then pulses that grow and slow down."""
    pulses, at_s = [], quiet_s
    while at_s < until_s:
        grown = (at_s - quiet_s) / (until_s - quiet_s)
        pulses.append((at_s, 0.015 + 0.04 * grown, -0.15 - 1.7 * grown))
        at_s += first_s + 0.35 * grown**3
    return 8 * np.exp(-np.maximum(times_s - 0.2, 0) / 0.05) + bells(times_s, pulses)


def after_settling(segment: Segment, noise: Noise, rng: np.random.Generator) -> Segment:
    """The beats begin once the amplifier has settled. What comes before counts neither way."""
    until_s = rng.uniform(0.1, 0.7) * min(segment.seconds, 20)
    x = settling(
        clock(segment.seconds), rng.uniform(0.2, 0.7) * until_s, until_s, rng.uniform(0.15, 0.3)
    )
    x = x * log_uniform(rng, 0.3, 3) + background(len(x), noise, rng) / 4
    unknown = dict.fromkeys(("noise", "non_ecg", "af"), np.nan)
    return without_beats(segment, 0, until_s + 0.5, x, marked=False, **unknown)


def through_recorder(segment: Segment, rng: np.random.Generator) -> Segment:
    """At any gain and polarity, and perhaps in a narrower band or with too little range."""
    x = (segment.millivolts - segment.millivolts[0]) / segment.amplitude_mv
    if rng.random() < 0.28:
        pole = np.exp(-2 * np.pi * log_uniform(rng, 0.3, 3) / RATE_HZ)
        x = signal.lfilter([1, -1], [1, -pole], x)
    if rng.random() < 0.28:
        x = ndimage.gaussian_filter1d(x, rng.uniform(0.5, 1.7))
    if rng.random() < 0.04:
        baseline = ndimage.uniform_filter1d(x, 4 * RATE_HZ)
        x = np.clip(x, baseline - rng.uniform(0.5, 2), baseline + rng.uniform(0.5, 2))
    size = log_uniform(rng, 0.18, 3)
    return replace(segment, millivolts=x * size * rng.choice([-1, 1]), amplitude_mv=size)
