"""Rhythm events and AF: cost on a Cortex-M4 and on the host."""

import time
from collections.abc import Iterator

import numpy as np

from benchmarks.figure import Figure
from edge_ecg.binding import ffi
from edge_ecg.bundle import load_bundle
from edge_ecg.core.config import Adc
from edge_ecg.core.rhythm import BeatSeries
from edge_ecg.core.stream import CoreStream
from firmware_export.verification.measure import generated_recording, measure

_REPEATS = 500


def run() -> Iterator[Figure]:
    bundle, recording = load_bundle(), generated_recording()
    stream = CoreStream(bundle, Adc(recording.rate_hz, recording.counts_per_mv), trace=["context"])
    beats = stream.run(recording.chunks()).beats
    stages = measure(bundle, "cortex-m4", recording=recording).stages
    seconds = stream.samples / recording.rate_hz
    instructions = stages["rhythm"] * seconds / len(beats)
    yield Figure("Cortex-M4", instructions, "instructions a beat")
    yield Figure("State", ffi.sizeof("ecg_rhythm"), "bytes")

    contexts = np.tile(stream.take_trace("context"), _REPEATS)
    intervals = np.random.default_rng(0).uniform(0.4, 1.0, len(contexts))
    series = BeatSeries.of(np.cumsum(intervals), contexts=contexts)
    spent = []
    for _ in range(5):
        began = time.process_time()
        series.edges(bundle.manifest.front_end)
        spent.append(time.process_time() - began)
    yield Figure("Host", 1e6 * min(spent) / len(contexts), "microseconds a beat")
