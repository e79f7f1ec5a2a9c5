import random
from dataclasses import replace

import numpy as np
import pytest
from scipy import special

from edge_ecg.databases import Record
from edge_ecg.errors import CheckError, InputError
from edge_ecg.features import feature_set
from training.architectures import flatten
from training.learning.classifier import choose_inputs, feed, learn, make_training_set
from training.learning.scaling import LIMIT, fit_scaling, scaled
from training.recipe import recipe_from_table

RR = feature_set("rr").features
RECIPE = recipe_from_table(
    {
        "format": 1,
        "name": "test",
        "data": {"train": ["ds1"]},
        "labels": {"kind": "symbols", "symbols": "NSV"},
        "inputs": {"features": ["rr"]},
        "model": {"kind": "dnn", "dense": [8], "dropout": 0.1},
        "fit": {"steps": 200, "batch": 64, "learning_rate": 0.02},
    },
    "The test's recipe",
)


@pytest.fixture(scope="module")
def examples(made_up_examples):
    return made_up_examples(RR)


def training_set_for(recipe, examples):
    rows = examples.training_rows
    return make_training_set(recipe, examples, rows, *choose_inputs(recipe, examples, rows))


def held_out_logits(recipe, examples):
    learned = learn(recipe, examples, examples.training_rows)
    return learned.logits(examples, np.flatnonzero(examples.for_test))


def test_training_is_seeded_blind_to_test_rows_and_offsets_are_added(examples):
    recipe = RECIPE.changed({"selector": {"kind": "pca", "count": 6}})
    logits = held_out_logits(recipe, examples)
    assert np.mean(logits.argmax(axis=1) == examples.targets[:120].argmax(axis=1)) > 0.95

    wild = examples.values.copy()
    wild[:120] *= 50
    blind = learn(
        recipe.changed({"fit.logit_offsets": {"S": 1.5}}),
        replace(examples, values=wild),
        examples.training_rows,
    )
    assert blind.logits(examples, np.arange(120)) - logits == pytest.approx(
        np.tile([0, 1.5, 0], (120, 1)), abs=1e-4
    )
    assert not np.allclose(held_out_logits(recipe.changed({"seed": 1}), examples), logits, atol=0.1)


@pytest.mark.parametrize(
    "model",
    [{"kind": "forest", "trees": 10}, {"kind": "lstm", "units": 8, "steps": 2}],
    ids=lambda model: model["kind"],
)
def test_other_families_learn(examples, model):
    recipe = RECIPE.changed({"model": model, "inputs.features": RR[:6], "host": {}})
    logits = held_out_logits(recipe, examples)
    assert np.mean(logits.argmax(axis=1) == examples.targets[:120].argmax(axis=1)) > 0.95


def test_the_cascade_graph_picks_the_first_stage_that_says_yes(examples):
    recipe = RECIPE.changed({"model": {"kind": "belief-cascade", "stages": [[8, 6], [5]]}})
    learned = learn(recipe, examples, examples.training_rows)
    x = np.random.default_rng(0).normal(0, 2, (2000, len(RR))).astype(np.float32)
    says_yes = []
    for stage, depth in enumerate((2, 1)):
        hidden = x
        for k in range(depth):
            weights, biases = learned.model.get_layer(f"stage_{stage}_{k}").get_weights()
            hidden = special.expit(hidden @ weights + biases)
        weights, biases = learned.model.get_layer(f"verdict_{stage}").get_weights()
        says_yes.append((hidden @ weights + biases)[:, 0] > 0)
    expected = np.select(says_yes, [0, 1], 2)
    assert set(expected) == {0, 1, 2}
    assert recipe.model.predict(learned.model, {"features": x}).argmax(axis=1).tolist() == [
        *expected
    ]
    logits = learned.logits(examples, np.arange(120))
    assert np.mean(logits.argmax(axis=1) == examples.targets[:120].argmax(axis=1)) > 0.95


def test_pretraining_leaves_a_code_from_which_the_input_can_be_rebuilt(examples):
    model = {"kind": "autoencoder", "dense": [3], "dropout": 0, "pretrain_epochs": 60}
    recipe = RECIPE.changed({"model": model})
    training_set = training_set_for(recipe, examples)
    rng = np.random.default_rng(0)
    x = (
        rng.normal(size=(600, 2)) @ rng.normal(size=(2, len(RR)))
        + rng.normal(size=(600, len(RR))) / 2
    )
    training_set = replace(training_set, inputs={"features": x.astype(np.float32)})
    network = recipe.model.build(training_set)

    def unexplained():
        code = np.column_stack([network.get_layer("hidden_0")(x), np.ones(600)])
        return np.var(x - code @ np.linalg.lstsq(code, x)[0])

    before = unexplained()
    recipe.model.pretrain(network, training_set)
    assert unexplained() < min(before / 2, 0.35)


def test_weights_restore_level_and_favour_classes(examples):
    capped = replace(examples, stands_for=np.where(examples.targets[:, 0], 4.0, 1.0))

    def totals(**fit):
        training_set = training_set_for(RECIPE.changed({"fit": fit}), capped)
        return training_set.weights @ training_set.targets

    counts = totals()
    assert counts.tolist() == examples.targets[120:].sum(axis=0).tolist()
    assert totals(natural=1) == pytest.approx(counts * [4, 1, 1])
    assert totals(balance=1, class_weights={"V": 3}) / counts[0] == pytest.approx([1, 1, 3], 1e-4)


def test_a_selector_narrows_its_own_input_only(examples):
    recipe = RECIPE.changed(
        {"inputs": {"a": RR[:8], "b": RR[8:]}, "selector": {"kind": "chi-squared", "count": 3}}
    ).changed({"selector.input": "a"})
    inputs, projections = choose_inputs(recipe, examples, examples.training_rows)
    assert [list(tensor.features) for tensor in inputs] == [RR[:3], RR[8:]]
    assert flatten(feed(inputs, examples, np.arange(5)), projections).shape == (5, len(RR) - 5)


def test_scaling_copes_with_outliers_constants_and_undefined_values():
    values = np.random.default_rng(0).normal(50, 3, (5000, 4))
    values[0, 0], values[:, 1], values[:, 2], values[::2, 3] = 1e9, 7, np.nan, np.nan
    x = scaled(fit_scaling("x", RR[:4], values), values)
    assert x[0].tolist() == [LIMIT, 0, 0, 0]
    assert np.std(x[1:, 0]) == pytest.approx(1.5, 0.02)


def test_a_waveform_shares_one_scaling_and_keeps_its_channels():
    wave = feature_set("wave")
    values = (np.random.default_rng(0).normal(size=(500, 1)) * range(len(wave.names))).astype("i2")
    scaling = fit_scaling("wave", wave.features, values)
    assert len({*scaling.scale}) == len({*scaling.center}) == 1 and scaling.center[0].is_integer()
    assert scaled(scaling, values).shape == (500, len(wave.names) // wave.channels, wave.channels)


@pytest.mark.parametrize(
    ("model", "message"),
    [
        ({"kind": "cnn", "filters": [4], "kernels": [99], "strides": [1]}, "a kernel of 99"),
        ({"kind": "belief-cascade"}, "3 classes needs 2 stages"),
        ({"kind": "lstm", "steps": 97}, "97 equal time steps"),
    ],
)
def test_a_model_that_does_not_fit_its_inputs_is_refused(examples, model, message):
    with pytest.raises(InputError, match=message):
        learn(RECIPE.changed({"model": model, "host": {}}), examples, examples.training_rows)


def test_divergence_is_reported(examples):
    training_set = training_set_for(RECIPE, examples)
    with pytest.raises(CheckError, match="diverged"):
        RECIPE.model.learn(replace(training_set, weights=training_set.weights * np.nan))


@pytest.mark.parametrize("model", [{"kind": "dnn", "dropout": 0.5}, {"kind": "lstm", "units": 4}])
def test_another_thread_drawing_random_numbers_changes_no_model(examples, model, monkeypatch):
    recipe = RECIPE.changed({"model": model, "host": {}, "fit.steps": 5})
    first = held_out_logits(recipe, examples)
    monkeypatch.setattr(random, "randint", random.SystemRandom().randint)
    assert np.array_equal(held_out_logits(recipe, examples), first)


def test_z_scores_have_the_plain_mean_and_deviation():
    values = np.random.default_rng(0).standard_cauchy((5000, 1))
    scaling = fit_scaling("x", RR[:1], values, "z-score")
    assert (*scaling.center, *scaling.scale) == pytest.approx((values.mean(), values.std()), 1e-5)


def test_noisy_class_weights_multiply_only_the_beats_in_noise(made_up_examples):
    fit = {"fit.class_weights": {"V": 2}, "fit.noisy_class_weights": {"V": 0.25}}
    recipe = RECIPE.changed(fit)
    examples = made_up_examples(recipe.all_features())
    noisy = np.arange(len(examples.values)) % 2 == 0
    examples.values[:, examples.features.index("template.clarity")] = np.where(noisy, 900, 1500)
    expected = np.where(examples.targets[:, 2], np.where(noisy, 0.5, 2), 1)
    assert training_set_for(recipe, examples).weights == pytest.approx(
        expected[examples.training_rows]
    )


def test_database_weights_multiply_that_databases_examples(examples):
    records = (*examples.records[:-1], Record("clinic", "a"))
    mixed = replace(examples, records=records)
    weights = training_set_for(
        RECIPE.changed({"fit.database_weights": {"clinic": 3}}), mixed
    ).weights
    assert weights.tolist() == [1] * 480 + [3] * 120
