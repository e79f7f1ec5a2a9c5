"""Fine-tuning starts from a bundle. Its int8 weights go back into the recipe's Keras model."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from edge_ecg.bundle import Bundle
from edge_ecg.errors import InputError
from edge_ecg.network.graph import Value
from edge_ecg.network.litert import load_runner, run_real
from training.architectures import TrainingSet
from training.recipe import Recipe
from training.selectors.pca import Pca

_CHECKED_ROWS = 500
_LEAST_CORRELATION = 0.98


def blank_projections(recipe: Recipe, bundle: Bundle) -> dict[str, NDArray]:
    """Projections of the right shape, for `restore` to fill in."""
    if not isinstance(recipe.selector, Pca):
        return {}
    name = recipe.selector.input or [*recipe.inputs][-1]
    size = next(len(tensor.features) for tensor in bundle.manifest.inputs if tensor.name == name)
    return {name: np.zeros((size + 1, min(recipe.selector.count, size)))}


def restore(recipe: Recipe, bundle: Bundle, training_set: TrainingSet) -> Any:
    """The bundle's network as a Keras model, checked against it on the training set's inputs."""
    model, runner = recipe.model.build(training_set), load_runner(bundle.tflite)
    stored = [op for op in runner.graph.operations if op.name in ("FULLY_CONNECTED", "CONV_2D")]
    for layer in (layer for layer in model.layers if hasattr(layer, "kernel")):
        # TFLite puts the output channels first.
        shape = (layer.kernel.shape[-1], *layer.kernel.shape[:-1])
        for op in stored:
            weights, biases = (*op.inputs, None)[1:3]
            if weights and (weights.shape[0], *weights.shape[1 - len(shape) :]) == shape:
                kernel = np.moveaxis(_real(weights, np.int8).reshape(shape), 0, -1)
                layer.set_weights(
                    [kernel, _real(biases, np.int32) if biases else np.zeros(shape[0])]
                )
                stored.remove(op)
                break
    some = {name: x[:: len(x) // _CHECKED_ROWS + 1] for name, x in training_set.inputs.items()}
    rebuilt, original = recipe.model.predict(model, some), run_real(runner, some)
    if stored or not np.corrcoef(rebuilt.ravel(), original.ravel())[0, 1] >= _LEAST_CORRELATION:
        raise InputError(
            f"The network of {bundle.manifest.name} cannot be rebuilt from its recipe, so it "
            "cannot be fine-tuned. Train its recipe anew with your records added."
        )
    return model


def _real(constant: Value, dtype: type) -> NDArray[np.float64]:
    integers: NDArray = np.asarray(constant.data).view(dtype).reshape(constant.shape[0], -1)
    return np.asarray(integers * constant.scales[:, None], np.float64).reshape(constant.shape)
