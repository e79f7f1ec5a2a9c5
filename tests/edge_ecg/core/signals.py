"""Signals for the rules of the signal's state, in millivolts. No model was trained on these."""

import numpy as np
from scipy import signal

from edge_ecg import synthetic


def clock(seconds, rate_hz):
    return np.arange(round(seconds * rate_hz)) / rate_hz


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
    t = clock(seconds, rate_hz)
    since = t - np.r_[-np.inf, times_s][np.searchsorted(times_s, t, "right")]
    qrs = np.interp(since / width_s, [0, 7 / 16, 7 / 8, 1], [0, 7 / 8, -1 / 8, 0])
    t_wave = np.sin(np.pi * np.clip((since - 0.17) / 0.18, 0, 1))
    return millivolts * qrs + t_wave_mv * t_wave


def wide_tachycardia(seconds, rate_hz, bpm, width_s=0.05, millivolts=1.5, seed=0):
    """Monomorphic VT: a broad complex with a T wave against it. `width_s` is its Gaussian's."""
    t, interval = clock(seconds, rate_hz), 60 / bpm
    x = baseline(seconds, rate_hz, seed=seed)
    for at in np.arange(0.2, seconds + interval, interval):
        x += millivolts * np.exp(-0.5 * ((t - at) / width_s) ** 2)
        x -= 0.55 * millivolts * np.exp(-0.5 * ((t - at - 0.45 * interval) / (1.3 * width_s)) ** 2)
    return x


def flutter(seconds, rate_hz, hz, millivolts=1.0, seed=0):
    phase = 2 * np.pi * hz * clock(seconds, rate_hz)
    waves = np.sin(phase) + 0.15 * np.sin(2 * phase + 1)
    return millivolts * waves + baseline(seconds, rate_hz, seed=seed)


def fibrillation(seconds, rate_hz, hz=4.8, millivolts=0.5, seed=0):
    """Waves whose rate and size wander."""
    rng, t = np.random.default_rng(seed), clock(seconds, rate_hz)
    pace, size = (np.interp(t, np.arange(0, 99, 0.7), rng.normal(0, 1, 142)) for _ in range(2))
    phase = 2 * np.pi * np.cumsum(hz * (1 + pace / 8)) / rate_hz
    waves = np.sin(phase) + 0.25 * np.sin(2 * phase + 1)
    return millivolts * np.exp(0.3 * size) * waves + rng.normal(0, 0.005, len(t))


def with_dropouts(x, rate_hz, lost_s, every_s, first_s=1.0):
    since = np.arange(len(x)) / rate_hz - first_s
    return np.where((since >= 0) & (since % every_s < lost_s), np.nan, x)


def resampled(x, rate_hz, new_hz):
    return signal.resample_poly(x - x[0], round(10 * new_hz), round(10 * rate_hz))
