"""Principal components, which become the model's first layer. Every feature is still computed."""

import numpy as np

from edge_ecg.errors import require
from training.parts import Width
from training.selectors import Candidates, Selection, Selector


class Pca(Selector, frozen=True, tag="pca"):
    count: Width = 27

    def choose(self, candidates: Candidates) -> Selection:
        values = candidates.values.astype(np.float64)
        analysis = require("sklearn.decomposition", "training").PCA
        pca = analysis(min(self.count, *values.shape), svd_solver="full").fit(values)
        # Components of one size share an int8 range without loss.
        weights = pca.components_.T / np.sqrt(pca.explained_variance_ + 1e-3)
        return Selection(np.arange(values.shape[1]), np.vstack([weights, -pca.mean_ @ weights]))
