"""A chain of dilated convolutions as the core runs it: a step at a time, each as a dense layer."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edge_ecg.binding import allocate, ffi, lib
from edge_ecg.errors import InputError
from edge_ecg.network.graph import Value, read_graph
from edge_ecg.network.model import Network
from edge_ecg.network.operators import MOST_WORK
from edge_ecg.network.weighted import Convolution, Dense, Matrix, Weighted

TAPS = 3
_WORD_BYTES = 4
_MOST_DILATION = 127  # twice this many steps are counted in a byte


@dataclass(frozen=True)
class Stride:
    """One layer. `dense` takes its taps side by side, the oldest first."""

    dense: Dense
    dilation: int  #: 0 for a layer with one tap

    @property
    def width(self) -> int:
        """Of one tap."""
        return self.dense.inputs[0].size // (TAPS if self.dilation else 1)


class StreamingNetwork:
    """From a TFLite model over [1, step, 1, channel]. Results equal its own on a whole signal.

    Its channels are rearranged, so that it takes `inputs` and gives `outputs`. For each of these,
    that is the model's own channel, or None for an input that the model does not use.
    """

    def __init__(self, tflite: bytes, inputs: Sequence[int | None], outputs: Sequence[int]) -> None:
        # The core runs one step at a time, however many the model's input has.
        whole = Network(read_graph(tflite), lib.ECG_WAVE_LAYERS * MOST_WORK)
        if len(whole.inputs) != 1 or not 2 <= len(whole.layers) <= lib.ECG_WAVE_LAYERS:
            raise _unfit(f"it needs one input and 2 to {lib.ECG_WAVE_LAYERS} convolutions")
        [self.input], [self.output] = whole.graph.inputs.values(), whole.graph.outputs
        if sum(i is not None for i in inputs) != self.input.shape[-1] or (
            max(outputs) >= self.output.shape[-1]
        ):
            raise _unfit("its inputs or outputs are not those that the manifest names")
        self.strides: list[Stride] = []
        source = self.input
        for layer in whole.layers:
            if not isinstance(layer, Weighted) or layer.inputs != (source,):
                raise _unfit("it is not a plain chain of convolutions")
            dilation, matrix = _dilation(layer), layer.matrix
            if source is self.input:
                taps = matrix.weights.reshape(len(matrix.weights), -1, source.shape[-1])
                taps = np.pad(taps, [(0, 0), (0, 0), (0, 1)])
                taken = taps[:, :, [-1 if i is None else i for i in inputs]]
                matrix = replace(matrix, weights=taken.reshape(len(taps), -1))
            if layer.output is self.output:
                matrix = _rows(matrix, outputs)
            height, depth = matrix.weights.shape
            ends = (_sized(source, depth),), _sized(layer.output, height)
            self.strides.append(Stride(Dense(layer.name, *ends, layer.clip, matrix, 0), dilation))
            source = layer.output
        if source is not self.output or not self.strides[0].dilation:
            raise _unfit("it is not a plain chain of convolutions")
        if any(stride.width % _WORD_BYTES or stride.width > 255 for stride in self.strides):
            raise _unfit(f"its layers must take a multiple of {_WORD_BYTES} channels, under 256")
        self.history_bytes = sum(2 * stride.dilation * stride.width for stride in self.strides)
        if self.history_bytes > lib.ECG_WAVE_BYTES:
            raise _unfit(f"it keeps over {lib.ECG_WAVE_BYTES:,} bytes of past steps")
        self.weight_count = sum(stride.dense.matrix.weights.size for stride in self.strides)

    def describe(self, kernels: str = "host") -> dict[str, Any]:
        """The network's part of `ecg_wave_model`. Layers take turns in two halves of the arena."""
        half = max(max(stride.dense.reach, stride.dense.output.size) for stride in self.strides)
        half += -half % _WORD_BYTES
        starts = [i % 2 * half for i in range(len(self.strides) + 1)]
        newest = [2 * stride.width if stride.dilation else 0 for stride in self.strides] + [0]
        layers = []
        for i, stride in enumerate(self.strides):
            dense = stride.dense
            offsets = {dense.inputs[0]: starts[i], dense.output: starts[i + 1] + newest[i + 1]}
            [entry] = dense.describe(offsets, kernels)
            place = {"taps": starts[i] // _WORD_BYTES, "words": stride.width // _WORD_BYTES}
            layers.append({"dense": entry, **place, "dilation": stride.dilation})
        return {
            "layers": layers,
            "layer_count": len(layers),
            "arena_bytes": 2 * half,
            "history_bytes": self.history_bytes,
            "output": starts[-1],
        }

    def run(self, steps: NDArray[np.int8], kernels: str = "host") -> NDArray[np.int8]:
        """The outputs after each row of inputs, by the C that the core runs."""
        model, _kept = allocate("ecg_wave_model", self.describe(kernels))
        history = ffi.new("int32_t[]", self.history_bytes // _WORD_BYTES)
        arena = ffi.new("int32_t[]", model[0].arena_bytes // _WORD_BYTES)
        at = ffi.new("uint8_t[]", len(self.strides))
        outputs = np.empty((len(steps), self.strides[-1].dense.output.size), np.int8)
        for i, row in enumerate(np.ascontiguousarray(steps, np.int8)):
            ffi.memmove(lib.ecg_wave_entry(model, arena), row, len(row))
            found = lib.ecg_wave_step(model, history, at, arena, i == 0)
            ffi.memmove(outputs[i], found, outputs.shape[1])
        return outputs


class FloatStream:
    """The float twin of `ecg_wave_step`, from a fresh start. It saturates, but does not round."""

    def __init__(self, network: StreamingNetwork) -> None:
        self._layers = []
        for stride in network.strides:
            dense = stride.dense
            weights, biases = dense.matrix.real(dense.inputs[0].scale)
            low, high = dense.output.dequantize(np.array([dense.clip.low, dense.clip.high]))
            self._layers.append((weights, biases, low, high, stride.dilation))
        self._pasts: list[list[NDArray]] = [[] for _ in self._layers]

    def step(self, x: NDArray[np.float64]) -> NDArray[np.float64]:
        for (weights, biases, low, high, dilation), past in zip(
            self._layers, self._pasts, strict=True
        ):
            if dilation:
                past += [x] * (1 if past else 2 * dilation + 1)
                x = np.concatenate((past[0], past[dilation], x))
                del past[0]
            x = np.minimum(np.maximum(weights @ x + biases, low), high)
        return x


def _dilation(layer: Weighted) -> int:
    """Between the taps of a convolution along the steps with no padding; 0 if it has one tap."""
    before, after = layer.inputs[0].shape, layer.output.shape
    if len(before) == len(after) == 4 and before[2] == after[2] == 1:
        taps = layer.matrix.weights.shape[1] / before[3]
        dilation = layer.rows.dilation if isinstance(layer, Convolution) else 1
        unstrided = layer.rows.stride == 1 if isinstance(layer, Convolution) else True
        if unstrided and before[1] - after[1] == (taps - 1) * dilation and after[1] > 1:
            if taps == 1:
                return 0
            if taps == TAPS and dilation <= _MOST_DILATION:
                return dilation
    raise _unfit(
        f"each convolution needs 1 or {TAPS} taps along the steps, and no stride or padding"
    )


def _rows(matrix: Matrix, rows: Sequence[int]) -> Matrix:
    at = list(rows)
    factors = tuple(matrix.factors[i] for i in at)
    return Matrix(matrix.weights[at], matrix.biases[at], matrix.scales[at], factors)


def _sized(value: Value, size: int) -> Value:
    return replace(value, shape=(1, size))


def _unfit(cause: str) -> InputError:
    return InputError(
        f"The waveform network cannot stream: {cause}. Copy or build the bundle again."
    )
