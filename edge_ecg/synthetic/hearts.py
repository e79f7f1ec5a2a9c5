"""The shapes of one person's beats: made of Gaussians or triangles, or cut from a recording."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray
from scipy import signal

from edge_ecg.synthetic.segment import RATE_HZ, Segment, log_uniform
from edge_ecg.synthetic.waves import Wave, bells, triangle

AHEAD_S, BEHIND_S = 0.36, 0.64  #: a beat's piece of signal, around its R peak
BEAT_CLOCK_S = np.arange(-round(AHEAD_S * RATE_HZ), round(BEHIND_S * RATE_HZ)) / RATE_HZ
IN_QRS = np.abs(BEAT_CLOCK_S) < 0.07
_CONDUCTED = list("NLRB")
_CUT_SHARE = 0.38  # of an interval: what lies this near its end belongs to the next beat
_FADE_S = 0.06
_V_AHEAD_S = 0.16  # earlier than this, an early beat holds another's T wave
_STEADY = 0.06  # the most that sinus intervals change, as a median logarithm
_LEAST_BEATS = 4
_MOST_V_BEATS = 60
_BASELINE = signal.butter(2, 0.5, fs=RATE_HZ, output="sos")


@dataclass(frozen=True)
class Heart:
    """The shapes of one person's beats, as Gaussians."""

    p: Wave = (-0.17, 0.022, 0.13)
    ectopic_p: Wave = (-0.13, 0.018, -0.09)
    qrs: tuple[Wave, ...] = ((-0.025, 0.008, -0.12), (0.0, 0.011, 1.2), (0.028, 0.009, -0.25))
    t: Wave = (0.27, 0.05, 0.3)
    ventricular: tuple[Wave, ...] = ((0.0, 0.03, -1.6), (-0.05, 0.015, 0.2), (0.25, 0.065, 0.6))

    def waves(self, label: str, interval_s: float) -> tuple[Wave, ...]:
        """Of an N, S or V beat. The P and T waves draw in as the rate rises."""
        squeeze = np.sqrt(np.clip(interval_s / 0.8, 0.25, 1.3))
        p = self.ectopic_p if label == "S" else self.p
        slow = [(at * squeeze, width * squeeze, mv) for at, width, mv in (p, self.t)]
        return self.ventricular if label == "V" else (*self.qrs, *slow)


def random_heart(rng: np.random.Generator) -> Heart:
    """Its T wave may be taller than its R wave."""
    draw = rng.uniform
    width = log_uniform(rng, 0.007, 0.022)
    t_mv = draw(0.6, 1.6) if rng.random() < 0.35 else draw(0.1, 0.6)
    v_mv, v_width = rng.choice([-1, 1]) * draw(0.6, 2.2), draw(0.016, 0.045)
    return Heart(
        p=(-draw(0.13, 0.24), draw(0.016, 0.03), draw(0.03, 0.25)),
        qrs=(
            (-2.3 * width, 0.8 * width, -draw(0, 0.3)),
            (0.0, width, 1.0),
            (2.4 * width, draw(0.7, 1.3) * width, -(draw(0, 1) ** 2)),
        ),
        t=(draw(0.2, 0.33), max(draw(0.032, 0.07), 2.6 * width), t_mv * rng.choice([-1, 1, 1])),
        ventricular=(
            (0.0, v_width, v_mv),
            (draw(-0.06, 0.06), 0.016, v_mv * draw(-0.3, 0.3)),
            (draw(0.19, 0.3), max(draw(0.05, 0.07), 1.3 * v_width), -v_mv * draw(0.2, 0.7)),
        ),
    )


@dataclass(frozen=True)
class Beats:
    """Single beats by beat, `BEAT_CLOCK_S` and lead. Each fades to 0 at both ends."""

    conducted: NDArray
    ventricular: NDArray  #: there may be none
    intervals_s: NDArray[np.float64]  #: before each conducted beat
    fibrillating: bool = False  #: the atria were, so these beats have no P waves

    @classmethod
    def of_heart(cls, heart: Heart) -> Self:
        rows = (bells(BEAT_CLOCK_S, heart.waves(label, 0.8))[None, :, None] for label in "NV")
        return cls(next(rows), next(rows), np.array([0.8]))

    @classmethod
    def triangular(cls, rng: np.random.Generator, tallest_t_mv: float = 1.45) -> Self:
        """A simulator's, of 40 to 120 ms, with no P wave and perhaps no T wave."""
        width_s, t_wave_mv = (
            rng.uniform(0.04, 0.13),
            rng.choice([0, tallest_t_mv * rng.random() ** 0.5]),
        )
        row = triangle(BEAT_CLOCK_S + 7 / 16 * width_s, 1, width_s, t_wave_mv)[None, :, None]
        return cls(row, row[:0], np.array([0.75]))

    @classmethod
    def cut(cls, source: Segment, most: int, rng: np.random.Generator) -> Self | None:
        """Up to `most` beats from one stretch, unless the rhythm there is no sinus rhythm or AF."""
        times_s, conducted = source.beats_s, np.isin(source.symbols, _CONDUCTED)
        inside = (times_s > AHEAD_S) & (times_s < source.seconds - BEHIND_S)
        inside[:1] = inside[-1:] = False
        inside &= ~(source.at(times_s)["noise"] > 0)
        donors = np.flatnonzero(inside & conducted & np.roll(conducted, 1) & np.roll(conducted, -1))
        if len(donors) < _LEAST_BEATS:
            return None
        taken = donors[rng.integers(max(len(donors) - most, 0) + 1) :][:most]
        own_s = np.maximum(times_s[taken] - times_s[taken - 1], 1 / RATE_HZ)
        fibrillating = bool((source.at(times_s[taken])["af"] == 1).all())
        if not fibrillating and np.median(np.abs(np.diff(np.log(own_s)))) >= _STEADY:
            return None
        ventricular = rng.permutation(np.flatnonzero(inside & (source.symbols == "V")))
        return cls(
            _pieces(source, taken, AHEAD_S),
            _pieces(source, ventricular[: min(most, _MOST_V_BEATS)], _V_AHEAD_S),
            own_s.clip(0.8 * np.median(own_s), 1.25 * np.median(own_s)),
            fibrillating,
        )


def without_wander(source: Segment) -> Segment:
    """For `Beats.cut`: a beat's piece then starts and ends near the baseline."""
    x = source.millivolts.reshape(len(source.millivolts), -1)
    return source.with_signal((x - signal.sosfiltfilt(_BASELINE, x, axis=0)).astype(np.float32))


def _pieces(source: Segment, which: NDArray, ahead_s: float) -> NDArray:
    at_s = source.beats_s[which]
    rows = source.millivolts[
        source.sample[which, None] + np.rint(BEAT_CLOCK_S * RATE_HZ).astype(int)
    ]
    before_s, after_s = (np.abs(source.beats_s[which + step] - at_s)[:, None] for step in (-1, 1))
    start_s = -np.minimum(_CUT_SHARE * before_s + _FADE_S / 2, ahead_s)
    end_s = np.minimum((1 - _CUT_SHARE) * after_s + _FADE_S / 2, BEHIND_S)
    fade = np.minimum(BEAT_CLOCK_S - start_s, end_s - BEAT_CLOCK_S)[..., None] / _FADE_S
    edges = (fade > 0) & (fade < 1)
    baseline = (rows * edges).sum(axis=1) / np.maximum(edges.sum(axis=1), 1)
    return np.asarray((rows - baseline[:, None]) * fade.clip(0, 1), np.float32)
