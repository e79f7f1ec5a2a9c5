"""From some examples to one float model. Everything that is fitted is fitted on those alone."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edge_ecg.bundle import Bundle
from edge_ecg.bundle.manifest import NetworkInput
from edge_ecg.errors import InputError
from edge_ecg.network.litert import load_runner, run_real
from training.architectures import TrainingSet
from training.data.examples import ExampleSet, Rows
from training.labels import decide
from training.labels.aami import CLARITY, CLEAR
from training.learning.fine_tuning import blank_projections, restore
from training.learning.quantization_aware import fine_tune
from training.learning.scaling import fit_scaling, only, scaled
from training.recipe import Recipe
from training.selectors import Candidates

_SELECTION_ROWS = 40_000


@dataclass(frozen=True)
class Learned:
    recipe: Recipe
    inputs: tuple[NetworkInput, ...]
    model: Any  #: a Keras model, for a neural architecture
    thresholds: tuple[float, ...] = ()

    def logits(self, examples: ExampleSet, rows: Rows) -> NDArray:
        return self.recipe.model.predict(self.model, feed(self.inputs, examples, rows))

    def decisions(self, logits: NDArray) -> NDArray[np.bool_]:
        return decide(logits, self.thresholds)


def feed(inputs: tuple[NetworkInput, ...], examples: ExampleSet, rows: Rows) -> dict[str, NDArray]:
    """The network's inputs for some rows."""
    return {tensor.name: scaled(tensor, examples.table(rows, tensor.features)) for tensor in inputs}


def bundle_logits(bundle: Bundle, examples: ExampleSet, rows: Rows) -> NDArray:
    """What an int8 model gives for some rows."""
    return run_real(load_runner(bundle.tflite), feed(bundle.manifest.inputs, examples, rows))


def learn(recipe: Recipe, examples: ExampleSet, rows: Rows, by_patient: bool = True) -> Learned:
    """Scale, select and train. A selector holds out whole patients if `by_patient`."""
    if base := recipe.base():
        inputs = base.manifest.inputs
        training_set = make_training_set(
            recipe, examples, rows, inputs, blank_projections(recipe, base)
        )
        model = restore(recipe, base, training_set)
        # The bundle's logit offsets are part of its biases, and would be trained away.
        recipe.model.shift(model, -logit_offsets(recipe))
        distilled = _distilled(recipe, examples, rows, training_set)
        recipe.model.train(model, distilled)
    else:
        inputs, projections = choose_inputs(recipe, examples, rows, by_patient)
        training_set = make_training_set(recipe, examples, rows, inputs, projections)
        distilled = _distilled(recipe, examples, rows, training_set)
        model = recipe.model.learn(distilled)
    if recipe.fit.quantized_steps and recipe.model.neural:
        fine_tune(model, distilled)
    return finish(recipe, inputs, model, training_set)


def choose_inputs(
    recipe: Recipe, examples: ExampleSet, rows: Rows, by_patient: bool = True
) -> tuple[tuple[NetworkInput, ...], dict[str, NDArray]]:
    """Each input's features and scaling, and any projection that the selector puts after it."""
    rows = _sample(rows, recipe.seed)
    inputs = {
        name: fit_scaling(name, features, examples.table(rows, features), recipe.fit.scaling)
        for name, features in recipe.features().items()
    }
    projections = {}
    if selector := recipe.selector:
        name = selector.input or [*inputs][-1]
        offered, targets = inputs[name], examples.targets[rows]
        values = scaled(offered, examples.table(rows, offered.features)).reshape(len(rows), -1)
        groups = examples.patient[rows] if by_patient else rows
        weights = _levelling(targets, np.ones(len(rows))) ** 0.5
        paid = [f for other in inputs.values() if other is not offered for f in other.features]
        candidates = Candidates(values, targets, weights, groups, recipe.seed)
        if selector.beyond_others and paid:
            others = feed(tuple(x for x in inputs.values() if x is not offered), examples, rows)
            candidates = candidates.beyond(
                np.hstack([x.reshape(len(rows), -1) for x in others.values()])
            )
        selection = selector.select(offered.features, candidates, paid)
        inputs[name] = only(offered, selection.columns)
        if selection.projection is not None:
            projections[name] = selection.projection
    return tuple(inputs.values()), projections


def make_training_set(
    recipe: Recipe,
    examples: ExampleSet,
    rows: Rows,
    inputs: tuple[NetworkInput, ...],
    projections: dict[str, NDArray],
) -> TrainingSet:
    """Scaled inputs, targets and weights, as `[fit]` asks."""
    fit, targets = recipe.fit, examples.targets[rows]
    weights = np.maximum(examples.stands_for[rows], 1) ** fit.natural
    weights = weights * _levelling(targets, weights) ** fit.balance
    weights *= _by_class(fit.class_weights, examples, rows)
    by_record = [fit.database_weights.get(record.database, 1) for record in examples.records]
    weights *= np.array(by_record)[examples.record[rows]]
    if fit.noisy_class_weights:
        noisy = examples.table(rows, [CLARITY])[:, 0] < CLEAR
        weights[noisy] *= _by_class(fit.noisy_class_weights, examples, rows[noisy])
    if not weights.any():
        raise InputError("No training example has any weight. Raise fit.class_weights.")
    return TrainingSet(
        feed(inputs, examples, rows),
        projections,
        targets.astype(np.float32),
        weights.astype(np.float32),
        "sigmoid" if recipe.labels.multi_label else "softmax",
        fit,
        recipe.seed,
    )


def finish(
    recipe: Recipe, inputs: tuple[NetworkInput, ...], model: Any, training_set: TrainingSet
) -> Learned:
    """Add the logit offsets to a trained model, and find its thresholds if it needs any."""
    thresholds: tuple[float, ...] = ()
    if recipe.labels.multi_label:
        logits = recipe.model.predict(model, training_set.inputs)
        thresholds = recipe.labels.thresholds(logits, training_set.targets > 0.5)
    recipe.model.shift(model, logit_offsets(recipe))
    return Learned(recipe, inputs, model, thresholds)


def logit_offsets(recipe: Recipe) -> NDArray[np.float64]:
    return np.array([recipe.fit.logit_offsets.get(name, 0.0) for name in recipe.labels.classes])


def _by_class(factors: Mapping[str, float], examples: ExampleSet, rows: Rows) -> NDArray:
    """Each row's factor: 1 for a class that has none."""
    each = [factors.get(name, 1) for name in examples.classes]
    return np.asarray((examples.targets[rows] * each).max(axis=1))


def _sample(rows: Rows, seed: int) -> Rows:
    if len(rows) <= _SELECTION_ROWS:
        return rows
    return np.sort(np.random.default_rng(seed).choice(rows, _SELECTION_ROWS, False))


def _distilled(
    recipe: Recipe, examples: ExampleSet, rows: Rows, training_set: TrainingSet
) -> TrainingSet:
    """The training set as the recipe's teacher gives it, who learns from the same rows."""
    if not (recipe.teacher and recipe.model.neural):
        return training_set
    features = recipe.all_features()
    scaling = fit_scaling("seen", features, examples.table(_sample(rows, recipe.seed), features))
    return recipe.teacher.soften(training_set, scaled(scaling, examples.table(rows, features)))


def _levelling(targets: NDArray[np.bool_], weights: NDArray) -> NDArray[np.float64]:
    """For each example, the factor that levels its rarest class with the commonest."""
    totals = weights @ targets
    return np.asarray((targets * (totals.max() / np.maximum(totals, 1))).max(axis=1))
