"""The fixed-point pipeline on a host: the same C that an export holds."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edge_ecg.binding import allocate, dtype_of, ffi, lib
from edge_ecg.bundle import Bundle
from edge_ecg.bundle.front_end import FrontEnd
from edge_ecg.core.config import Adc, describe_config, describe_limits
from edge_ecg.errors import InputError
from edge_ecg.limits import Limits
from edge_ecg.recording import Counts
from edge_ecg.results import EVENT_KINDS, REASONS, STATES, Beats, Change, Edge, Findings

#: What can be traced, with its C type. See `enum ecg_trace_kind`.
TRACES = {
    "resampled": "int32_t",
    "clean": "int32_t",
    "band": "int32_t",
    "energy": "uint32_t",
    "detector_features": f"int8_t[{lib.ECG_DETECTOR_FEATURES}]",
    "candidate": "uint32_t",
    "context": "ecg_context",
    "detection": "uint32_t",
    "reported": "uint32_t",
    "peak": "uint32_t[2]",
    "vitals": "int32_t[3]",
    "arbiter_features": f"int8_t[{lib.ECG_DETECTOR_FEATURES + lib.ECG_ARBITER_FEATURES}]",
    "arbitrated": "uint32_t",
    "awake": "uint8_t",
    "wave_logits": f"int16_t[{lib.ECG_WAVE_OUTPUTS}]",
}
_REASONS = tuple(REASONS)


def _trace_kind(name: str) -> int:
    return int(getattr(lib, f"ECG_TRACE_{name.upper()}"))


@dataclass(frozen=True, eq=False)
class _Same:
    """A model as a key, by identity: its content is slow to compare."""

    model: Bundle | FrontEnd

    def __hash__(self) -> int:
        return id(self.model)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Same) and other.model is self.model


@lru_cache(maxsize=4)
def _configuration(key: _Same, adc: Adc, limits: Limits | None) -> tuple[Any, list[Any]]:
    """Streams share it, as making one takes as long as analysing minutes of signal."""
    return allocate("ecg_config", describe_config(key.model, adc, limits))


class CoreStream:
    """Counts in, findings out. The results do not depend on how the input is cut."""

    def __init__(
        self,
        model: Bundle | FrontEnd,
        adc: Adc,
        limits: Limits | None = None,
        trace: Iterable[str] = (),
    ) -> None:
        self._config, self._kept = _configuration(_Same(model), adc, limits)
        self._stream = ffi.gc(ffi.new("host_stream *"), lib.host_free)
        self._state = ffi.addressof(self._stream[0], "state")
        self._finished = False
        traced = sum(1 << _trace_kind(name) for name in set(trace))
        if lib.host_init(self._stream, self._config, traced) != lib.ECG_OK:
            raise InputError("The model does not fit the core. Build a smaller bundle.")

    @property
    def samples(self) -> int:
        """How many have been pushed."""
        return int(self._stream.pushed)

    def push(self, counts: Counts) -> Findings:
        """Take more samples, with `GAP` for those that are not valid; return what is new."""
        self._require_unfinished()
        counts = np.ascontiguousarray(counts, np.int32)
        lib.host_push(self._stream, ffi.from_buffer("int32_t[]", counts), counts.size)
        return self._findings()

    def skip(self, samples: int) -> Findings:
        """As pushing so many `GAP`s, but the reason for them is "gap" and not "lead_off"."""
        self._require_unfinished()
        lib.host_skip(self._stream, samples)
        return self._findings()

    @property
    def input_fault(self) -> str:
        """The reason of a fault that is going on now. It tells a second sooner than the state."""
        return _REASONS[lib.ecg_input_fault(self._state)]

    def set_limits(self, limits: Limits) -> None:
        """Replace the thresholds of the rhythm events, from the next sample on."""
        setters = {
            "ecg_limits": lib.ecg_set_limits,
            "ecg_critical_limits": lib.ecg_set_critical_limits,
        }
        for ctype, setter in setters.items():
            if (
                setter(self._state, ffi.new(f"{ctype} *", describe_limits(ctype, limits)))
                != lib.ECG_OK
            ):
                raise InputError("The core refuses these limits. Choose them within their ranges.")

    def finish(self) -> Findings:
        """End the recording: the last beats, and the ends of open episodes."""
        if not self._finished:
            lib.ecg_finish(self._state)
        self._finished = True
        return self._findings()

    def run(self, chunks: Iterable[Counts]) -> Findings:
        """Push every chunk and finish."""
        return Findings.join([*(self.push(chunk) for chunk in chunks), self.finish()])

    def take_trace(self, name: str) -> NDArray:
        """What one of the `trace` kinds has gathered since it was last taken."""
        return self._take(_trace_kind(name), TRACES[name])

    def _require_unfinished(self) -> None:
        if self._finished:
            raise InputError("This stream has finished. Start a new one.")

    def _take(self, log: int, ctype: str) -> NDArray:
        if self._stream.out_of_memory:
            raise MemoryError("The core's results do not fit in memory.")
        buffer = self._stream.logs[log]
        content = bytearray(ffi.buffer(buffer.data, buffer.used)) if buffer.used else bytearray()
        buffer.used = 0
        return np.frombuffer(content, dtype_of(ctype))

    def _findings(self) -> Findings:
        rows = self._take(lib.HOST_BEATS, "host_beat")
        scores = self._take(lib.HOST_SCORES, "int8_t")
        beats = Beats(
            sample=rows["sample"].copy(),
            label=rows["label"].view(np.uint8).astype(np.uint32).view("U1"),
            confidence=rows["confidence"] / 255,
            rr_ms=rows["rr_ms"].copy(),
            scores=scores.reshape(len(rows), self._config[0].network.output_count),
        )
        edges = self._take(lib.HOST_EVENTS, "host_edge").tolist()
        changes = self._take(lib.HOST_CHANGES, "host_change").tolist()
        return Findings(
            beats,
            [Edge(at, EVENT_KINDS[kind], active) for at, kind, active in edges],
            changes=[Change(at, STATES[state], _REASONS[why]) for at, state, why in changes],
        )
