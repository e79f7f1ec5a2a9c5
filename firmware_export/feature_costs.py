"""Counts the instructions of each device feature set. Run it to rewrite the table of costs."""

import json
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from edge_ecg import synthetic
from edge_ecg.binding import lib
from edge_ecg.bundle.front_end import standard_front_end
from edge_ecg.core.config import Adc
from edge_ecg.core.stream import CoreStream
from edge_ecg.errors import CheckError
from edge_ecg.features import feature_sets
from edge_ecg.features.costs import COSTS_FILE
from edge_ecg.files import write_atomically
from edge_ecg.recording import FINE_COUNTS_PER_MV, to_counts
from firmware_export.emulation import build_image, choose_target, run_image
from firmware_export.generation.core_sources import CORE, files_defining

BOARD = "cortex-m4"
_HARNESS = Path(__file__).parent / "harness" / "feature_costs.c"
_RESULT = np.dtype([("instructions", "<u4"), ("values", "<i2", lib.ECG_FEATURE_VALUES)])
_SHARED = ("ecg_math.c", "ecg_sums.c", "ecg_sums_dsp.c")


def measure_sets(board: str = BOARD, contexts: NDArray | None = None) -> dict[str, int]:
    """Mean instructions a beat, by default over a generated ECG. Values must match the host's."""
    contexts = _generated_contexts() if contexts is None else contexts
    sets = feature_sets("device")
    functions = [f"ecg_feature_{found.name}" for found in sets]
    library = [CORE / name for name in (*files_defining(functions), *_SHARED)]
    flags = ["-DSETS=" + ",".join(functions)]
    image = build_image(choose_target(board), [_HARNESS], library, extra_flags=flags)
    output = run_image(image, contexts.tobytes()).output
    results = np.frombuffer(output, _RESULT).reshape(len(contexts), len(sets))
    costs = {}
    for found, result in zip(sets, results.T, strict=True):
        if not np.array_equal(result["values"][:, : len(found.names)], found.fixed_point(contexts)):
            raise CheckError(
                f"The set {found.name} gives other values on {board} than on this host. "
                "Rebuild the core (make setup), then look for undefined behaviour in its C."
            )
        costs[found.name] = round(result["instructions"].mean())
    return costs


def _generated_contexts() -> NDArray:
    ecg = synthetic.generate(30)
    adc = Adc(ecg.rate_hz, FINE_COUNTS_PER_MV)
    stream = CoreStream(standard_front_end(), adc, trace=["context"])
    stream.run([to_counts(ecg.millivolts)])
    return stream.take_trace("context")


if __name__ == "__main__":
    table = json.dumps({"board": BOARD, "instructions": measure_sets()}, indent=2)
    write_atomically(COSTS_FILE, table + "\n")
    print(table)
