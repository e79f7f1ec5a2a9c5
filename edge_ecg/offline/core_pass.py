"""What a host pipeline takes from the C core: beats, signal quality and device features."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from edge_ecg.bundle.front_end import FrontEnd
from edge_ecg.core.config import Adc
from edge_ecg.core.stream import CoreStream
from edge_ecg.features import FeatureSet
from edge_ecg.limits import Limits
from edge_ecg.offline.spans import Spans
from edge_ecg.recording import Counts, Recording
from edge_ecg.results import Change, Edge

_SAME_BEAT_S = 0.15


@dataclass(frozen=True)
class CorePass:
    beats: NDArray[np.int64] = field(default_factory=lambda: np.empty(0, np.int64))
    contexts: NDArray = field(default_factory=lambda: np.empty(0))
    edges: list[Edge] = field(default_factory=list)
    changes: list[Change] = field(default_factory=list)

    @property
    def unusable(self) -> Spans:
        bounds = [edge.sample for edge in self.edges if edge.kind == "unusable"]
        return Spans(np.maximum.accumulate(np.array(bounds, np.int64)))

    def nearest(self, samples: NDArray[np.int64]) -> NDArray[np.intp]:
        """For each sample, the place of the nearest beat. There must be one."""
        return np.searchsorted((self.beats[1:] + self.beats[:-1]) / 2, samples)

    def values(self, found: FeatureSet, peaks: NDArray[np.int64], rate_hz: float) -> NDArray:
        """A device set for each peak; undefined where the core found no beat within 150 ms."""
        values = np.full((len(peaks), len(found.names)), np.nan, np.float32)
        if len(self.beats):
            nearest = self.nearest(peaks)
            same = np.abs(self.beats[nearest] - peaks) <= _SAME_BEAT_S * rate_hz
            values[same] = found.fixed_point(self.contexts[nearest[same]])
        return values


def run_core(
    front_end: FrontEnd, lead: Recording, counts: Counts, limits: Limits | None
) -> CorePass:
    """Stream the lead through the core, without a network."""
    adc = Adc(lead.rate_hz, lead.counts_per_mv)
    stream = CoreStream(front_end, adc, limits, trace=["context"])
    findings = stream.run([counts])
    contexts = stream.take_trace("context")
    return CorePass(findings.beats.sample, contexts, findings.edges, findings.changes)
