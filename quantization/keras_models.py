"""All that quantizing asks of Keras and TensorFlow: load, predict and convert."""

import os
import re
import sys
import tempfile
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, redirect_stdout
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edge_ecg.errors import InputError, require

_BATCH = 4096


@contextmanager
def _quiet() -> Iterator[None]:
    """Silences TensorFlow, whose C++ writes straight to the standard error's descriptor."""
    sys.stderr.flush()
    saved = os.dup(2)
    with tempfile.TemporaryFile("w") as sink, warnings.catch_warnings(action="ignore"):
        os.dup2(sink.fileno(), 2)
        try:
            with redirect_stdout(sink):
                yield
        finally:
            sys.stderr.flush()
            os.dup2(saved, 2)
            os.close(saved)


def _tensorflow() -> tuple[Any, Any]:
    os.environ.setdefault("TF_CPP_MIN_LOG_LEVEL", "3")
    with _quiet():
        return require("tensorflow", "training"), require("keras", "training")


def _gist(error: Exception) -> str:
    return " ".join(re.sub(r"\x1b\[\d+m", "", str(error)).split())[:300].rstrip(".")


def load_keras(file: Path) -> Any:
    """A saved model. Keras's safe mode refuses one that holds Python code."""
    _, keras = _tensorflow()
    try:
        with _quiet():
            return keras.saving.load_model(file.resolve(), compile=False, safe_mode=True)
    except Exception as error:  # Keras lets through whatever its readers raise.
        raise InputError(
            f"Keras cannot load {file}: {_gist(error)}. "
            "Save it with Keras 3, using only built-in layers."
        ) from error


def input_shapes(model: Any) -> dict[str, tuple[int, ...]]:
    """The shape of one example for each input, by name, in the model's order."""
    tensors = getattr(model, "inputs", None)
    if not tensors or any(None in tensor.shape[1:] for tensor in tensors):
        raise InputError("The model's inputs have no fixed size. Start it with keras.Input(shape).")
    if len(model.outputs) != 1:
        raise InputError(
            f"The model has {len(model.outputs)} outputs. It needs one, with a score a class."
        )
    return {tensor.name: tuple(tensor.shape[1:]) for tensor in tensors}


def _call(model: Any, inputs: Mapping[str, Any]) -> Any:
    """The one output, however the model nests its inputs and outputs."""
    _, keras = _tensorflow()
    if isinstance(model, keras.Sequential):
        return model(*inputs.values(), training=False)
    nested = keras.tree.map_structure(lambda tensor: inputs[tensor.name], model.input)
    return keras.tree.flatten(model(nested, training=False))[0]


def predict(model: Any, inputs: Mapping[str, NDArray]) -> NDArray[np.float64]:
    """The float scores, a flat row for each example."""
    shaped = {
        name: np.asarray(inputs[name], np.float32).reshape(-1, *shape)
        for name, shape in input_shapes(model).items()
    }
    count = len(next(iter(shaped.values())))
    with _quiet():
        parts = [
            _call(model, {name: x[start:][:_BATCH] for name, x in shaped.items()})
            for start in range(0, count, _BATCH)
        ]
    return np.concatenate(parts, dtype=np.float64).reshape(count, -1)


def convert(model: Any, calibration: Mapping[str, NDArray]) -> bytes:
    """Full-integer TFLite with a scale for each channel's weights, and a batch size of 1."""
    tf, keras = _tensorflow()
    shapes = input_shapes(model)
    if unfit := [name for name in shapes if not re.fullmatch(r"[A-Za-z]\w*", name, re.ASCII)]:
        raise InputError(f"Name the input '{unfit[0]}' with letters, digits and underscores only.")
    # The converter makes a loop of these, and then crashes the whole process on it.
    for layer in model._flatten_layers():
        if isinstance(layer, keras.layers.RNN) and not layer.unroll:
            raise InputError(
                f"The {type(layer).__name__} layer '{layer.name}' is a loop, which has no int8 "
                "form. A model for a host may use unroll=True; the core has no recurrent layers."
            )
    batches = [
        np.asarray(calibration[name], np.float32).reshape(-1, 1, *shape)
        for name, shape in shapes.items()
    ]
    with _quiet(), tempfile.TemporaryDirectory() as folder:
        try:
            archive = keras.export.ExportArchive()
            archive.track(model)
            archive.add_endpoint(
                "serve",
                lambda *tensors: {"scores": _call(model, dict(zip(shapes, tensors, strict=True)))},
                [tf.TensorSpec((1, *shape), tf.float32, name) for name, shape in shapes.items()],
            )
            archive.write_out(folder)
            converter = tf.lite.TFLiteConverter.from_saved_model(folder, ["serving_default"])
            converter.optimizations = [tf.lite.Optimize.DEFAULT]
            converter.representative_dataset = lambda: (
                dict(zip(shapes, example, strict=True)) for example in zip(*batches, strict=True)
            )
            converter.target_spec.supported_ops = [tf.lite.OpsSet.TFLITE_BUILTINS_INT8]
            converter.inference_input_type = converter.inference_output_type = tf.int8
            converter.exclude_conversion_metadata = True
            return bytes(converter.convert())
        except Exception as error:  # The converter's errors share no narrower base.
            refused = ", ".join(sorted(set(re.findall(r"error: '(tf\.\w+)' op", str(error)))))
            cause = f"it has no int8 form of {refused}" if refused else _gist(error)
            raise InputError(
                f"TFLite cannot convert the model: {cause}. Use layers that have int8 operators."
            ) from error
