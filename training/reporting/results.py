"""All that a build has measured about one bundle."""

from dataclasses import dataclass, field
from functools import cached_property

from edge_ecg.bundle import Bundle
from edge_ecg.databases import Record
from edge_ecg.scoring import QRS
from edge_ecg.scoring.evaluate import Evaluation
from firmware_export.verification.verify import Verification
from training.data.provenance import credits_for
from training.extraction.cohort import Cohort
from training.learning.validation import Validation
from training.recipe import Recipe


@dataclass(frozen=True)
class Results:
    recipe: Recipe
    cohort: Cohort
    bundle: Bundle
    validations: list[Validation]
    evaluations: dict[str, Evaluation]  #: of a device model, by test set
    other_seeds: list["Results"] = field(default_factory=list)
    verification: Verification | None = None

    @property
    def scored_records(self) -> list[Record]:
        optional = self.cohort.optional_sets
        return [
            *self.cohort.test,
            *(r for n in optional if n in self.evaluations for r in optional[n]),
        ]

    @cached_property
    def credits(self) -> dict[str, str]:
        """Whose work each public database is, among those that trained or tested the model."""
        manifest = self.bundle.manifest
        records = [*manifest.training.get("noise", ()), *map(str, self.scored_records)]
        for stage in filter(None, manifest.provenance.values()):
            records += stage.records
        return credits_for(records)

    def by_seed(self) -> dict[str, dict[str, list[tuple[float | None, float | None]]]]:
        """By test set and class, each seed's sensitivity and predictivity. This seed is first."""
        found: dict[str, dict[str, list[tuple[float | None, float | None]]]] = {}
        for results in (self, *self.other_seeds):
            sets = {
                name: {label: evaluation.classes[label] for label in (QRS, "V", "S")}
                for name, evaluation in results.evaluations.items()
            }
            sets |= {v.protocol: v.classes for v in results.validations if v.alternative == "int8"}
            for name, classes in sets.items():
                for label, figures in classes.items():
                    pair = figures.sensitivity, figures.predictivity
                    found.setdefault(name, {}).setdefault(label, []).append(pair)
        return found
