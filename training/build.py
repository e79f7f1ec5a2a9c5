"""A recipe through every stage: train, quantize, evaluate, export and verify."""

from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path

import msgspec
import numpy as np
from joblib import cpu_count

from edge_ecg.bundle import MANIFEST_FILE, Bundle, load_bundle
from edge_ecg.bundle.front_end import FrontEnd
from edge_ecg.bundle.manifest import CLASSIFIER
from edge_ecg.core.config import Adc
from edge_ecg.databases import CATALOGUE, Record, read_reference
from edge_ecg.errors import InputError
from edge_ecg.features import require_device_features
from edge_ecg.files import check_output_folder, write_atomically
from edge_ecg.recording import Recording
from edge_ecg.scoring.evaluate import Evaluation, evaluate
from edge_ecg.scoring.headline import headline
from firmware_export.board import Board
from firmware_export.emulation import choose_target
from firmware_export.generation.folder import INDEX_FILE
from firmware_export.generation.library import export_library
from firmware_export.verification.verify import Verification, verify
from quantization.quantize import DEFAULT_MAX_LOSS, quantize
from quantization.trained import DRAFT_FILE
from training.data.beats import leads_of
from training.data.scoring_start import is_short
from training.extraction.cohort import Cohort, find_cohort, seen_before
from training.front_end import bare
from training.learning.classifier import learn
from training.learning.validation import Validation, held_out_by, score
from training.progress import HERE, Workers, progress_bar
from training.protocols.unseen_patients import UnseenPatients
from training.recipe import TEST_KEYS, TEXT_KEYS, Recipe
from training.reporting.card import card_sections, markdown
from training.reporting.report import build_page
from training.reporting.results import Results
from training.train import Training, to_plain, train

DEFAULT_BOARD = "cortex-m4"
FLOAT, BUNDLE, FIRMWARE, REPORT = "float", "bundle", "firmware", "report.html"
VERIFIED_S = 300.0
_NOT_OF_THE_WEIGHTS = ("name", *TEXT_KEYS)


def build(
    recipe: Recipe,
    out: Path,
    board: str | None = None,
    *,
    seeds: int = 1,
    max_loss: float | None = DEFAULT_MAX_LOSS,
    workers: Workers = HERE,
    front_end: FrontEnd | None = None,
) -> Results:
    """Write the float model, the bundle, a device model's firmware and a report into `out`.

    The caller checks `Results.verification`: the files are written even if it found mismatches.
    A `front_end` stands in for the recipe's own.
    """
    target = check_before_training(recipe, out, board)
    if recipe.kept_classifier:
        if seeds > 1:
            raise InputError("A ready-made classifier has one seed. Leave out --seeds.")
        return publish(with_kept_classifier(recipe, workers), out, target)
    if recipe.host and UnseenPatients() not in recipe.protocols:  # its only score on `data.test`
        recipe = msgspec.structs.replace(recipe, protocols=(*recipe.protocols, UnseenPatients()))
    training = train(recipe, workers=workers, front_end=front_end)
    trained = training.trained_model()
    trained.save(out / FLOAT)
    with progress_bar("Quantizing", 1):
        bundle = quantize(trained, max_loss).bundle
    results = assess(training, bundle, workers)
    others = [assess(*_with_seed(training, recipe.seed + k), workers) for k in range(1, seeds)]
    return publish(replace(results, other_seeds=others), out, target)


def check_build_folder(out: Path) -> None:
    for folder, marker in ((FLOAT, DRAFT_FILE), (BUNDLE, MANIFEST_FILE), (FIRMWARE, INDEX_FILE)):
        check_output_folder(out / folder, marker)
    if out.is_file() or (out / REPORT).is_dir():
        raise InputError(f"{out} cannot take the output. Name a new or empty folder.")


def check_before_training(recipe: Recipe, out: Path, board: str | Board | None) -> Board | None:
    """Refuse now what would fail only after the long work. The result is the board to build for."""
    check_build_folder(out)
    if recipe.host and board:
        require_device_features(recipe.all_features())
        raise InputError("A recipe with a [host] table runs on a host or Pi. Leave out --board.")
    if recipe.host:
        return None
    target = choose_target(board or DEFAULT_BOARD)
    for record in find_cohort(recipe).test:
        read_reference(record)
    return target.board


def assess(training: Training, bundle: Bundle, workers: Workers = HERE) -> Results:
    """Score the int8 model on the test records: end to end for a device model."""
    recipe, examples = training.recipe, training.examples
    evaluations = {}
    validations = list(training.validations)
    if recipe.host:
        for split in UnseenPatients().splits(examples, recipe.seed):
            held = held_out_by(bundle, examples, UnseenPatients(), split.test)
            held = replace(held, alternative="int8")
            validations.append(score(recipe.labels, examples, held, recipe.data.start_s))
    else:
        evaluations = evaluate_sets(bundle, training.cohort, recipe.data.start_s, workers)
    return Results(recipe, training.cohort, bundle, validations, evaluations)


def evaluate_sets(
    bundle: Bundle, cohort: Cohort, start_s: float | None = None, workers: Workers = HERE
) -> dict[str, Evaluation]:
    """End to end, by test set. One that holds a short record of a user's is scored from 0 s."""
    evaluations = {}
    sets = cohort.test_sets | cohort.optional_sets
    with progress_bar("Scoring the test sets", len(sets)) if sets else nullcontext():
        for name, records in sets.items():
            own = (one for one in records if one.database not in CATALOGUE)
            short = start_s is None and any(is_short(one, read_reference(one)) for one in own)
            evaluations[name] = evaluate(
                bundle, records, start_s=0.0 if short else start_s, jobs=workers.jobs or cpu_count()
            )
    return evaluations


def with_kept_classifier(recipe: Recipe, workers: Workers = HERE) -> Results:
    """The base's network behind the recipe's front end, with its old validation and new tests."""
    base, cohort = load_bundle(recipe.kept_classifier), find_cohort(recipe)
    old, front_end, new = base.manifest, recipe.load_front_end(), recipe.for_bundle()
    stored = old.training["recipe"]
    listed = {name: table for name, table in new["stages"].items() if table and name != CLASSIFIER}
    stored = stored | {key: new[key] for key in _NOT_OF_THE_WEIGHTS}
    stored["stages"] = stored.get("stages", {}) | listed
    stored["data"] = stored["data"] | {key: new["data"][key] for key in TEST_KEYS}
    before, after = old.front_end.stages, front_end.stages
    swapped = {name for name in before | after if bare(before.get(name)) != bare(after.get(name))}
    training = old.training | {
        "recipe": stored,
        "overlaps": cohort.check_overlap(seen_before(recipe)),
        "swapped": sorted(swapped.union(old.training.get("swapped", ()))),
    }
    changes = {"name": recipe.name, "description": recipe.description, "training": training}
    bundle = Bundle(msgspec.structs.replace(old, front_end=front_end, **changes), base.tflite)
    validations = msgspec.convert(old.scores.get("validation", []), list[Validation])
    evaluations = {} if old.host else evaluate_sets(bundle, cohort, recipe.data.start_s, workers)
    return Results(recipe, cohort, bundle, validations, evaluations)


def publish(results: Results, out: Path, board: Board | None) -> Results:
    """Write the bundle with its scores and card, export and verify it, and write the report."""
    results = _save(results, out)  # kept even if the firmware does not build
    if board:
        recording = verified_on(results.cohort)
        verification = export_and_verify(results.bundle, recording, board, out)
        results = _save(replace(results, verification=verification), out)
    write_atomically(out / REPORT, build_page(results))
    return results


def export_and_verify(
    bundle: Bundle, recording: Recording, board: Board, out: Path
) -> Verification:
    """Write the C library for the recording's rate and gain, and run it on the recording."""
    adc = Adc(recording.rate_hz, recording.counts_per_mv)
    with progress_bar(f"Exporting and verifying for {board.name}", 1):
        export_library(bundle, adc, out / FIRMWARE, kernels=board.kernels, board=board)
        return verify(bundle, recording, board, seconds=VERIFIED_S, export=out / FIRMWARE)


def _save(results: Results, out: Path) -> Results:
    manifest = results.bundle.manifest
    scores = manifest.scores | {"validation": to_plain(results.validations)}
    scores["test"] = {
        name: to_plain({key: getattr(found, key) for key in ("classes", "matrix", "s_without_232")})
        | {"headline": to_plain(headline(found))}
        for name, found in results.evaluations.items()
    }
    if results.other_seeds:
        scores["seeds"] = to_plain(results.by_seed())
    else:  # those of a kept classifier were measured on another core or front end
        scores.pop("seeds", None)
    costs = {}
    if verification := results.verification:
        summary = verification.summary()
        keys = ("flash_bytes", "ram_bytes", "instructions_per_second", "input", "rate_hz")
        costs[summary["board"]] = {key: summary[key] for key in (*keys, "compiler", "mismatches")}
    training = manifest.training | {"credits": list(results.credits.values())}
    manifest = msgspec.structs.replace(manifest, training=training, scores=scores, costs=costs)
    bundle = Bundle(manifest, results.bundle.tflite)
    bundle.save(out / BUNDLE, markdown(manifest.name, card_sections(results)))
    return replace(results, bundle=load_bundle((out / BUNDLE).resolve()))


def _with_seed(training: Training, seed: int) -> tuple[Training, Bundle]:
    """The same examples, learnt from other initial weights and in another order."""
    recipe, examples = msgspec.structs.replace(training.recipe, seed=seed), training.examples
    learned = learn(recipe, examples, examples.training_rows)
    other = replace(training, recipe=recipe, learned=learned, validations=[])
    return other, quantize(other.trained_model(), None).bundle


def verified_on(cohort: Cohort) -> Recording:
    """The signal that verifies a build: the main lead of the most varied record."""
    return leads_of(most_varied(cohort))[0]


def most_varied(cohort: Cohort) -> Record:
    """The record whose start has the most beats of its rarer ectopic class, and then of both."""

    def variety(record: Record) -> tuple[int, int]:
        annotations = read_reference(record)
        early = annotations.aami()[annotations.sample < VERIFIED_S * annotations.rate_hz]
        counts = [int(np.sum(early == name)) for name in "SV"]
        return min(counts), sum(counts)

    return max(next(iter(cohort.test_sets.values()), cohort.train), key=variety)
