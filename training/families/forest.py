"""A random forest. It is scored as a comparison, and makes no bundle."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from edge_ecg.errors import require
from training.families import Family, Lesson, flatten
from training.parts import Count, Share


@dataclass
class _Grown:
    trees: Any
    projections: dict[str, NDArray]
    offsets: NDArray


class Forest(Family, frozen=True, tag="forest"):
    neural: ClassVar[bool] = False

    trees: Count = 100
    sample: Share = 1.0  #: of the examples, drawn for each tree

    def learn(self, lesson: Lesson) -> _Grown:
        self.refuse_multi_label(lesson)
        forest = require("sklearn.ensemble", "training").RandomForestClassifier
        drawn = max(round(self.sample * len(lesson.weights)), 1)
        trees = forest(self.trees, max_samples=drawn, random_state=lesson.seed, n_jobs=1)
        trees.fit(lesson.flat(), lesson.targets.argmax(axis=1), lesson.weights)
        return _Grown(trees, lesson.projections, np.zeros(lesson.classes))

    def predict(self, model: _Grown, inputs: dict[str, NDArray[np.float32]]) -> NDArray:
        features = flatten(inputs, model.projections)
        votes = np.zeros((len(features), len(model.offsets)))
        votes[:, model.trees.classes_] = model.trees.predict_proba(features)
        return np.log(votes + 0.5 / self.trees) + model.offsets

    def shift(self, model: _Grown, offsets: NDArray) -> None:
        model.offsets = model.offsets + offsets
