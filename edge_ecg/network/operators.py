"""From TFLite operators to layers. The C trusts its tables, so every shape is checked here."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
import tflite
from numpy.typing import NDArray

from edge_ecg.errors import InputError
from edge_ecg.network import layers
from edge_ecg.network.arithmetic import Factor, round_half_away
from edge_ecg.network.graph import Operation, Value
from edge_ecg.network.layers import Clip, Layer, Slide
from edge_ecg.network.weighted import Convolution, Dense, Matrix

LARGEST_COUNT = 65535  # of the tables' 16-bit fields
MOST_WORK = 8_000_000  # see Layer.work; a sum of this many int8 values fits 32 bits
_RANGES = {"NONE": (None, None), "RELU": (0, None), "RELU6": (0, 6), "RELU_N1_TO_1": (-1, 1)}


def _check(op: Operation, holds: object, fault: str = "has shapes that do not agree") -> None:
    if not holds:
        raise InputError(f"The model's {op.name} {fault}. Change that layer, or convert it again.")


def _operand(op: Operation, index: int) -> Value:
    value = op.inputs[index] if index < len(op.inputs) else None
    _check(op, value, "lacks an input")
    assert value is not None
    return value


def _int8(op: Operation, value: Value) -> Value:
    _check(op, value.is_int8, "is not quantized to int8")
    _check(op, all(length > 0 for length in value.shape), "has an empty tensor")
    _check(op, value.size <= LARGEST_COUNT, f"has a tensor of over {LARGEST_COUNT:,} values")
    return value


def _source(op: Operation, index: int = 0) -> Value:
    value = _int8(op, _operand(op, index))
    _check(op, value.data is None, "has a constant where only a layer's output is supported")
    return value


def _target(op: Operation, shape: tuple[int, ...] | None = None) -> Value:
    """The output, which must have as many values as `shape`."""
    _check(op, len(op.outputs) == 1 and op.outputs[0].data is None, "does not have one output")
    _check(op, shape is None or op.outputs[0].size == math.prod(shape))
    return _int8(op, op.outputs[0])


def _constant(op: Operation, index: int, dtype: str) -> NDArray:
    value = _operand(op, index)
    _check(op, value.type == dtype.upper(), f"has {value.type} constants in place of {dtype}")
    _check(op, value.data is not None, "has a layer's output where only a constant is supported")
    assert value.data is not None
    _check(op, min(value.shape, default=1) > 0)
    _check(op, len(value.data) == value.size * np.dtype(dtype).itemsize)
    return value.data.view(np.dtype(dtype).newbyteorder("<")).reshape(value.shape)


def _same_scale(op: Operation, source: Value, target: Value) -> None:
    alike = source.zero_point == target.zero_point and math.isclose(
        source.scale, target.scale, rel_tol=1e-5
    )
    _check(op, alike, "changes the scale of its values")


def _clip(op: Operation, activation: str | None = None) -> Clip:
    activation, target = activation or op.activation, _target(op)
    _check(op, activation in _RANGES, f"has the unsupported activation {activation}")
    low, high = (
        default
        if bound is None
        else target.zero_point + round_half_away(float(np.float32(bound / max(target.scale, 1e-9))))
        for bound, default in zip(_RANGES[activation], (-128, 127), strict=True)
    )
    return Clip(target.zero_point, max(low, -128), min(high, 127))


def _matrix(op: Operation, weights: NDArray[np.int8], channel_axis: int = 0) -> Matrix:
    """`weights` has the output channels first, wherever the file has them."""
    source, value, target = _source(op), _operand(op, 1), _target(op)
    count = len(weights)
    _check(op, target.size * (weights.size // count) <= MOST_WORK, "is too large for the core")
    weights = weights.reshape(count, -1)
    per_channel = len(value.scales) == count and value.scaled_axis == channel_axis
    _check(op, per_channel or len(value.scales) == 1, "has weights without a scale a channel")
    usable = np.isfinite(value.scales).all() and not value.zero_points.any()
    _check(op, usable, "has weights that are not quantized symmetrically")
    biases = np.zeros(count, np.int64)
    if len(op.inputs) > 2 and op.inputs[2] is not None:
        biases = _constant(op, 2, "int32").ravel().astype(np.int64)
        _check(op, len(biases) == count)
    largest_sums = np.abs(biases) + 256 * np.abs(weights.astype(np.int16)).sum(axis=1)
    _check(op, largest_sums.max() < 2**31 - 1024, "has sums that can overflow 32 bits")
    scales = np.broadcast_to(value.scales, count).astype(np.float64)
    factors = tuple(Factor.of(source.scale * scale / target.scale) for scale in scales)
    return Matrix(weights, biases, scales, factors)


def _fully_connected(op: Operation) -> list[Layer]:
    source, weights = _source(op), _constant(op, 1, "int8")
    _check(op, op.options.get("WeightsFormat", 0) == 0, "has shuffled weights")
    _check(op, weights.ndim == 2 and source.size % weights.shape[1] == 0)
    channels, depth = weights.shape
    target = _target(op, (source.size // depth, channels))
    return [Dense(op.name, (source,), target, _clip(op), _matrix(op, weights), depth)]


def _slides(op: Operation, taps: tuple[int, ...]) -> tuple[Slide, Slide]:
    source, target = _source(op), _target(op)
    _check(op, len(source.shape) == len(target.shape) == 4)
    _check(op, source.shape[0] == target.shape[0] == 1, "needs a batch size of 1")
    slides = []
    for axis, letter in ((1, "H"), (2, "W")):
        inputs, count = source.shape[axis], taps[axis - 1]
        stride = op.options.get(f"Stride{letter}", 0)
        dilation = op.options.get(f"Dilation{letter}Factor", 1)
        _check(op, all(0 < number <= LARGEST_COUNT for number in (count, stride, dilation)))
        same = op.options.get("Padding") == tflite.Padding.SAME
        outputs = (inputs - 1 - (0 if same else (count - 1) * dilation)) // stride + 1
        slide = Slide(inputs, outputs, count, stride, dilation)
        _check(op, outputs == target.shape[axis] and slide.span <= LARGEST_COUNT)
        slides.append(replace(slide, padding=max(slide.span - inputs, 0) // 2))
    return slides[0], slides[1]


def _convolution(op: Operation) -> list[Layer]:
    source, weights, target = _source(op), _constant(op, 1, "int8"), _target(op)
    _check(op, weights.ndim == 4)
    rows, columns = _slides(op, weights.shape[1:3])
    channels = source.shape[3]
    if depthwise := op.name == "DEPTHWISE_CONV_2D":
        _check(op, len(weights) == 1)
        _check(op, weights.shape[3] == channels * op.options.get("DepthMultiplier", 0))
        weights = weights.transpose(3, 1, 2, 0)
    groups, left_over = divmod(channels, weights.shape[3])
    _check(op, left_over == 0 and len(weights) % groups == 0 and len(weights) == target.shape[3])
    matrix = _matrix(op, weights, 3 if depthwise else 0)

    # Along one axis, the taps of a window are neighbours in memory, and the dense kernels apply.
    along, across = (columns, rows) if rows.inputs == rows.taps == 1 else (rows, columns)
    whole_rows = across.outputs == 1 and across.taps == across.inputs == across.span
    if groups > 1 or not whole_rows or (along.dilation > 1 and along.taps > 1):
        return [Convolution(op.name, (source,), target, _clip(op), matrix, rows, columns, groups)]
    width = across.inputs * channels
    steps: list[Layer] = []
    if along.span > along.inputs:
        padded = _int8(op, replace(source, shape=(along.span * width,)))
        before = along.padding * width
        after = padded.size - source.size - before
        steps.append(layers.Pad("PAD", (source,), padded, Clip(0), 1, before, after))
        source = padded
    step = along.stride * width if along.outputs > 1 else 0
    return [*steps, Dense(op.name, (source,), target, _clip(op), matrix, step)]


def _pool(op: Operation) -> list[Layer]:
    source, target = _source(op), _target(op)
    taps = op.options.get("FilterHeight", 0), op.options.get("FilterWidth", 0)
    rows, columns = _slides(op, taps)
    _check(op, source.shape[3] == target.shape[3])
    _same_scale(op, source, target)
    average = op.name == "AVERAGE_POOL_2D"
    channels = source.shape[3]
    return [layers.Pool(op.name, (source,), target, _clip(op), rows, columns, channels, average)]


def _reduce(op: Operation) -> list[Layer]:
    source, listed = _source(op), np.unique(_constant(op, 1, "int32")).tolist()
    shape = source.shape
    _check(op, all(-len(shape) <= axis < len(shape) for axis in listed))
    axes = sorted({axis % len(shape) for axis in listed})
    first, end = axes[0], axes[-1] + 1
    outer, count, inner = map(math.prod, (shape[:first], shape[first:end], shape[end:]))
    _check(op, count == math.prod(shape[axis] for axis in axes), "is over axes that lie apart")
    target = _target(op, (outer, inner))
    if op.name == "MEAN":
        return [layers.Mean(op.name, (source,), target, _clip(op), outer, count, inner)]
    _same_scale(op, source, target)
    rows, columns = Slide(outer, outer), Slide(count, taps=count)
    return [layers.Pool(op.name, (source,), target, _clip(op), rows, columns, inner, False)]


def _add(op: Operation) -> list[Layer]:
    addends, target = (_int8(op, _operand(op, 0)), _int8(op, _operand(op, 1))), _target(op)
    _check(op, max(addend.size for addend in addends) == target.size)
    for index, addend in enumerate(addends):
        shape = addend.shape
        while shape[:1] == (1,):
            shape = shape[1:]
        repeats = not shape or target.shape[-len(shape) :] == shape
        _check(op, repeats, "repeats an input along an axis that is not a leading one")
        if addend.data is not None:
            _constant(op, index, "int8")
    inputs = tuple(addend for addend in addends if addend.data is None)
    _check(op, inputs, "adds two constants")
    return [layers.Add(op.name, inputs, target, _clip(op), addends)]


def _concatenation(op: Operation) -> list[Layer]:
    sources, target = tuple(_source(op, i) for i in range(len(op.inputs))), _target(op)
    axis, rank = op.options.get("Axis", 0), len(target.shape)
    _check(op, -rank <= axis < rank and sum(source.size for source in sources) == target.size)
    _check(op, op.activation == "NONE", "has an activation")
    axis %= rank
    for source in sources:
        _check(op, len(source.shape) == rank)
        _check(op, all(source.shape[i] == target.shape[i] for i in range(rank) if i != axis))
        _same_scale(op, source, target)
    return [layers.Join(op.name, sources, target, _clip(op), math.prod(target.shape[:axis]))]


def _reshape(op: Operation) -> list[Layer]:
    source = _source(op)
    target = _target(op, source.shape)
    _same_scale(op, source, target)
    return [layers.Join(op.name, (source,), target, Clip(0))]


def _pad(op: Operation) -> list[Layer]:
    source, amounts = _source(op), _constant(op, 1, "int32").astype(np.int64)
    _check(op, source.shape and amounts.shape == (len(source.shape), 2) and amounts.min() >= 0)
    _check(op, amounts.any(axis=1).sum() <= 1, "pads more than one axis")
    target = _target(op, tuple((source.shape + amounts.sum(axis=1)).tolist()))
    _same_scale(op, source, target)
    axis = int(amounts.any(axis=1).argmax())
    before, after = (amounts[axis] * math.prod(source.shape[axis + 1 :])).tolist()
    rows = math.prod(source.shape[:axis])
    return [layers.Pad(op.name, (source,), target, Clip(0), rows, before, after)]


def _rescale(op: Operation) -> list[Layer]:
    source = _source(op)
    target = _target(op, source.shape)
    ratio = source.scale / target.scale
    if op.name == "RELU6":  # TFLite Micro only clips
        _same_scale(op, source, target)
        ratio = 1
    elif op.name == "RELU":
        ratio = float(np.float32(min(ratio, 1e38)))
    _check(op, ratio < 2**22, "has scales that are too far apart")
    clip = _clip(op, "NONE" if op.name == "QUANTIZE" else op.name)
    return [layers.Rescale(op.name, (source,), target, clip, Factor.of(ratio))]


def _probabilities(op: Operation) -> list[Layer]:
    source = _source(op)
    target = _target(op, source.shape)
    in_256ths = target.zero_point == -128 and math.isclose(target.scale, 1 / 256, rel_tol=1e-3)
    _check(op, in_256ths, "does not have an output scale of 1/256")
    if op.name == "LOGISTIC":
        return [layers.Logistic(op.name, (source,), target, Clip(0))]
    beta = op.options.get("Beta", 0)
    _check(op, 2**-26 < beta * source.scale < math.inf, "has an input scale or beta out of range")
    _check(op, source.shape and source.shape[-1] <= 256, "is not over 1 to 256 values")
    return [layers.Softmax(op.name, (source,), target, Clip(0), beta, source.shape[-1])]


OPERATORS: dict[str, Callable[[Operation], list[Layer]]] = {
    "ADD": _add,
    "AVERAGE_POOL_2D": _pool,
    "CONCATENATION": _concatenation,
    "CONV_2D": _convolution,
    "DEPTHWISE_CONV_2D": _convolution,
    "EXPAND_DIMS": _reshape,
    "FULLY_CONNECTED": _fully_connected,
    "LOGISTIC": _probabilities,
    "MAX_POOL_2D": _pool,
    "MEAN": _reduce,
    "PAD": _pad,
    "QUANTIZE": _rescale,
    "REDUCE_MAX": _reduce,
    "RELU": _rescale,
    "RELU6": _rescale,
    "RESHAPE": _reshape,
    "SOFTMAX": _probabilities,
    "SQUEEZE": _reshape,
}


def computes_a_shape(op: Operation) -> bool:
    """Whether it only works out a reshape for a free batch size, which is 1 here."""
    integers = op.outputs if op.name == "SHAPE" else (*op.inputs, *op.outputs)
    return bool(op.outputs) and all(value and value.type == "INT32" for value in integers)
