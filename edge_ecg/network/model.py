"""A network as the core runs it: layers in order, and their tensors in one arena."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edge_ecg.binding import allocate, ffi, lib
from edge_ecg.errors import InputError
from edge_ecg.network import arena
from edge_ecg.network.graph import Graph, Value, damaged, read_graph
from edge_ecg.network.layers import Layer
from edge_ecg.network.operators import MOST_WORK, OPERATORS, computes_a_shape
from edge_ecg.network.weighted import KERNELS, Dense, Weighted

_MOST_OPERATORS = 512
_MOST_INPUTS = 64
_HINTS = {
    "MUL": " Batch normalization needs no MUL if it comes before the activation.",
    "SPACE_TO_BATCH_ND": " For dilated convolutions, give edge-ecg quantize the .keras file.",
}
_BATCH = 512  # examples at a time, to bound memory


@dataclass(frozen=True)
class Tensor:
    """An input or the output. A real number is (integer - zero_point) * scale."""

    offset: int  #: in the arena
    size: int
    shape: tuple[int, ...]  #: with the batch size of 1 first
    scale: float
    zero_point: int


class Network:
    """Batches have an example in each row, flat or in the tensor's shape. Results are flat."""

    def __init__(self, graph: Graph, most_work: int = MOST_WORK) -> None:
        self.graph = graph
        self.layers = _layers(graph, most_work)
        self._offsets = arena.plan(graph.inputs.values(), self.layers, graph.outputs[0])
        self.inputs = {name: self._tensor(value) for name, value in graph.inputs.items()}
        self.output = self._tensor(graph.outputs[0])
        self.multiply_adds = sum(layer.multiply_adds for layer in self.layers)
        self.weight_count = sum(
            layer.matrix.weights.size for layer in self.layers if isinstance(layer, Weighted)
        )
        end = max(
            [offset + value.size for value, offset in self._offsets.items()]
            + [self._offsets[d.inputs[0]] + d.reach for d in self.layers if isinstance(d, Dense)]
        )
        self.arena_bytes = end + -end % arena.ALIGNMENT
        if (over := self.arena_bytes - lib.ECG_ARENA_BYTES) > 0:
            raise InputError(
                f"The model's tensors need {self.arena_bytes:,} bytes, {over:,} over the core's "
                "limit. Use fewer channels or a shorter input."
            )
        #: The TFLite operator behind each entry of the described table.
        self.layer_names = [
            layer.name for layer in self.layers for _ in layer.describe(self._offsets, "plain")
        ]
        if not self.layer_names:
            raise InputError("The model computes nothing. Give it at least one layer.")

    def _tensor(self, value: Value) -> Tensor:
        return Tensor(self._offsets[value], value.size, value.shape, value.scale, value.zero_point)

    def describe(self, kernels: str = "host") -> dict[str, Any]:
        """The `ecg_network` for one set of kernels, as a description (see `core.binding`)."""
        if kernels not in KERNELS:
            raise InputError(f"There are no kernels '{kernels}'. Choose from {', '.join(KERNELS)}.")
        table = [entry for layer in self.layers for entry in layer.describe(self._offsets, kernels)]
        return {
            "layers": table,
            "layer_count": len(table),
            "arena_bytes": self.arena_bytes,
            "output": self.output.offset,
            "output_count": self.output.size,
        }

    def run(self, inputs: Mapping[str, NDArray], kernels: str = "host") -> NDArray[np.int8]:
        """The scores for int8 inputs, by the C kernels."""
        rows = flat_batches(self.graph, inputs, np.int8)
        count = len(next(iter(rows.values())))
        network, _kept = allocate("ecg_network", self.describe(kernels))
        arenas = np.zeros((_BATCH, self.arena_bytes), np.int8)
        pointers = [ffi.from_buffer("int8_t[]", row) for row in arenas[:count]]
        scores = np.empty((count, self.output.size), np.int8)
        for start in range(0, count, _BATCH):
            now = min(_BATCH, count - start)
            for name, tensor in self.inputs.items():
                arenas[:now, tensor.offset :][:, : tensor.size] = rows[name][start:][:now]
            for pointer in pointers[:now]:
                lib.ecg_network_run(network, pointer)
            scores[start:][:now] = arenas[:now, self.output.offset :][:, : self.output.size]
        return scores

    def run_float(self, inputs: Mapping[str, NDArray]) -> NDArray[np.float64]:
        """The real scores for real inputs. Tensors saturate as in int8, but nothing is rounded."""
        rows = flat_batches(self.graph, inputs, np.float64)
        scores = np.empty((len(next(iter(rows.values()))), self.output.size))
        for start in range(0, len(scores), _BATCH):
            known = {
                value: rows[name][start:][:_BATCH].clip(*value.dequantize(np.array([-128, 127])))
                for name, value in self.graph.inputs.items()
            }
            for layer in self.layers:
                result = layer.real(*(known[value] for value in layer.inputs))
                bounds = layer.output.dequantize(np.array([layer.clip.low, layer.clip.high]))
                known[layer.output] = result.reshape(-1, layer.output.size).clip(*bounds)
            scores[start:][:_BATCH] = known[self.graph.outputs[0]]
        return scores


def load_network(tflite: bytes) -> Network:
    """Read an int8 TFLite model. What the core cannot run is an `InputError` that says why."""
    return Network(read_graph(tflite))


def unsupported_operators(graph: Graph) -> list[str]:
    """The names of the model's operators that the core has no kernel for."""
    names = {op.name for op in graph.operations if not computes_a_shape(op)}
    return sorted(names - set(OPERATORS))


def check_ends(graph: Graph) -> None:
    """Refuse a model that does not have int8 inputs and one int8 output."""
    if not 1 <= len(graph.inputs) <= _MOST_INPUTS or len(graph.outputs) != 1:
        raise InputError(
            f"The model has {len(graph.inputs)} inputs and {len(graph.outputs)} outputs. "
            f"It needs 1 to {_MOST_INPUTS} inputs, and one output with a score for each class."
        )
    for value in (*graph.inputs.values(), *graph.outputs):
        if not value.is_int8:
            raise InputError(
                f"The model has an input or output that is not quantized to int8 ({value.type}). "
                "Convert it to full-integer int8, or give edge-ecg quantize the .keras file."
            )
        if value.data is not None or min(value.shape, default=1) < 1:
            raise damaged("an input or output is constant or empty")


def flat_batches(graph: Graph, inputs: Mapping[str, NDArray], dtype: type) -> dict[str, NDArray]:
    """The batch for each of the model's inputs, as rows."""
    if set(inputs) != set(graph.inputs):
        raise InputError(f"The model's inputs are {list(graph.inputs)}, not {list(inputs)}.")
    count = len(next(iter(inputs.values())))
    rows = {}
    for name, value in graph.inputs.items():
        batch: NDArray = np.asarray(inputs[name]).astype(dtype, casting="same_kind", copy=False)
        if len(batch) != count or batch.size != count * value.size:
            raise InputError(
                f"The input '{name}' needs {count} rows of {value.size}, not {batch.shape}."
            )
        rows[name] = batch.reshape(count, value.size)
    return rows


def _layers(graph: Graph, most_work: int) -> list[Layer]:
    if refused := unsupported_operators(graph):
        raise InputError(
            f"The model uses operators that the core does not support: {', '.join(refused[:12])}. "
            "Build it from dense, convolution, depthwise, pooling, add, concatenate, reshape, "
            f"logistic and softmax layers.{''.join(_HINTS.get(name, '') for name in refused)}"
        )
    check_ends(graph)
    operations = [op for op in graph.operations if not computes_a_shape(op)]
    if len(operations) > _MOST_OPERATORS or sum(len(op.inputs) for op in operations) > 2048:
        raise InputError(f"The model has over {_MOST_OPERATORS} operators. Use a smaller one.")
    layers: list[Layer] = []
    known, work = set(graph.inputs.values()), 0
    for op in operations:
        for layer in OPERATORS[op.name](op):
            if not known.issuperset(layer.inputs) or layer.output in known:
                raise damaged("a tensor is read before it is written, or is written twice")
            if (work := work + layer.work) > most_work:
                raise InputError(f"The model takes over {most_work:,} operations. Shrink it.")
            known.add(layer.output)
            layers.append(layer)
    if graph.outputs[0] not in known:
        raise damaged("its output is never written")
    return layers
