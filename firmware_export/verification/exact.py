"""The host's side of the bit-for-bit comparison, and the differences from the firmware."""

from dataclasses import dataclass
from itertools import zip_longest

import numpy as np
from numpy.typing import NDArray

from edge_ecg.binding import ffi
from edge_ecg.bundle import Bundle
from edge_ecg.bundle.front_end import FrontEnd
from edge_ecg.core.config import Adc
from edge_ecg.core.stream import CoreStream
from edge_ecg.limits import Limits
from edge_ecg.recording import Counts
from edge_ecg.results import Beats, Findings
from firmware_export.verification.firmware import CHECKPOINT

TICK_STAGES = ("resampled", "clean", "band", "energy")
_TRACES = (*TICK_STAGES, "context", "detection")
_BEAT_FIELDS = ("label", "confidence", "rr_ms", "scores")
_CHECKSUM_FACTOR = np.uint32(16777619)


@dataclass(frozen=True)
class HostRun:
    findings: Findings
    checksums: list[int]  #: of the filters' memory, as `harness/verify.c` takes them
    checkpoint: int  #: samples between them
    traces: dict[str, NDArray]


class _OpenStream(CoreStream):
    def filter_memory(self) -> NDArray[np.uint32]:
        memory = ffi.buffer(ffi.addressof(self._stream.state, "signal"))
        return np.frombuffer(memory[:], np.uint32)


def run_host(
    model: Bundle | FrontEnd,
    adc: Adc,
    counts: Counts,
    limits: Limits | None,
    checkpoint: int = CHECKPOINT,
) -> HostRun:
    stream = _OpenStream(model, adc, limits, trace=_TRACES)
    parts, memories = [], []
    for start in range(0, len(counts), checkpoint):
        parts.append(stream.push(counts[start : start + checkpoint]))
        memories.append(stream.filter_memory())
    checksums = np.zeros(len(memories), np.uint32)
    for words in np.transpose(memories):
        checksums = checksums * _CHECKSUM_FACTOR + words
    findings = Findings.join([*parts, stream.finish()])
    traces = {name: stream.take_trace(name) for name in _TRACES}
    return HostRun(findings, checksums.tolist(), checkpoint, traces)


def differences(host: HostRun, firmware: Findings, checksums: list[int]) -> list[str]:
    """One line for each beat or event that differs, and one if the filters' memory does."""
    lines = []
    wrong = [i for i, (a, b) in enumerate(zip_longest(host.checksums, checksums)) if a != b]
    if wrong:
        first = wrong[0] * host.checkpoint
        lines.append(
            f"the filters' memory differs at {len(wrong)} of {len(host.checksums)} checkpoints, "
            f"first within samples {first} to {first + host.checkpoint - 1}"
        )
    expected, found = _rows(host.findings.beats), _rows(firmware.beats)
    lines += _beat_differences(expected, found) or _disorder("beats", expected, found)
    edges, their_edges = host.findings.edges, firmware.edges
    odd = [
        f"the {'start' if edge.active else 'end'} of {edge.kind} at sample {edge.sample} is "
        f"reported only by the {'host' if edge in edges else 'firmware'}"
        for edge in sorted(set(edges) ^ set(their_edges))
    ]
    return lines + (odd or _disorder("events", edges, their_edges))


def _rows(beats: Beats) -> list[tuple]:
    columns = [getattr(beats, name).tolist() for name in ("sample", *_BEAT_FIELDS)]
    return list(zip(*columns, strict=True))


def _beat_differences(host: list[tuple], firmware: list[tuple]) -> list[str]:
    expected, found = ({row[0]: row[1:] for row in rows} for rows in (host, firmware))
    lines = []
    for sample in sorted(expected.keys() | found.keys()):
        if sample not in expected or sample not in found:
            side = "host" if sample in expected else "firmware"
            lines.append(f"the beat at sample {sample} is reported only by the {side}")
        elif expected[sample] != found[sample]:
            fields = zip(_BEAT_FIELDS, expected[sample], found[sample], strict=True)
            name, ours, theirs = next(field for field in fields if field[1] != field[2])
            lines.append(f"the beat at sample {sample} has {name} {theirs}, on the host {ours}")
    return lines


def _disorder(what: str, host: list, firmware: list) -> list[str]:
    return [] if host == firmware else [f"{what} are repeated, or come in another order"]
