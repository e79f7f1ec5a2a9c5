"""Decides which candidates are beats. Float reference of `ecg_detector.c`."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edge_ecg.arithmetic import QRS, QRS_R, correlation, level, line_length
from edge_ecg.bundle.front_end import Scorer
from edge_ecg.reference.arbiter import Arbiter, Verdict
from edge_ecg.reference.beats import SAME_SHAPE, BeatTracker
from edge_ecg.reference.candidates import CandidateFinder
from edge_ecg.reference.evidence import Evidence
from edge_ecg.reference.state import (
    OCTAVE,
    Candidate,
    DetectorLevels,
    Ring,
    Situation,
    clamp,
    follow,
)
from edge_ecg.reference.times import (
    LONGEST_RR_Q10,
    LONGEST_WAIT_Q10,
    LOOKAHEAD_Q10,
    NEAR_Q10,
    REFRACTORY_Q10,
    T_WAVE_END_Q10,
)
from edge_ecg.reference.wave import CALM
from edge_ecg.results import FAULTS

_PATIENCE_Q10, _UNSURE_ECG = 8192, -40
_ONE_SECOND, _LEAST_HEIGHT_UV = 2560, 120


def _is_sharp(qrs: NDArray) -> bool:
    height, bend = np.ptp(qrs), np.abs(np.diff(qrs, 2)).max()
    returns = abs(qrs[0] - qrs[-1]) < height / 4
    return bool(height > _LEAST_HEIGHT_UV and returns and height / 9 < bend < 3 * height / 4)


class Detector:
    def __init__(
        self,
        scorer: Scorer,
        ring: Ring,
        beats: BeatTracker,
        levels: DetectorLevels,
        evidence: Evidence,
        situation: Situation,
        arbiter: Arbiter | None,
    ) -> None:
        self._arbiter = arbiter
        self._scorer, self._ring, self._beats = scorer, ring, beats
        self.levels, self._evidence, self._situation = levels, evidence, situation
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
        if not queue or now - queue[0].time < LOOKAHEAD_Q10:
            return
        quiet = queue[0].time - self.levels.last_beat
        if quiet > T_WAVE_END_Q10 and self._may_be_misled():
            self._forget_if_misled(quiet)
        candidate = queue.pop(0)
        follows = self.levels.beats and self._beats.linked
        since = min(quiet, LONGEST_RR_Q10) if follows else LONGEST_RR_Q10
        due = since >= REFRACTORY_Q10 and not self._evidence.faults.at(candidate.time)
        if due and not self._judge(candidate, since):
            queue.insert(0, candidate)

    def _may_be_misled(self) -> bool:
        situation, levels, logits = self._situation, self.levels, self.finder.queue[0].logits
        if situation.linked:
            return False
        if self._arbiter:
            return not self._beats.waiting and logits is not None and logits.qrs > 0
        return (
            situation.reason in ("", *FAULTS)
            or situation.unusable_for > _PATIENCE_Q10
            or self._evidence.non_ecg_sum > _UNSURE_ECG
            or levels.floor > levels.beat_size - 2 * OCTAVE
            or levels.rejected_size > levels.beat_size + OCTAVE
        )

    def _forget_if_misled(self, quiet: int) -> None:
        largest = max(candidate.size for candidate in self.finder.queue)
        if self.finder.mean_energy >= (energy := 2.0 ** (largest // 128)):
            self.finder.mean_energy = energy / 2
        if largest < self.levels.beat_size - OCTAVE or quiet > LONGEST_WAIT_Q10:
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
        for side, delays in (
            ("near", range(-NEAR_Q10, NEAR_Q10)),
            ("far", range(NEAR_Q10, LOOKAHEAD_Q10)),
        ):
            competitor = self._competitor_features(candidate, qrs, since, delays)
            features |= {f"{side}_{name}": value for name, value in competitor.items()}
        features = {name: clamp(value / 16, -128, 127) for name, value in features.items()}
        weighed = np.array([features[name] for name in self._scorer.cues])
        beat_logit, noise_logit = self._scorer.logits(weighed)
        same = candidate.correlation > SAME_SHAPE
        verdict: Verdict | None = Verdict(max(beat_logit, 1) if same else beat_logit)
        suspect = self._evidence.noise_over(
            0 if self.levels.beats else CALM, False
        ) or self._evidence.fibrillation_over(CALM)
        sharp = suspect and _is_sharp(qrs)
        if self._arbiter:
            queue, own = [candidate, *finder.queue], (beat_logit, noise_logit)
            verdict = self._arbiter.judge(queue, features, own, self.levels, sharp)
        elif beat_logit > 0 or size > self.levels.beat_size - 2 * OCTAVE:
            self._evidence.take_non_ecg(noise_logit)
        if verdict is None:
            return False
        if verdict.beat > 0:
            self._learn(candidate, since, sharpness)
            self._beats.add(candidate.time, beat_logit, size - self.levels.floor, sharp)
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
        if since < LONGEST_RR_Q10:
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
