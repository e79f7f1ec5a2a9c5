"""Where the input is missing, flat or at a rail. Float reference of `ecg_faults.c`."""

from edge_ecg.reference.times import LOOKAHEAD_Q10, TICK_Q10

FLAT_SLOPE, _RAIL_STEP = 64, 2**21  # signal units
_SETTLING_TICKS, _REST_TICKS, _RAIL_TICKS = 12, 8, 24
_FLAT_TICKS, _FIRST_FLAT_TICKS, _FIRST_BEATS = 160, 300, 4
_BEFORE_TICKS, _AFTER_TICKS = 6, 9
_FLAT_RESTS, _RESTLESS_TICKS = 3, 256


class Faults:
    def __init__(self) -> None:
        self.reason, self.since = "", 0  #: of the latest fault
        self.flat_ticks = self._rests = self._restless_ticks = self._margin_ticks = 0
        self._previous = self._rest = 0.0
        self._railed = self._flat_baseline = False
        self._ticks: set[int] = set()

    @property
    def going_on(self) -> bool:
        return self._margin_ticks > 0

    def at(self, time: int) -> bool:
        return time // TICK_Q10 in self._ticks

    def lasts(self, now: int) -> bool:
        return self.going_on and now - self.since >= LOOKAHEAD_Q10

    def note_beat(self) -> None:
        self._flat_baseline = self._rests >= _FLAT_RESTS

    def tick(self, now: int, value: float, fault: str, beats: int) -> tuple[bool, float]:
        """Takes a value, or why it is missing. Returns whether it is signal, and its slope."""
        slope = 0.0 if fault else abs(value - self._previous)
        back = _BEFORE_TICKS
        self._previous = value
        if fault:
            self._rest = 0.0
        if not fault and slope < FLAT_SLOPE:
            fault = self._follow_flat(value, beats)
            back += self.flat_ticks + _SETTLING_TICKS
        else:
            self._follow_rests()
        if fault and not self.going_on:
            self.since = now - back * TICK_Q10
            self._ticks.update(range(self.since // TICK_Q10, now // TICK_Q10))
        self.reason = fault or self.reason
        self._margin_ticks = _AFTER_TICKS if fault else max(self._margin_ticks - 1, 0)
        if self.going_on:
            self._ticks.add(now // TICK_Q10)
        return not fault, slope

    def _follow_flat(self, value: float, beats: int) -> str:
        self.flat_ticks = min(self.flat_ticks + 1, _FIRST_FLAT_TICKS)
        if self.flat_ticks == _RAIL_TICKS:
            self._railed, self._rest = abs(value - self._rest) > _RAIL_STEP, value
        if self._railed:
            return "rail"
        flat = self.flat_ticks >= (_FIRST_FLAT_TICKS if beats < _FIRST_BEATS else _FLAT_TICKS)
        return "flat" if flat and not self._flat_baseline else ""

    def _follow_rests(self) -> None:
        if self.flat_ticks >= _REST_TICKS:
            self._rests, self._restless_ticks = self._rests + 1, 0
        else:
            self._restless_ticks += 1
            self._rests *= self._restless_ticks < _RESTLESS_TICKS
        self.flat_ticks, self._railed = 0, False
