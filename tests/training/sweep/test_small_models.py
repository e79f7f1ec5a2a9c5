"""Distillation and quantization-aware fine-tuning."""

import random
from dataclasses import replace

import numpy as np
import pytest

from training.fitting.training_loop import predict
from training.learning import classifier as learning
from training.learning.classifier import feed, learn
from training.learning.quantization_aware import with_rounding
from training.recipe import load_recipe

RECIPE = load_recipe("tiny").changed(
    {
        "labels": {"kind": "aami", "merge": {"F": "", "Q": ""}},
        "data.cap": {},
        "inputs": {"features": ["template"]},
        "selector": None,
        "model": {"kind": "dnn", "dense": [6]},
        "fit": {"steps": 100, "learning_rate": 0.02},
    }
)


def test_a_teacher_softens_the_targets_with_features_that_the_student_lacks(made_up_examples):
    recipe = RECIPE.changed({"teacher": {"features": ["rr"], "dense": [8], "share": 0.8}})
    own = RECIPE.all_features()
    examples = made_up_examples([name for name in recipe.all_features() if name not in own] + own)
    rows = examples.training_rows
    inputs, _ = learning.choose_inputs(recipe, examples, rows)
    training_set = learning.make_training_set(recipe, examples, rows, inputs, {})
    soft = learning._distilled(recipe, examples, rows, training_set).targets
    assert [*inputs[0].features] == own  # which are noise
    assert np.allclose(soft.sum(axis=1), 1, atol=1e-5) and 0 < soft.min() < soft.max() < 1
    assert soft[examples.targets[rows]].mean() > 0.95 and soft[examples.targets[rows]].min() >= 0.2


def test_a_student_learns_what_its_teacher_gives(made_up_examples, monkeypatch):
    def contrary(_, training_set, seen):
        return replace(training_set, targets=np.roll(training_set.targets, 1, axis=1))

    recipe, examples = RECIPE.changed({"teacher": {}}), made_up_examples(RECIPE.all_features())
    monkeypatch.setattr(type(recipe.teacher), "soften", contrary)
    rows = examples.training_rows
    given = learn(recipe, examples, rows).logits(examples, rows).argmax(axis=1)
    assert np.mean(given == (examples.targets[rows].argmax(axis=1) + 1) % 3) > 0.95


@pytest.mark.parametrize(
    "model", [{"kind": "dnn"}, {"kind": "cnn", "filters": [4], "kernels": [2], "strides": [1]}]
)
def test_training_for_int8_rounds_the_forward_pass_and_moves_every_layer(made_up_examples, model):
    recipe = RECIPE.changed({"model": model, "fit.steps": 1, "fit.learning_rate": 0.1})
    examples = made_up_examples(recipe.all_features())
    rows = examples.training_rows
    before = learn(recipe, examples, rows)
    after = learn(recipe.changed({"fit.quantized_steps": 100}), examples, rows)
    truth, logits = examples.targets[rows].argmax(axis=1), after.logits(examples, rows)
    assert np.mean(logits.argmax(axis=1) == truth) > 0.95
    assert not any(map(np.array_equal, before.model.get_weights(), after.model.get_weights()))
    inputs = [*feed(after.inputs, examples, rows).values()]
    rounded = predict(with_rounding(after.model, inputs), inputs)
    step = np.ptp(logits) / 255
    assert (
        len(np.unique(np.rint(rounded / step * 10))) <= 260 and np.ptp(rounded - logits) < 9 * step
    )


def test_draws_by_another_thread_do_not_change_a_model(made_up_examples, monkeypatch):
    recipe, examples = RECIPE.changed({"fit.steps": 1}), made_up_examples(RECIPE.all_features())
    rows, layers = examples.training_rows, type(recipe.model).layers
    inputs, _ = learning.choose_inputs(recipe, examples, rows)
    alone = recipe.model.learn(learning.make_training_set(recipe, examples, rows, inputs, {}))
    monkeypatch.setattr(type(recipe.model), "layers", lambda *a: (random.random(), layers(*a))[1])
    disturbed = learn(recipe, examples, rows).model
    assert all(map(np.array_equal, alone.get_weights(), disturbed.get_weights()))
