"""The core, with positions counted as the monitor counts them."""

from typing import NamedTuple

import numpy as np

from edge_ecg.bundle import Bundle
from edge_ecg.bundle.front_end import FrontEnd
from edge_ecg.core.config import Adc
from edge_ecg.core.stream import CoreStream
from edge_ecg.limits import Limits
from edge_ecg.monitor.source import Mask, Source
from edge_ecg.recording import FINE_COUNTS_PER_MV, Counts
from edge_ecg.results import STATES, Edge, Findings

_LOOK_PAST_END_S = 120


class Beat(NamedTuple):
    sample: int
    label: str
    confidence: float
    rr_ms: int


class Detector:
    """Starts once the source's gain is known, and again if that changes.

    Where the source is one segment of a longer recording, the core also sees what lies around it,
    so that it finds what it found live.
    """

    def __init__(self, model: Bundle | FrontEnd, limits: Limits, source: Source) -> None:
        self._model, self._limits, self._source = model, limits, source
        self._core: CoreStream | None = None
        self._gain: float | None = None
        self._offset = 0  # the monitor's position of the core's sample 0
        self._open: set[str] = set()
        self._carried: list[Edge] = []
        self.samples = 0
        #: The core's state of the signal, its reason, and the sample at which that state began.
        self.state, self.reason, self.since = STATES[0], "", 0
        if core := self._started():
            episodes: dict[str, bool] = {}
            for chunk in source.before():
                found = core.push(chunk)
                episodes |= {edge.kind: edge.active for edge in found.edges}
                self._follow(found)
            self._offset, self.since = -core.samples, 0
            self._carried = [Edge(0, kind, True) for kind, active in episodes.items() if active]
        else:  # this one only sees the faults of the input, until the gain is known
            self._stand_in = CoreStream(model, Adc(source.rate_hz, FINE_COUNTS_PER_MV), limits)

    @property
    def input_fault(self) -> str:
        return (self._core or self._stand_in).input_fault

    def push(self, counts: Counts, lost: Mask | None = None) -> tuple[list[Beat], list[Edge]]:
        """`lost` marks the gaps that are lost samples, and not a lead off."""
        core = self._started() or self._stand_in
        self.samples += len(counts)
        lost = np.zeros(len(counts), bool) if lost is None else lost
        bounds = np.flatnonzero(np.diff(lost)) + 1
        runs = zip(np.split(counts, bounds), np.split(lost, bounds), strict=True)
        parts = [core.skip(len(run)) if gone.any() else core.push(run) for run, gone in runs]
        return self._place(Findings.join(parts)) if self._core else ([], [])

    def set_limits(self, limits: Limits) -> None:
        if limits != self._limits and self._core is not None:
            self._core.set_limits(limits)
        self._limits = limits

    def finish(self) -> tuple[list[Beat], list[Edge]]:
        if self._core is None:
            return [], []
        parts = []
        enough = self._core.samples + _LOOK_PAST_END_S * self._source.rate_hz
        for chunk in self._source.after():
            parts.append(self._core.push(chunk))
            if self._core.samples >= enough:
                break
        return self._place(Findings.join([*parts, self._core.finish()]))

    def _started(self) -> CoreStream | None:
        if (gain := self._source.counts_per_mv) is not None and gain != self._gain:
            self._core = CoreStream(self._model, Adc(self._source.rate_hz, gain), self._limits)
            self._gain, self._offset = gain, self.samples
            self.state, self.reason, self.since = STATES[0], "", self.samples
            self._carried = [Edge(self.samples, kind, False) for kind in self._open]
        return self._core

    def _follow(self, findings: Findings) -> None:
        for sample, state, reason in findings.changes:
            self.reason = reason
            if state != self.state:
                self.state, self.since = state, max(sample + self._offset, 0)

    def _place(self, findings: Findings) -> tuple[list[Beat], list[Edge]]:
        self._follow(findings)
        found = findings.beats
        columns = (found.sample + self._offset, found.label, found.confidence, found.rr_ms)
        rows = zip(*(column.tolist() for column in columns), strict=True)
        beats = [Beat(*row) for row in rows if 0 <= row[0] < self.samples]
        moved = [edge._replace(sample=edge.sample + self._offset) for edge in findings.edges]
        edges = []
        for sample, kind, active in self._carried + moved:
            if sample < self.samples if active else kind in self._open:
                self._open ^= {kind}
                edges.append(Edge(min(max(sample, 0), self.samples), kind, active))
        self._carried = []
        return beats, edges
