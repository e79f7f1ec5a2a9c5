"""Peaks of the Teager envelope, refined to R peaks. Float reference of `ecg_candidates.c`."""

from dataclasses import replace

import numpy as np

from edge_ecg.arithmetic import (
    QRS,
    QRS_PART,
    QRS_R,
    TURN_TICKS,
    correlation,
    level,
    line_length,
    turns,
)
from edge_ecg.reference.beats import BeatTracker
from edge_ecg.reference.state import (
    OCTAVE,
    Candidate,
    DetectorLevels,
    Logits,
    Ring,
    clamp,
    follow,
)
from edge_ecg.reference.times import LOOKAHEAD_Q10, TICK_Q10

_HOLD_TICKS, _ENVELOPE_TICKS, _SEARCH_TICKS = 10, 10, 7
_LEAST_ENERGY = 32
_DYNAMIC_RANGE = 768
_CREST_DECAY = 3
_MOST_QUEUED = 14
_USUAL_SHARPNESS, _SAME_BEAT, _OLDEST_OFFER = 400, 100, LOOKAHEAD_Q10 + 128


class CandidateFinder:
    def __init__(self, ring: Ring, beats: BeatTracker, levels: DetectorLevels) -> None:
        self._ring, self._beats, self._levels = ring, beats, levels
        self.queue: list[Candidate] = []
        self.mean_energy = 0.0
        self._previous = self._peak = self._valley = self._crest = 0.0
        self._age = 0

    def tick(self, now: int, energy: float) -> None:
        self.mean_energy += (energy - self.mean_energy) / 128
        if self._crest > 0:
            self._crest -= _CREST_DECAY
        self._valley = min(self._valley, energy)
        if energy > self._previous and energy > self._peak:
            self._peak, self._age = energy, 0
        elif self._peak:
            self._age += 1
            if self._age == _HOLD_TICKS:
                if self._peak >= _LEAST_ENERGY:
                    self._enqueue(now)
                self._peak, self._valley = 0.0, energy
        self._previous = energy

    def _enqueue(self, now: int) -> None:
        size, levels = float(level(np.sqrt(self._peak))), self._levels
        levels.floor = follow(levels.floor, float(level(self._valley + 1)) / 2, 8)
        levels.floor = min(levels.floor, size)
        self._crest = max(self._crest, size)
        bar = min(levels.beat_size, self._crest) if levels.beats else self._crest
        if size >= bar - _DYNAMIC_RANGE and len(self.queue) < _MOST_QUEUED:
            time = self._refine(now - (_HOLD_TICKS + _ENVELOPE_TICKS) * TICK_Q10)
            self.queue.append(self._described(time, size))
            if size > levels.beat_size - OCTAVE:
                levels.last_strong = time

    def offer(self, now: int, time: int, logits: Logits) -> None:
        """A peak of the waveform network's goes to the candidate at that time, or to a new one."""
        if now - time > _OLDEST_OFFER:
            return
        apart = [abs(time - other.time) for other in self.queue]
        if min(apart, default=_SAME_BEAT) < _SAME_BEAT:
            at = apart.index(min(apart))
        else:
            at = min(sum(other.time < time for other in self.queue), _MOST_QUEUED - 1)
            time = self._refine(time)
            size = (
                float(level(line_length(self._ring.copy(time, QRS_R, QRS), 1))) - _USUAL_SHARPNESS
            )
            if size < level(np.sqrt(_LEAST_ENERGY)):
                return
            self.queue.insert(at, self._described(time, size))
            del self.queue[_MOST_QUEUED:]
        self.queue[at] = replace(self.queue[at], logits=logits)

    def _described(self, time: int, size: float) -> Candidate:
        dominant = self._beats.context["dominant"][QRS_PART]
        return Candidate(time, size, correlation(self._ring.copy(time, QRS_R, QRS), dominant))

    def _refine(self, around: int) -> int:
        margin = _SEARCH_TICKS + TURN_TICKS + 1
        heights = turns(self._ring.copy(around, margin, 2 * margin + 1))
        merit = np.abs(heights) * (3 + 2 * (heights * self._beats.context["polarity"] > 0))
        at = 1 + int(merit[1:-1].argmax())
        before, peak, after = heights[at - 1 : at + 2]
        bend = 2 * peak - before - after
        eighths = round(clamp(4 * (after - before) / bend, -4, 4)) if bend else 0
        return around + (at - 1 - _SEARCH_TICKS) * TICK_Q10 + eighths
