"""Finds the peaks and ends of the P, QRS and T waves in wavelet-packet reconstructions.

"R" is the largest deflection of the complex, whichever way it points, and Q and S are the
opposite extremes before and after it. Every threshold is a share of the beat's own size.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from edge_ecg.features.methods.modwpt import lowest_packets

Values = NDArray[np.float64]
Places = NDArray[np.int64]

_QRS_BAND_HZ, _SLOW_BAND_HZ = 31.25, 14.0  # four and two packets at 250 Hz
_BEFORE_S, _AFTER_S = 0.48, 0.72
_ONSET_SLOPE, _OFFSET_SLOPE = 0.1, 0.12  # of the steepest
_SMALLEST_P, _SMALLEST_T = 0.02, 0.02  # of the QRS complex from peak to peak
_USUAL_RR_S = 0.8


@dataclass(frozen=True)
class Waves:
    """By point, a value for each beat, or NaN where the wave was not found.

    The points are p_on, p, p_off, qrs_on, q, r, s, qrs_off, st, t_on, t and t_off.
    """

    time: dict[str, Values]  #: seconds from the beat's given position
    height: dict[str, Values]  #: over the level just before the QRS onset
    pp_s: Values  #: from the previous beat's P wave

    def part(self, beats: slice) -> "Waves":
        """The waves of some of the beats."""
        time = {point: values[beats] for point, values in self.time.items()}
        height = {point: values[beats] for point, values in self.height.items()}
        return Waves(time, height, self.pp_s[beats])

    def between(self, first: str, second: str) -> Values:
        """Seconds from one point to another."""
        return self.time[second] - self.time[first]

    def on_paper(self, first: str, second: str) -> NDArray[np.complex128]:
        """The step from one point to another in millimetres, at 25 mm/s and 10 mm/mV."""
        return 25 * self.between(first, second) + 10j * (self.height[second] - self.height[first])


def delineate(x: NDArray, rate_hz: float, beats: Places, rr_s: Values, next_rr_s: Values) -> Waves:
    """The waves of each beat, given the intervals before and after it (or NaN)."""

    def samples(seconds: float | Values) -> Places:
        return np.rint(np.multiply(seconds, rate_hz)).astype(np.int64)

    def band(signal: NDArray, hz: float) -> Values:
        return lowest_packets(signal, max(round(hz * 32 / rate_hz), 1))

    centre = int(samples(_BEFORE_S))
    places = beats[:, None] + np.arange(-centre, int(samples(_AFTER_S)) + 1)
    smooth = band(x, _QRS_BAND_HZ)
    rows = smooth.take(places, mode="clip")
    at = _qrs(rows, centre, rate_hz)
    onset, offset = at["qrs_on"], at["qrs_off"]
    size = np.ptp([_pick(rows, at[point]) for point in ("q", "r", "s")], axis=0)
    size[size < 1e-6] = np.nan

    # Without the complexes, a narrower band does not smear them over the P and T waves.
    outside = np.ones(len(x), bool)
    outside[places[_span(rows, onset + 1, offset - 1)].clip(0, len(x) - 1)] = False
    outside[0] = True
    bridged = np.interp(np.arange(len(x)), np.flatnonzero(outside), smooth[outside])
    slow = band(bridged, _SLOW_BAND_HZ).take(places, mode="clip")

    before, after = (np.nan_to_num(rr, nan=_USUAL_RR_S) for rr in (rr_s, next_rr_s))
    p_start = np.maximum(onset - samples(0.3), centre - samples(0.4 * before)).clip(0)
    t_stop = centre + samples(np.minimum(np.minimum(0.58 * np.sqrt(before), 0.72 * after), 0.7))
    t_start = offset + samples(0.03)
    t_stop = np.maximum(t_stop, t_start)
    p_bulge, t_bulge = _prominence(slow, p_start, onset), _over_chord(slow, t_start, t_stop)
    p, p_height = _hump(slow, p_bulge, p_start, onset, int(samples(0.1)))
    t, t_height = _hump(slow, t_bulge, t_start, t_stop, int(samples(0.2)))
    at |= dict(zip(("p_on", "p", "p_off", "t_on", "t", "t_off"), (*p, *t), strict=True))
    at["st"] = offset + samples(0.06)

    found = {"p": p_height > _SMALLEST_P * size, "t": t_height > _SMALLEST_T * size}
    level = _pick(rows, onset - samples(0.02))
    time, height = {}, {}
    for point, place in at.items():
        sample = beats + place - centre
        known = found.get(point[0], size > 0) & (sample >= 0) & (sample < len(x))
        time[point] = np.where(known, (place - centre) / rate_hz, np.nan)
        source = slow if point[0] in found else rows
        height[point] = np.where(known, _pick(source, place) - level, np.nan)
    return Waves(time, height, rr_s + np.diff(time["p"], prepend=np.nan))


def _qrs(rows: Values, centre: int, rate_hz: float) -> dict[str, Places]:
    near, reach, hold = (round(seconds * rate_hz) for seconds in (0.05, 0.16, 0.01))
    around = rows[:, centre - reach : centre + reach + 1]
    deflection = around - np.median(rows, axis=1, keepdims=True)
    r = reach - near + np.abs(deflection[:, reach - near : reach + near + 1]).argmax(axis=1)
    upright = around * np.sign(_pick(deflection, r))[:, None]

    # The complex ends where the slope stays low for longer than it does at a peak.
    slope = np.abs(np.gradient(around, axis=1))
    lasting = ndimage.maximum_filter1d(slope, 2 * hold + 1, axis=1)
    rise = _largest(slope, r - near - hold, r)
    fall = _largest(slope, r, r + near + hold)
    steepest = np.maximum(_pick(slope, rise), _pick(slope, fall))[:, None]
    clock, zero = np.arange(around.shape[1]), np.zeros_like(r)
    # Where it never gets that low, the flattest place stands in.
    calm_before = -np.maximum(lasting, _ONSET_SLOPE * steepest) + 1e-12 * steepest * clock
    calm_after = -np.maximum(lasting, _OFFSET_SLOPE * steepest) - 1e-12 * steepest * clock
    onset = np.minimum(_largest(calm_before, zero, rise) + hold, r - 1)
    offset = np.maximum(_largest(calm_after, fall, zero + clock[-1]) - hold, r + 1)
    q, s = _largest(-upright, onset, r - 1), _largest(-upright, r + 1, offset)
    points = {"qrs_on": onset, "q": q, "r": r, "s": s, "qrs_off": offset}
    return {point: place + centre - reach for point, place in points.items()}


def _hump(
    rows: Values, bulge: Values, start: Places, stop: Places, reach: int
) -> tuple[tuple[Places, Places, Places], Values]:
    """Onset, peak and end of the largest bulge between two places, and its height."""
    peak = _largest(np.abs(bulge), start, stop)
    height = _pick(bulge, peak)
    upright = rows * np.sign(height)[:, None]
    # A wave ends at its knee: the point farthest below a line from its peak outwards.
    left, right = np.maximum(peak - reach, start), np.minimum(peak + reach, stop)
    onset = _largest(-_over_chord(upright, left, peak), left, peak - 1)
    end = _largest(-_over_chord(upright, peak, right), peak + 1, right)
    return (onset, peak, end), np.where((onset < peak) & (peak < end), np.abs(height), 0)


def _prominence(rows: Values, start: Places, stop: Places) -> Values:
    """How far each sample rises above both sides. The tail of the last T wave has none.

    A dip counts half, and negative: it may be only the way from that wave to an upright P.
    """
    inside = _span(rows, start, stop)
    heights = []
    for x in (rows, -rows):
        walled = np.where(inside, x, np.inf)
        left = np.minimum.accumulate(walled, axis=1)
        right = np.minimum.accumulate(walled[:, ::-1], axis=1)[:, ::-1]
        heights.append(np.maximum(x - np.maximum(left, right), 0))
    rise, dip = heights
    return np.where(rise >= dip / 2, rise, -dip / 2)


def _over_chord(rows: Values, start: Places, stop: Places) -> Values:
    first = _pick(rows, start)
    slope = (_pick(rows, stop) - first) / np.maximum(stop - start, 1)
    return rows - first[:, None] - slope[:, None] * (np.arange(rows.shape[1]) - start[:, None])


def _span(rows: NDArray, start: Places, stop: Places) -> NDArray[np.bool_]:
    clock = np.arange(rows.shape[1])
    return (clock >= start[:, None]) & (clock <= stop[:, None])


def _largest(rows: Values, start: Places, stop: Places) -> Places:
    """The place of each row's maximum from start to stop; start, if stop lies before it."""
    return np.where(_span(rows, start, np.maximum(start, stop)), rows, -np.inf).argmax(axis=1)


def _pick(rows: NDArray, places: Places) -> NDArray:
    return rows[np.arange(len(rows)), places]
