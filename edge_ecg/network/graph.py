"""Reads a TFLite flatbuffer into plain values. Nothing after this touches the file's bytes."""

import math
import struct
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import tflite
from numpy.typing import NDArray

from edge_ecg.errors import InputError

_MOST_ITEMS = 100_000  # tensors or operators; an unrolled LSTM has thousands
_MOST_OPERANDS = 4096
_MOST_AXES = 8
_LONGEST_NAME = 200


def _names(enumeration: type) -> dict[int, str]:
    return {code: name for name, code in vars(enumeration).items() if isinstance(code, int)}


_OPERATORS = _names(tflite.BuiltinOperator)
_TYPES = _names(tflite.TensorType)
_OPTIONS = _names(tflite.BuiltinOptions)
_ACTIVATIONS = _names(tflite.ActivationFunctionType)
#: The options that matter to a supported operator, as the schema names them.
_OPTION_FIELDS = (
    *("Padding", "StrideH", "StrideW", "DilationHFactor", "DilationWFactor", "DepthMultiplier"),
    *("FilterHeight", "FilterWidth", "FusedActivationFunction", "WeightsFormat", "Axis", "Beta"),
)


@dataclass(frozen=True, eq=False)
class Value:
    """A tensor of the model. A real number is (integer - zero_point) * scale."""

    type: str  #: INT8, FLOAT32 and so on
    shape: tuple[int, ...]
    scales: NDArray[np.float32]  #: one, or one for each index of `scaled_axis`
    zero_points: NDArray[np.int64]
    scaled_axis: int = 0
    data: NDArray[np.uint8] | None = None  #: of a constant

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def scale(self) -> float:
        return float(self.scales[0])

    @property
    def zero_point(self) -> int:
        return int(self.zero_points[0])

    @property
    def is_int8(self) -> bool:
        """Whether it is int8 with one usable scale and zero point."""
        return (
            self.type == "INT8"
            and len(self.scales) == len(self.zero_points) == 1
            and 0 < self.scale < math.inf
            and -128 <= self.zero_point <= 127
        )

    def quantize(self, real: NDArray) -> NDArray[np.int8]:
        """The nearest integers, saturated."""
        steps = np.rint(np.nan_to_num(np.asarray(real, np.float64)) / self.scale)
        return np.clip(steps + self.zero_point, -128, 127).astype(np.int8)

    def dequantize(self, integers: NDArray | int) -> NDArray[np.float64]:
        return (np.asarray(integers, np.float64) - self.zero_point) * self.scale


@dataclass(frozen=True)
class Operation:
    name: str  #: as in the TFLite schema, such as CONV_2D
    inputs: tuple[Value | None, ...]  #: None for an optional one that is left out
    outputs: tuple[Value, ...]
    options: dict[str, Any] = field(default_factory=dict)

    @property
    def activation(self) -> str:
        return _ACTIVATIONS.get(self.options.get("FusedActivationFunction", 0), "unknown")


@dataclass(frozen=True)
class Graph:
    inputs: dict[str, Value]  #: by signature name, in the order of the model's inputs
    outputs: tuple[Value, ...]
    operations: tuple[Operation, ...]
    values: tuple[Value, ...]  #: by their index in the file


def damaged(cause: str) -> InputError:
    return InputError(f"The TFLite model is damaged: {cause}. Convert or copy it again.")


def read_graph(content: bytes) -> Graph:
    """The main graph of a model, with any operators."""
    if content[4:8] != b"TFL3":
        raise InputError("This is not a TFLite model. Name a .tflite file from the converter.")
    try:
        return _graph(tflite.Model.GetRootAs(content, 0))
    # The flatbuffers reader checks nothing, and fails in whichever way a bad offset leads to.
    except (struct.error, ArithmeticError, AttributeError, LookupError, TypeError, ValueError) as e:
        raise damaged("it is cut short, or its tables are not in order") from e


def _graph(model: tflite.Model) -> Graph:
    if model.SubgraphsLength() == 0:
        raise damaged("it has no graph")
    graph = model.Subgraphs(0)
    counts = graph.TensorsLength(), graph.OperatorsLength(), model.OperatorCodesLength()
    if max(counts) > _MOST_ITEMS:
        raise damaged(f"it claims over {_MOST_ITEMS:,} tensors or operators")
    values = {i: _value(model, graph.Tensors(i)) for i in range(counts[0])}
    names = {i: _operator_name(model.OperatorCodes(i)) for i in range(counts[2])}
    operations, operands = [], 0
    for operator in map(graph.Operators, range(counts[1])):
        sources, targets = _indices(operator, "Inputs"), _indices(operator, "Outputs")
        if (operands := operands + len(sources) + len(targets)) > 10 * _MOST_ITEMS:
            raise damaged("its operators claim too many inputs and outputs")
        operations.append(
            Operation(
                names[operator.OpcodeIndex()],
                tuple(None if i == -1 else values[i] for i in sources),
                tuple(values[i] for i in targets),
                _options(operator),
            )
        )
    signed = _signature_names(model)
    indices = _indices(graph, "Inputs")
    inputs = {signed.get(i) or _input_name(graph.Tensors(i)): values[i] for i in indices}
    if not len(inputs) == len(set(indices)) == len(indices):
        raise damaged("two of its inputs have one name")
    outputs = tuple(values[i] for i in _indices(graph, "Outputs"))
    return Graph(inputs, outputs, tuple(operations), tuple(values.values()))


def _vector(table: Any, name: str, dtype: type) -> NDArray:
    """A view of a vector of numbers, which is empty where the field is absent."""
    if table is None or getattr(table, f"{name}Length")() == 0:
        return np.empty(0, dtype)
    return getattr(table, f"{name}AsNumpy")()


def _indices(table: Any, name: str) -> list[int]:
    indices = _vector(table, name, np.int32)
    if len(indices) > _MOST_OPERANDS:
        raise damaged(f"a list of tensors claims over {_MOST_OPERANDS} entries")
    return indices.tolist()


def _text(raw: bytes | None) -> str:
    text = (raw or b"")[:_LONGEST_NAME].decode(errors="replace")
    return "".join(letter if letter.isprintable() else "?" for letter in text)


def _value(model: tflite.Model, tensor: tflite.Tensor) -> Value:
    shape = _vector(tensor, "Shape", np.int32)
    if len(shape) > _MOST_AXES or tensor.Buffer() >= max(model.BuffersLength(), 1):
        raise damaged("a tensor has too many axes, or no buffer")
    data = _vector(model.Buffers(tensor.Buffer()), "Data", np.uint8)
    quantization = tensor.Quantization()
    return Value(
        _TYPES.get(tensor.Type(), "unknown") if tensor.Sparsity() is None else "sparse",
        tuple(shape.tolist()),
        _vector(quantization, "Scale", np.float32),
        _vector(quantization, "ZeroPoint", np.int64),
        quantization.QuantizedDimension() if quantization else 0,
        data if len(data) else None,
    )


def _operator_name(code: tflite.OperatorCode) -> str:
    number = max(code.BuiltinCode(), code.DeprecatedBuiltinCode())
    if number == tflite.BuiltinOperator.CUSTOM:
        return f"CUSTOM {_text(code.CustomCode())}"
    return _OPERATORS.get(number, f"operator {number}")


def _options(operator: tflite.Operator) -> dict[str, Any]:
    table = operator.BuiltinOptions()
    kind = getattr(tflite, _OPTIONS.get(operator.BuiltinOptionsType(), ""), None)
    if table is None or kind is None:
        return {}
    options = kind()
    options.Init(table.Bytes, table.Pos)
    return {name: getattr(options, name)() for name in _OPTION_FIELDS if hasattr(options, name)}


def _signature_names(model: tflite.Model) -> dict[int, str]:
    if model.SignatureDefsLength() == 0 or model.SignatureDefs(0).SubgraphIndex() != 0:
        return {}
    signature = model.SignatureDefs(0)
    entries = map(signature.Inputs, range(min(signature.InputsLength(), _MOST_OPERANDS)))
    return {entry.TensorIndex(): _text(entry.Name()) for entry in entries}


def _input_name(tensor: tflite.Tensor) -> str:
    return _text(tensor.Name()).removeprefix("serving_default_").removesuffix(":0")
