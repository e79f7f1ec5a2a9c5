from contextlib import suppress

import numpy as np
import pytest

from edge_ecg.errors import InputError
from edge_ecg.network import load_network
from quantization.conversions import strip_conversions
from tests.edge_ecg.network.models import Model, random_inputs, tflite_micro


def dense_model(dtype):
    """The same int8 layer, whatever its ends are converted from and to."""
    model = Model()
    x = model.input((6,), "beat", 0.1, 3, dtype)
    if dtype != "int8":
        x = model.operator("QUANTIZE", [x], model.like(x))
    y = model.dense(x, 4)
    if dtype != "int8":
        name = "DEQUANTIZE" if dtype == "float32" else "QUANTIZE"
        y = model.operator(name, [y], model.tensor(y.shape, y.scale, 0, dtype))
    return model.finish(y)


@pytest.mark.parametrize("dtype", ["float32", "uint8", "int8"])
def test_ends_of_any_type_become_int8(dtype):
    stripped = strip_conversions(dense_model(dtype))
    network = load_network(stripped)
    assert (network.layer_names, list(network.inputs)) == (["FULLY_CONNECTED"], ["beat"])
    inputs = random_inputs(network)
    expected = tflite_micro(dense_model("int8"), inputs)
    np.testing.assert_array_equal(network.run(inputs), expected)
    np.testing.assert_array_equal(tflite_micro(stripped, inputs), expected)


def test_a_concatenated_input_takes_the_shared_scale():
    model = Model()
    hidden = model.dense(model.input((6,), "a"), 4)
    content = model.finish(model.dense(model.concatenate([hidden, model.input((3,), "b")], 1), 2))
    assert "QUANTIZE" in load_network(content).layer_names
    network = load_network(strip_conversions(content))
    assert network.layer_names == ["FULLY_CONNECTED"] * 2
    assert network.inputs["b"].scale == hidden.scale


def test_an_input_that_is_also_read_as_it_is_keeps_its_conversion():
    model = Model()
    x = model.input((6,))
    content = model.finish(model.concatenate([model.dense(x, 4), x], 1))
    assert strip_conversions(content) == content


def test_a_damaged_file_is_only_ever_an_input_error():
    content, rng, loaded = dense_model("float32"), np.random.default_rng(0), 0
    for _ in range(500):
        changed = bytearray(content)
        changed[rng.integers(8, len(content))] = rng.choice([0, 1, 4, 8, 255])
        with suppress(InputError):
            loaded += bool(load_network(strip_conversions(bytes(changed))))
    assert 0 < loaded < 500
