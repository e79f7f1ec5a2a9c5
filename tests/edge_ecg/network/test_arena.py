import numpy as np

from edge_ecg.network import load_network
from tests.edge_ecg.network.models import RELU, Model, random_inputs, tflite_micro


def checked(content):
    network = load_network(content)
    inputs = random_inputs(network)
    np.testing.assert_array_equal(network.run(inputs), tflite_micro(content, inputs))
    return network


def test_a_chain_needs_only_its_two_largest_neighbours():
    model = Model()
    x = model.input((64,))
    for width in (96, 48, 96, 32, 96, 16):
        x = model.dense(x, width, RELU)
    assert checked(model.finish(x)).arena_bytes == 64 + 96


def test_reshapes_and_concatenation_cost_nothing():
    model = Model()
    x = model.convolve(model.reshape(model.input((30, 2), "wave"), 1, 30, 2), 3, (1, 4))
    features = model.input((7,), "features", x.scale, x.zero_point)
    joined = model.concatenate([model.reshape(x, -1), features], 1)
    network = checked(model.finish(model.dense(joined, 5)))
    assert network.layer_names == ["CONV_2D", "FULLY_CONNECTED"]
    assert network.multiply_adds == 27 * 3 * 8 + 88 * 5
    assert network.inputs["wave"].shape == (1, 30, 2)


def test_a_tensor_that_is_joined_twice_is_copied():
    model = Model()
    x = model.input((5,))
    twice = model.concatenate([x, model.reshape(x, 5)], 1)
    network = checked(model.finish(model.concatenate([x, twice], 1)))
    assert network.layer_names == ["CONCATENATION"] * 2


def test_an_output_that_is_read_again_survives():
    model = Model()
    scores = model.dense(model.input((9,)), 4)
    model.dense(model.dense(scores, 9), 9)
    assert checked(model.finish(scores)).output.size == 4


def test_a_relu_before_a_concatenation_keeps_the_tuned_kernel():
    model = Model()
    y = model.dense(model.input((9,)), 4, RELU)
    model.graph.tensors[y.index].quantization.zeroPoint = [6]
    (layer,) = checked(model.finish(y)).describe("dsp")["layers"]
    assert (layer["run"].name, layer["parameters"].value["low"]) == ("ecg_kernel_dense_dsp", 6)
