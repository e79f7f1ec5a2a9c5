"""The denoisers. None delays the signal, so positions carry over."""

import math
from functools import singledispatch

import numpy as np
import pywt
from numpy.typing import NDArray
from scipy import interpolate, ndimage, signal

from edge_ecg.bundle.host import Bandpass, Highpass, Medians, SavitzkyGolay, Wavelet

Signal = NDArray[np.float64]
_MAD_TO_SIGMA = 1.4826


@singledispatch
def denoise(denoiser: object, x: Signal, rate_hz: float) -> Signal:
    """Apply one of the descriptions to at least a second of signal. None changes nothing."""
    return x


@denoise.register
def _highpass(denoiser: Highpass, x: Signal, rate_hz: float) -> Signal:
    return _butterworth(x, rate_hz, denoiser.order, denoiser.cutoff_hz, "highpass")


@denoise.register
def _bandpass(denoiser: Bandpass, x: Signal, rate_hz: float) -> Signal:
    band = (denoiser.low_hz, denoiser.high_hz)
    return _butterworth(x, rate_hz, denoiser.order, band, "bandpass")


@denoise.register
def _medians(denoiser: Medians, x: Signal, rate_hz: float) -> Signal:
    baseline = x
    for seconds in (denoiser.first_s, denoiser.second_s):
        baseline = ndimage.median_filter(baseline, _odd(min(seconds * rate_hz, len(x) - 2)))
    return x - baseline


@denoise.register
def _savitzky_golay(denoiser: SavitzkyGolay, x: Signal, rate_hz: float) -> Signal:
    length = _odd(max(denoiser.window_s * rate_hz, denoiser.order + 2))
    smooth = signal.savgol_filter(x, length, denoiser.order)
    clock = np.arange(len(x), dtype=np.float64)
    joints = np.linspace(0, clock[-1], max(round(len(x) / rate_hz / denoiser.trend_s), 1) + 1)
    trend = interpolate.make_lsq_spline(clock, smooth, np.r_[0, joints, clock[-1]], k=1)
    return smooth - trend(clock)


@denoise.register
def _wavelet(denoiser: Wavelet, x: Signal, rate_hz: float) -> Signal:
    wavelet = pywt.Wavelet(denoiser.wavelet)
    levels = max(round(math.log2(rate_hz / denoiser.baseline_hz)) - 1, 1)
    noisy_levels = round(math.log2(rate_hz / denoiser.noise_hz)) - 1
    approximation, details = x, []
    for _ in range(levels):
        approximation, detail = pywt.dwt(approximation, wavelet)
        details.append(detail)
    # Donoho's universal threshold, for the samples of about one beat.
    threshold = _MAD_TO_SIGMA * np.median(np.abs(details[0])) * math.sqrt(2 * math.log(rate_hz))
    for detail in details[: max(noisy_levels, 0)]:
        detail -= np.clip(detail, -threshold, threshold)
    return pywt.waverec([0 * approximation, *details[::-1]], wavelet)[: len(x)]


def _butterworth(
    x: Signal, rate_hz: float, order: int, hz: float | tuple[float, float], kind: str
) -> Signal:
    sections = signal.butter(order, hz, kind, fs=rate_hz, output="sos")
    # An odd extension would turn a QRS complex at either end into a step of the baseline.
    return signal.sosfiltfilt(sections, x, padtype="even", padlen=min(len(x) - 1, int(5 * rate_hz)))


def _odd(samples: float) -> int:
    return int(samples) | 1
