"""A sweep from its candidates to its files."""

from collections.abc import Collection, Sequence
from pathlib import Path

from edge_ecg.errors import InputError
from edge_ecg.files import check_output_folder, write_atomically
from firmware_export.board import Board
from firmware_export.emulation import choose_target
from training.build import REPORT, check_before_training
from training.extraction.cohort import find_cohort
from training.fitting.training_loop import load_keras
from training.progress import HERE, Workers
from training.recipe import Recipe
from training.sweep.comparison import Comparison
from training.sweep.entries import FLOAT, INT8, Budget, Model, ranked
from training.sweep.plots import front_png
from training.sweep.rating import check_parts, rate_all
from training.sweep.report import sweep_page
from training.sweep.run import CANDIDATES, measure_all, train_all
from training.sweep.score import PARTS
from training.sweep.shipped import shipped_entries
from training.sweep.space import Candidate
from training.sweep.winner import choose_winner

WINNER, CSV_FILE, JSON_FILE, FRONT_FILE = "winner", "sweep.csv", "sweep.json", "front.png"


def sweep(
    candidates: Sequence[Candidate],
    board: Board,
    budget: Budget,
    out: Path,
    *,
    title: str,
    precisions: Sequence[str] = (INT8, FLOAT),
    shipped: bool = True,
    parts: Collection[str] = (*PARTS,),
    notes: Sequence[str] = (),
    workers: Workers = HERE,
) -> Comparison:
    """Train what `out` does not yet hold, and write the comparison and its winner there.

    The caller runs `Comparison.check`: the files are written even if nothing fits.
    """
    recipe = candidates[0].recipe
    check_before_training(recipe, out / WINNER, board)
    check_parts(parts)
    load_keras()
    claim(out)
    models = train_all(candidates, precisions, out, workers)
    models += shipped_entries(recipe) if shipped else []
    models = measure_all(models, board, out, workers)
    comparison = conclude(title, models, recipe, board, budget, out / WINNER, parts, workers)
    comparison.notes.extend(notes)
    write_comparison(comparison, out)
    return comparison


def check_sweep_folder(out: Path) -> None:
    check_output_folder(out, CANDIDATES)
    for name in (CSV_FILE, JSON_FILE, FRONT_FILE, REPORT):
        if (out / name).is_dir():
            raise InputError(f"{out / name} is a folder. Move it, or name another --out.")


def claim(out: Path) -> None:
    """Mark a folder as a sweep's, so that an interrupted one is taken up again."""
    check_sweep_folder(out)
    (out / CANDIDATES).mkdir(parents=True, exist_ok=True)


def conclude(
    title: str,
    models: Sequence[Model],
    recipe: Recipe | None,
    board: Board,
    budget: Budget,
    winner_out: Path,
    parts: Collection[str] = (*PARTS,),
    workers: Workers = HERE,
) -> Comparison:
    """Rank measured models, and deliver the winner. `recipe` names their records and folds."""
    cohort = find_cohort(recipe) if recipe else None
    models, notes = rate_all(models, parts, cohort, workers, stored=recipe is None)
    start_s = recipe.data.start_s if recipe else None
    entries, winner = choose_winner(models, budget, board, cohort, winner_out, start_s)
    protocol = recipe.protocols[0].title if recipe else "cross-validation by patient"
    target = choose_target(board)
    return Comparison(title, target, budget, cohort, protocol, ranked(entries), winner, notes)


def write_comparison(comparison: Comparison, out: Path) -> None:
    claim(out)
    write_atomically(out / CSV_FILE, comparison.as_csv())
    write_atomically(out / JSON_FILE, comparison.as_json())
    write_atomically(out / FRONT_FILE, front_png(comparison))
    write_atomically(out / REPORT, sweep_page(comparison))
