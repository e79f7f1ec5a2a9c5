import sys

import numpy as np
import pytest

from edge_ecg.errors import InputError
from edge_ecg.network import Network
from edge_ecg.network.litert import LiteRt, load_runner, run_real
from tests.edge_ecg.network.models import Model, random_inputs, tflite_micro


def tanh_model():
    model = Model()
    x = model.input((9,), scale=0.02, zero_point=3)
    return model.finish(model.operator("TANH", [x], model.tensor(x.shape, 1 / 128, 0)))


def test_other_operators_go_to_litert():
    runner = load_runner(tanh_model())
    assert isinstance(runner, LiteRt)
    x = np.linspace(-2, 2, 27).reshape(3, 9)
    np.testing.assert_allclose(run_real(runner, {"x": x}), np.tanh(x), atol=0.02)


def test_inputs_are_bound_by_name():
    model = Model()
    second, first = model.input((3,), "b"), model.input((3,), "a")
    content = model.finish(model.dense(model.concatenate([first, second], 1), 4))
    assert isinstance(load_runner(content), Network)
    runner = LiteRt(content)
    inputs = random_inputs(runner)
    scores = runner.run(dict(sorted(inputs.items())))
    assert np.abs(scores.astype(int) - tflite_micro(content, inputs)).max() <= 1


def test_a_missing_runtime_names_its_extra(monkeypatch):
    content = tanh_model()
    monkeypatch.setitem(sys.modules, "ai_edge_litert.interpreter", None)
    monkeypatch.setitem(sys.modules, "tflite_runtime.interpreter", None)
    with pytest.raises(InputError, match="'litert' extra"):
        load_runner(content)


def test_a_model_that_litert_rejects_is_an_input_error():
    model = Model()
    x = model.input((9,))
    content = model.finish(model.operator("TANH", [x, x], model.like(x)))
    with pytest.raises(InputError, match="LiteRT cannot run the model"):
        LiteRt(content)
