"""Fibrillation, true silence, and signal that is no ECG. Float reference of `ecg_wave_gate.c`."""

from edge_ecg.reference.beats import BeatTracker
from edge_ecg.reference.quality import QualityGate
from edge_ecg.reference.rhythm import Rhythm
from edge_ecg.reference.state import LOOKAHEAD, STEP, Episodes, Logits, clamp, follow
from edge_ecg.reference.wave import WaveRunner

_SUSPECT, _VF_ENDS = 1024, 3072
_MURK_STEPS = 8
_STILL, _FORGOTTEN = 1536, 10240
_VF_HOLD, _VF_NOISE, _MURKY, _FOREIGN = 32, 16, 8, -4


class WaveGate:
    def __init__(
        self,
        runner: WaveRunner,
        gate: QualityGate,
        beats: BeatTracker,
        rhythm: Rhythm,
        episodes: Episodes,
        vf_ms: int,
    ) -> None:
        self._runner, self._gate, self._beats = runner, gate, beats
        self._rhythm, self._episodes = rhythm, episodes
        self._vf_enough = vf_ms * 128 // 125
        self._count = self._from = 0

    def weigh(self, time: int, logits: Logits) -> None:
        runner, gate = self._runner, self._gate
        gap = gate.in_gap(runner.now - LOOKAHEAD)
        clean = clamp(-logits.noise, -_VF_NOISE, _VF_NOISE)
        self._follow_fibrillation(time, float("-inf") if gap else logits.fibrillation + clean)
        if not gap:
            gate.weigh((logits.non_ecg - _FOREIGN) / 4)
            runner.non_ecg = follow(runner.non_ecg, logits.non_ecg, 2 * _MURK_STEPS)
            runner.noise_level = follow(
                runner.noise_level, max(logits.noise, logits.non_ecg), _MURK_STEPS
            )
        unknown = gate.unusable and (runner.usual is None or logits.qrs > 0)
        if gap or unknown or gate.withholding or runner.noise_level > _MURKY:
            runner.calm_since = time
        if not gate.unusable:
            return
        if time - gate.since > _FORGOTTEN:
            runner.usual = None
        elif time - runner.calm_since > _STILL and gate.doubt <= 0 and not self._beats.waiting:
            self._rhythm.resume(self._vouch(runner.calm_since))

    def interrupt(self, time: int) -> None:
        if "vf" in self._episodes.open:
            self._gate.since = max(time, self._gate.since)
            self._episodes.mark("vf", False, self._gate.since)
        self._count, self._gate.withholding = 0, False

    def _vouch(self, time: int) -> int:
        gate = self._gate
        gate.since = max(time, gate.since + STEP * gate.beating)
        gate.beating, gate.unusable, gate.vouched = False, False, True
        self._episodes.mark("unusable", False, gate.since)
        return gate.since

    def _follow_fibrillation(self, time: int, logits: float) -> None:
        gate, is_open = self._gate, "vf" in self._episodes.open
        excess = logits - round(16 * self._runner.model.fibrillation_odds)
        if not self._count:
            self._from = time
        holds = excess > -_VF_HOLD * is_open
        self._count = max(self._count + (STEP if holds != is_open else -STEP), 0)
        if is_open:
            if self._count >= _VF_ENDS:
                self.interrupt(self._runner.now - LOOKAHEAD - STEP)
                self._rhythm.resume(gate.since)
        elif self._count >= self._vf_enough:
            start = self._vouch(self._from)
            self._rhythm.stop(start)
            self._episodes.mark("vf", True, start)
            self._count, gate.withholding = 0, True
        elif self._count >= _SUSPECT:
            gate.withholding = True
        elif gate.withholding and self._count < _SUSPECT // 2:
            gate.withholding = False
            gate.close_after_last_beat()
