"""Cross-validation by patient, among the training records."""

from typing import Annotated, ClassVar

import numpy as np
from msgspec import Meta

from edge_ecg.errors import InputError
from training.data.examples import ExampleSet
from training.data.folds import class_counts_by, deal
from training.protocols import Protocol, Split


class PatientFolds(Protocol, frozen=True, tag="patient-folds"):
    """The folds do not depend on the seed, so that recipes and seeds are compared alike."""

    by_patient: ClassVar[bool] = True
    uses_test_records: ClassVar[bool] = False

    folds: Annotated[int, Meta(ge=2, le=1000)] = 5
    #: Whether each fold also trains the recipe's stages without its patients, and measures anew.
    every_stage: bool = False

    @property
    def title(self) -> str:
        return f"{self.folds}-fold cross-validation by patient"

    @property
    def trains_stages(self) -> bool:
        return self.every_stage

    def splits(self, examples: ExampleSet, seed: int) -> list[Split]:
        usable = ~examples.for_test
        counted = usable & examples.scored
        counts = class_counts_by(examples.patient, examples.targets & counted[:, None])
        if counts.any(axis=1).sum() < 2:
            raise InputError(
                "Cross-validation by patient needs two or more training patients. "
                "Add patients, or leave it out with --no-validation."
            )
        fold = deal(counts, self.folds)[examples.patient]
        trains = usable & (examples.stands_for > 0)
        return [
            Split(np.flatnonzero(trains & (fold != k)), np.flatnonzero(counted & (fold == k)))
            for k in range(fold.max() + 1)
        ]
