"""The most accurate model within a budget of flash and RAM.

Size does not depend on training, so barely trained size probes find the widest model that fits.
Only that one of each recipe is then trained, and ranked beside the shipped bundles.
"""

import bisect
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Any

import click

from edge_ecg.bundle.stage import TrainedStage, file_of
from edge_ecg.databases import read_reference
from edge_ecg.errors import InputError
from firmware_export.board import Board
from firmware_export.emulation import choose_target
from training.build import check_before_training, check_build_folder
from training.extraction.cohort import find_cohort
from training.fitting.training_loop import load_keras
from training.progress import HERE, Workers, progress_bar
from training.recipe import Recipe, load_recipe, shipped_recipes
from training.stages import NONE
from training.stages.ready_made import ready_made
from training.sweep.compare import check_sweep_folder, claim, conclude, write_comparison
from training.sweep.comparison import Comparison
from training.sweep.entries import INT8, Budget, Entry, Model
from training.sweep.rating import check_parts
from training.sweep.run import measure_all, train_all
from training.sweep.score import PARTS
from training.sweep.shipped import shipped_entries
from training.sweep.space import FEATURES, WAVEFORM, WIDTH, Candidate, candidate, name_of
from training.sweep.trial import Source, size_probe

COMPARISON = "comparison"
_WIDTHS = (4, 6, 8, 10, 12, 14, 16, 20, 24, 28, 32, 40, 48, 64, 80, 96, 128, 192, 256)
_FEWER_FEATURES = (16, 8)
_PROBE_S = 300
_USUAL_WAVEFORM = "waveform"


def shipped_recipe_names() -> list[str]:
    """Of the recipes that the ranked shipped bundles came from."""
    names = [model.entry.name for model in shipped_entries() if model.entry.score]
    return [name for name in names if name in shipped_recipes()]


def why_not_train(recipes: Sequence[Recipe]) -> str:
    """What this machine lacks to train the recipes; empty if nothing."""
    try:
        for cohort in map(find_cohort, recipes):
            for record in (*cohort.train, *cohort.test):
                read_reference(record)
        load_keras()
    except InputError as error:
        return str(error)
    return ""


def fit_to_budget(
    recipes: Sequence[Recipe],
    board: Board,
    budget: Budget,
    out: Path,
    *,
    shipped: bool = True,
    parts: Collection[str] = (*PARTS,),
    workers: Workers = HERE,
) -> Comparison:
    """Write the winner into `out` as `build` does, and the comparison into a folder in it.

    `recipes` share their records, and may be none. The caller runs `Comparison.check`.
    """
    choose_target(board)
    check_build_folder(out)
    check_sweep_folder(folder := out / COMPARISON)
    first = candidate(recipes[0], {}, recipes[0].name).recipe if recipes else None
    if first:
        check_before_training(first, out, board)
        check_parts(parts)
    models = measure_all(shipped_entries(first), board, None, HERE) if shipped else []
    ladders: list[list[Candidate]] = []
    too_big: list[Model] = []
    for recipe in recipes:
        ranks = any(m.entry.name == recipe.name and m.entry.score for m in models)
        sizer = _Sizer(recipe, board, budget)
        with progress_bar(f"Sizing {recipe.name}", 1):
            ladder = sizer.ladder(is_shipped=ranks and recipe == load_recipe(recipe.name))
            # Beside the shipped recipes, one that loses its network would repeat a smaller one.
            ladder = ladder or ([] if shipped else sizer.lighter())
        ladders += [ladder] if ladder else []
        too_big += sizer.too_big
    while ladders:
        claim(folder)
        widest = [ladder.pop() for ladder in ladders]
        click.echo(f"Training {', '.join(one.recipe.name for one in widest)}", err=True)
        trained = measure_all(train_all(widest, [INT8], folder, workers), board, folder, workers)
        models += trained
        # With all the examples, a selector may choose dearer features than the size probe's.
        over = [m.entry.cost and not budget.holds(m.entry.cost) for m in trained]
        ladders = [ladder for ladder, again in zip(ladders, over, strict=True) if again and ladder]
    if not any(m.entry.cost and budget.holds(m.entry.cost) for m in models):
        names = {model.entry.name for model in models}
        models += [model for model in too_big if model.entry.name not in names]
    comparison = conclude(f"Models for {budget}", models, first, board, budget, out, parts, workers)
    if comparison.winner:
        write_comparison(comparison, folder)
    return comparison


class _Sizer:
    """Finds which variants of one recipe fit."""

    def __init__(self, recipe: Recipe, board: Board, budget: Budget) -> None:
        self.recipe, self.board, self.budget = recipe, board, budget
        self.too_big: list[Model] = []  #: size probes, which have a cost but no score
        self._fits: dict[str, bool] = {}
        self._sources: dict[str, Source] = {}  #: by waveform network

    def ladder(self, is_shipped: bool, waveform: str = "") -> list[Candidate]:
        """The variants that fit, from narrow to wide; none if the shipped bundle stands for them.

        A narrow layer costs less accuracy than lost features do, so features go last.
        """
        recipe = self.recipe
        dense = getattr(recipe.model, "dense", ())
        if recipe.start_from or not dense:
            return [candidate(recipe, {}, recipe.name)]
        widths = sorted({dense[0], *(n for n in _WIDTHS if n <= 2 * dense[0])})
        offered = len(recipe.features()[[*recipe.inputs][-1]])
        used = min(getattr(recipe.selector, "count", offered), offered)
        swap: dict[str, Any] = {WAVEFORM: waveform} if waveform else {}
        for fewer in [{}, *({FEATURES: n} for n in _FEWER_FEATURES if n < used)]:
            line = [self._variant(swap | {WIDTH: n} | fewer) for n in widths]
            if self.fits(line[0]):
                fitting = line[: bisect.bisect(line, False, 1, key=lambda one: not self.fits(one))]
                unbound = fitting[-1].settings[WIDTH] in (dense[0], widths[-1])
                return [] if is_shipped and unbound and not fewer else fitting
        return []

    def lighter(self) -> list[Candidate]:
        """The ladder with a smaller waveform network than the recipe's, or else with none."""
        own = self.recipe.load_front_end().stages.get("waveform")
        if not own or self.recipe.start_from:
            return []
        usual = ready_made(_USUAL_WAVEFORM, "waveform", type(own))
        smaller = _file_bytes(usual) < _file_bytes(own)
        return (self.ladder(False, _USUAL_WAVEFORM) if smaller else []) or self.ladder(False, NONE)

    def fits(self, one: Candidate) -> bool:
        name = one.recipe.name
        if name not in self._fits:
            seconds = min(one.recipe.data.seconds or _PROBE_S, _PROBE_S)
            light = one.recipe.changed(
                {"data.seconds": seconds, "data.copies": 0, "data.retimed": 0}
            )
            if (waveform := one.settings.get(WAVEFORM, "")) not in self._sources:
                self._sources[waveform] = Source.measure([light])
            bundle = size_probe(self._sources[waveform], light)
            entry = Entry(name=name, settings=one.settings).of(bundle)
            (model,) = measure_all([Model(entry, bundle)], self.board, None, HERE)
            cost = model.entry.cost
            self._fits[name] = bool(cost and self.budget.holds(cost))
            self.too_big += [] if self._fits[name] else [model]
        return self._fits[name]

    def _variant(self, settings: dict[str, Any]) -> Candidate:
        return candidate(self.recipe, settings, f"{self.recipe.name[:50]}-{name_of(settings)}")


def _file_bytes(stage: TrainedStage) -> int:
    file = file_of(stage)
    return len(file.content) if file else 0
