"""What the page shows at a glance: the state of the signal, and the trend of the heart rate."""

from typing import Any

import numpy as np

from edge_ecg.monitor.alarms import Alarms
from edge_ecg.monitor.detector import Beat

_LEAD_OFF = ("lead_off", "rail", "flat")  # of the core's reasons
_CLEAN_S = 6.0  # usable signal must last this long to end a spell of noise
TREND_STEP_S = 10
LONGEST_TREND_S = 24 * 3600


class SignalWatch:
    """Shows the core's state of the signal, and raises the alarms for its faults."""

    def __init__(self, alarms: Alarms, unusable_s: float) -> None:
        self._alarms, self._unusable_s = alarms, unusable_s
        self.stalled = False
        self.state, self.since_s = "starting", 0.0
        self._lead_off = False
        self._fault_s = 0.0  # when a lead was last off or the source stalled
        self._earlier_noise_s = self._noise_s = 0.0  # of this spell: before this stretch, and in it
        self._noisy_until_s = 0.0

    @property
    def fault(self) -> str | None:
        return "no_signal" if self.stalled else "lead_off" if self._lead_off else None

    def note_input(self, fault: str) -> None:
        """Take the core's `input_fault`."""
        self._lead_off = fault in _LEAD_OFF

    def update(self, now_s: float, core_state: str, core_since_s: float, any_beats: bool) -> None:
        fault = self.fault
        if fault:
            self._fault_s = now_s
        for kind in ("no_signal", "lead_off"):
            self._alarms.update(kind, fault == kind, now_s)
        # After a fault the core needs a few beats to trust the signal again.
        noisy_s = max(core_since_s, self._fault_s)
        if core_state == "unusable" and not fault:
            self._noise_s, self._noisy_until_s = now_s - noisy_s, now_s
        else:
            over = fault or now_s - self._noisy_until_s >= _CLEAN_S
            self._earlier_noise_s = 0.0 if over else self._earlier_noise_s + self._noise_s
            self._noise_s = 0.0
        noise_s = self._earlier_noise_s + self._noise_s
        self._alarms.update(
            "unusable", noise_s > 0 and noise_s >= self._unusable_s, now_s - noise_s
        )
        state, since_s = {
            "unusable": ("unusable", noisy_s),
            "standstill": ("flat", core_since_s),
            "learning": ("good" if any_beats else "starting", now_s),
        }.get(core_state, ("good", now_s))
        if (fault or state) != self.state:
            self.state, self.since_s = (fault, now_s) if fault else (state, since_s)


class Trend:
    """Heart rate and V beats for each 10 s of the last day, in memory of a fixed size."""

    def __init__(self) -> None:
        #: Step number, intervals, their sum in ms, V beats. A step's row is its number, wrapped.
        self.steps = np.full((LONGEST_TREND_S // TREND_STEP_S + 1, 4), -1, np.int32)
        self.changed: set[int] = set()  #: rows
        #: How long after the start of step 0 this run's sample 0 came.
        self.origin_s = 0.0

    def add(self, time_s: float, beat: Beat, ventricular: bool) -> None:
        number = int((self.origin_s + time_s) // TREND_STEP_S)
        step = self.steps[row := number % len(self.steps)]
        if step[0] != number:
            step[:] = number, 0, 0, 0
        step += 0, beat.rr_ms > 0, beat.rr_ms, ventricular
        self.changed.add(row)

    def forget(self) -> None:
        self.changed.update(np.flatnonzero(self.steps[:, 0] >= 0).tolist())
        self.steps[:] = -1

    def describe(self, now_s: float, seconds: float) -> dict[str, Any]:
        end_s = self.origin_s + now_s
        first = int(max(end_s - seconds, 0) // TREND_STEP_S)
        numbers = np.arange(first, int(end_s // TREND_STEP_S) + 1)
        steps = self.steps[numbers % len(self.steps)]
        rows = np.where(steps[:, :1] == numbers[:, None], steps, 0).tolist()
        return {
            "start_s": round(first * TREND_STEP_S - self.origin_s),
            "step_s": TREND_STEP_S,
            "heart_rate_bpm": [round(60_000 * n / ms) if n else None for _, n, ms, _ in rows],
            "v_beats": [row[3] for row in rows],
        }
