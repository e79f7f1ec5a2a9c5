"""When to ask the waveform network, and whom to believe. Float reference of `ecg_arbiter.c`."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from edge_ecg.bundle.front_end import Scorer
from edge_ecg.features.odds import LOGIT_FLOOR
from edge_ecg.reference.beats import SAME_SHAPE, TRAIN_ALIKE, BeatTracker
from edge_ecg.reference.evidence import Evidence
from edge_ecg.reference.state import Candidate, DetectorLevels, Logits, clamp, follow
from edge_ecg.reference.times import NEAR_Q10, T_WAVE_END_Q10
from edge_ecg.reference.wave import WaveRunner

_SURE, _NO_PEAK, _VETO, _NEAR_MISS = 32, -80.0, -40, -32
_FAST_RR = 2250
_NEW_SHAPE, _SPIKY, _P_WAVE, _NEGLIGIBLE = 14, 12, -40, -80


class Verdict(NamedTuple):
    """Logit in Q4."""

    beat: float
    noise: float = LOGIT_FLOOR
    paced: float = LOGIT_FLOOR


class Arbiter:
    def __init__(
        self, scorer: Scorer, runner: WaveRunner, evidence: Evidence, beats: BeatTracker
    ) -> None:
        self._scorer, self._runner, self._evidence, self._beats = scorer, runner, evidence, beats
        self._usual = 0.0

    def judge(
        self,
        queue: Sequence[Candidate],
        features: dict[str, float],
        own: Sequence[float],
        levels: DetectorLevels,
        sharp: bool,
    ) -> Verdict | None:
        """Of the first in the queue, by the detector's features and its `own` two logits.

        None if the network must catch up first.
        """
        runner, evidence, time = self._runner, self._evidence, queue[0].time
        new_shape = (
            max(features["like_usual"], features["like_odd"]) < features["beats_alike"] - _NEW_SHAPE
        )
        unsure = own[0] > -_SURE and (
            own[0] < _SURE or own[1] > 0 or levels.rr_mean < _FAST_RR or new_shape
        )
        same = queue[0].correlation > SAME_SHAPE
        alone = max(own[0], 1) if same else own[0]
        if unsure:
            runner.wake()
        if not runner.heard(time):
            return None if unsure else Verdict(alone)
        heard = queue[0].logits or Logits(_NO_PEAK, 0, runner.noise_level, 0, LOGIT_FLOOR)
        qrs, noise = clamp(heard.qrs, -127, 127), clamp(heard.noise, -127, 127)
        competitors = [
            one.logits.qrs for one in queue[1:] if one.logits and one.time - time < NEAR_Q10
        ]
        more = {
            "detector_beat": own[0],
            "detector_noise": own[1],
            "wave_beat": qrs,
            "wave_noise": noise,
            "wave_rival": min(max(competitors, default=_NO_PEAK), 127),
            "wave_usual": self._usual,
            "wave_foreign": runner.non_ecg,
            "doubt": evidence.non_ecg_sum / 8,
        }
        features = features | {name: clamp(logits / 2, -128, 127) for name, logits in more.items()}
        [logit] = self._scorer.logits(np.array([features[name] for name in self._scorer.cues]))
        logit -= round(16 * runner.model.beat_odds)
        alike = 4 * max(features["like_usual"], features["far_like_this"]) + 128
        if alone > 0 and (same or (sharp and (not levels.beats or alike > TRAIN_ALIKE))):
            logit = max(logit, alone)
        spike = features["sharper"] > _SPIKY + 0.5 or self._beats.context["paced"] > 0
        if max(qrs, noise) < _VETO and spike:
            logit = qrs
        if features["over_beats"] < _NEGLIGIBLE:
            logit = min(logit, own[0])
        if (logit > 0) != (own[0] > 0) or (logit > 0 and heard.paced > 0):
            runner.wake()
        if logit > 0:
            self._usual = follow(self._usual, qrs, 8)
        elif logit > _NEAR_MISS and features["over_beats"] > _P_WAVE:
            evidence.disturbed |= time - self._beats.time > T_WAVE_END_Q10
        return Verdict(logit, max(noise, LOGIT_FLOOR), clamp(heard.paced, LOGIT_FLOOR, 127))
