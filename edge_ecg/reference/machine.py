"""The signal's state. Float reference of `ecg_machine.c`, which explains the constants."""

import numpy as np

from edge_ecg.arithmetic import QRS_PART
from edge_ecg.limits import Limits
from edge_ecg.reference.beats import BeatTracker
from edge_ecg.reference.evidence import Evidence
from edge_ecg.reference.rhythm import Rhythm
from edge_ecg.reference.state import SOME_NOISE, Episodes, Situation, clamp
from edge_ecg.reference.times import (
    BEAT_REACH_Q10,
    FIRST_WAIT_Q10,
    LONG_GAP_Q10,
    LONG_NOISE_Q10,
    LOOKAHEAD_Q10,
    SECOND_Q10,
    STEP_Q10,
    TICK_Q10,
)
from edge_ecg.results import FAULTS

_RHYTHM_Q10, _FAST_RR_Q10, _UNLIKE_BEAT_Q10 = 3072, 400, 256
_SUSPECT_Q10, _VF_ENDS_Q10 = 1024, 3072
_KNOCK_Q10 = 2048
_ALIKE, _UNLIKE = 176, 128
_PATIENCE_BEATS = 64
_DOUBTFUL, _FIRST_BEAT_MARGIN, _VF_HOLD, _GAIT_PENALTY = -8, 80, 32, 48
_CONVINCED = 16
_OWN_KINDS = ("unusable", "pause", "vf", "asystole")
_WITH_BEATS, _WITHOUT_RHYTHM = ("learning", "beats"), ("fibrillation", "unusable")


class Machine(Situation):
    def __init__(
        self,
        start: int,
        limits: Limits,
        evidence: Evidence,
        beats: BeatTracker,
        rhythm: Rhythm,
        episodes: Episodes,
    ) -> None:
        super().__init__()
        self._limits, self._evidence, self._beats = limits, evidence, beats
        self._rhythm, self._episodes = rhythm, episodes
        self.changes: list[tuple[int, str, str]] = []  #: time, state and reason
        self._settled = start
        self._hidden, self._hidden_from, self._hidden_until = "", 0, 0
        self._learnt = self._silence = self._silent_from = self._disturbance = self._vf_from = 0
        self._learning_beats = 0
        self._least_extent, self._settling = 0.0, False

    def admit(self, alone: bool, cut_off: bool) -> bool:
        """Whether the waiting beat may be reported.

        It is `alone` if no other has followed it, and `cut_off` if a fault has.
        """
        beat, time, evidence = self._beats.context, self._beats.time, self._evidence
        waited = time - self._settled
        jolt = alone and not self._established and beat["noise"] > SOME_NOISE
        first = evidence.runner and (self._starting or self.state == "unusable")
        scrap = first and cut_off and beat["evidence"] < _CONVINCED
        if jolt or scrap or (waited <= 0 and self.state != "learning"):
            return False
        unbacked = beat["like_next"] < _UNLIKE or self.unusable_for > LONG_NOISE_Q10 / 2
        doubtful = first and unbacked and beat["evidence"] < _DOUBTFUL
        ecg = evidence.non_ecg_sum + (0 if self.linked else _FIRST_BEAT_MARGIN) <= 0
        if self.withholding:
            self._hide("noise", self._settled + BEAT_REACH_Q10, time + BEAT_REACH_Q10)
        elif self._beats.in_train or (ecg and not doubtful):
            return True
        elif not self._starting or waited > FIRST_WAIT_Q10:
            self._give_up(time)
        self._restart_silence(time)
        return False

    def beat(self, now: int, time: int) -> int:
        """Take a beat that is about to be reported. Returns its interval, or 0."""
        last_beat = self._rhythm.last_beat
        rr = min(time - last_beat, 65535) if self.linked else 0
        self._silence = rr if self._silent_from == last_beat else 0
        if self._standstill_kinds():
            self._enter("standstill", self._silent_from)
        self._report_hidden()
        if not self._established:
            self._learn()
        start = time - BEAT_REACH_Q10 if self.state in _WITHOUT_RHYTHM else time
        self._enter(
            "beats" if self._established else "learning",
            self._hidden_until if self.reason in FAULTS else start,
        )
        self._settled, self.linked = time, True
        self._silent_from = max(self._silent_from, time)
        self._silence = now - LOOKAHEAD_Q10 - self._silent_from
        self._evidence.beat_height = float(self._beats.context["amplitude"])
        return rr

    def tick(self, now: int) -> None:
        time, evidence = now - LOOKAHEAD_Q10, self._evidence
        fault = evidence.faults.at(time)
        lasting = fault and evidence.faults.lasts(now)
        if evidence.has_fibrillation and fault == lasting:
            self._follow_fibrillation(time, lasting)
        if fault:
            self._follow_fault(time, lasting)
        else:
            self._follow_silence(time)
        gap = self.reason in FAULTS and not evidence.after_arrest
        if self.state != "unusable":
            self.unusable_for = 0
        elif self.unusable_for < (LONG_GAP_Q10 if gap else LONG_NOISE_Q10):
            self.unusable_for += TICK_Q10
        else:
            self._learnt = self._learning_beats = 0

    def finish(self, time: int) -> None:
        if self._starting:
            self._give_up(time)
        self._report_hidden()
        self._rhythm.stop(time)
        for kind in _OWN_KINDS:
            self._episodes.mark(kind, False, max(time, self._settled))

    @property
    def _starting(self) -> bool:
        return self.state == "learning" and not self._evidence.beat_height

    @property
    def _established(self) -> bool:
        return self._learnt >= _RHYTHM_Q10

    def _standstill_kinds(self) -> list[str]:
        limits_ms = {"pause": self._limits.pause_ms, "asystole": self._limits.asystole_ms}
        silence_ms = self._silence * 1000 / SECOND_Q10 * self._established
        return [kind for kind, limit_ms in limits_ms.items() if silence_ms >= limit_ms]

    def _enter(self, state: str, time: int, reason: str = "") -> None:
        """The one place where the state changes, and where its episodes open."""
        kinds = {"unusable": ["unusable"], "fibrillation": ["vf"]}.get(state, [])
        kinds = self._standstill_kinds() if state == "standstill" else kinds
        if (state, reason) != (self.state, self.reason):
            self._settled = time = max(time, self._settled)
            if state == "standstill":
                self._rhythm.silence()
            elif state in _WITHOUT_RHYTHM:
                self.linked = False
                (self._rhythm.stop if state == "fibrillation" else self._rhythm.interrupt)(time)
            for kind in _OWN_KINDS:
                if kind not in kinds:
                    self._episodes.mark(kind, False, time)
            self.state, self.reason, self._episodes.learning = state, reason, state == "learning"
            self.changes.append((time, state, reason))
        for kind in kinds:
            self._episodes.mark(kind, True, self._settled)

    def _restart_silence(self, time: int) -> None:
        self._silent_from, self._silence = time, 0

    def _give_up(self, time: int) -> None:
        reason = "no_ecg" if self._evidence.non_ecg_sum > 0 else "learning"
        if self.state in _WITH_BEATS:
            time = self._settled + (BEAT_REACH_Q10 if self.linked else 0)
        elif self.state == "unusable":
            fault = self.reason in FAULTS
            if time - (self._hidden_until if fault else self._settled) < FIRST_WAIT_Q10:
                return
            time = self._hidden_until if fault else time
        self._enter("unusable", time, "noise" if self._established else reason)

    def _hide(self, reason: str, start: int, end: int) -> None:
        if not self._hidden:
            self._hidden, self._hidden_from = reason, start
        self._hidden_until, self.linked = end, False

    def _report_hidden(self) -> None:
        if self._hidden and self.state in _WITH_BEATS:
            self._enter("unusable", self._hidden_from, self._hidden)
        self._hidden = ""

    def _learn(self) -> None:
        beat = self._beats.context
        rr, step = int(beat["rr"][0]), -_UNLIKE_BEAT_Q10
        alike = max(beat["like_previous"], beat["like_dominant"], beat["like_odd"])
        if beat["beats"] and beat["noise"] <= 0 and alike >= _ALIKE:
            extent = float(np.ptp(beat["window"][QRS_PART])) * rr
            pulse = (rr < _FAST_RR_Q10 or self._settling) and abs(rr - beat["rr"][1]) < rr / 8
            if pulse and self._learnt and extent > 4 / 3 * self._least_extent:
                self._settling, self._learnt = True, 0
            steady = pulse and self._learnt
            self._least_extent = min(extent, self._least_extent) if steady else extent
            step = rr // 2 if rr < _FAST_RR_Q10 else min(rr, _RHYTHM_Q10 // 3)
        self._learning_beats += 1
        patient = self._learning_beats < _PATIENCE_BEATS
        self._learnt = max(self._learnt + step, 0) if patient else _RHYTHM_Q10
        if self._settling and self._established:
            self._settling = False
            self._rhythm.forget()

    def _follow_fibrillation(self, time: int, fault: bool) -> None:
        evidence, vt = self._evidence, "vt" in self._episodes.open and self.linked
        called = self.state == "fibrillation" and self.withholding
        bar = _GAIT_PENALTY * (evidence.oscillation == "gait") - _VF_HOLD * called
        train = self._beats.in_train and self._beats.waiting
        seen = not fault and not train and evidence.fibrillation_over(bar)
        organised = self._established and not vt and evidence.organised_waves(self.linked)
        likely = seen or (organised and not fault)
        if not self.vf_timer:
            self._vf_from = time
        step = TICK_Q10 // (4 if called and (fault or evidence.noise_over(0, False)) else 1)
        timer = max(self.vf_timer + (step if likely != called else -TICK_Q10), 0)
        if called:
            self.withholding = timer < _VF_ENDS_Q10
            timer *= self.withholding
        elif timer * 1000 >= self._limits.vf_ms * SECOND_Q10:
            later = self._vf_from > self._settled
            self._enter("fibrillation", self._vf_from if later else self._settled + STEP_Q10)
            self._learnt, self.withholding, timer = _RHYTHM_Q10, True, 0
        elif self.withholding:
            self.withholding = timer >= _SUSPECT_Q10 / 2
        else:
            self.withholding = seen and timer >= _SUSPECT_Q10 and (vt or not self._rhythm.in_v_run)
        self.vf_timer = timer
        if likely and (called or timer > _SUSPECT_Q10 / 2):
            self._restart_silence(time)

    def _follow_silence(self, time: int) -> None:
        disturbed = self._evidence.disturbed
        step = TICK_Q10 if disturbed else -TICK_Q10
        self._disturbance = int(clamp(self._disturbance + step, 0, _KNOCK_Q10))
        if not disturbed:
            self._silence += TICK_Q10
        elif self.state != "standstill" or self._disturbance == _KNOCK_Q10:
            self._restart_silence(time)
        if self.withholding or self._beats.waiting:
            return
        if not self._established:
            disturbed = time - self._settled > FIRST_WAIT_Q10
        elif self.state == "beats":
            disturbed = self._silent_from != self._settled
        if self._standstill_kinds():
            self._enter("standstill", self._silent_from)
        elif disturbed:
            self._give_up(time - self._disturbance)

    def _follow_fault(self, time: int, lasting: bool) -> None:
        reason, start = self._evidence.faults.reason, self._evidence.faults.since
        self._hide("gap" if reason == "lead_off" else reason, time, time + TICK_Q10)
        if lasting:
            self._restart_silence(time)
            if not self.withholding:
                late = self.state == "fibrillation" or self.reason in FAULTS
                start = self._settled if self._starting else start
                self._enter("unusable", time if late else start, reason)
