"""Writes int8 TFLite models layer by layer, with random weights and scales, and runs the oracle."""

from dataclasses import dataclass

import flatbuffers
import numpy as np
from ai_edge_litert import schema_py_generated as schema

NONE, RELU, RELU_N1_TO_1, RELU6 = range(4)
_TYPES = {"int8": 9, "int32": 2, "float32": 0, "uint8": 3}


@dataclass(frozen=True)
class Tensor:
    index: int
    shape: tuple
    scale: float
    zero_point: int


def _filled(table, **fields):
    for name, value in fields.items():
        assert hasattr(table, name), name
        setattr(table, name, value)
    return table


class Model:
    def __init__(self, seed=0):
        self.rng = np.random.default_rng(seed)
        self.graph = _filled(schema.SubGraphT(), tensors=[], operators=[], inputs=[])
        self.root = _filled(
            schema.ModelT(),
            version=3,
            subgraphs=[self.graph],
            operatorCodes=[],
            buffers=[schema.BufferT()],
        )

    def tensor(self, shape, scale, zero_point=None, dtype="int8", data=None, axis=0):
        zero_point = int(self.rng.integers(-128, 60)) if zero_point is None else zero_point
        scales = np.atleast_1d(scale).astype(np.float32)
        quantization = _filled(
            schema.QuantizationParametersT(),
            scale=scales,
            zeroPoint=[zero_point] * len(scales),
            quantizedDimension=axis,
        )
        shape = tuple(int(length) for length in shape)
        tensor = _filled(schema.TensorT(), shape=list(shape), type=_TYPES[dtype])
        tensor.name = f"tensor_{len(self.graph.tensors)}"
        tensor.quantization = None if dtype == "float32" else quantization
        if data is not None:
            tensor.buffer = len(self.root.buffers)
            raw = np.asarray(data, dtype).ravel().view(np.uint8)
            self.root.buffers.append(_filled(schema.BufferT(), data=raw))
        self.graph.tensors.append(tensor)
        return Tensor(len(self.graph.tensors) - 1, shape, float(scales[0]), zero_point)

    def like(self, x, shape=None):
        return self.tensor(x.shape if shape is None else shape, x.scale, x.zero_point)

    def integers(self, values):
        return self.tensor(np.shape(values), 1, 0, "int32", values)

    def input(self, shape, name="x", scale=None, zero_point=None, dtype="int8"):
        x = self.tensor((1, *shape), scale or self.rng.uniform(0.01, 0.1), zero_point, dtype)
        self.graph.tensors[-1].name = f"serving_default_{name}:0"
        self.graph.inputs.append(x.index)
        return x

    def operator(self, name, inputs, output, options=None, **fields):
        code = getattr(schema.BuiltinOperator, name)
        self.root.operatorCodes.append(
            _filled(schema.OperatorCodeT(), builtinCode=code, deprecatedBuiltinCode=min(code, 127))
        )
        operator = _filled(
            schema.OperatorT(),
            opcodeIndex=len(self.graph.operators),
            inputs=[x.index if x else -1 for x in inputs],
            outputs=[output.index],
        )
        if options:
            operator.builtinOptionsType = getattr(schema.BuiltinOptions, options)
            operator.builtinOptions = _filled(getattr(schema, f"{options}T")(), **fields)
        self.graph.operators.append(operator)
        return output

    def _weighted(self, x, shape, axis, output_shape, activation, per_channel=True, gain=1.0):
        """Weights, biases, and an output whose scale keeps most values off its rails."""
        channels = shape[axis]
        depth = np.prod(shape) // channels
        scales = self.rng.uniform(0.2, 2, channels if per_channel else 1) / 100 / np.sqrt(depth)
        weights = self.tensor(
            shape, scales, 0, data=self.rng.integers(-127, 128, shape), axis=axis * per_channel
        )
        values = self.rng.integers(-4000, 4000, channels)
        biases = self.tensor((channels,), scales * x.scale, 0, "int32", values)
        # The converter gives a ReLU the zero point -128. Other tools need not.
        zero_point = -128 if activation and self.rng.random() < 0.8 else None
        scale = x.scale * self.rng.uniform(0.7, 1.5) / gain
        return [x, weights, biases], self.tensor((*output_shape, channels), scale, zero_point)

    def dense(self, x, channels, activation=NONE, bias=True, **more):
        shape = (channels, x.shape[-1])
        inputs, y = self._weighted(x, shape, 0, x.shape[:-1], activation, **more)
        return self.operator(
            "FULLY_CONNECTED",
            inputs if bias else [*inputs[:2], None],
            y,
            "FullyConnectedOptions",
            fusedActivationFunction=activation,
            keepNumDims=True,
        )

    def _window(self, x, taps, strides, same, dilations=(1, 1)):
        spans = np.where(same, 1, (np.array(taps) - 1) * dilations + 1)
        shape = (1, *((np.array(x.shape[1:3]) - spans) // strides + 1))
        return shape, {"padding": int(not same), "strideH": strides[0], "strideW": strides[1]}

    def convolve(
        self, x, channels, taps, strides=(1, 1), same=False, dilations=(1, 1), activation=NONE,
        depthwise=False, groups=1,
    ):  # fmt: skip
        shape, fields = self._window(x, taps, strides, same, dilations)
        fields |= {"dilationHFactor": dilations[0], "dilationWFactor": dilations[1]}
        fields["fusedActivationFunction"] = activation
        if not depthwise:
            weights = (channels, *taps, x.shape[3] // groups)
            inputs, y = self._weighted(x, weights, 0, shape, activation)
            return self.operator("CONV_2D", inputs, y, "Conv2DOptions", **fields)
        inputs, y = self._weighted(x, (1, *taps, channels * x.shape[3]), 3, shape, activation)
        fields["depthMultiplier"] = channels
        return self.operator("DEPTHWISE_CONV_2D", inputs, y, "DepthwiseConv2DOptions", **fields)

    def pool(self, x, name, taps, strides, same=False, activation=NONE):
        shape, fields = self._window(x, taps, strides, same)
        fields |= {"filterHeight": taps[0], "filterWidth": taps[1]}
        y = self.like(x, (*shape, x.shape[3]))
        return self.operator(
            name, [x], y, "Pool2DOptions", fusedActivationFunction=activation, **fields
        )

    def reduce(self, x, name, axes):
        shape = [1 if axis in axes else length for axis, length in enumerate(x.shape)]
        y = self.like(x, shape)
        if name == "MEAN" and self.rng.random() < 0.8:
            y = self.tensor(shape, x.scale * self.rng.uniform(0.3, 1.2))
        return self.operator(name, [x, self.integers(axes)], y, "ReducerOptions", keepDims=True)

    def add(self, x, other, activation=NONE):
        y = self.tensor(x.shape, (x.scale + other.scale) * self.rng.uniform(0.5, 1.2))
        inputs = [x, other][:: self.rng.choice([1, -1])]
        return self.operator("ADD", inputs, y, "AddOptions", fusedActivationFunction=activation)

    def concatenate(self, parts, axis):
        first = parts[0]
        parts = [
            x
            if (x.scale, x.zero_point) == (first.scale, first.zero_point)
            else self.operator("QUANTIZE", [x], self.like(first, x.shape))
            for x in parts
        ]
        y = self.like(first, np.concatenate([np.empty(x.shape) for x in parts], axis).shape)
        return self.operator("CONCATENATION", parts, y, "ConcatenationOptions", axis=axis)

    def reshape(self, x, *shape):
        shape = np.empty(x.shape).reshape(1, *shape).shape
        return self.operator("RESHAPE", [x, self.integers(shape)], self.like(x, shape))

    def pad(self, x, axis, before, after):
        amounts = [(before, after) if i == axis else (0, 0) for i in range(len(x.shape))]
        y = self.like(x, np.pad(np.empty(x.shape), amounts).shape)
        return self.operator("PAD", [x, self.integers(amounts)], y)

    def logistic(self, x):
        return self.operator("LOGISTIC", [x], self.tensor(x.shape, 1 / 256, -128))

    def softmax(self, x, beta=1.0):
        y = self.tensor(x.shape, 1 / 256, -128)
        return self.operator("SOFTMAX", [x], y, "SoftmaxOptions", beta=beta)

    def finish(self, output=None):
        if output:
            self.graph.outputs = [output.index]
        builder = flatbuffers.Builder(1024)
        builder.Finish(self.root.Pack(builder), b"TFL3")
        return bytes(builder.Output())

    def pick(self, low, high):
        return int(self.rng.integers(low, high + 1))

    def any_layer(self, x, earlier):
        """One random layer on [1][rows][columns][channels], which may use an earlier tensor."""
        pick, rng = self.pick, self.rng
        activation = int(rng.choice([NONE, NONE, RELU, RELU, RELU6, RELU_N1_TO_1]))
        taps = [pick(1, min(length, 7)) for length in x.shape[1:3]]
        strides, same = [pick(1, 3), pick(1, 2)], rng.random() < 0.5
        dilations = [pick(1, 2) if same else 1 for _ in taps]
        kind = pick(0, 13)
        if kind <= 1:
            return self.convolve(x, pick(1, 13), taps, strides, same, (1, 1), activation)
        if kind == 2:
            groups = 2 if x.shape[3] % 2 == 0 else 1
            channels = groups * pick(1, 4)
            return self.convolve(x, channels, taps, strides, same, dilations, groups=groups)
        if kind == 3:
            return self.convolve(x, pick(1, 2), taps, strides, same, dilations, activation, True)
        if kind == 4:
            per_channel, bias = rng.random(2) < 0.7
            return self.dense(x, pick(1, 19), activation, bias, per_channel=bool(per_channel))
        if kind <= 6:
            name = ("MAX_POOL_2D", "AVERAGE_POOL_2D")[kind - 5]
            return self.pool(x, name, taps, strides, same, activation)
        if kind == 7:
            axes = ([1], [2], [1, 2])[pick(0, 2)]
            return self.reduce(x, ("MEAN", "REDUCE_MAX")[pick(0, 1)], axes)
        if kind == 8:
            return self.add(x, self.convolve(x, x.shape[3], taps, same=True), activation)
        if kind == 9:
            shape = x.shape[pick(1, 4) :]
            return self.add(x, self.tensor(shape, 0.02, data=rng.integers(-128, 128, shape)))
        if kind == 10:
            axis = pick(1, 3)
            rest = [i for i in range(4) if i != axis]
            fitting = [y for y in earlier if all(y.shape[i] == x.shape[i] for i in rest)]
            return self.concatenate([x, *fitting[-2:]], axis)
        if kind == 11:
            return self.pad(x, pick(1, 3), pick(0, 3), pick(1, 2))
        if kind == 12:
            return self.operator("RELU", [x], self.tensor(x.shape, x.scale * 0.7, -128))
        return self.logistic(x)


def random_network(seed):
    """Up to five layers of any kind on one or two axes, with a second input joined to them."""
    model = Model(seed)
    shape = [model.pick(1, 3) if seed % 3 == 0 else 1, model.pick(4, 40)]
    x = model.input((*shape[:: model.rng.choice([1, -1])], model.pick(1, 5)), "wave")
    earlier = [x]
    for _ in range(model.pick(1, 5)):
        earlier.append(x := model.any_layer(x, earlier))
    x = model.reshape(x, -1)
    if seed % 2:
        x = model.concatenate([x, model.input((model.pick(1, 20),), "features")], 1)
    if seed % 4 == 1:
        x = model.softmax(model.dense(x, model.pick(2, 9)))
    return model.finish(x)


def random_matrix_layer(seed):
    """One layer for the dense kernels, of a shape that leaves any part of a tile unused."""
    model = Model(seed)
    x = model.input((1, model.pick(7, 16), model.pick(1, 9)))
    window = (1, model.pick(1, 7)), (1, model.pick(1, 4))
    return model.finish(model.convolve(x, 1 + seed % 19, *window, activation=seed % 2))


def rounding_network(factors, biases, zero_point=0):
    """Channels whose sums are the input plus a bias, so that the factors alone decide."""
    model, count = Model(), len(factors)
    x = model.input((16, 1), scale=1.0, zero_point=0)
    weights = model.tensor((count, 1), factors, 0, data=[1, -128, 127, 1] * (count // 4))
    inputs = [x, weights, model.tensor((count,), factors, 0, "int32", biases)]
    y = model.tensor((1, 16, count), 1.0, zero_point)
    return model.finish(
        model.operator("FULLY_CONNECTED", inputs, y, "FullyConnectedOptions", keepNumDims=True)
    )


def awkward_networks():
    """Exact ties on both sides of zero, huge biases, dead channels, and factors over 1/2."""
    big = 2**31 - 40_000
    return [
        rounding_network([1 / 4, 1 / 512, 3 / 512, 1 / 8], [0, 0, 64, -2], -3),
        rounding_network([1 / 4, 2**-31, 2**-32, 0.4999], [big, big, -big, -big], 127),
        rounding_network(
            [2**-25, 2**-24, 1e-12, 0.4999], [2**30 + 2**24, -(2**30), big, big], -128
        ),
        rounding_network([1 / 2, 1.0, 0.75, 3.3], [0, 5, -7, 1], 2),
    ]


def random_inputs(network, count=8, seed=0):
    """Noise, after one example at each rail."""
    rng = np.random.default_rng(seed)
    inputs = {}
    for name, tensor in network.graph.inputs.items():
        inputs[name] = rng.integers(-128, 128, (count, tensor.size), np.int8)
        inputs[name][:2] = [[-128], [127]]
    return inputs


def tflite_micro(content, inputs):
    """The oracle's scores. `inputs` is in the order of the model's inputs."""
    from tflite_micro.python.tflite_micro.runtime import Interpreter

    interpreter = Interpreter.from_bytes(content, arena_size=1 << 20)
    shapes = [interpreter.get_input_details(i)["shape"] for i in range(len(inputs))]
    scores = []
    for example in zip(*inputs.values(), strict=True):
        for i, row in enumerate(example):
            interpreter.set_input(row.reshape(shapes[i]), i)
        interpreter.invoke()
        scores.append(interpreter.get_output(0).ravel().copy())
    return np.array(scores)
