"""Decides which candidates are beats. Float reference of `ecg_detector.c`."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edge_ecg.bundle.front_end import Scorer
from edge_ecg.reference.arbiter import Arbiter, Verdict
from edge_ecg.reference.arithmetic import QRS, QRS_R, correlation, level, line_length
from edge_ecg.reference.beats import BeatTracker
from edge_ecg.reference.candidates import CandidateFinder
from edge_ecg.reference.quality import QualityGate
from edge_ecg.reference.state import (
    LONGEST_RR,
    LONGEST_WAIT,
    LOOKAHEAD,
    OCTAVE,
    Candidate,
    DetectorLevels,
    Ring,
    clamp,
    follow,
)

_REFRACTORY = 195
_NEAR = 300
_T_WAVE_END = 600
_ONE_SECOND = 2560


class Detector:
    def __init__(
        self,
        scorer: Scorer,
        ring: Ring,
        beats: BeatTracker,
        gate: QualityGate,
        arbiter: Arbiter | None,
    ) -> None:
        self._arbiter = arbiter
        self._scorer, self._ring, self._beats, self._gate = scorer, ring, beats, gate
        self.levels = DetectorLevels()
        self.finder = CandidateFinder(ring, beats, self.levels)
        self._forget()

    def _forget(self) -> None:
        self._beats.forget()
        self.finder.queue[:] = [replace(other, correlation=0) for other in self.finder.queue]
        self.levels.beats = self.levels.last_beat = 0
        self.levels.beat_size = self.levels.rr_mean = 0.0
        self._noise_size = self._last_size = self.levels.rejected_size = 0.0
        self._beat_sharpness = self._beat_correlation = 0.0
        self._rr_last = self._rr_spread = 0.0

    def tick(self, now: int) -> None:
        queue = self.finder.queue
        if not queue or now - queue[0].time < LOOKAHEAD:
            return
        quiet = queue[0].time - self.levels.last_beat
        promising = not self._arbiter or (queue[0].logits and queue[0].logits.qrs > 0)
        if not self._gate.beating and quiet > _T_WAVE_END and promising:
            self._forget_if_misled(quiet)
        candidate = queue.pop(0)
        follows = self.levels.beats and self._beats.linked
        since = min(quiet, LONGEST_RR) if follows else LONGEST_RR
        due = since >= _REFRACTORY and not self._gate.in_gap(candidate.time)
        if due and not self._judge(candidate, since):
            queue.insert(0, candidate)

    def _forget_if_misled(self, quiet: int) -> None:
        largest = max(candidate.size for candidate in self.finder.queue)
        if self.finder.mean_energy >= (energy := 2.0 ** (largest // 128)):
            self.finder.mean_energy = energy / 2
        if largest < self.levels.beat_size - OCTAVE or quiet > LONGEST_WAIT:
            self._forget()

    def _judge(self, candidate: Candidate, since: int) -> bool:
        """False if it has to wait for the waveform network."""
        size, finder = candidate.size, self.finder
        qrs = self._ring.copy(candidate.time, QRS_R, QRS)
        sharpness = float(level(line_length(qrs, 1))) - size
        if not self.levels.beats:
            self.levels.beat_size = self._last_size = size
            self._beat_sharpness, self._noise_size = sharpness, self.levels.floor
            self.levels.rr_mean = self._rr_last = _ONE_SECOND
        wait = float(level(since))
        features: dict[str, Any] = {
            "over_beats": size - self.levels.beat_size,
            "over_last_beat": size - self._last_size,
            "over_noise": size - self._noise_size,
            "over_floor": size - self.levels.floor,
            "over_mean": size - level(finder.mean_energy) / 2,
            "over_rejected": min(size - self.levels.rejected_size, 3 * OCTAVE),
            "sharpness": 2 * sharpness,
            "sharper": 2 * (sharpness - self._beat_sharpness),
            "height": 2 * (level(np.ptp(qrs)) - size),
            "like_usual": 4 * candidate.correlation - 512,
            "like_odd": 4 * correlation(qrs, self._beats.odd) - 512,
            "beats_alike": self._beat_correlation,
            "wait": 2 * (wait - _ONE_SECOND),
            "wait_over_mean": 2 * (wait - self.levels.rr_mean),
            "wait_off_last": min(4 * abs(wait - self._rr_last), 2 * OCTAVE),
            "rr_spread": 4 * self._rr_spread,
            "beats_seen": 32 * self.levels.beats - 512,
            "peers": 128 * sum(other.size > size - OCTAVE for other in finder.queue),
        }
        for side, delays in (("near", range(-_NEAR, _NEAR)), ("far", range(_NEAR, LOOKAHEAD))):
            competitor = self._competitor_features(candidate, qrs, since, delays)
            features |= {f"{side}_{name}": value for name, value in competitor.items()}
        features = {name: clamp(value / 16, -128, 127) for name, value in features.items()}
        weighed = np.array([features[name] for name in self._scorer.cues])
        beat_logit, noise_logit = self._scorer.logits(weighed)
        verdict: Verdict | None = Verdict(beat_logit)
        if self._arbiter:
            queue, own = [candidate, *finder.queue], (beat_logit, noise_logit)
            verdict = self._arbiter.judge(queue, features, own, self.levels.rr_mean)
        elif beat_logit > 0 or size > self.levels.beat_size - 2 * OCTAVE:
            self._gate.weigh(noise_logit)
        if verdict is None:
            return False
        if verdict.beat > 0:
            self._learn(candidate, since, sharpness)
            self._beats.add(candidate.time, beat_logit, size - self.levels.floor)
            self._beats.context["noise"], self._beats.context["paced"] = verdict[1:]
        else:
            self._noise_size = follow(self._noise_size, size, 8)
            self.levels.rejected_size = max(self.levels.rejected_size, size)
        return True

    def _competitor_features(
        self, candidate: Candidate, qrs: NDArray, since: int, delays: range
    ) -> dict[str, float]:
        competitors = [
            other for other in self.finder.queue if other.time - candidate.time in delays
        ]
        delay, looks = 1024, [4.0 * OCTAVE, -512, -512]
        if competitors:
            best = max(competitors, key=lambda other: other.size + 2 * other.correlation)
            delay = max(best.time - candidate.time, 32)
            alike = correlation(qrs, self._ring.copy(best.time, QRS_R, QRS))
            looks = [candidate.size - best.size, 4 * best.correlation - 512, 4 * alike - 512]
        miss = float(level(since + delay)) - self.levels.rr_mean
        return {
            **dict(zip(("smaller", "like_usual", "like_this"), looks, strict=True)),
            "delay": float(level(delay)) - self.levels.rr_mean,
            "late": 2 * miss,
            "off_time": min(4 * abs(miss), 2 * OCTAVE),
        }

    def _learn(self, beat: Candidate, since: int, sharpness: float) -> None:
        weight = min(self.levels.beats + 1, 8)
        self.levels.beat_size = follow(
            self.levels.beat_size, min(beat.size, self.levels.beat_size + OCTAVE), weight
        )
        self._beat_sharpness = follow(self._beat_sharpness, sharpness, weight)
        self._beat_correlation = follow(self._beat_correlation, 4 * beat.correlation - 512, weight)
        if since < LONGEST_RR:
            self._rr_last = float(level(since))
            self.levels.rr_mean = follow(
                self.levels.rr_mean, self._rr_last, clamp(self.levels.beats, 1, 8)
            )
            self._rr_spread = follow(self._rr_spread, abs(self._rr_last - self.levels.rr_mean), 8)
        self.levels.last_beat, self._last_size, self.levels.rejected_size = (
            beat.time,
            beat.size,
            0.0,
        )
        self.levels.beats = min(self.levels.beats + 1, 16)
