"""The core's rhythm logic alone, for beats from annotations or from a pipeline on the host."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from edge_ecg.binding import allocate, dtype_of, ffi, lib
from edge_ecg.bundle.front_end import FrontEnd
from edge_ecg.core.config import Adc, describe_config
from edge_ecg.limits import Limits
from edge_ecg.results import EVENT_KINDS, Edge

#: Of the core's clock, and so of the samples in the edges.
CLOCK_HZ = 1024


@dataclass(frozen=True)
class BeatSeries:
    """Beats as the rhythm logic takes them, within the 48 days that its clock spans."""

    beats: NDArray  #: of `host_rhythm_beat`
    contexts: NDArray | None = None  #: of `ecg_context`; None where there is no waveform

    @classmethod
    def of(
        cls,
        times_s: ArrayLike,
        aami: ArrayLike = "N",
        follows: ArrayLike = True,
        contexts: NDArray | None = None,
    ) -> Self:
        """`follows` is false for the first beat after unusable signal."""
        times = np.rint(np.asarray(times_s) * CLOCK_HZ).astype(np.int64)
        beats = np.zeros(len(times), dtype_of("host_rhythm_beat"))
        beats["time"] = times
        beats["rr"][1:] = np.clip(np.diff(times), 1, 65535)
        beats["rr"] *= np.asarray(follows, bool)
        beats["aami"] = np.asarray(aami, "S1")
        if contexts is not None:
            contexts = np.ascontiguousarray(contexts, dtype_of("ecg_context"))
            if len(contexts) != len(beats):
                raise ValueError("each beat needs one context")
        return cls(beats, contexts)

    def edges(self, front_end: FrontEnd, limits: Limits | None = None) -> list[Edge]:
        """The starts and ends of episodes, at `CLOCK_HZ`."""
        edges = self._run(front_end, limits, ffi.NULL).tolist()
        return [Edge(at, EVENT_KINDS[kind], active) for at, kind, active in edges]

    def af_features(self, front_end: FrontEnd) -> tuple[NDArray[np.intp], NDArray[np.int8]]:
        """The beats at which the AF scorer runs, and its features there."""
        states = np.zeros(len(self.beats), dtype_of("ecg_af"))
        self._run(front_end, None, ffi.from_buffer("ecg_af[]", states))
        moved = np.diff(states["levels"], axis=0, prepend=0).any(axis=1)
        scored = np.flatnonzero(moved & (states["seen"] >= lib.ECG_AF_FIRST))
        return scored, ((states["means"][scored] + 32) >> 6).astype(np.int8)

    def _run(self, front_end: FrontEnd, limits: Limits | None, states: object) -> NDArray:
        description = describe_config(front_end, Adc(CLOCK_HZ, 1000), limits) | {"delay": 0}
        config, _kept = allocate("ecg_config", description)
        edges = np.empty(2 * len(EVENT_KINDS) * len(self.beats), dtype_of("host_edge"))
        count = lib.host_rhythm(
            config,
            ffi.from_buffer("host_rhythm_beat[]", self.beats),
            ffi.NULL if self.contexts is None else ffi.from_buffer("ecg_context[]", self.contexts),
            len(self.beats),
            ffi.from_buffer("host_edge[]", edges),
            states,
        )
        return edges[:count]
