"""Trains and measures candidates on any workers, and keeps each result as soon as it is there."""

from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import click
import msgspec

import firmware_export
from edge_ecg import binding, core, network
from edge_ecg.bundle import Bundle, load_bundle
from edge_ecg.cache import digest, remembered
from edge_ecg.errors import InputError
from edge_ecg.files import write_atomically
from edge_ecg.parallel import Outcome, run_each
from firmware_export.board import Board
from firmware_export.emulation import choose_target
from firmware_export.generation.core_sources import CORE
from firmware_export.verification.float_twin import measure_float
from firmware_export.verification.measure import Cost, measure
from training.build import BUNDLE
from training.extraction.cohort import find_cohort
from training.parts import as_toml
from training.progress import HERE, Workers, progress_bar
from training.recipe import Recipe
from training.sweep.cache import key_of, recall, store
from training.sweep.entries import FLOAT, INT8, Entry, Model
from training.sweep.score import HOLTER_MEASURES
from training.sweep.space import Candidate
from training.sweep.trial import Source, Trial, by_examples, run_trial

#: In a sweep's folder. Each candidate's folder has its recipe, bundle, trial and costs.
CANDIDATES, RECIPE_FILE, TRIAL_FILE = "candidates", "recipe.toml", "trial.json"
_UNCOMPILED: dict[str, Any] = {"model_sha256": "", "training": {}, "scores": {}}
_Trained = tuple[Trial, Bundle]


def train_all(
    candidates: Sequence[Candidate], precisions: Sequence[str], out: Path, workers: Workers
) -> list[Model]:
    """Each candidate at each precision, with its score. One that fails has only its error."""
    found: dict[str, _Trained | Exception] = {}
    for recipe, _ in candidates:
        try:
            find_cohort(recipe)
            recipe.load_front_end()  # a stage that trains does so here, into the cache
        except Exception as error:
            found[recipe.name] = error
    if len(found) == len(candidates):
        raise next(error for error in found.values() if isinstance(error, Exception))
    groups = by_examples([recipe for recipe, _ in candidates if recipe.name not in found])
    for recipes in groups:
        try:
            source = Source.measure(recipes, workers)
        except Exception as error:
            if len(groups) == 1:
                raise
            found |= {recipe.name: error for recipe in recipes}
            continue
        for recipe, result, how in _trials(source, recipes, out / CANDIDATES, workers):
            found[recipe.name] = result
            if not isinstance(result, Exception):
                how = f"{HOLTER_MEASURES} {result[0].score(INT8).value:.2%}{how}"
            click.echo(f"[{len(found)}/{len(candidates)}] {recipe.name}: {how}", err=True)
    models = []
    for recipe, settings in candidates:
        entry, result = Entry(name=recipe.name, settings=settings), found[recipe.name]
        if isinstance(result, Exception):
            models.append(Model(entry.failed(result)))
            continue
        (trial, bundle), entry = result, entry.of(result[1])
        for precision in precisions:
            scored = entry.but(precision=precision, score=trial.score(precision))
            models.append(Model(scored, bundle, recipe, (*trial.validations.values(),)))
    return models


def measure_all(
    models: Sequence[Model], board: Board, out: Path | None, workers: Workers
) -> list[Model]:
    """The models with their costs, or with why they have none.

    All are kept in the cache, and candidates' in `out` too.
    """
    exporter = Path(firmware_export.__file__).parent.rglob("*.*")
    sources = [file for file in exporter if file.is_file() and file.suffix != ".pyc"]
    code = digest([*sorted(CORE.glob("*.[ch]")), *sorted(sources)], binding, core, network)
    toolchain = board, choose_target(board).compiler, code
    found, waiting, items = list(models), [], []
    for k, model in enumerate(models):
        if not (bundle := model.bundle):
            continue
        entry, manifest = model.entry, bundle.manifest
        name = f"cost-{board.name}-{entry.precision}.json"
        file = out / CANDIDATES / entry.name / name if out and not entry.shipped else None
        key = key_of(toolchain, bundle.tflite, msgspec.structs.replace(manifest, **_UNCOMPILED))
        if cost := file and recall(file, key, Cost):
            found[k] = model.having(entry.but(cost=cost))
        else:
            waiting.append((k, file, key))
            items.append((Bundle(manifest, bundle.tflite), entry.precision, key))
    if not items:
        return found
    title = f"Measuring on {board.name}"
    for outcome in run_each(partial(_cost, board), items, **workers._asdict(), description=title):
        k, file, key = waiting[outcome.index]
        entry = found[k].entry.but(cost=outcome.value)
        found[k] = found[k].having(entry.failed(outcome.error) if outcome.error else entry)
        if file and outcome.value:
            store(file, key, outcome.value)
    return found


def _trials(
    source: Source, recipes: Sequence[Recipe], folder: Path, workers: Workers
) -> Iterator[tuple[Recipe, _Trained | Exception, str]]:
    """Those that are kept, and then the others as they finish; each with a remark."""
    waiting = []
    for recipe in recipes:
        if finished := _recall_trial(folder / recipe.name, source.key(recipe)):
            yield recipe, finished, " (kept from an earlier run)"
        else:
            waiting.append(recipe)
    for outcome in _outcomes(source, waiting, workers):
        recipe, place = outcome.item, folder / outcome.item.name
        if outcome.error:
            yield recipe, outcome.error, "failed"
            continue
        trial, bundle = outcome.result()
        write_atomically(place / RECIPE_FILE, as_toml(recipe.as_table()))
        bundle.save(place / BUNDLE)
        store(place / TRIAL_FILE, key_of(source.key(recipe), bundle.tflite), trial)
        yield recipe, (trial, bundle), ""


def _outcomes(
    source: Source, recipes: Sequence[Recipe], workers: Workers
) -> Iterator[Outcome[Recipe, _Trained]]:
    work = partial(run_trial, source)
    if workers.scheduler or (workers != HERE and len(recipes) > 1):
        yield from run_each(work, recipes, **workers._asdict(), description="Candidates")
        return
    for recipe in recipes:  # in this process, where each fold's bar can be shown
        with progress_bar(f"Training {recipe.name}", 1):
            (outcome,) = run_each(work, [recipe])
        yield outcome


def _recall_trial(folder: Path, key: str) -> _Trained | None:
    try:
        bundle = load_bundle((folder / BUNDLE).resolve())
    except InputError:
        return None
    trial = recall(folder / TRIAL_FILE, key_of(key, bundle.tflite), Trial)
    return (trial, bundle) if trial else None


def _cost(board: Board, item: tuple[Bundle, str, str]) -> Cost:
    bundle, precision, key = item
    work = partial(measure_float if precision == FLOAT else measure, bundle, board)
    return remembered(work, key, precision)
