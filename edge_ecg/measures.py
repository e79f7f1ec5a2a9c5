"""Heart rate and its variability, from labelled beats."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edge_ecg.results import Event, Stretch

#: A running rate is the mean of this many intervals in a row.
RATE_INTERVALS = 8
NN_RANGE_MS = (300, 2000)
FEWEST_NN = 10
_SDANN_S = 300
#: Events that end when a beat comes.
SILENCES = ("asystole", "pause")
_BEATLESS = (*SILENCES, "vf", "unusable")
#: The most between an event's end and the beat that it is dated by.
SLACK_S = 0.02


class Episode(NamedTuple):
    """An event with the beats in it."""

    start_s: float
    end_s: float
    kind: str
    first: int  #: the index of its first beat
    beats: int
    bpm: float | None  #: the mean, if it holds two intervals or more

    @property
    def length_s(self) -> float:
        return self.end_s - self.start_s

    @property
    def last(self) -> int:
        return self.first + self.beats - 1


def episodes(times_s: NDArray, rr_ms: NDArray, events: Sequence[Event]) -> list[Episode]:
    spans = np.reshape([event[:2] for event in events], (-1, 2)) + np.array([-SLACK_S, SLACK_S])
    found = []
    for event, (first, end) in zip(events, np.searchsorted(times_s, spans).tolist(), strict=True):
        end = first if event.kind in _BEATLESS else end
        intervals = rr_ms[first + 1 : end]
        bpm = mean_rate(intervals) if np.count_nonzero(intervals) >= 2 else None
        found.append(Episode(*event, first, end - first, bpm))
    return found


def unusable_by_reason(states: Iterable[Stretch]) -> dict[str, float]:
    """Seconds, the longest first."""
    totals: dict[str, float] = {}
    for start_s, end_s, _, reason in states:
        if reason:
            totals[reason] = totals.get(reason, 0.0) + end_s - start_s
    return {why: round(s, 3) for why, s in sorted(totals.items(), key=lambda item: -item[1])}


def total_s(events: Iterable[Event], kind: str) -> float:
    return sum(event.end_s - event.start_s for event in events if event.kind == kind)


def running_rate(rr_ms: NDArray) -> NDArray[np.float32]:
    """At each beat, the rate over the last intervals; NaN if unusable signal lies among them."""
    rates = np.full(len(rr_ms), np.nan, np.float32)
    if len(rr_ms) >= RATE_INTERVALS:
        intervals = np.where(rr_ms > 0, rr_ms, np.float32(np.nan))
        sums = np.convolve(intervals, np.ones(RATE_INTERVALS, np.float32), "valid")
        rates[RATE_INTERVALS - 1 :] = 60_000 * RATE_INTERVALS / sums
    return rates


def mean_rate(rr_ms: NDArray) -> float | None:
    count = np.count_nonzero(rr_ms)
    return round(60_000 * count / int(rr_ms.sum(dtype=np.int64)), 1) if count else None


def rate_bounds(rr_ms: NDArray, within: Iterable[Episode] = ()) -> NDArray[np.float32]:
    """Rows of the lowest and the highest rate that end at each beat, or NaN.

    Those are the running rate and the rates of episodes, which may be shorter. So no episode lies
    outside the lowest and highest rate of its hour or its recording.
    """
    low, high = bounds = np.tile(running_rate(rr_ms), (2, 1))
    for one in within:
        if one.bpm:
            low[one.last] = np.fmin(low[one.last], one.bpm)
            high[one.last] = np.fmax(high[one.last], one.bpm)
    return bounds


def heart_rate(rr_ms: NDArray, bounds: NDArray | None = None) -> dict[str, float | None]:
    """The mean, and the extremes of `rate_bounds`."""
    low, high = rate_bounds(rr_ms) if bounds is None else bounds
    known = np.isfinite(low).any()
    return {
        "mean": mean_rate(rr_ms),
        "min": round(float(np.nanmin(low)), 1) if known else None,
        "max": round(float(np.nanmax(high)), 1) if known else None,
    }


def normal_intervals(
    times_s: NDArray, rr_ms: NDArray, aami: NDArray, events: Iterable[Event]
) -> NDArray[np.float32]:
    """The interval before each beat in ms, or NaN unless it joins two N beats outside AF."""
    normal = aami == "N"
    for event in events:
        if event.kind == "af":
            first = np.searchsorted(times_s, event.start_s)
            normal[first : np.searchsorted(times_s, event.end_s, "right")] = False
    normal[1:] &= normal[:-1].copy()
    normal &= (rr_ms >= NN_RANGE_MS[0]) & (rr_ms <= NN_RANGE_MS[1])
    return np.where(normal, rr_ms, np.float32(np.nan))


def variability(times_s: NDArray, nn_ms: NDArray) -> dict[str, float | None] | None:
    """The time-domain measures of the 1996 Task Force. Differences never span an excluded beat."""
    kept = np.isfinite(nn_ms)
    intervals, steps = nn_ms[kept], np.diff(nn_ms)
    steps = steps[np.isfinite(steps)]
    if len(steps) < FEWEST_NN:
        return None
    periods = (times_s[kept] // _SDANN_S).astype(np.int32)
    counts, sums = np.bincount(periods), np.bincount(periods, intervals)
    full = sums >= 1000 * _SDANN_S / 2
    figures = {
        "mean_nn_ms": intervals.mean(dtype=float),
        "sdnn_ms": intervals.std(ddof=1, dtype=float),
        "sdann_ms": (sums[full] / counts[full]).std(ddof=1) if full.sum() >= 3 else None,
        "rmssd_ms": np.sqrt(np.mean(steps**2, dtype=float)),
        "pnn50_percent": 100 * np.mean(np.abs(steps) > 50),
    }
    rounded = {key: None if v is None else round(float(v), 1) for key, v in figures.items()}
    return {"intervals": len(intervals), **rounded}


def spoken_duration(seconds: float) -> str:
    """A length of time in its two largest units.

    >>> [spoken_duration(seconds) for seconds in (2.34, 30, 1805.6, 86_400)]
    ['2.3 s', '30 s', '30 min 6 s', '24 h']
    """
    if seconds < 59.95:
        return f"{round(seconds, 1):g} s"
    units, total = (
        (("min", "s"), round(seconds)) if seconds < 3599.5 else (("h", "min"), round(seconds / 60))
    )
    large, small = divmod(total, 60)
    return f"{large} {units[0]}" + (f" {small} {units[1]}" if small else "")
