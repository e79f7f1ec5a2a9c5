"""Folds that hold their patients out of the front end's stages too."""

from collections.abc import Sequence
from functools import partial

import numpy as np
from numpy.typing import NDArray

from edge_ecg.errors import InputError
from training.data.examples import ExampleSet
from training.extraction.loading import load_examples
from training.learning.classifier import learn
from training.progress import Workers, run_all
from training.protocols import Split
from training.recipe import Recipe

_Fold = tuple[ExampleSet, NDArray, NDArray[np.bool_]]


def check_stages_can_be_held_out(recipe: Recipe, examples: ExampleSet) -> None:
    """Refuse a ready-made stage that has seen, or may have seen, a patient of the folds."""
    trained = {stage.name for stage in recipe.listed_stages() if not stage.source}
    patients = {one.patient for one in examples.records if one not in examples.test_records}
    for name, stage in examples.front_end.stages.items():
        seen = patients & set(stage.training.patients) if stage.training else None
        if name not in trained and seen != set():
            cause = f"trained on {min(seen)}" if seen else "does not say whom it trained on"
            raise InputError(
                f"The ready-made stage {name} {cause}, so folds cannot hold patients out of it. "
                f"Train it in the recipe, with a table [stages.{name}], or leave out every_stage."
            )


def run_folds(
    title: str, recipe: Recipe, examples: ExampleSet, splits: Sequence[Split], workers: Workers
) -> _Fold:
    """The held-out examples as each fold's own front end found them, and the answers for them."""
    held = held_patients(examples, splits)
    parts, logits, decisions = zip(
        *run_all(title, partial(_run_fold, recipe), held, workers), strict=True
    )
    return ExampleSet.end_to_end(parts), np.concatenate(logits), np.concatenate(decisions)


def held_patients(examples: ExampleSet, splits: Sequence[Split]) -> list[set[str]]:
    return [{examples.records[k].patient for k in examples.record[split.test]} for split in splits]


def without(recipe: Recipe, patients: set[str]) -> tuple[ExampleSet, Split]:
    """The examples of a front end that never saw these patients, and their split."""
    examples = load_examples(recipe, front_end=recipe.load_front_end(held_out=patients))
    held = np.array([record.patient in patients for record in examples.records])[examples.record]
    train = examples.training_rows[~held[examples.training_rows]]
    return examples, Split(train, np.flatnonzero(held & examples.scored & ~examples.for_test))


def _run_fold(recipe: Recipe, patients: set[str]) -> _Fold:
    examples, split = without(recipe, patients)
    learned = learn(recipe, examples, split.train)
    logits = learned.logits(examples, split.test)
    return examples.part(split.test), logits, learned.decisions(logits)
