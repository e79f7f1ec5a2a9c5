"""`edge-ecg build`."""

from pathlib import Path
from typing import Any

import click

from quantization import DEFAULT_MAX_LOSS
from training.commands.options import chosen_recipe, recipe_options


@click.command()
@click.option(
    "--out",
    type=click.Path(path_type=Path),
    metavar="DIR",
    help="For the float model, bundle, firmware and report.  [default: out/NAME]",
)
@click.option(
    "--board", metavar="NAME_OR_DIR", help="To export and verify for.  [default: cortex-m4]"
)
@click.option(
    "--seeds",
    type=click.IntRange(1, 20),
    default=1,
    help="Train this many times, and give the spread of the test scores. The first is kept.",
)
@click.option(
    "--max-loss",
    type=click.FloatRange(min=0),
    default=DEFAULT_MAX_LOSS,
    metavar="POINTS",
    help=f"Fail if a class loses more of its F1 score to int8.  [default: {DEFAULT_MAX_LOSS:g}]",
)
@recipe_options
def command(
    out: Path | None,
    board: str | None,
    seeds: int,
    max_loss: float,
    jobs: int | None,
    scheduler: str | None,
    **choice: Any,
) -> None:
    """Train, quantize, evaluate, export and verify RECIPE, and write a report.

    RECIPE is a TOML file or a shipped recipe's name. A host model is not exported.
    """
    from firmware_export.verification.summary import summary_lines
    from training.build import BUNDLE, FIRMWARE, REPORT, build
    from training.card import headline_tables
    from training.progress import Workers
    from training.tables import show

    recipe = chosen_recipe(**choice)
    out = out or Path("out", recipe.name)
    workers = Workers(jobs, scheduler)
    results = build(recipe, out, board, seeds=seeds, max_loss=max_loss, workers=workers)
    overlaps = results.bundle.manifest.training["overlaps"]
    show(headline_tables(results), [*recipe.all_warnings(), *overlaps])
    lines = [f"{'Bundle':<13}{out / BUNDLE}", f"{'Report':<13}{out / REPORT}"]
    if results.verification:
        lines = [*summary_lines(results.verification), f"{'C library':<13}{out / FIRMWARE}", *lines]
    click.echo("\n".join(lines))
    if results.verification:
        results.verification.check()
