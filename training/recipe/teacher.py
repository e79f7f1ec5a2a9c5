"""Distillation: a small model learns from a larger one's probabilities and from the labels."""

from dataclasses import replace
from typing import Annotated

import numpy as np
from msgspec import Meta
from numpy.typing import NDArray
from scipy.special import expit, softmax

from training.architectures import TrainingSet
from training.architectures.dnn import Dnn
from training.parts import Share, Table, Width


class Teacher(Table, frozen=True):
    """The recipe's `[teacher]` table: a dense network, trained on the student's own examples.

    It sees every feature of the recipe's inputs, before any selection.
    """

    features: tuple[str, ...] = ()  #: and these as well, which the student does not pay for
    dense: tuple[Width, ...] = (96, 48)
    share: Share = 0.7  #: of each target that is the teacher's; the rest is the label
    temperature: Annotated[float, Meta(ge=0.1, le=100)] = 1.0  #: over 1 softens its probabilities

    def soften(self, training_set: TrainingSet, seen: NDArray[np.float32]) -> TrainingSet:
        """The set with the teacher's part in its targets. `seen` are its scaled features."""
        network, inputs = Dnn(self.dense), {"seen": seen}
        model = network.learn(replace(training_set, inputs=inputs, projections={}))
        logits = network.predict(model, inputs) / self.temperature
        probabilities = expit(logits) if training_set.loss == "sigmoid" else softmax(logits, axis=1)
        targets = self.share * probabilities + (1 - self.share) * training_set.targets
        return replace(training_set, targets=targets.astype(np.float32))
