"""Which beats are part of a ventricular run. Float reference of `ecg_rhythm_critical.c`."""

import numpy as np
from numpy.typing import NDArray

from edge_ecg.arithmetic import QRS, QRS_PART, breadth_of, correlation, level
from edge_ecg.limits import Limits
from edge_ecg.reference.state import OCTAVE, SOME_NOISE, clamp, follow
from edge_ecg.reference.times import SECOND_Q10

_SHORTEST_RR_Q10 = 256
_RESTING_BEATS, _RUN_BEATS = 16, 8
_SAME_SHAPE, _SHAPE_MARGIN, _REPEATS, _UNLIKE = 160, 20, 176, 150
_ABRUPT, _WIDE, _VT_SCORE, _VT_HOLD, _FAINT = 64, 640, 620, 32, 540
_UNSEEN = 1024


class VentricularRun:
    def __init__(self, limits: Limits) -> None:
        self._limits = limits
        self.beats = 0
        self._shape = np.zeros(QRS)
        self._least_alike = self._score = self._resting_rr = self._resting_breadth = 0.0

    @property
    def begun(self) -> bool:
        return self.beats >= 2

    def relabel(self, rr: int, aami: str, beat: NDArray) -> str:
        """V for like beats that are all at once faster and wider."""
        breadth, _, rise, alike = self._measure(rr, beat)
        widened = rise > _ABRUPT and breadth > max(_WIDE, self._resting_breadth + _ABRUPT)
        repeats = alike > _REPEATS or (self.begun and rr > _SHORTEST_RR_Q10)
        return "V" if widened and repeats else aami

    def take(
        self,
        rr: int,
        aami: str,
        beat: NDArray,
        *,
        timed: bool,
        vt: bool,
        learning: bool,
    ) -> bool:
        """Whether the beat is ventricular. `vt` is whether that episode is open."""
        breadth, interval, rise, alike = self._measure(rr, beat)
        needed = self._limits.vt_beats
        beats = self.beats if timed or vt else 0
        ventricular = self._joins(rr, aami, beat, vt)
        if ventricular:
            weight = _RUN_BEATS if vt else beats + 1
            self._score = follow(self._score, breadth + 3 * rise / 4, weight)
            noisy = breadth != _UNSEEN and beat["noise"] > SOME_NOISE
            motion = noisy and beat["clarity"] < _FAINT and alike < _UNLIKE
            starts = not motion and (beats < needed - 1 or self._score > _VT_SCORE)
            ventricular = self._score > _VT_SCORE - _VT_HOLD if vt else bool(starts)
        learning = learning or not self._resting_rr
        if learning or not ventricular or self._score < _VT_SCORE:
            weight = 1 if learning else _RESTING_BEATS
            self._resting_rr = follow(self._resting_rr, interval, weight)
            self._resting_breadth = follow(self._resting_breadth, breadth, weight)
        beats = beats + 1 if ventricular else beats - needed // 2 if vt else 0
        self.beats = min(max(beats, 0), needed)
        return ventricular

    def _measure(self, rr: int, beat: NDArray) -> tuple[float, float, float, float]:
        breadth = breadth_of(beat["window"]) if beat["amplitude"] else _UNSEEN
        interval = float(level(rr or beat["rr_next"]))
        rise = clamp(self._resting_rr - interval, -OCTAVE, OCTAVE)
        return breadth, interval, rise, float(max(beat["like_previous"], beat["like_next"]))

    def _joins(self, rr: int, aami: str, beat: NDArray, vt: bool) -> bool:
        qrs = beat["window"][QRS_PART]
        if aami != "V":
            fast = aami != "Q" and rr * self._limits.vt_bpm < 60 * SECOND_Q10
            may = self.beats > 0 and (vt or fast)
            return may and correlation(qrs, self._shape) > self._least_alike
        if not vt:
            self._shape = qrs.copy()
            self._least_alike = max(float(beat["like_dominant"]) + _SHAPE_MARGIN, _SAME_SHAPE)
        return True
