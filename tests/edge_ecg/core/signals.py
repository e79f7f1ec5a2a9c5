"""Signals for the rules of the signal's state, in millivolts, from the generator's waves."""

import numpy as np
from scipy import signal

from edge_ecg import synthetic
from edge_ecg.readers import read_recording
from edge_ecg.recording import GAP
from edge_ecg.synthetic import artefacts, waves
from edge_ecg.synthetic.segment import clock

_PACED_BEAT = ((0, 0.03, -1.2), (0.3, 0.06, 0.45))


def sinus(seconds, rate_hz, bpm=72, seed=0, noise_mv=0.01):
    return synthetic.generate(
        seconds, rate_hz, bpm=bpm, pattern="N", seed=seed, noise_mv=noise_mv
    ).millivolts


def baseline(seconds, rate_hz, noise_mv=0.01, seed=0):
    return np.random.default_rng(seed).normal(0, noise_mv, len(clock(seconds, rate_hz)))


def hum(seconds, rate_hz, millivolts, mains_hz=50):
    return millivolts * np.sin(2 * np.pi * mains_hz * clock(seconds, rate_hz))


def triangles(times_s, seconds, rate_hz, millivolts=1.0, width_s=0.1, t_wave_mv=0.0):
    """The test wave of ANSI/AAMI EC13 on a flat line. Its T wave lasts 180 ms, with a QT of 350."""
    since_s = waves.since_last(clock(seconds, rate_hz), times_s)
    return waves.triangle(since_s, millivolts, width_s, t_wave_mv)


def wide_tachycardia(seconds, rate_hz, bpm, width_s=0.05, millivolts=1.5, seed=0):
    """Monomorphic VT: a broad complex with a T wave against it. `width_s` is its Gaussian's."""
    interval = 60 / bpm
    beats = np.arange(0.2, seconds + interval, interval)
    complexes = [(at, width_s, millivolts) for at in beats]
    t_waves = [(at + 0.45 * interval, 1.3 * width_s, -0.55 * millivolts) for at in beats]
    x = waves.bells(clock(seconds, rate_hz), complexes + t_waves)
    return x + baseline(seconds, rate_hz, seed=seed)


def paced(times_s, seconds, rate_hz, captured_s=np.inf):
    """Ventricular pacing. From `captured_s` on, the spikes raise no beat."""
    spikes = [(at - 0.07, 0.002, 3.0) for at in times_s]
    beats = [at for at in times_s if at < captured_s]
    complexes = [(at + late, width_s, mv) for at in beats for late, width_s, mv in _PACED_BEAT]
    return waves.bells(clock(seconds, rate_hz), spikes + complexes) + baseline(seconds, rate_hz)


def flutter(seconds, rate_hz, hz, millivolts=1.0, seed=0):
    t, rng = clock(seconds, rate_hz), np.random.default_rng(seed)
    x = waves.ventricular_waves(t, hz, rng, wander=0, skew=0.15)
    return millivolts * x + baseline(seconds, rate_hz, seed=seed)


def fibrillation(seconds, rate_hz, hz=4.8, millivolts=0.5, seed=0):
    """Waves whose rate and size wander."""
    rng, t = np.random.default_rng(seed), clock(seconds, rate_hz)
    return millivolts * waves.ventricular_waves(t, hz, rng) + rng.normal(0, 0.005, len(t))


def with_dropouts(x, rate_hz, lost_s, every_s, first_s=1.0):
    since = np.arange(len(x)) / rate_hz - first_s
    return np.where((since >= 0) & (since % every_s < lost_s), np.nan, x)


def resampled(x, rate_hz, new_hz):
    return signal.resample_poly(x - x[0], round(10 * new_hz), round(10 * rate_hz))


def recorded(record):
    """The first signal of a record, and its rate."""
    recording = read_recording(record.with_name(f"{record.name}.hea"), lead=0)
    counts = recording.counts()
    return np.where(counts == GAP, np.nan, counts / recording.counts_per_mv), recording.rate_hz


def settling(rate_hz, seed=0):
    """15 s of an amplifier: a step at switch-on, quiet, and then pulses that grow and slow down."""
    first_s = np.random.default_rng(seed).uniform(0.2, 0.25)
    return artefacts.settling(clock(15, rate_hz), 6, 14.3, first_s) + baseline(
        15, rate_hz, 0.003, seed
    )


def runner(rate_hz, seed=0):
    """Three minutes in which the rate rises from 80 to 170, and the artefact of gait builds up."""
    rng = np.random.default_rng(seed)
    times = 0.5 + np.cumsum(np.geomspace(0.75, 0.35, 345))
    x = synthetic.render(times, "N" * len(times), times[-1] + 0.3, rate_hz).millivolts
    t = np.arange(len(x)) / rate_hz
    phase = 2 * np.pi * t / rng.uniform(0.65, 0.78)
    sizes = (0.5, 1, 0.6, 0.7, 0.3, 0.3)  # of the stride's harmonics: the second is the step
    gait = sum(size * np.sin(k * phase + rng.uniform(0, 6)) for k, size in enumerate(sizes, 1))
    return x + 0.25 * gait * np.clip((t - 20) / 60, 0, 1)


def medley(rate_hz, seed=0):
    """Every state, in an order that the seed draws."""
    parts = [
        fibrillation(12, rate_hz, seed=seed),
        baseline(9, rate_hz, seed=seed),
        baseline(8, rate_hz, 0.6, seed),
        np.full(round(5 * rate_hz), np.nan),
        np.zeros(round(6 * rate_hz)),
        wide_tachycardia(12, rate_hz, 150, 0.035),
        sinus(25, rate_hz, bpm=35),
        synthetic.generate(20, rate_hz, pattern="NNNSSSSNNVVVVVV").millivolts,
    ]
    order = np.random.default_rng(seed).permutation(len(parts))
    return np.concatenate([one for k in order for one in (sinus(8, rate_hz), parts[k])])
