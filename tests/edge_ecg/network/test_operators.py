"""Every kernel against TFLite Micro, bit for bit."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from edge_ecg.network import KERNELS, load_network
from edge_ecg.network.operators import OPERATORS
from tests.edge_ecg.network import models
from tests.edge_ecg.network.models import Model, random_inputs, tflite_micro

seeds = st.integers(0, 2**32)
scales = st.floats(-9, 2).map(lambda power: 2.0**power)
zero_points = st.integers(-128, 127)
EVERY_VALUE = {"x": np.arange(-128, 128, dtype=np.int8)[None]}


def check(content, inputs=None, kernels=KERNELS):
    network = load_network(content)
    inputs = inputs or random_inputs(network)
    expected = tflite_micro(content, inputs)
    for name in kernels:
        np.testing.assert_array_equal(network.run(inputs, name), expected, name)
    return network, inputs, expected


@settings(max_examples=120)
@given(seeds)
def test_random_networks(seed):
    check(models.random_network(seed), kernels=("host", "plain"))


def test_random_networks_use_the_operators_and_are_not_saturated():
    networks = [load_network(models.random_network(seed)) for seed in range(40)]
    used = {op.name for network in networks for op in network.graph.operations}
    assert set(OPERATORS) - used == {"EXPAND_DIMS", "RELU6", "SQUEEZE"}
    scores = np.concatenate([network.run(random_inputs(network)).ravel() for network in networks])
    assert np.mean((scores > -128) & (scores < 127)) > 0.6


@pytest.mark.parametrize("seed", range(19))
def test_each_packing_of_the_weights(seed):
    check(models.random_matrix_layer(seed))


@pytest.mark.parametrize("content", models.awkward_networks(), ids=range(4))
def test_ties_and_extreme_factors(content):
    check(content, {"x": EVERY_VALUE["x"].reshape(16, 16)})


def test_a_layer_too_long_for_the_avx2_buffer():
    model = Model()
    check(model.finish(model.dense(model.input((5000,)), 3)))


@given(st.floats(0.03, 0.1), st.floats(2e-6, 1e-5))
def test_one_scale_for_all_weights(input_scale, weight_scale):
    """Sums this large show a factor's last bits, which depend on the precision of one product."""
    model = Model()
    x = model.input((256, 1), scale=input_scale, zero_point=0)
    biases = np.rint(np.arange(60.5, 76) / (input_scale * weight_scale / 0.7))
    inputs = [
        x,
        model.tensor((16, 1), weight_scale, 0, data=np.ones(16)),
        model.tensor((16,), input_scale * weight_scale, 0, "int32", biases),
    ]
    y = model.tensor((256, 16), 0.7, 0)
    content = model.finish(model.operator("FULLY_CONNECTED", inputs, y, "FullyConnectedOptions"))
    check(content, EVERY_VALUE, ["host"])


@given(scales, zero_points)
def test_logistic_of_every_value(scale, zero_point):
    model = Model()
    x = model.input((256,), scale=scale, zero_point=zero_point)
    check(model.finish(model.logistic(x)), EVERY_VALUE, ["plain"])


@given(scales, st.integers(1, 256), st.sampled_from([0.5, 1.0, 3.0]))
def test_softmax(scale, width, beta):
    model = Model()
    check(model.finish(model.softmax(model.input((6, width), scale=scale), beta)), None, ["plain"])


@given(st.sampled_from(["QUANTIZE", "RELU", "RELU6"]), scales, scales, zero_points, zero_points)
def test_changes_of_scale(name, scale, new_scale, zero_point, new_zero_point):
    model = Model()
    x = model.input((256,), scale=scale, zero_point=zero_point)
    y = model.like(x) if name == "RELU6" else model.tensor(x.shape, new_scale, new_zero_point)
    check(model.finish(model.operator(name, [x], y)), EVERY_VALUE, ["plain"])


@settings(max_examples=80)
@given(seeds)
def test_the_float_twin_of_a_layer_is_within_rounding(seed):
    model = Model(seed)
    x = model.input((model.pick(1, 3), 12, 4))
    y = model.softmax(x) if seed % 10 == 0 else model.any_layer(x, [x])
    network, inputs, expected = check(model.finish(y), kernels=())
    real = network.run_float({"x": network.graph.inputs["x"].dequantize(inputs["x"])})
    steps = np.abs(real - network.graph.outputs[0].dequantize(expected)) / network.output.scale
    assert steps.max() < 1.6


def test_batches_of_any_length():
    network = load_network(models.random_network(1))
    inputs = random_inputs(network, 1100)
    whole = network.run(inputs)
    np.testing.assert_array_equal(
        network.run({k: x[1020:] for k, x in inputs.items()}), whole[1020:]
    )
    nothing = {name: x[:0] for name, x in inputs.items()}
    assert (
        network.run(nothing).shape == network.run_float(nothing).shape == (0, network.output.size)
    )
