"""Brings a lead to the pipeline's rate, denoised, a block at a time so that memory stays low."""

import math
from collections.abc import Iterator
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray
from scipy import signal

from edge_ecg.bundle.host import HostPipeline
from edge_ecg.offline.denoisers import denoise
from edge_ecg.recording import GAP, Counts

_BLOCK_S = 600
_MARGIN_S = 30  # for filters to settle


def rate_ratio(pipeline: HostPipeline, rate_hz: float) -> Fraction:
    """The pipeline's samples for each of the input's."""
    return Fraction(pipeline.rate_hz / rate_hz).limit_denominator(2000)


def blocks(length: int, rate_hz: float, step: int = 1) -> Iterator[tuple[slice, slice]]:
    """Cut a signal at multiples of `step`: each block with its margins, and without them."""
    size, margin = (math.ceil(s * rate_hz / step) * step for s in (_BLOCK_S, _MARGIN_S))
    for start in range(0, length, size):
        stop = min(start + size, length)
        yield slice(max(start - margin, 0), min(stop + margin, length)), slice(start, stop)


def condition(
    pipeline: HostPipeline, counts: Counts, rate_hz: float, counts_per_mv: float
) -> NDArray[np.float32]:
    """Millivolts at the pipeline's rate. Gaps are bridged by straight lines."""
    ratio = rate_ratio(pipeline, rate_hz)
    result = np.empty(math.ceil(len(counts) * ratio), np.float32)
    for outer, inner in blocks(len(counts), rate_hz, ratio.denominator):
        x = _bridged(counts[outer]) / counts_per_mv
        # The resampler's ripple and the filters' rounding grow with the offset.
        offset = np.median(x)
        x -= offset
        if ratio != 1:
            x = signal.resample_poly(x, ratio.numerator, ratio.denominator, padtype="edge")
        x = np.pad(x, (0, max(math.ceil(pipeline.rate_hz) - len(x), 0)), "edge")
        x = denoise(pipeline.denoiser, x, pipeline.rate_hz) if pipeline.denoiser else x + offset
        first, start, stop = (math.ceil(n * ratio) for n in (outer.start, inner.start, inner.stop))
        result[start:stop] = x[start - first : stop - first]
    return result


def qrs_height(x: NDArray[np.float32], beats: NDArray[np.int64], rate_hz: float) -> float:
    """The median QRS complex from peak to peak, negative if it points down; 1 without beats."""
    if not len(beats):
        return 1.0
    reach = round(0.08 * rate_hz)
    some = beats[:: len(beats) // 4096 + 1]
    complexes = x.take(some[:, None] + np.arange(-reach, reach + 1), mode="clip")
    high, low = complexes.max(axis=1), complexes.min(axis=1)
    lean = np.median(high + low - complexes[:, 0] - complexes[:, -1])
    return math.copysign(float(np.median(high - low)), lean) or 1.0


def _bridged(counts: Counts) -> NDArray[np.float64]:
    x, lost = counts.astype(np.float64), counts == GAP
    if lost.all():
        return np.zeros_like(x)
    if lost.any():
        x[lost] = np.interp(np.flatnonzero(lost), np.flatnonzero(~lost), x[~lost])
    return x
