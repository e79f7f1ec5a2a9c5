"""Sequential forward selection: add the feature that most lowers `Candidates.error`."""

import numpy as np

from training.parts import Width
from training.selectors import Candidates, Selection, Selector


class Forward(Selector, frozen=True, tag="forward"):
    count: Width = 30

    def choose(self, candidates: Candidates) -> Selection:
        # Regressing each chosen feature out of the moments prices all the others at once.
        fitted, held = (moments.copy() for moments in candidates.moments)
        size = candidates.values.shape[1]
        free = np.arange(size)
        for _ in range(min(self.count, size)):
            slopes = fitted[:, free, size:] / fitted[:, free, free, None]
            change = slopes * (slopes * held[:, free, free, None] - 2 * held[:, free, size:])
            best = free[change.sum(axis=(0, 2)).argmin()]
            free = free[free != best]
            along = fitted[:, best] / fitted[:, best, best, None]
            for moments in (fitted, held):
                moments -= along[:, :, None] * moments[:, None, best]
                moments -= moments[:, :, best, None] * along[:, None]
        return Selection(np.setdiff1d(np.arange(size), free))
