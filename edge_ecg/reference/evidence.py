"""Whether a silence is quiet, and whether it is an ECG. Float reference of `ecg_evidence.c`."""

import math
from collections import deque

import numpy as np

from edge_ecg.arithmetic import level
from edge_ecg.reference.beats import TRAIN_ALIKE, BeatTracker
from edge_ecg.reference.faults import Faults
from edge_ecg.reference.oscillation import Oscillation, oscillation_of
from edge_ecg.reference.state import (
    DetectorLevels,
    Episodes,
    Logits,
    Ring,
    Situation,
    clamp,
    follow,
)
from edge_ecg.reference.times import LOOKAHEAD_Q10, T_WAVE_END_Q10, TICK_Q10
from edge_ecg.reference.wave import CALM, WaveRunner

_BLOCK_TICKS, _RING_TICKS = 32, 256
_BLOCK_Q10 = _BLOCK_TICKS * TICK_Q10
_AHEAD_BLOCKS = LOOKAHEAD_Q10 // _BLOCK_Q10 + 1
_SLOPE_TICKS, _LEAST_SLOPE = 4, 8192
_BASELINE_BEATS, _LOUDER, _ANY_BASELINE = 8, 384, 8192.0
_NOISE_STEPS = 8
_USUAL, _FAST_RR = 192, 2200
# Logits, Q4.
_SUM_STEP, _SUM_LEAST, _SUM_MOST = 96, -384, 192
_NON_ECG, _NOISY, _UNCLEAN, _CLEAN_BONUS, _MAYBE_VF = -4, 8, -16, 16, -64


class Evidence:
    """Emits no events. Without a `runner`, it lacks what the waveform network gives."""

    def __init__(
        self,
        ring: Ring,
        faults: Faults,
        beats: BeatTracker,
        episodes: Episodes,
        runner: WaveRunner | None,
        critical_rates: bool,
    ) -> None:
        self._ring, self._beats, self._episodes = ring, beats, episodes
        self.faults, self.runner = faults, runner
        self.has_fibrillation = bool(runner) or critical_rates
        self.non_ecg_sum = self.beat_height = self._baseline = 0.0
        self.disturbed = False
        self.oscillation: Oscillation = ""
        self._slope = self._least_slope = 0.0
        self._loudness = deque([0.0] * _AHEAD_BLOCKS)

    @property
    def after_arrest(self) -> bool:
        return self._baseline == _ANY_BASELINE

    def noise_over(self, logit: float, otherwise: bool) -> bool:
        return self.runner.noise_level > logit if self.runner else otherwise

    def fibrillation_over(self, logit: float) -> bool:
        return self.runner is not None and self.runner.fibrillation > logit

    def organised_waves(self, linked: bool) -> bool:
        coming = linked and self._beats.waiting
        beats = coming and (self._beats.in_train or not self.noise_over(CALM, True))
        return self.oscillation == "organised" and not beats

    def take_slope(self, slope: float) -> None:
        self._slope = follow(self._slope, slope / 2, _SLOPE_TICKS)
        self._least_slope = min(self._least_slope, self._slope)

    def take_non_ecg(self, logit: float) -> None:
        total = self.non_ecg_sum + clamp(logit, -_SUM_STEP, _SUM_STEP)
        self.non_ecg_sum = clamp(total, _SUM_LEAST, _SUM_MOST)

    def take_logits(self, logits: Logits) -> None:
        runner = self.runner
        assert runner
        if self.faults.at(runner.now - LOOKAHEAD_Q10):
            return
        bonus = clamp(-logits.noise, -_CLEAN_BONUS, _CLEAN_BONUS)
        bar = round(16 * runner.model.fibrillation_odds)
        runner.fibrillation = logits.fibrillation + bonus - bar
        self.take_non_ecg((logits.non_ecg - _NON_ECG) / 4)
        runner.non_ecg = follow(runner.non_ecg, logits.non_ecg, 2 * _NOISE_STEPS)
        noise = max(logits.noise, logits.non_ecg)
        runner.noise_level = follow(runner.noise_level, noise, _NOISE_STEPS)

    def tick(self, now: int, situation: Situation, levels: DetectorLevels) -> None:
        time, beats = now - LOOKAHEAD_Q10, self._beats
        if time % _BLOCK_Q10:
            return
        self._loudness.append(float(level(self._least_slope + _LEAST_SLOPE)))
        self._least_slope, loudness = math.inf, self._loudness.popleft()
        since_beat = (time - beats.time) % 2**32
        if self._episodes.open & {"vf", "vt"}:
            self._baseline = _ANY_BASELINE
        elif beats.waiting and since_beat <= _BLOCK_Q10:
            if beats.context["like_dominant"] > TRAIN_ALIKE:
                self.faults.note_beat()
            weight = 1 if self._episodes.learning else _BASELINE_BEATS
            self._baseline = follow(self._baseline, loudness, weight)
        ringing = 0 <= time - levels.last_beat <= _BLOCK_Q10  # the detector's is also the last gap
        clear = since_beat >= T_WAVE_END_Q10 + _BLOCK_Q10 and not ringing
        self.disturbed = clear and (
            loudness - _LOUDER > self._baseline or self._could_hide_a_beat(time)
        )
        if self.has_fibrillation and time % (2 * _BLOCK_Q10) == 0:
            self.oscillation = self._oscillation(now, situation, levels)

    def _could_hide_a_beat(self, time: int) -> bool:
        swing = np.ptp(self._ring.copy(time, _BLOCK_TICKS, _BLOCK_TICKS))
        bar = _UNCLEAN if 2 * swing > self.beat_height else _NOISY
        return bool(4 * swing > self.beat_height) and self.noise_over(bar, True)

    def _oscillation(self, now: int, situation: Situation, levels: DetectorLevels) -> Oscillation:
        lost, odd = not situation.linked, self._beats.context["like_dominant"] < _USUAL
        unusual = lost or odd or situation.vf_timer or levels.rr_mean < _FAST_RR
        if self.runner:
            suspect = self.noise_over(CALM, False) or self.fibrillation_over(_MAYBE_VF)
            unusual = self.runner.awake and (lost or suspect or not self._beats.waiting)
        if not unusual:
            return ""
        ticks = self._ring.copy(now, _RING_TICKS - 1, _RING_TICKS)
        return oscillation_of(ticks, self.beat_height, self.fibrillation_over(_MAYBE_VF), lost)
