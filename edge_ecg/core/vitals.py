"""The heart rate as a device computes it, for beats from any detector."""

from edge_ecg.binding import ffi, lib

_LONGEST_MS = 2**16 - 1


class HeartRate:
    """The mean over the last 12 intervals or 6 s of them, whichever is shorter."""

    def __init__(self) -> None:
        self._vitals = ffi.new("ecg_vitals *")
        self._last_s = 0.0

    def add(self, time_s: float, rr_ms: int) -> None:
        """Take a beat. Its interval is 0 after unusable signal."""
        self._last_s = time_s
        lib.ecg_vitals_interval(self._vitals, min(rr_ms, _LONGEST_MS), False)

    def forget(self) -> None:
        lib.ecg_vitals_init(self._vitals)

    def bpm(self, now_s: float) -> int | None:
        """None without two intervals, or when the last beat is over 6 s old."""
        age_ms = min(max(round(1000 * (now_s - self._last_s)), 0), _LONGEST_MS)
        return lib.ecg_vitals_bpm(self._vitals, age_ms) or None
