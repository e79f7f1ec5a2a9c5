"""Float reference of `ecg_rhythm*.c`. Times are in 1/1024 s."""

import math

import numpy as np
from numpy.typing import NDArray

from edge_ecg.binding import lib
from edge_ecg.bundle.front_end import FrontEnd
from edge_ecg.limits import Limits
from edge_ecg.reference.af import AfEvidence
from edge_ecg.reference.critical import VentricularRun
from edge_ecg.reference.state import Episodes
from edge_ecg.reference.times import LONG_GAP_Q10, SECOND_Q10
from edge_ecg.results import EVENT_KINDS

RATE_SUSTAINED = 10 * SECOND_Q10
RATE_LONGEST_STEP = 3 * SECOND_Q10
AF_ENOUGH = 384
AF_LARGEST_STEP = 64
AF_UNSEEN = -4
AF_LAG = 9 * SECOND_Q10
MOST_NOISE, NOISE_FADES, SURE_NOISE = 36, 3, 12
AF_MEMORY = 30 * SECOND_Q10
_FAST = ("tachycardia", "vt", "extreme_tachycardia")
_LASTING = (*_FAST, "af", "bradycardia", "extreme_bradycardia")
_OUTRANKED = {"af": ("s_run",), "vt": ("bradycardia", "s_run", "extreme_bradycardia")}
_CYCLES = {"bigeminy": "nV", "trigeminy": "nnV"}


class Rhythm:
    """Turns labelled beats into episodes."""

    def __init__(
        self,
        front_end: FrontEnd,
        limits: Limits,
        episodes: Episodes,
    ) -> None:
        self._scorer, self._limits = front_end.af, limits
        self._episodes, self._open = episodes, episodes.open
        self._af = self._scorer and AfEvidence(self._scorer)
        self._critical_rates = front_end.critical_rates
        self._count = dict.fromkeys(EVENT_KINDS, 0.0)
        self._from = dict.fromkeys(EVENT_KINDS, 0)
        self.last_beat = self._last_v = self._last_rr = self._surplus = 0
        self._recent = ""  # V or n for each of the last beats
        self._af_mounting = False
        self._known = False  # whether any rhythm is
        self._noise = 0.0  # its highest logit at the latest beats, fading
        self._broke_at: int | None = None  # of a break with no interval since
        self._intervals: list[int] = []  # newest first
        self._run = VentricularRun(limits)

    @property
    def in_v_run(self) -> bool:
        return self._run.begun

    def beat(self, time: int, rr: int, aami: str, context: NDArray) -> None:
        """A reported beat. `rr` is 0 for the first one after an interruption."""
        if not self._known:
            self._from = dict.fromkeys(EVENT_KINDS, time)
            self._count["af"] = AF_ENOUGH / 2
            self._known, rr = True, 0
        if not rr:
            if time - self.last_beat > AF_MEMORY:
                self._af = self._scorer and AfEvidence(self._scorer)
            self._recent = "nnV"
        self._noise = max(min(float(context["noise"]), MOST_NOISE), self._noise - NOISE_FADES)
        aami = "Q" if self._noise > SURE_NOISE else aami
        if self._critical_rates:
            self._follow_critical(time, rr, aami, context)
        self._follow_ectopy(time, aami)
        if rr:
            self._broke_at = None
            self._follow_rate(rr)
        if rr:
            self._follow_af(time, rr, context)
        self.last_beat, self._last_rr = time, rr

    def silence(self) -> None:
        """There is a standstill after the last beat."""
        self._end_sequences()
        self._end_all(_FAST, self.last_beat)
        self._run.beats = 0

    def interrupt(self, time: int) -> None:
        """Usable signal ends. Rate, VT and AF episodes wait for it to come back."""
        self._end_sequences()
        if self._known and self._broke_at is None:
            self._broke_at = time

    def stop(self, time: int) -> None:
        """End every episode."""
        self.interrupt(time)
        self._let_go()

    def forget(self) -> None:
        """The intervals so far are no evidence of any rhythm."""
        self.stop(self.last_beat)
        self._af = self._scorer and AfEvidence(self._scorer)

    def tick(self, now: int) -> None:
        if self._broke_at is not None and now - self._broke_at > LONG_GAP_Q10:
            self._let_go()

    def _let_go(self) -> None:
        self._end_all(_LASTING, self._broke_at or 0)
        self._known, self._broke_at, self._intervals, self._run.beats = False, None, [], 0

    def _end_all(self, kinds: tuple[str, ...], time: int) -> None:
        for kind in sorted(kinds, key=EVENT_KINDS.index):
            self._settle(kind, False, time)

    def _settle(self, kind: str, active: bool, time: int) -> None:
        self._from[kind], self._count[kind] = max(self._from[kind], time), 0
        self._set(kind, active, self._from[kind])

    def _set(self, kind: str, active: bool, time: int) -> None:
        if active and any(kind in _OUTRANKED.get(other, ()) for other in self._open):
            return
        for other in _OUTRANKED.get(kind, ()) if active else ():
            self._episodes.mark(other, False, time)
        self._episodes.mark(kind, active, time)

    def _cut(self, kind: str, time: int) -> None:
        self._count[kind] = 0
        self._set(kind, False, time)

    def _extend(self, kind: str, time: int, needed: int) -> None:
        if not self._count[kind]:
            self._from[kind] = time
        self._count[kind] += 1
        if self._count[kind] >= needed:
            self._set(kind, True, self._from[kind])

    def _weigh(self, kind: str, time: int, evidence: float, enough: float) -> None:
        if not self._count[kind]:
            self._from[kind] = max(self._from[kind], time)
        active = kind in self._open
        self._count[kind] = max(self._count[kind] + (-evidence if active else evidence), 0)
        if self._count[kind] >= enough:
            self._count[kind] = 0
            self._set(kind, not active, self._from[kind])

    def _end_v_run(self) -> None:
        if self._count["v_run"] == 2:
            self._set("couplet", True, self._from["v_run"])
            self._set("couplet", False, self._last_v)
        self._cut("v_run", self._last_v)

    def _end_sequences(self) -> None:
        self._end_v_run()
        self._cut("s_run", self.last_beat)
        for kind in _CYCLES:
            self._cut(kind, self._last_v)

    def _follow_ectopy(self, time: int, aami: str) -> None:
        self._recent = self._recent[-3:] + ("V" if aami == "V" else "n")
        if aami == "V":
            self._extend("v_run", time, self._limits.v_run_beats)
        else:
            self._end_v_run()
        if aami == "S" and not self._af_mounting and not self._run.beats:
            self._extend("s_run", time, self._limits.s_run_beats)
            if "s_run" in self._open:
                self._from["af"] = time
        else:
            self._cut("s_run", self.last_beat)
        for kind, cycle in _CYCLES.items():
            if self._recent.endswith(cycle):
                self._extend(kind, time, self._limits.pattern_cycles)
            elif aami == "V" or self._recent.endswith("n" * len(cycle)):
                self._cut(kind, self._last_v)
        if aami == "V":
            self._last_v = time

    def _follow_rate(self, rr: int) -> None:
        bpm = 120 * SECOND_Q10 / (rr + (self._last_rr or rr))
        step = min(rr, RATE_LONGEST_STEP)
        excesses = {
            "bradycardia": self._limits.bradycardia_bpm / bpm - 1,
            "tachycardia": 1 - self._limits.tachycardia_bpm / bpm,
        }
        for kind, excess in excesses.items():
            beyond = excess > (-1 / 16 if kind in self._open else 0)
            evidence = step if beyond else -step
            if kind == "bradycardia":  # its mean rate must be under the limit too
                self._surplus *= kind in self._open or self._count[kind] != 0
                self._surplus += rr * self._limits.bradycardia_bpm - 60 * SECOND_Q10
                evidence = evidence if self._surplus > 0 else -RATE_SUSTAINED
            self._weigh(kind, self.last_beat, evidence, RATE_SUSTAINED)

    def _follow_critical(self, time: int, rr: int, aami: str, context: NDArray) -> None:
        run, active = self._run, "vt" in self._open
        aami = run.relabel(rr, aami, context)
        timed = rr > 0 and (self._noise <= 0 or aami == "V")
        learning = self._episodes.learning
        ventricular = run.take(rr, aami, context, timed=timed, vt=active, learning=learning)
        if timed:
            self._intervals = [rr, *self._intervals][: lib.ECG_CRITICAL_BEATS]
            self._follow_mean("extreme_bradycardia", time)
            self._follow_mean("extreme_tachycardia", time)
            if ventricular and (active or run.beats == self._limits.vt_beats):
                self._follow_mean("vt", time)
        if not run.beats:
            self._settle("vt", False, self._from["vt"] if active else time)

    def _follow_mean(self, kind: str, time: int) -> None:
        bpm, beats = (getattr(self._limits, f"{kind}_{unit}") for unit in ("bpm", "beats"))
        if len(self._intervals) < beats - 1:
            return
        intervals, active = np.array(self._intervals[: beats - 1]), kind in self._open
        times = (time - np.r_[0, np.cumsum(intervals)]).tolist()
        excess = 60 * SECOND_Q10 - intervals * bpm
        if kind == "extreme_bradycardia":
            excess = np.minimum(-excess, 30 * SECOND_Q10)
        holds = excess.mean() > (-60 * SECOND_Q10 / 16 if active else 0)
        beyond = np.flatnonzero(excess > 0)
        if holds and not active and excess[0] >= -30 * SECOND_Q10:
            self._settle(kind, True, times[beyond[-1] + 1])
        if kind in self._open:
            self._settle(kind, holds, times[beyond[0] if len(beyond) else -1])

    def _follow_af(self, time: int, rr: int, context: NDArray) -> None:
        if not self._af:
            return
        logit: float = AF_UNSEEN
        if self._recent.endswith(("nn", "VVVV")):
            percent = self._limits.af_percent
            logit = self._af.interval(rr, context) - 16 * math.log(percent / (100 - percent))
        step = min(max(logit, -AF_LARGEST_STEP), AF_LARGEST_STEP)
        self._af_mounting = step > 0
        self._weigh("af", time - AF_LAG, step, AF_ENOUGH)
