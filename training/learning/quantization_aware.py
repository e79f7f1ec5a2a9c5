"""Quantization-aware fine-tuning: more steps, with int8's rounding in the forward pass."""

from typing import Any

import msgspec
import numpy as np
from numpy.typing import NDArray

from training.architectures import TrainingSet
from training.fitting.training_loop import load_keras, train_model

_CALIBRATION_ROWS = 2000
_RATE_SHARE = 0.1  # of the recipe's learning rate


def fine_tune(model: Any, training_set: TrainingSet) -> None:
    """Train a model in place for `fit.quantized_steps`. Its weights stay float."""
    fit = msgspec.structs.replace(
        training_set.fit,
        steps=training_set.fit.quantized_steps,
        learning_rate=training_set.fit.learning_rate * _RATE_SHARE,
    )
    inputs = [*training_set.inputs.values()]
    rounded = with_rounding(model, [x[:: len(x) // _CALIBRATION_ROWS + 1] for x in inputs])
    arrays = inputs, training_set.targets, training_set.weights
    train_model(
        rounded,
        *arrays,
        fit,
        loss=training_set.loss,
        seed=training_set.seed + 1,
        title="Training for int8",
    )


def with_rounding(model: Any, calibration: list[NDArray]) -> Any:
    """A model on the same weights, whose dense and convolution layers round as int8 will.

    Weights have a step for each output channel. A layer's inputs and outputs have the steps that
    their ranges on `calibration` give. Gradients pass straight through the rounding.
    """
    keras = load_keras()
    ops = keras.ops
    weighted = [x for x in model.layers if isinstance(x, keras.layers.Dense | keras.layers.Conv1D)]
    ends = keras.Model(model.inputs, {x.name: [x.input, x.output] for x in weighted})
    steps = keras.tree.map_structure(_step, ends(calibration, training=False))

    def rounded(x: Any, step: Any) -> Any:
        return x + ops.stop_gradient(ops.round(x / step) * step - x)

    class Rounding(keras.layers.Layer):  # type: ignore[name-defined]
        def __init__(self, inner: Any) -> None:
            super().__init__(name=inner.name)
            self.inner, self.built = inner, True

        def call(self, x: Any) -> Any:
            inner, (before, after) = self.inner, steps[self.name]
            kernel = ops.convert_to_tensor(inner.kernel)
            largest = ops.max(ops.abs(kernel), axis=tuple(range(len(kernel.shape) - 1)))
            x, kernel = rounded(x, before), rounded(kernel, largest / 127 + 1e-12)
            convolves = isinstance(inner, keras.layers.Conv1D)
            sums = inner.convolution_op(x, kernel) if convolves else ops.matmul(x, kernel)
            return rounded(inner.activation(sums + inner.bias), after)

    return keras.models.clone_model(
        model, clone_function=lambda layer: Rounding(layer) if layer in weighted else layer
    )


def _step(values: Any) -> float:
    """Of an int8 tensor that spans these values and zero."""
    values = np.asarray(values)
    return max(float(values.max(initial=0) - values.min(initial=0)) / 255, 1e-9)
