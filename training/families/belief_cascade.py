"""Deep belief networks in cascade, as one graph.

Stage k tells class k from all later classes by the sign of one logit z[k], and the first stage
to say yes decides. Class k scores -relu(-z[k]) - sum(relu(z[j]) for j < k): zero for the class
that the cascade picks and negative for the rest, from nothing but dense layers.
"""

from typing import Annotated, Any

import numpy as np
from msgspec import Meta
from numpy.typing import NDArray

from edge_ecg.errors import InputError, require
from training.families import LOGITS, Family, Lesson, fixed_dense, joined
from training.fitting import load_keras
from training.parts import Count, Width

_Stage = Annotated[tuple[Width, ...], Meta(min_length=1)]


class BeliefCascade(Family, frozen=True, tag="belief-cascade"):
    #: The hidden widths of each stage. There is one stage fewer than there are classes.
    stages: tuple[_Stage, ...] = ((120, 260, 240), (200, 330, 210), (130, 90), (80, 110))
    pretrain_epochs: Count = 5  #: for each restricted Boltzmann machine

    def layers(self, tensors: list[Any], classes: int) -> Any:
        if len(self.stages) != classes - 1:
            raise InputError(
                f"A cascade for {classes} classes needs {classes - 1} stages, and the recipe has "
                f"{len(self.stages)}. Change model.stages."
            )
        layers = load_keras().layers
        features, verdicts = joined(tensors), []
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

    def teach(self, model: Any, lesson: Lesson) -> None:
        self.refuse_multi_label(lesson)
        keras = load_keras()
        # With softplus for relu the scores are log chances, whose cross-entropy is the sum of
        # each stage's own loss on the examples that should reach it.
        z = model.get_layer("yes_no").input
        costs = keras.ops.softplus(keras.ops.concatenate([z, -z], axis=-1))
        routes = _routes(lesson.classes)
        super().teach(keras.Model(model.input, keras.ops.matmul(costs, routes)), lesson)

    def pretrain(self, model: Any, lesson: Lesson) -> None:
        machine = require("sklearn.neural_network", "training").BernoulliRBM
        features, label = lesson.flat(), lesson.targets.argmax(axis=1)
        low, span = features.min(axis=0), np.maximum(np.ptp(features, axis=0), 1e-3)
        for k, widths in enumerate(self.stages):
            visible = (features[label >= k] - low) / span
            for depth, width in enumerate(widths if len(visible) else ()):
                rbm = machine(width, learning_rate=0.05, batch_size=20, n_iter=self.pretrain_epochs)
                hidden = rbm.set_params(random_state=lesson.seed).fit_transform(visible)
                weights, biases = rbm.components_.T, rbm.intercept_hidden_
                if depth == 0:  # the machine saw inputs between 0 and 1
                    weights, biases = weights / span[:, None], biases - (low / span) @ weights
                model.get_layer(f"stage_{k}_{depth}").set_weights([weights, biases])
                visible = hidden


def _routes(classes: int) -> NDArray:
    """From each stage's yes, and then each stage's no, to the classes that it rules out."""
    stage, label = np.indices((classes - 1, classes))
    return -np.vstack([stage < label, stage == label]).astype(np.float32)
