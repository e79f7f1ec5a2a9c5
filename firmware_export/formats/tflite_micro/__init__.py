"""The core's front end, with the network as a flatbuffer that TFLite Micro runs."""

import re
import subprocess
import sys

from edge_ecg.binding import Symbol
from edge_ecg.bundle import Bundle
from edge_ecg.errors import InputError, require
from firmware_export.formats import Format, Runtime

_ALIGNMENT = 16
_LARGEST_ARENA_BYTES = 16 << 20
# In a process of its own, as TFLite Micro reports on C's stderr and can crash in a small arena.
_ALLOCATE = """
import sys
from tflite_micro import runtime
interpreter = runtime.Interpreter.from_bytes(sys.stdin.buffer.read(), arena_size=int(sys.argv[1]))
interpreter.invoke()
interpreter.print_allocations()
"""


def _allocate(tflite: bytes, arena_bytes: int) -> int | None:
    """The bytes in use after one inference, or None if the arena is too small."""
    command = [sys.executable, "-P", "-c", _ALLOCATE, str(arena_bytes)]
    result = subprocess.run(command, input=tflite, capture_output=True)
    used = re.search(rb"Arena allocation total (\d+) bytes", result.stderr + result.stdout)
    return int(used[1]) if used and result.returncode == 0 else None


def measure_arena(tflite: bytes) -> int:
    """An arena in which TFLite Micro's reference kernels have run this model on this host."""
    require("tflite_micro", "tflite-micro")
    size = _allocate(tflite, _LARGEST_ARENA_BYTES)
    # Planning takes memory that it gives back, so what stays in use may not be enough.
    while size and size < _LARGEST_ARENA_BYTES:
        size += _ALIGNMENT + -size % _ALIGNMENT
        if _allocate(tflite, size):
            return size
        size += size // 4
    raise InputError("TFLite Micro could not run this model. Export it in another format.")


def resolver_method(operator: str) -> str:
    """AddConv2D for CONV_2D."""
    return "Add" + "".join(word.title() for word in operator.split("_"))


def _runtime(bundle: Bundle) -> Runtime:
    network = bundle.network
    arena_bytes = measure_arena(bundle.tflite)
    operators = sorted({operation.name for operation in network.graph.operations})
    ends = [*network.inputs.values(), network.output]
    return Runtime(
        network={
            "layers": [{"run": Symbol("ecg_tflm_run"), "parameters": None}],
            "layer_count": 1,
            "arena_bytes": max(tensor.offset + tensor.size for tensor in ends),
            "output": network.output.offset,
            "output_count": network.output.size,
        },
        function="ecg_tflm_run",
        header="ecg_tflm.h",
        flash_bytes=len(bundle.tflite),
        ram_bytes=arena_bytes,
        values={
            "tflite": bundle.tflite,
            "inputs": list(network.inputs.values()),
            "output": network.output,
            "methods": [resolver_method(operator) for operator in operators],
        },
    )


FORMAT = Format(runtime=_runtime)
