"""A random forest. It is scored as a comparison, and makes no bundle."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from edge_ecg.errors import require
from training.architectures import Architecture, TrainingSet, flatten
from training.parts import Count, Share


@dataclass
class _Grown:
    trees: Any
    projections: dict[str, NDArray]
    offsets: NDArray


class Forest(Architecture, frozen=True, tag="forest"):
    neural: ClassVar[bool] = False

    trees: Count = 100
    sample: Share = 1.0  #: of the examples, drawn for each tree

    def learn(self, training_set: TrainingSet) -> _Grown:
        self.refuse_multi_label(training_set)
        forest = require("sklearn.ensemble", "training").RandomForestClassifier
        drawn = max(round(self.sample * len(training_set.weights)), 1)
        trees = forest(self.trees, max_samples=drawn, random_state=training_set.seed, n_jobs=1)
        trees.fit(training_set.flat(), training_set.targets.argmax(axis=1), training_set.weights)
        return _Grown(trees, training_set.projections, np.zeros(training_set.classes))

    def predict(self, model: _Grown, inputs: dict[str, NDArray[np.float32]]) -> NDArray:
        features = flatten(inputs, model.projections)
        votes = np.zeros((len(features), len(model.offsets)))
        votes[:, model.trees.classes_] = model.trees.predict_proba(features)
        return np.log(votes + 0.5 / self.trees) + model.offsets

    def shift(self, model: _Grown, offsets: NDArray) -> None:
        model.offsets = model.offsets + offsets
