"""Architectures: the recipe's `[model]` table. Each module here is one kind."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from edge_ecg.errors import InputError
from training.fitting.training_loop import Fit, Loss, load_keras, predict, seed_model, train_model
from training.parts import Part

#: The name of a network's last layer: a Dense whose outputs are logits.
LOGITS = "logits"


@dataclass(frozen=True)
class TrainingSet:
    """What a model learns from. Arrays have a row for each example."""

    inputs: dict[str, NDArray[np.float32]]  #: scaled; a waveform is (rows, steps, channels)
    projections: dict[str, NDArray]  #: by input, a fixed affine map: weights, then a row of biases
    targets: NDArray[np.float32]  #: the probability of each class
    weights: NDArray[np.float32]
    loss: Loss
    fit: Fit
    seed: int

    @property
    def classes(self) -> int:
        return int(self.targets.shape[1])

    def flat(self) -> NDArray[np.float32]:
        """All inputs side by side, after their projections."""
        return flatten(self.inputs, self.projections)


class Architecture(Part, frozen=True):
    """A neural one defines `layers`. Others replace `learn` and `predict`."""

    neural: ClassVar[bool] = True
    host_only: ClassVar[bool] = False  #: whether it has operators that the core lacks

    def layers(self, tensors: list[Any], classes: int) -> Any:
        """From a Keras tensor for each input to the output of the layer named `LOGITS`."""
        raise NotImplementedError

    def pretrain(self, model: Any, training_set: TrainingSet) -> None:
        """Set the weights that supervised training starts from."""

    def build(self, training_set: TrainingSet) -> Any:
        """The untrained Keras model."""
        keras = load_keras()
        inputs = [keras.Input(x.shape[1:], name=name) for name, x in training_set.inputs.items()]
        tensors = [_project(x, training_set.projections.get(x.name)) for x in inputs]
        logits = self.layers(tensors, training_set.classes)
        model = keras.Model(inputs if len(inputs) > 1 else inputs[0], logits)
        seed_model(model, training_set.seed)
        return model

    def train(self, model: Any, training_set: TrainingSet) -> None:
        """Train a model in place, from the weights that it has."""
        arrays = [*training_set.inputs.values()], training_set.targets, training_set.weights
        train_model(
            model, *arrays, training_set.fit, loss=training_set.loss, seed=training_set.seed
        )

    def learn(self, training_set: TrainingSet) -> Any:
        """The trained model."""
        model = self.build(training_set)
        self.pretrain(model, training_set)
        self.train(model, training_set)
        return model

    def predict(self, model: Any, inputs: dict[str, NDArray[np.float32]]) -> NDArray:
        """Logits, a row for each example."""
        return predict(model, [*inputs.values()])

    def shift(self, model: Any, offsets: NDArray) -> None:
        """Add an offset to each class's logit."""
        bias = model.get_layer(LOGITS).bias
        bias.assign(np.asarray(bias) + offsets.astype(np.float32))

    def refuse_multi_label(self, training_set: TrainingSet) -> None:
        if training_set.loss == "sigmoid":
            raise InputError(
                f"The model kind '{self.kind}' gives one class an example, and these labels "
                "can give several. Choose another [model] kind."
            )


def flatten(inputs: dict[str, NDArray], projections: dict[str, NDArray]) -> NDArray[np.float32]:
    """What `joined` gives inside a network, in NumPy."""
    parts = []
    for name, x in inputs.items():
        x = x.reshape(len(x), -1)
        if (matrix := projections.get(name)) is not None:
            x = x @ matrix[:-1] + matrix[-1]
        parts.append(x)
    return np.hstack(parts, dtype=np.float32)


def joined(tensors: Sequence[Any]) -> Any:
    """Keras tensors, flattened and side by side."""
    layers = load_keras().layers
    flat = [layers.Flatten()(x) if len(x.shape) > 2 else x for x in tensors]
    return layers.Concatenate()(flat) if len(flat) > 1 else flat[0]


def dense_head(x: Any, widths: Sequence[int], dropout: float, classes: int) -> Any:
    """ReLU layers named `hidden_0` and on, each followed by dropout, and then the logits."""
    layers = load_keras().layers
    for k, width in enumerate(widths):
        x = layers.Dense(width, activation="relu", name=f"hidden_{k}")(x)
        x = layers.Dropout(dropout)(x) if dropout else x
    return layers.Dense(classes, name=LOGITS)(x)


def fixed_dense(x: Any, weights: NDArray, biases: NDArray, name: str, **options: Any) -> Any:
    """A Dense layer that training leaves as it is."""
    layer = load_keras().layers.Dense(len(biases), name=name, trainable=False, **options)
    output = layer(x)
    layer.set_weights([weights, biases])
    return output


def _project(x: Any, matrix: NDArray | None) -> Any:
    if matrix is None:
        return x
    return fixed_dense(joined([x]), matrix[:-1], matrix[-1], f"{x.name}_projection")
