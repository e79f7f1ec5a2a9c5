"""What a model would cost in float32: its export, with the network swapped for a plain float one.

The twin is built only to be measured. It keeps the fixed-point front end, takes the int8 features
and gives int8 scores, and has the model's weights in four bytes each.
"""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import msgspec
import numpy as np

from edge_ecg.binding import Symbol
from edge_ecg.bundle import Bundle
from edge_ecg.core.config import Adc
from edge_ecg.errors import InputError
from edge_ecg.network import Network, arena
from edge_ecg.network.layers import Join, Rescale
from edge_ecg.network.weighted import Dense
from firmware_export.board import Board
from firmware_export.emulation import choose_target
from firmware_export.flags import is_compact
from firmware_export.formats import Runtime
from firmware_export.generation.export import HARNESSES, Export
from firmware_export.generation.folder import write_folder
from firmware_export.generation.library import generate_library
from firmware_export.generation.text import render
from firmware_export.verification.firmware import Firmware
from firmware_export.verification.measure import Cost, Layer, cost_of, generated_recording

_NAME = "ecg_kernel_float"


def measure_float(bundle: Bundle, board: str | Path | Board) -> Cost:
    """As `measure`, for the twin. Its layers are counted as one."""
    target, recording = choose_target(board), generated_recording()
    adc, counts = Adc(recording.rate_hz, recording.counts_per_mv), recording.counts()
    with float_export(bundle, adc) as export:
        firmware = Firmware(target, export)
    cost = cost_of(bundle, firmware, firmware.stream(counts), counts, adc)
    layers = [Layer("FLOAT32", layer.instructions) for layer in cost.layers]
    return msgspec.structs.replace(cost, layers=layers)


@contextmanager
def float_export(bundle: Bundle, adc: Adc) -> Iterator[Export]:
    """The twin's sources, until the block ends."""
    network = bundle.network
    ends = [*network.inputs.values(), network.output]
    description = {
        "layers": [{"run": Symbol(_NAME), "parameters": None}],
        "layer_count": 1,
        "arena_bytes": max(tensor.offset + tensor.size for tensor in ends),
        "output": network.output.offset,
        "output_count": network.output.size,
    }
    runtime = Runtime(description, _NAME, f"{_NAME}.h", 0, 0, {})
    files = generate_library(bundle, adc, runtime=runtime).files
    files[f"src/{_NAME}.h"] = f"void {_NAME}(const void *parameters, int8_t *arena);\n"
    values = {"network": network, "steps": list(_steps(network))}
    files[f"src/{_NAME}.c"] = render(HARNESSES / "float_twin.c.j2", "ecg", values)
    with tempfile.TemporaryDirectory(prefix="edge-ecg-") as folder:
        write_folder(Path(folder), files)
        yield Export(Path(folder), compact=is_compact(bundle))


def _steps(network: Network) -> Iterator[dict[str, Any]]:
    """The twin's calls. Its tensors lie as in the int8 arena."""
    graph = network.graph
    offsets = arena.plan(graph.inputs.values(), network.layers, graph.outputs[0])
    for layer in network.layers:
        source, target = offsets[layer.inputs[0]], offsets[layer.output]
        low, high = layer.output.dequantize(np.array([layer.clip.low, layer.clip.high]))
        if isinstance(layer, Dense):
            weights, biases = layer.matrix.real(layer.inputs[0].scale)
            sizes = layer.positions, layer.step, *weights.shape
            yield {
                "input": source,
                "output": target,
                "weights": [f"{weight:.8e}f" for weight in weights.ravel()],
                "biases": [f"{bias:.8e}f" for bias in biases],
                "shape": ", ".join([*map(str, sizes), f"{low:.8e}f", f"{high:.8e}f"]),
            }
        elif isinstance(layer, Join) and layer.rows == 1:
            for value, start in layer.parts():
                if offsets[value] != target + start:
                    yield {"input": offsets[value], "output": target + start, "count": value.size}
        elif isinstance(layer, Rescale) and layer.name == "QUANTIZE":
            yield {"input": source, "output": target, "count": layer.output.size}
        else:
            raise InputError(
                f"There is no float twin of the model's {layer.name}. Use --precision int8."
            )
