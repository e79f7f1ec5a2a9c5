"""Deep belief networks in cascade, as one graph.

Stage k tells class k from all later classes by the sign of one logit z[k], and the first stage
to say yes decides. Class k scores -relu(-z[k]) - sum(relu(z[j]) for j < k): zero for the class
that the cascade picks and negative for the rest, from nothing but dense layers.
"""

from typing import Annotated, Any

import numpy as np
from msgspec import Meta
from numpy.typing import NDArray
from scipy.special import expit, logit

from edge_ecg.errors import InputError
from training.architectures import LOGITS, Architecture, TrainingSet, fixed_dense, joined
from training.fitting.training_loop import load_keras
from training.parts import Count, Width

_Stage = Annotated[tuple[Width, ...], Meta(min_length=1)]
_BATCH, _MOMENTUM = 32, 0.9
_GAUSSIAN_RATE, _BINARY_RATE = 0.004, 0.05
_GAUSSIAN_DEVIATION = 0.4  # of a visible unit given the hidden ones, as a share of the data's


class BeliefCascade(Architecture, frozen=True, tag="belief-cascade"):
    #: The hidden widths of each stage. There is one stage fewer than there are classes.
    stages: tuple[_Stage, ...] = ((120, 260, 240), (200, 330, 210), (130, 90), (80, 110))
    pretrain_epochs: Count = 5  #: for each restricted Boltzmann machine
    #: The deviation of the noise that fine-tuning adds to the scaled features.
    noise: Annotated[float, Meta(ge=0, le=10)] = 0.0

    def layers(self, tensors: list[Any], classes: int) -> Any:
        if len(self.stages) != classes - 1:
            raise InputError(
                f"A cascade for {classes} classes needs {classes - 1} stages, and the recipe has "
                f"{len(self.stages)}. Change model.stages."
            )
        layers = load_keras().layers
        features, verdicts = joined(tensors), []
        features = layers.GaussianNoise(self.noise)(features) if self.noise else features
        for k, widths in enumerate(self.stages):
            x = features
            for depth, width in enumerate(widths):
                x = layers.Dense(width, activation="sigmoid", name=f"stage_{k}_{depth}")(x)
            verdicts.append(layers.Dense(1, name=f"verdict_{k}")(x))
        # ReLU6 bounds the scores, which leaves int8 steps fine enough for close verdicts.
        both = np.hstack([np.eye(classes - 1), -np.eye(classes - 1)])
        x = fixed_dense(
            joined(verdicts), both, np.zeros(both.shape[1]), "yes_no", activation="relu6"
        )
        return fixed_dense(x, _routes(classes), np.zeros(classes), LOGITS)

    def train(self, model: Any, training_set: TrainingSet) -> None:
        self.refuse_multi_label(training_set)
        keras = load_keras()
        # With softplus for relu the scores are log probabilities, whose cross-entropy is the sum of
        # each stage's own loss on the examples that should reach it.
        z = model.get_layer("yes_no").input
        costs = keras.ops.softplus(keras.ops.concatenate([z, -z], axis=-1))
        routes = _routes(training_set.classes)
        super().train(keras.Model(model.input, keras.ops.matmul(costs, routes)), training_set)

    def pretrain(self, model: Any, training_set: TrainingSet) -> None:
        rng = np.random.default_rng(training_set.seed)
        features, label = training_set.flat(), training_set.targets.argmax(axis=1)
        for k, widths in enumerate(self.stages):
            visible = features[label >= k]
            for depth, width in enumerate(widths if len(visible) else ()):
                weights, biases = boltzmann_machine(
                    visible, width, self.pretrain_epochs, rng, gaussian=depth == 0
                )
                model.get_layer(f"stage_{k}_{depth}").set_weights([weights, biases])
                visible = expit(visible @ weights + biases)


def boltzmann_machine(
    visible: NDArray, width: int, epochs: int, rng: np.random.Generator, *, gaussian: bool
) -> tuple[NDArray, NDArray]:
    """The hidden units' weights and biases, by one step of contrastive divergence.

    The visible units are centred, and real-valued if `gaussian`. scikit-learn's machine has only
    uncentred binary ones, and a stack of three of those keeps just one dimension of a waveform.
    """
    mean = visible.mean(axis=0)
    spread = max(float(visible.std(axis=0).mean()), 1e-3) * _GAUSSIAN_DEVIATION if gaussian else 1.0
    centred = (visible - mean) / spread
    size = visible.shape[1]
    weights = rng.normal(0, 0.1 / np.sqrt(size), (size, width)).astype(np.float32)
    biases, speed = np.zeros(width, np.float32), np.zeros_like(weights)
    visible_biases = 0 if gaussian else logit(mean.clip(0.01, 0.99))
    rate = _GAUSSIAN_RATE if gaussian else _BINARY_RATE
    for _ in range(epochs):
        for rows in np.array_split(rng.permutation(len(visible)), len(visible) // _BATCH + 1):
            seen = centred[rows]
            hidden = expit(seen @ weights + biases)
            states = (rng.random(hidden.shape) < hidden) - np.float32(0.5)
            dreamt = states @ weights.T
            dreamt = dreamt if gaussian else expit(dreamt + visible_biases) - mean
            again = expit(dreamt @ weights + biases)
            change = seen.T @ (hidden - 0.5) - dreamt.T @ (again - 0.5)
            speed = _MOMENTUM * speed + rate / len(rows) * change
            weights += speed
            biases += rate * (hidden - again).mean(axis=0)
    weights /= spread
    return weights, biases - mean @ weights


def _routes(classes: int) -> NDArray:
    """From each stage's yes, and then each stage's no, to the classes that it rules out."""
    stage, label = np.indices((classes - 1, classes))
    return -np.vstack([stage < label, stage == label]).astype(np.float32)
