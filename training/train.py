"""From a recipe to a float model that is ready to quantize."""

from dataclasses import dataclass
from importlib import metadata
from typing import Any

import msgspec
import numpy as np

from edge_ecg.bundle.front_end import FrontEnd
from edge_ecg.bundle.manifest import Manifest
from edge_ecg.errors import InputError
from quantization import trained
from quantization.quantize import decision_margins
from training.data.examples import ExampleSet, Rows
from training.data.provenance import data_digest
from training.extraction.cohort import Cohort, find_cohort, noise_of, seen_before
from training.extraction.loading import load_examples
from training.fitting.training_loop import load_keras
from training.learning.classifier import Learned, feed, learn
from training.learning.every_stage import check_stages_can_be_held_out
from training.learning.validation import HeldOut, Validation, hold_out, score
from training.progress import HERE, Workers
from training.recipe import Recipe

_QUANTIZATION_ROWS = 30_000


@dataclass(frozen=True)
class Training:
    recipe: Recipe
    cohort: Cohort
    examples: ExampleSet
    learned: Learned  #: from all the training records
    held_out: list[HeldOut]
    validations: list[Validation]  #: one for each of `held_out`

    def trained_model(self) -> trained.TrainedModel:
        """With its manifest so far. Test records, if measured, only show the loss to int8."""
        examples, learned, recipe = self.examples, self.learned, self.recipe
        test = np.flatnonzero(examples.for_test & examples.scored & examples.labelled)
        margins, basis = self._margins()
        manifest = Manifest(
            name=recipe.name,
            description=recipe.description,
            classes=examples.classes,
            aami=recipe.labels.aami,
            front_end=examples.front_end,
            inputs=learned.inputs,
            confidence=trained.NO_CONFIDENCE,
            host=recipe.host,
            thresholds=learned.thresholds,
            training=self._provenance() | {"confidence_from": basis},
            scores={"validation": to_plain(self.validations)},
        )
        calibration = quantization_sample(learned, examples, examples.training_rows)
        held_out = quantization_sample(learned, examples, test) if len(test) else None
        return trained.TrainedModel(learned.model, manifest, calibration, held_out, margins)

    def _margins(self) -> tuple[trained.Margins, str]:
        examples = self.examples
        folds = [h for h in self.held_out if not (h.protocol.uses_test_records or h.alternative)]
        if folds:
            rows, logits, basis = folds[0].rows, folds[0].logits, folds[0].protocol.title
            examples = folds[0].examples or examples
        else:
            rows = np.flatnonzero(examples.scored & ~examples.for_test)
            logits, basis = self.learned.logits(examples, rows), "the training examples"
        known = examples.labelled[rows]
        right = self.learned.decisions(logits[known]) == examples.targets[rows[known]]
        return decision_margins(logits[known], right, self.learned.thresholds), basis

    def _provenance(self) -> dict[str, Any]:
        seen = [*((str(r), r.patient) for r in self.cohort.train), *seen_before(self.recipe)]
        noise = noise_of(self.recipe).records
        counts = self.examples.targets[self.examples.training_rows].sum(axis=0).tolist()
        return {
            "recipe": self.recipe.for_bundle(),
            "seed": self.recipe.seed,
            "records": [record for record, _ in seen],
            "patients": [patient for _, patient in seen],
            "overlaps": self.cohort.check_overlap(seen),
            "noise": [*map(str, noise)],
            "data_sha256": data_digest([*self.cohort.train, *noise]),
            "examples": dict(zip(self.examples.classes, counts, strict=True)),
            "parameters": int(self.learned.model.count_params()),
            "versions": {name: metadata.version(name) for name in ("edge-ecg", "keras")},
        }


def train(
    recipe: Recipe,
    examples: ExampleSet | None = None,
    workers: Workers = HERE,
    front_end: FrontEnd | None = None,
) -> Training:
    """Measure the records unless `examples` are given, train, and score under every protocol."""
    if not recipe.model.neural:
        raise InputError(
            f"A model of kind '{recipe.model.kind}' makes no bundle. "
            "Put it under [compare.NAME] in the recipe to score it beside a network."
        )
    if recipe.kept_classifier:
        raise InputError(
            "The recipe takes its classifier ready-made, so there is no float model to train. "
            "Run edge-ecg build instead."
        )
    cohort = find_cohort(recipe)
    load_keras()
    examples = examples or load_examples(recipe, cohort, workers, front_end)
    for protocol in recipe.protocols:  # one that cannot split these fails before the long work
        protocol.splits(examples, recipe.seed)
        if protocol.trains_stages:
            check_stages_can_be_held_out(recipe, examples)
    learned = learn(recipe, examples, examples.training_rows)
    held_out = hold_out(recipe, examples, learned, workers)
    validations = [score(recipe.labels, examples, held, recipe.data.start_s) for held in held_out]
    return Training(recipe, cohort, examples, learned, held_out, validations)


def quantization_sample(
    learned: Learned, examples: ExampleSet, rows: Rows
) -> trained.LabelledInputs:
    """Evenly spaced ones of these rows, as the model takes them."""
    rows = rows[:: len(rows) // _QUANTIZATION_ROWS + 1]
    targets = examples.targets[rows]
    labels = targets if learned.recipe.labels.multi_label else targets.argmax(axis=1)
    return trained.LabelledInputs(feed(learned.inputs, examples, rows), labels)


def to_plain(value: Any) -> Any:
    """Structs as JSON's own types, with five decimals, for a manifest."""
    return msgspec.json.Decoder(float_hook=lambda text: round(float(text), 5)).decode(
        msgspec.json.encode(value)
    )
