"""What an export adds to firmware, and how soon it reports"""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.figure import Figure
from edge_ecg.bundle import load_bundle
from edge_ecg.core.config import Adc
from edge_ecg.core.stream import CoreStream
from firmware_export.emulation import Target, build_image, choose_target
from firmware_export.formats.tflite_micro import measure_arena
from firmware_export.generation.library import export_library
from firmware_export.verification.measure import generated_recording

# Only linked, never run.
_MAIN = """#include "ecg.h"
ecg_state state;
ecg_handlers handlers;
int main(void)
{
    %s
    ecg_init(&state, &ecg_model, &handlers);
    ecg_push(&state, 0, true);
    ecg_process(&state);
    return 0;
}
"""


def _flash_bytes(target: Target, export: Path, first_statement: str) -> int:
    (export / "main.c").write_text(_MAIN % first_statement)
    sources, include = sorted(export.glob("src/*.c")), [export / "include"]
    return build_image(target, [export / "main.c"], sources, include=include).flash_bytes


def run() -> Iterator[Figure]:
    bundle, recording = load_bundle(), generated_recording()
    adc, target = Adc(recording.rate_hz, recording.counts_per_mv), choose_target("cortex-m4")
    with tempfile.TemporaryDirectory() as folder:
        export_library(bundle, adc, Path(folder), kernels=target.board.kernels)
        added = _flash_bytes(target, Path(folder), "ecg_self_test(&state);")
        added -= _flash_bytes(target, Path(folder), "")
    yield Figure(
        "Flash that calling the self-test adds on Cortex-M4", added, "bytes", better="lower"
    )

    stream, late = CoreStream(bundle, adc), list[int]()
    for chunk in recording.counts().reshape(-1, 4):
        beats = stream.push(chunk).beats
        late += (stream.samples - beats.sample).tolist()
    yield Figure("R peak to on_beat, median at 72 bpm", float(np.median(late)) / adc.rate_hz, "s")

    arena = f"the core's own: {bundle.network.arena_bytes:,}"
    yield Figure("TFLite Micro's arena", measure_arena(bundle.tflite), "bytes", baseline=arena)
