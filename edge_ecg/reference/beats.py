"""The context of the newest beat. Float reference of `ecg_beats.c`."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from edge_ecg.arithmetic import (
    P_PART,
    P_WAVE,
    QRS,
    QRS_PART,
    QRS_R,
    TURN_TICKS,
    WINDOW,
    WINDOW_R,
    correlation,
    level,
    turns,
)
from edge_ecg.bundle.front_end import Scorer
from edge_ecg.features import FLOAT_CONTEXT
from edge_ecg.features.odds import LOGIT_FLOOR
from edge_ecg.reference.history import History
from edge_ecg.reference.state import SOME_NOISE, Episodes, Ring, clamp, follow
from edge_ecg.reference.times import FIRST_WAIT_Q10, LONGEST_RR_Q10, LONGEST_WAIT_Q10

_WAVES_APART = 8  # ticks
_REGIONS = (P_PART, slice(32, 54), slice(54, 88))
_PREMATURE, _LONG_RR = 40, 128  # levels
_MOST_TRUST = 32
TRAIN_ALIKE, SAME_SHAPE = 216, 232


class BeatTracker:
    """Calls `report(alone)` for each beat, once the next one is known or long overdue."""

    def __init__(
        self, ring: Ring, af: Scorer | None, episodes: Episodes, report: Callable[[bool], None]
    ) -> None:
        self._ring, self._af, self._episodes, self._report = ring, af, episodes, report
        self.forget()

    def forget(self) -> None:
        self.context = np.zeros((), FLOAT_CONTEXT)
        self.odd = np.zeros(QRS)
        self._history = History(self._af)
        self.time = self.intervals = self._trust = self._train = 0
        self.waiting = self.linked = self._timed = False

    @property
    def in_train(self) -> bool:
        """Of like, sharp complexes that the network takes for noise."""
        return self._train != 0

    def tick(self, time: int, fault: bool) -> None:
        patient = not self.context["beats"] and self.context["noise"] > SOME_NOISE
        wait = FIRST_WAIT_Q10 if patient else LONGEST_WAIT_Q10
        if fault:
            self.release(0)
            self.linked = False
        elif time - self.time >= wait:
            self.release(LONGEST_WAIT_Q10, alone=True)

    def add(self, time: int, evidence: float, clarity: float, sharp: bool) -> None:
        beat = self.context
        qrs = self._ring.copy(time, QRS_R, QRS)
        rr = min(time - self.time, LONGEST_RR_Q10)
        beat["like_next"] = alike = correlation(qrs, beat["window"][QRS_PART])
        beat["next_like_dominant"] = correlation(qrs, beat["dominant"][QRS_PART])
        train = sharp and alike > TRAIN_ALIKE and rr < FIRST_WAIT_Q10
        self._train = (self._train << 1 | train) & 3
        self.release(rr)

        self._timed = self.linked
        if self._timed:
            beat["rr"] = np.r_[rr, beat["rr"][:-1]]
            self.intervals = min(self.intervals + 1, 255)
        self.time, self.waiting, self.linked = time, True, True
        window = self._ring.copy(time, WINDOW_R, WINDOW)
        beat["window"] = window - window.mean()
        if beat["beats"] == 0:
            beat["dominant"] = beat["window"]
            beat["rr"][0] = 1024
            beat["like_dominant"] = beat["like_usual"] = alike = 208
        self._measure_shape()
        beat["like_previous"], beat["like_odd"] = alike, correlation(qrs, self.odd)
        beat["like_next"], beat["next_like_dominant"] = beat["like_dominant"], beat["like_usual"]
        beat["evidence"], beat["clarity"] = min(evidence, 160), clarity
        beat["noise"] = beat["paced"] = LOGIT_FLOOR

    def release(self, rr_next: int, alone: bool = False) -> None:
        beat = self.context
        if not self.waiting:
            return
        self.waiting = False
        beat["rr_next"] = min(rr_next or beat["rr"][0], LONGEST_WAIT_Q10)
        if self.intervals == 0:
            beat["rr"] = beat["rr_next"]
            beat["rr_normal"] = beat["rr_slow"] = beat["rr_long"] = level(beat["rr_next"])
        if self.in_train:
            beat["noise"] = beat["paced"] = LOGIT_FLOOR
        self._report(alone)
        if self._timed:
            self._learn_intervals()
        if self._episodes.learning:
            beat["rr_long"] = min(beat["rr_long"], beat["rr_slow"] + _LONG_RR)
        self._learn_shape()
        beat["beats"] = min(beat["beats"] + 1, 255)

    def note_history(self, follows: bool) -> None:
        """For a beat that is about to be classified, which `follows` a reported one or not."""
        odd = not self._dominant_shaped("like_dominant")
        self._history.note(self.context, odd, follows and self._timed)

    def _measure_shape(self) -> None:
        beat = self.context
        dominant = beat["dominant"]
        turn = 2 * dominant[WINDOW_R] - dominant[WINDOW_R - 4] - dominant[WINDOW_R + 4]
        beat["polarity"] = -1 if turn < 0 else 1
        reach = _WAVES_APART + TURN_TICKS
        near = beat["polarity"] * turns(dominant[WINDOW_R - reach : WINDOW_R + reach + 1])
        if -near.min() > 1.25 * near[_WAVES_APART]:
            beat["polarity"], self._trust = -beat["polarity"], 0
        beat["amplitude"] = min(np.ptp(dominant[QRS_PART]) + 1, 32767)
        beat["previous_like_dominant"] = beat["like_dominant"]
        beat["like_dominant"] = correlation(beat["window"][QRS_PART], dominant[QRS_PART])
        beat["p_like_dominant"] = correlation(beat["window"][P_WAVE], dominant[P_WAVE])
        apart = beat["window"] - dominant
        totals = np.array([np.abs(apart[part][4:] - apart[part][:-4]).sum() for part in _REGIONS])
        beat["distance_previous"] = beat["distance"]
        beat["distance"] = level(totals + beat["amplitude"] / 16 + 1) - level(beat["amplitude"])

    def _dominant_shaped(self, field: str) -> bool:
        return bool(self.context[field] > self.context["like_usual"] - 40)

    def _follow(self, field: str, value: float, weight: int) -> None:
        self.context[field] = follow(float(self.context[field]), value, weight)

    def _track(self, field: str, value: float | NDArray, up: float, down: float) -> None:
        self.context[field] += np.minimum(np.maximum(value - self.context[field], -down), up)

    def _learn_intervals(self) -> None:
        beat = self.context
        rr, previous = level(beat["rr"][:2])
        haste = 1 + 16 // self.intervals
        self._follow("rr_slow", rr, min(self.intervals, 32))
        self._track("rr_long", rr, 8 * haste, 2 * haste)
        if self._dominant_shaped("like_dominant") and self._dominant_shaped(
            "previous_like_dominant"
        ):
            beat["rr_normal"] += clamp(rr - beat["rr_normal"], -48 * haste, 48 * haste) / 4
            step = haste + int(beat["rr_jitter"]) // 16
            self._track("rr_jitter", abs(rr - previous), step, step)

    def _learn_shape(self) -> None:
        beat = self.context
        seen = int(beat["beats"])
        haste = 1 + 16 // (seen + 1)
        usual = self._dominant_shaped("like_dominant")
        competitor = not usual and bool(beat["like_dominant"] < min(160, beat["like_odd"] - 40))
        rr = float(level(beat["rr"][0]))
        if usual:
            self._follow("p_like_usual", float(beat["p_like_dominant"]), min(seen + 1, 8))
        else:
            self.odd = beat["window"][QRS_PART].copy()
        if rr < beat["rr_slow"] - _PREMATURE or rr < level(beat["rr_next"]) - 2 * _PREMATURE:
            return
        limit = 0.5 + beat["amplitude"] * haste / 48
        step = (beat["window"] - beat["dominant"]) / (2 if seen < 8 else 8)
        beat["dominant"] += np.clip(step, -limit, limit)
        self._trust = min(self._trust + usual - competitor, _MOST_TRUST)
        if competitor and self._trust <= 0:
            beat["dominant"], self._trust = beat["window"], 1
        self._track("like_usual", beat["like_dominant"], 2 * haste, haste)
        self._track("distance_usual", beat["distance"], 8 * haste, 8 * haste)
