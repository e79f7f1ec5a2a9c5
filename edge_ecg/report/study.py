"""What a Holter report is made from."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from edge_ecg import measures
from edge_ecg.bundle.manifest import Manifest
from edge_ecg.limits import Limits
from edge_ecg.recording import Recording
from edge_ecg.report.clock import Clock
from edge_ecg.results import Beats, Event

if TYPE_CHECKING:
    from edge_ecg.offline import Segments


@dataclass(frozen=True, kw_only=True)
class Study:
    recording: Recording
    manifest: Manifest
    limits: Limits
    duration_s: float
    beats: Beats
    times_s: NDArray[np.float64]
    aami: NDArray[np.str_]
    events: list[Event]
    segments: "Segments | None"
    summary: dict[str, Any]  #: as `analyze --json` prints it
    unusable: str = ""  #: how long for each reason, in words
    review: str = ""  #: what a person did to the labels, if anything

    @cached_property
    def clock(self) -> Clock:
        return Clock.of(self.recording)

    @cached_property
    def episodes(self) -> list[measures.Episode]:
        return measures.episodes(self.times_s, self.beats.rr_ms, self.events)

    @cached_property
    def rate_bounds(self) -> NDArray[np.float32]:
        return measures.rate_bounds(self.beats.rr_ms, self.episodes)
