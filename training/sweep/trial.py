"""One candidate's training, as a worker does it: its folds in float and int8, then its bundle."""

import inspect
import threading
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import joblib
import msgspec
import numpy as np
from numpy.typing import NDArray

from edge_ecg.bundle import Bundle
from edge_ecg.cache import digest
from edge_ecg.errors import InputError
from edge_ecg.network import load_network
from edge_ecg.network.litert import run_real
from quantization import keras_models
from quantization.conversions import strip_conversions
from quantization.quantize import balanced, quantize
from training import architectures
from training.data.examples import ExampleSet
from training.extraction.cohort import find_cohort
from training.extraction.loading import load_examples
from training.fitting import training_loop
from training.labels import decide
from training.learning import classifier as learning
from training.learning import quantization_aware, scaling
from training.learning.classifier import feed, learn
from training.learning.every_stage import check_stages_can_be_held_out, held_patients, without
from training.learning.validation import EVERY_DATABASE, HeldOut, Validation, score
from training.progress import HERE, Workers
from training.protocols import Split
from training.recipe import Recipe, teacher
from training.sweep.cache import key_of
from training.sweep.entries import FLOAT, INT8
from training.sweep.score import Score, score_of
from training.train import Training, quantization_sample

_PROBE_STEPS = 20
_SHARED_CODE = (teacher, architectures, training_loop, learning, quantization_aware, scaling)
# Keras has one random state for the process, and a Dask worker may have several threads.
_one_at_a_time = threading.Lock()
_loaded: dict[str, ExampleSet] = {}


class Trial(msgspec.Struct, frozen=True):
    validations: dict[str, Validation]  #: by precision

    def score(self, precision: str) -> Score:
        found = self.validations[precision]
        return score_of(found.ec57[EVERY_DATABASE], found.patients, precision == FLOAT)


@dataclass(frozen=True)
class Source:
    """Examples that several recipes share. Each process measures them once, through its cache."""

    recipe: Recipe  #: has the features of them all
    digests: dict[str, str]  #: of each feature's values, and under "" of all else

    @classmethod
    def measure(cls, recipes: Sequence[Recipe], workers: Workers = HERE) -> "Source":
        """For recipes that `by_examples` puts together."""
        features = dict.fromkeys(name for recipe in recipes for name in recipe.all_features())
        recipe = msgspec.structs.replace(recipes[0], inputs={"all": (*features,)}, selector=None)
        return cls(recipe, _load(recipe, workers))

    def examples(self) -> ExampleSet:
        key = key_of(self.digests)
        if key not in _loaded and _load(self.recipe, HERE) != self.digests:
            raise InputError(
                "A worker finds other examples in the records than this machine does. "
                "Give every worker the same databases and the same version of edge-ecg."
            )
        return _loaded[key]

    def key(self, recipe: Recipe) -> str:
        """Of all that a recipe's trial depends on, the code of its own parts included."""
        base = recipe.base()
        digests = [self.digests[name] for name in ("", *recipe.all_features())]
        parts = [type(part) for part in (recipe.model, recipe.selector) if part]
        modules: list[Any] = [*_SHARED_CODE, *parts]
        code = digest([Path(inspect.getfile(module)) for module in modules])
        return key_of(recipe, recipe.load_front_end(), base and base.tflite, digests, code)


def by_examples(recipes: Sequence[Recipe]) -> list[list[Recipe]]:
    """The recipes, in groups that learn from the same beats."""
    groups: dict[str, list[Recipe]] = {}
    for recipe in recipes:
        key = key_of(recipe.seed, recipe.load_front_end(), recipe.data, recipe.labels)
        groups.setdefault(key, []).append(recipe)
    return [*groups.values()]


def run_trial(source: Source, recipe: Recipe) -> tuple[Trial, Bundle]:
    """The bundle has the network that `build` makes of the recipe. No test record is read."""
    with _one_at_a_time:
        examples = source.examples()
        held = cross_validate(recipe, examples)
        trial = Trial(
            {
                name: score(recipe.labels, examples, one, recipe.data.start_s)
                for name, one in held.items()
            }
        )
        return trial, _finished(recipe, examples, [*held.values()], [*trial.validations.values()])


def cross_validate(recipe: Recipe, examples: ExampleSet) -> dict[str, HeldOut]:
    """By precision, what each fold's model gives for the patients that it did not see."""
    (protocol,) = recipe.protocols
    splits = protocol.splits(examples, recipe.seed)
    own = None
    if protocol.trains_stages:
        check_stages_can_be_held_out(recipe, examples)
        parts, folds = [], []
        for patients in held_patients(examples, splits):
            measured, split = without(recipe, patients)
            parts.append(measured.part(split.test))
            folds.append(_fold(recipe, measured, split))
        own = ExampleSet.end_to_end(parts)
        rows = np.arange(len(own.sample))
    else:
        folds = [_fold(recipe, examples, split) for split in splits]
        rows = np.concatenate([split.test for split in splits])
    order = np.argsort(rows)
    held = {}
    for precision, alternative in ((FLOAT, ""), (INT8, INT8)):
        logits = np.concatenate([fold[precision] for fold in folds])[order]
        held[precision] = HeldOut(protocol, rows[order], logits, decide(logits), alternative, own)
    return held


def size_probe(source: Source, recipe: Recipe) -> Bundle:
    """A barely trained bundle with the recipe's features and shape, to learn its size."""
    quick = {"fit.steps": _PROBE_STEPS, "fit.quantized_steps": None, "teacher": None}
    with _one_at_a_time:
        return _finished(recipe.changed(quick), source.examples(), [], [])


def _finished(
    recipe: Recipe, examples: ExampleSet, held: list[HeldOut], validations: list[Validation]
) -> Bundle:
    _start_afresh()
    learned = learn(recipe, examples, examples.training_rows)
    training = Training(recipe, find_cohort(recipe), examples, learned, held, validations)
    bundle = quantize(training.trained_model(), None).bundle
    return Bundle(bundle.manifest, bundle.tflite)  # without what is cached, so that it pickles


def _start_afresh() -> None:
    """Free the last model, and restart the numbers in layers' names, which reach the .tflite."""
    training_loop.load_keras().backend.clear_session(free_memory=False)


def _fold(recipe: Recipe, examples: ExampleSet, split: Split) -> dict[str, NDArray]:
    """Held-out logits by precision. Those in int8 come from the C kernels."""
    _start_afresh()
    learned = learn(recipe, examples, split.train)
    seen = quantization_sample(learned, examples, split.train)
    calibration = balanced(seen, len(examples.classes)).inputs
    network = load_network(strip_conversions(keras_models.convert(learned.model, calibration)))
    inputs = feed(learned.inputs, examples, split.test)
    return {FLOAT: recipe.model.predict(learned.model, inputs), INT8: run_real(network, inputs)}


def _load(recipe: Recipe, workers: Workers) -> dict[str, str]:
    """Measure the examples, keep them in place of the last ones, and give their digests."""
    _loaded.clear()
    examples = load_examples(recipe, workers=workers)
    records = [
        (str(record), record.patient, found.sample.tobytes(), found.symbol.tolist())
        for record, found in examples.annotations.items()
    ]
    rest = examples.targets, examples.sample, examples.stands_for, examples.scored, examples.record
    columns = zip(examples.features, examples.values.T, strict=True)
    digests = {name: joblib.hash(values.copy()) for name, values in columns}
    digests[""] = key_of(records, [joblib.hash(array) for array in rest])
    _loaded[key_of(digests)] = examples
    return digests
