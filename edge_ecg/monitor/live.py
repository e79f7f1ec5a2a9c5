"""A live signal: lines from a port, kept in step with the clock when they stop coming."""

import math
import time

import numpy as np

from edge_ecg.monitor.lines import LineParser
from edge_ecg.monitor.ports import Port
from edge_ecg.monitor.rate import RateMeter
from edge_ecg.monitor.source import Clock, Reading, Source, no_counts
from edge_ecg.readers.survey import survey
from edge_ecg.recording import GAP, Counts

#: This long without a sample is a lost signal.
STALL_S = 1.5
_WARN_OF_GARBAGE_S = 30.0
_ESTIMATE_FROM_S = 6.0
_ASSUMED_QRS_MV = 1.2
_BREAK_S = 0.3
#: Input this far ahead of the clock is no live signal, but a file poured in.
_POURED_S = 60.0


class LiveSource(Source):
    def __init__(
        self,
        port: Port,
        rate_hz: float,
        counts_per_mv: float | None,
        rails: tuple[int, int] = (GAP, -GAP - 1),
        clock: Clock = time.monotonic,
    ) -> None:
        super().__init__(port.name, rate_hz, counts_per_mv)
        self._rails = rails
        self._port, self._clock = port, clock
        self._parser = LineParser()
        self._meter = RateMeter(rate_hz)
        self._heard_at: float | None = None  # the last sample, or the first wait for one
        self._accounted: float | None = None  # the time up to which samples came or were missed
        self._stalled = False
        self._read_at, self._ahead_s = clock(), 0.0
        self._garbage_at = -math.inf
        self._held = no_counts()

    def read(self) -> Reading:
        received = self._port.read()
        now = self._clock()
        if received.fresh:
            self._parser.restart(mid_line=bool(received.data))
        counts, readable, unreadable = self._parser.feed(received.data)
        low, high = self._rails
        counts = np.where((counts > low) & (counts < high), counts, np.int32(GAP))
        missing = self._keep_time(now, len(counts), readable > 0)
        waited_s, self._read_at = now - self._read_at, now
        self._ahead_s = max(self._ahead_s - 2 * waited_s, 0) + len(counts) / self.rate_hz
        more = readable > 0 and self._ahead_s > _POURED_S
        self._warn(now, unreadable)
        if self.counts_per_mv is None:
            counts = self._hold_for_gain(counts, broken=missing > 0, ended=received.ended)
        return Reading(counts, missing, self._stalled, more, received.ended)

    def close(self) -> None:
        self._port.close()

    def _keep_time(self, now: float, samples: int, heard: bool) -> int:
        """How many samples to count as lost, so that later ones keep their true times."""
        if heard or self._heard_at is None:
            self._heard_at, self._stalled = now, False
        if not self._stalled and (self._port.trouble or now - self._heard_at >= STALL_S):
            self._stalled = True
            self._parser.restart()
        if heard and self._ahead_s > _POURED_S:  # it waited for the monitor, and lost nothing
            self._accounted = now
        if self._accounted is None and not heard:  # the first sample is sample 0
            return 0
        since = now if self._accounted is None else self._accounted
        self._accounted = since + samples / self.rate_hz
        lost_s = now - self._accounted
        # With samples at hand, so long a loss means that this process slept through it.
        if self._stalled or lost_s >= STALL_S:
            missing = max(0, round(lost_s * self.rate_hz))
            self._accounted += missing / self.rate_hz
            self._meter.restart()
            return missing
        if heard:
            self._accounted = now
        if samples:
            self._meter.add(now, samples)
        return 0

    def _hold_for_gain(self, counts: Counts, broken: bool, ended: bool) -> Counts:
        """Keep samples back until they show the gain. Those that cannot become gaps."""
        held = self._held = np.concatenate([self._held, counts])
        invalid = np.count_nonzero(held == GAP)
        if ended or len(held) - invalid >= _ESTIMATE_FROM_S * self.rate_hz:
            seen = survey([held[held != GAP].astype(np.float64)], self.rate_hz)
            if seen.is_ecg:
                self.counts_per_mv = float(np.clip(round(seen.height / _ASSUMED_QRS_MV), 1, 1e7))
                self.warnings.pop("gain", None)
            else:
                self.warnings["gain"] = (
                    "No ECG yet to estimate the gain from. Check the electrodes, or give --gain."
                )
        elif not broken and invalid < _BREAK_S * self.rate_hz:
            return no_counts()
        self._held = no_counts()
        return held if self.counts_per_mv else np.full_like(held, GAP)

    def _warn(self, now: float, unreadable: list[bytes]) -> None:
        self.measured_rate_hz = self._meter.rate_hz
        if unreadable:
            self._garbage_at = now
            self.warnings.setdefault(
                "garbage",
                f"Unreadable lines, such as {repr(unreadable[0][:24])[1:]}. Send one whole number "
                "a line, and check --baud and the cable.",
            )
        elif now - self._garbage_at > _WARN_OF_GARBAGE_S:
            self.warnings.pop("garbage", None)
        if self._port.trouble:
            self.warnings["port"] = self._port.trouble
        else:
            self.warnings.pop("port", None)
        if self._meter.differs:
            self.warnings["rate"] = (
                f"Samples come at {self.measured_rate_hz:.0f} Hz, not {self.rate_hz:g} Hz, so the "
                "heart rate shown is wrong. Correct --fs, or the source's clock."
            )
        else:
            self.warnings.pop("rate", None)
