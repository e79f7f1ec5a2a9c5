"""`python -m training.sweep.steps`: what each step up in size buys among the shipped models."""

from pathlib import Path

import click

from edge_ecg.errors import EdgeEcgError, InputError
from edge_ecg.files import write_atomically
from firmware_export.board import load_board
from firmware_export.emulation import choose_target
from training.build import DEFAULT_BOARD
from training.progress import Workers
from training.sweep import rating
from training.sweep.comparison import Comparison
from training.sweep.entries import Budget, ranked
from training.sweep.plots import front_png
from training.sweep.run import measure_all
from training.sweep.score import PARTS
from training.sweep.shipped import shipped_entries
from training.sweep.tables import steps_table


@click.command()
@click.option("--board", default=DEFAULT_BOARD, show_default=True, metavar="NAME_OR_DIR")
@click.option("--plot", type=click.Path(dir_okay=False, path_type=Path), help="A PNG to write.")
@click.option(
    "--store", is_flag=True, help="Score anew on the databases, and keep it in the package."
)
@click.option("--jobs", type=click.IntRange(1), help="Processes.  [default: one a core]")
def main(board: str, plot: Path | None, store: bool, jobs: int | None) -> None:
    """Print the shipped models' scores and costs as a Markdown table. Nothing trains."""
    try:
        comparison = compare_shipped(board, store, Workers(jobs))
        if plot:
            write_atomically(plot, front_png(comparison))
    except (EdgeEcgError, OSError) as error:
        raise click.ClickException(str(error)) from error
    click.echo(steps_table(comparison, comparison.entries).markdown())
    errors = [f"{entry.name}: {entry.error}" for entry in comparison.entries if entry.error]
    for note in [*comparison.notes, *errors]:
        click.echo(f"Note: {note}", err=True)


def compare_shipped(board_name: str, store: bool, workers: Workers) -> Comparison:
    board = load_board(board_name)
    models = [model for model in shipped_entries() if model.entry.score]
    models, notes = rating.rate_all(models, PARTS, None, workers, stored=not store)
    if store:
        if problems := [*notes, *(model.entry.error for model in models if model.entry.error)]:
            raise InputError(f"Nothing was stored. {problems[0]}")
        rating.store(models)
    entries = ranked([model.entry for model in measure_all(models, board, None, workers)])
    budget, protocol = Budget.on(board, None, None), "cross-validation by patient"
    return Comparison("", choose_target(board), budget, None, protocol, entries, None, notes)


if __name__ == "__main__":
    main()
