"""The signal-quality gate. Float reference of `ecg_quality.c`."""

import numpy as np
from numpy.typing import NDArray

from edge_ecg.reference.arithmetic import level
from edge_ecg.reference.beats import BeatTracker
from edge_ecg.reference.rhythm import Rhythm
from edge_ecg.reference.state import LONGEST_WAIT, LOOKAHEAD, TICK, DetectorLevels, Episodes, clamp
from edge_ecg.reference.wave import WaveRunner

_SETTLING_TICKS, _STILL_TICKS = 12, 24
_RAIL_STEP = 2**21
FLAT_LEAST_TICKS = 160
_FLAT_MOST_TICKS = 300
_FLAT_SLOPE = 64
_GAP_BEFORE, _GAP_AFTER = 48, 64
_BEAT_REACH = 200
_T_WAVE_END, _LONG_SILENCE = 512, 1536
_QRS_TICKS, _LOUD_TICKS = 32, 128
_QUIET = 512
_NO_SIGNAL = 3072
_SURE_BEAT, _LONG_UNUSABLE = 32, 20480
_DOUBT_STEP, _DOUBT_LEAST, _DOUBT_MOST, _DOUBT_AT_START = 96, -384, 192, 80


def measure_slopes(values: NDArray[np.float64]) -> tuple[NDArray[np.intp], NDArray[np.float64]]:
    """For each tick, how many in a row have been flat, and the absolute slope."""
    valid = ~np.isnan(values)
    slope = np.abs(np.diff(np.nan_to_num(values), prepend=0)) * valid
    ticks = np.arange(len(values))
    last_moved = np.maximum.accumulate(np.where(valid & (slope < _FLAT_SLOPE), -1, ticks))
    return ticks - last_moved, slope


def find_rails(values: NDArray[np.float64], flat_ticks: NDArray[np.intp]) -> NDArray[np.bool_]:
    """Whether the input lies still at each tick, far from where it lay before."""
    stills = np.flatnonzero(flat_ticks == _STILL_TICKS)
    jumped = np.zeros(len(values), bool)
    jumped[stills] = np.abs(np.diff(values[stills], prepend=0)) > _RAIL_STEP
    since = np.maximum(flat_ticks - _STILL_TICKS, 0)
    return jumped[np.arange(len(values)) - since]


class QualityGate:
    def __init__(
        self,
        start: int,
        beats: BeatTracker,
        rhythm: Rhythm,
        episodes: Episodes,
        runner: WaveRunner | None,
    ) -> None:
        self._runner = runner
        self.vouched = self.withholding = False
        self._beats, self._rhythm, self._episodes = beats, rhythm, episodes
        self.since, self._now = start, 0
        self.beating = self.unusable = self._gap = False
        self._gap_from = self._gap_until = self._flat_ticks = self._loud_ticks = 0
        self.doubt = self._activity = self._activity_usual = 0.0

    def screen(
        self,
        now: int,
        valid: bool,
        flat_ticks: int,
        railed: bool,
        slope: float,
        levels: DetectorLevels,
    ) -> None:
        self._now, self._flat_ticks = now, _FLAT_MOST_TICKS if railed else flat_ticks
        self._activity += (slope - self._activity) / 8
        if self._beats.waiting:
            weight = 128 if levels.beats < 4 else 1024 if self._loud_ticks < _QRS_TICKS else 8192
            self._activity_usual += (slope - self._activity_usual) / weight
        loud = self._activity > 1.5 * self._activity_usual
        self._loud_ticks = int(clamp(self._loud_ticks + (1 if loud else -4), 0, _LOUD_TICKS))
        flat = self._flat_ticks >= FLAT_LEAST_TICKS and (
            self._flat_ticks >= _FLAT_MOST_TICKS
            or (self._beats.intervals != 0 and level(flat_ticks * TICK) > levels.rr_mean)
        )
        if flat or not valid:
            if not self._gap:
                self._gap = True
                self._gap_from = now - (flat_ticks + _SETTLING_TICKS) * TICK * valid - _GAP_BEFORE
            self._gap_until = now + _GAP_AFTER

    def in_gap(self, time: int) -> bool:
        return self._gap and time >= self._gap_from

    def weigh(self, noise_logit: float) -> None:
        doubt = self.doubt + clamp(noise_logit, -_DOUBT_STEP, _DOUBT_STEP)
        self.doubt = clamp(doubt, _DOUBT_LEAST, _DOUBT_MOST)

    def admit(self, time: int) -> bool:
        if (
            self.in_gap(time)
            or self.withholding
            or (self._runner and not self.beating and time <= self.since)
        ):
            return False
        stale = (
            self._runner
            and self.unusable
            and time - max(self.since, self._gap_until) > _LONG_UNUSABLE
        )
        unsure = stale and self._beats.context["evidence"] <= _SURE_BEAT
        if self.doubt + (0 if self.beating else _DOUBT_AT_START) > 0 or unsure:
            self.close_after_last_beat()
            return False
        if self.unusable:
            soon = 0 <= time - self._gap_until < _NO_SIGNAL
            self.unusable = False
            self._episodes.mark(
                "unusable", False, max(self._gap_until if soon else time - _BEAT_REACH, self.since)
            )
        self.beating = True
        return True

    def tick(self, now: int, levels: DetectorLevels) -> None:
        time, listening = now - LOOKAHEAD, self.beating or self.vouched
        if self.in_gap(time):
            self._beats.release(0)
            self._beats.linked, levels.last_beat = False, time
            if not self.withholding:
                self._close(self._gap_from if listening else self.since)
            self._gap, self._gap_from = time < self._gap_until, time
        elif self._beats.waiting:
            if time - self._beats.time >= LONGEST_WAIT:
                self._beats.release(LONGEST_WAIT)
        elif self.withholding:
            return
        elif not listening:
            if time - self.since > _NO_SIGNAL:
                self.close_after_last_beat()
        elif time - self.since > _LONG_SILENCE:
            if self.doubt > 0 or self._murky(levels):
                self.close_after_last_beat()
            elif self._flat_ticks < FLAT_LEAST_TICKS / 2:
                self._rhythm.silence(time)

    def _murky(self, levels: DetectorLevels) -> bool:
        if self._runner:
            noisy = self._runner.calm_since - self.since > _T_WAVE_END
            return noisy and "pause" not in self._episodes.open
        loud = self._loud_ticks > _LOUD_TICKS / 2 or levels.floor > levels.beat_size - _QUIET
        return loud or levels.rejected_size > levels.beat_size + _QUIET / 2

    def close_after_last_beat(self) -> None:
        reach = self.since + (_BEAT_REACH if self.beating else 0)
        self._close(self._now - LOOKAHEAD if "pause" in self._episodes.open else reach)

    def _close(self, time: int) -> None:
        if not self.unusable:
            self.since = max(time, self.since)
            self.unusable, self.beating, self.vouched = True, False, False
            self._rhythm.interrupt(self.since)
            self._episodes.mark("unusable", True, self.since)
