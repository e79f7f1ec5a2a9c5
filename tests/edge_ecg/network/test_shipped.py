"""The shipped device models, against TFLite Micro on every beat of DS2."""

from functools import cache

import numpy as np
import pytest

from edge_ecg import features
from edge_ecg.bundle import load_bundle, shipped_models
from edge_ecg.core.config import Adc
from edge_ecg.core.stream import CoreStream
from edge_ecg.databases import DS2
from edge_ecg.network.litert import LiteRt
from edge_ecg.readers import read_recording
from tests.edge_ecg.network.models import tflite_micro

DEVICE_MODELS = [name for name in shipped_models() if load_bundle(name).manifest.host is None]


@cache
def ds2_contexts(front_end):
    contexts = []
    for record in DS2:
        recording = read_recording(record.path)
        adc = Adc(recording.rate_hz, recording.counts_per_mv)
        stream = CoreStream(front_end, adc, trace=["context"])
        stream.run(recording.chunks())
        contexts.append(stream.take_trace("context"))
    return np.concatenate(contexts)


@pytest.mark.parametrize("name", DEVICE_MODELS)
def test_every_ds2_beat(name, data):
    data("mitdb")
    bundle = load_bundle(name)
    contexts = ds2_contexts(bundle.manifest.front_end)
    sources = {source.name: source for source in bundle.manifest.inputs}
    inputs = {}
    for key, value in bundle.network.graph.inputs.items():
        values = features.compute(sources[key].features, contexts)
        inputs[key] = value.quantize((values - np.array(sources[key].center)) / sources[key].scale)
    expected = tflite_micro(bundle.tflite, inputs)
    assert len(expected) > 49_000
    for kernels in ("host", "plain", "scalar"):
        np.testing.assert_array_equal(bundle.network.run(inputs, kernels), expected)
    by_litert = LiteRt(bundle.tflite).run({key: rows[::10] for key, rows in inputs.items()})
    assert np.mean(by_litert.argmax(axis=1) == expected[::10].argmax(axis=1)) > 0.995


@pytest.mark.parametrize("name", DEVICE_MODELS)
def test_every_layer_with_a_matrix_has_its_tuned_kernel(name):
    layers = load_bundle(name).network.describe("dsp")["layers"]
    used = {layer["run"].name for layer in layers}
    assert "ecg_kernel_dense_dsp" in used
    assert "ecg_kernel_dense" not in used
