"""What every live source shares: it keeps in step with the clock when samples stop coming."""

from abc import abstractmethod
from typing import NamedTuple

import numpy as np

from edge_ecg.monitor.rate import RateMeter
from edge_ecg.monitor.source import Clock, Mask, Reading, Source, no_counts
from edge_ecg.readers.survey import survey
from edge_ecg.recording import GAP, Counts

#: This long without a sample is a lost signal.
STALL_S = 1.5
#: A sensor's time stamps place gaps up to this long. Over longer ones its clock may drift or reset.
LONGEST_PLACED_S = 10.0
NO_RAILS = (GAP, -GAP - 1)
_ESTIMATE_FROM_S = 6.0
_ASSUMED_QRS_MV = 1.2
_BREAK_S = 0.3
#: Input this far ahead of the clock is no live signal, but a file poured in.
_POURED_S = 60.0


class Arrival(NamedTuple):
    counts: Counts = no_counts()
    lost: Mask = np.empty(0, bool)  #: which counts stand for samples that never came
    heard: bool = False  #: the sensor is alive
    follows: bool = False  #: the counts begin where the last ended, even across a stall
    trouble: str = ""  #: why nothing can come now
    ended: bool = False


class PacedSource(Source):
    stall_s = STALL_S

    def __init__(
        self,
        name: str,
        rate_hz: float,
        counts_per_mv: float | None,
        rails: tuple[int, int],
        clock: Clock,
    ) -> None:
        super().__init__(name, rate_hz, counts_per_mv)
        self._rails, self._clock, self._previous = rails, clock, GAP
        self._meter = RateMeter(rate_hz)
        self._heard_at: float | None = None  # the last sample, or the first wait for one
        self._accounted: float | None = None  # the time up to which samples came or were missed
        self._stalled = False
        self._filled = 0  # samples that a stall has stood in for
        self._read_at, self._ahead_s = clock(), 0.0
        self._held = no_counts()

    @abstractmethod
    def receive(self) -> Arrival:
        """What the sensor has sent since the last call. Never waits."""

    def on_stall(self) -> None:
        """The samples have just stopped."""

    def read(self) -> Reading:
        arrival = self.receive()
        now = self._clock()
        late = min(self._filled, len(arrival.counts)) if arrival.follows else 0
        if len(arrival.counts):
            self._filled = self._filled - late if arrival.follows else 0
        counts, lost = arrival.counts[late:], arrival.lost[late:]
        counts = self._within_rails(counts)
        missing = self._keep_time(now, len(counts), arrival)
        waited_s, self._read_at = now - self._read_at, now
        self._ahead_s = max(self._ahead_s - 2 * waited_s, 0) + len(counts) / self.rate_hz
        more = arrival.heard and self._ahead_s > _POURED_S
        self.warn("port", arrival.trouble)
        self._warn_of_rate()
        if self.counts_per_mv is None:
            counts = self._hold_for_gain(counts, broken=missing > 0, ended=arrival.ended)
            lost = np.zeros(len(counts), bool)
        return Reading(counts, missing, self._stalled, more, arrival.ended, lost)

    def _within_rails(self, counts: Counts) -> Counts:
        """A clipped peak comes up to its rail, and is signal. What jumps there is a lead off.

        It is done here and not by the core, as a recording does not hold the rails.
        """
        low, high = self._rails
        taken = np.r_[self._previous, counts.clip(low, high)].astype(np.int64)
        taken[1:][counts == GAP] = GAP
        for at in np.flatnonzero((counts <= low) | (counts >= high)).tolist():
            if taken[at] == GAP or abs(taken[at + 1] - taken[at]) > (high - low) / 4:
                taken[at + 1] = GAP
        self._previous = int(taken[-1])
        return taken[1:].astype(np.int32)

    def _keep_time(self, now: float, samples: int, arrival: Arrival) -> int:
        """How many samples to count as lost, so that later ones keep their true times."""
        heard = arrival.heard
        if heard or self._heard_at is None:
            self._heard_at, self._stalled = now, False
        if not self._stalled and (arrival.trouble or now - self._heard_at >= self.stall_s):
            self._stalled = True
            self.on_stall()
        if heard and self._ahead_s > _POURED_S:  # it waited for the monitor, and lost nothing
            self._accounted = now
        if self._accounted is None and not (heard and samples):  # the first sample is sample 0
            return 0
        since = now if self._accounted is None else self._accounted
        self._accounted = since + samples / self.rate_hz
        lost_s = now - self._accounted
        # With samples at hand, so long a loss means that this process slept through it.
        if self._stalled or lost_s >= self.stall_s:
            missing = max(0, round((lost_s - self.packet_s) * self.rate_hz))
            self._accounted += missing / self.rate_hz
            self._filled += missing if self._stalled else 0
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

    def _warn_of_rate(self) -> None:
        self.measured_rate_hz = self._meter.rate_hz
        if not self._meter.differs:
            self.warnings.pop("rate", None)
            return
        self.warnings["rate"] = (
            f"Samples come at {self.measured_rate_hz:.0f} Hz, not {self.rate_hz:g} Hz, so the "
            "heart rate shown is wrong. Correct --fs, or the source's clock."
        )
