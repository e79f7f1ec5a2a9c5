"""The true rate of a live source, by this computer's clock."""

from collections import deque

import numpy as np

_WINDOW_S = 120
_LEAST_S = 5.0
_TOLERANCE = 0.01
_JITTER_S = 0.2


class RateMeter:
    """Fits a line to the count of samples over time, so that bursts do not mislead it."""

    def __init__(self, nominal_hz: float) -> None:
        self._nominal_hz = nominal_hz
        self._points: deque[tuple[float, int]] = deque(maxlen=_WINDOW_S)
        self._samples = 0
        self.rate_hz: float | None = None
        self.differs = False

    def restart(self) -> None:
        """Begin again after a break. The last result stands meanwhile."""
        self._points.clear()

    def add(self, now: float, samples: int) -> None:
        self._samples += samples
        if self._points and now - self._points[-1][0] < 1:
            return
        self._points.append((now, self._samples))
        span = now - self._points[0][0]
        if span < _LEAST_S:
            return
        times, totals = (np.array(self._points) - np.mean(self._points, axis=0)).T
        self.rate_hz = float(times @ totals / (times @ times))
        error = abs(self.rate_hz / self._nominal_hz - 1)
        if error > _TOLERANCE + _JITTER_S / span:
            self.differs = True
        elif error < _TOLERANCE:
            self.differs = False
