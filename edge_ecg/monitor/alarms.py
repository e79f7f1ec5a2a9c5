"""Which alarms stand, and which of them sounds."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import Any

from edge_ecg.monitor.settings import TITLES, Priority, Settings
from edge_ecg.monitor.source import Clock

Message = dict[str, Any]
#: Faults of the signal. Their alarms go when the fault does.
TECHNICAL = ("no_signal", "lead_off", "unusable")
_RANK = {"high": 0, "medium": 1, "low": 2}
_SHOW_LOW_S = 10.0


@dataclass
class Alarm:
    id: int
    kind: str
    priority: Priority
    time_s: float  #: in the signal
    ended_at: float | None = None
    acknowledged_at: float | None = None

    def rank(self) -> tuple[int, ...]:
        """Lowest for the most pressing."""
        seen, over = self.acknowledged_at is not None, self.ended_at is not None
        return seen, _RANK[self.priority], over, list(TITLES).index(self.kind)

    def describe(self) -> Message:
        return {
            "id": self.id,
            "kind": self.kind,
            "priority": self.priority,
            "time_s": round(self.time_s, 3),
            "active": self.ended_at is None,
            "acknowledged": self.acknowledged_at is not None,
        }


class Alarms:
    """One alarm a kind. High and medium rhythm alarms outlast their episode until acknowledged."""

    def __init__(self, settings: Settings, report: Callable[[Message], None], clock: Clock) -> None:
        self._settings, self._report, self._clock = settings, report, clock
        self._alarms: dict[str, Alarm] = {}
        self._raised = 0
        self._silent_until: float | None = None

    def update(self, kind: str, active: bool, time_s: float) -> None:
        """Say whether a condition holds. Saying the same again changes nothing."""
        alarm = self._alarms.get(kind)
        priority: Priority = getattr(self._settings.priorities, kind)
        if priority == "off" or active == (alarm is not None and alarm.ended_at is None):
            return
        if alarm is None:
            self._raised += 1
            alarm = self._alarms[kind] = Alarm(self._raised, kind, priority, time_s)
            if priority == "high":
                self.silence(0)
        if active:
            alarm.time_s, alarm.ended_at = time_s, None
            self._changed(alarm, "raised")
        else:
            alarm.ended_at = self._clock()
            self._changed(alarm, "ended")
            if kind in TECHNICAL or alarm.acknowledged_at is not None:
                self._clear(alarm)

    def acknowledge(self, ids: Collection[int] | None = None) -> None:
        """Quieten those alarms, or all. Naming them spares one that the user has not yet seen."""
        for alarm in list(self._alarms.values()):
            if alarm.acknowledged_at is None and (ids is None or alarm.id in ids):
                alarm.acknowledged_at = self._clock()
                self._changed(alarm, "acknowledged")
                if alarm.ended_at is not None:
                    self._clear(alarm)

    def silence(self, seconds: float) -> None:
        """No sound for a while, or until a new high alarm. Zero ends a silence."""
        if seconds or self._silent_until is not None:
            self._silent_until = self._clock() + seconds if seconds else None
            self._report({"type": "silence", "seconds": seconds})

    def tick(self) -> None:
        """Let time act."""
        now = self._clock()
        if self._silent_until is not None and now >= self._silent_until:
            self.silence(0)
        for alarm in list(self._alarms.values()):
            if alarm.acknowledged_at is not None:
                if now - alarm.acknowledged_at >= self._settings.remind_s:
                    alarm.acknowledged_at = None
                    self._changed(alarm, "reminded")
            elif alarm.priority == "low" and alarm.ended_at is not None:  # noqa: SIM102
                if now - alarm.ended_at >= _SHOW_LOW_S:
                    self._clear(alarm)

    def describe(self) -> Message:
        """The alarms, most pressing first, the priority that sounds, and the silence left."""
        alarms = sorted(self._alarms.values(), key=Alarm.rank)
        sounding = alarms and alarms[0].acknowledged_at is None and self._silent_until is None
        left_s = 0.0 if self._silent_until is None else max(self._silent_until - self._clock(), 0.1)
        return {
            "alarms": [alarm.describe() for alarm in alarms],
            "sound": alarms[0].priority if sounding else None,
            "silenced_s": round(left_s, 1),
        }

    def _clear(self, alarm: Alarm) -> None:
        del self._alarms[alarm.kind]
        self._changed(alarm, "cleared")

    def _changed(self, alarm: Alarm, change: str) -> None:
        self._report({"type": "alarm", "change": change, **alarm.describe()})
