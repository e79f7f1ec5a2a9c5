"""`edge-ecg sweep`."""

from pathlib import Path
from typing import Any

import click

from edge_ecg.errors import CheckError
from training.commands.budget import budget_options, chosen_parts, show_comparison
from training.commands.options import chosen_recipe, recipe_options, toml_value

_DEFAULT_RECIPE = "dnn"
#: With neither a recipe nor an axis, the sweep is a survey: these halve its time.
_SURVEY = ("data.copies=1", "data.retimed=6", "fit.steps=8000")


@click.command()
@click.option("--family", metavar="KIND,...", help="Architectures, such as dnn,cnn.")
@click.option("--width", metavar="N,...", help="Units of the first dense layer; the rest scale.")
@click.option("--features", metavar="N,...", help="How many features to select, or all.")
@click.option(
    "--vary",
    multiple=True,
    metavar="KEY=VALUE,...",
    help="Any recipe key as an axis, as in --vary stages.waveform.from=none,waveform.",
)
@click.option(
    "--random",
    "draws",
    type=click.IntRange(1),
    metavar="N",
    help="Draw N candidates from the grid, instead of training them all.",
)
@click.option("--seed", type=int, default=0, help="Of those draws.  [default: 0]")
@click.option(
    "--precision",
    type=click.Choice(["both", "int8"]),
    default="both",
    help="Whether to show each candidate in float as well.  [default: both]",
)
@click.option(
    "--board", metavar="NAME_OR_DIR", help="To measure and export for.  [default: cortex-m4]"
)
@budget_options
@click.option("--no-shipped", is_flag=True, help="Leave the shipped models out of the comparison.")
@click.option(
    "--out",
    type=click.Path(path_type=Path),
    default=Path("out/sweep"),
    metavar="DIR",
    help="For the results. A sweep resumes from what is there.  [default: out/sweep]",
)
@recipe_options
def command(
    family: str | None,
    width: str | None,
    features: str | None,
    vary: tuple[str, ...],
    draws: int | None,
    seed: int,
    precision: str,
    board: str | None,
    max_flash: int | None,
    max_ram: int | None,
    parts: str | None,
    no_shipped: bool,
    out: Path,
    jobs: int | None,
    scheduler: str | None,
    **choice: Any,
) -> None:
    """Train variants of RECIPE (by default dnn), and compare their accuracy with their size.

    Candidates are ranked on validation patients: clean Holter records, dry electrodes, noise and
    lethal rhythms. Only the winner is scored on the test set, exported and verified. With no axis
    given, six candidates vary every stage.
    """
    from firmware_export.board import load_board
    from training.build import DEFAULT_BOARD
    from training.progress import Workers
    from training.sweep.compare import WINNER, sweep
    from training.sweep.entries import FLOAT, INT8, Budget
    from training.sweep.space import FAMILY, FEATURES, WIDTH, candidates, default_candidates

    named = {FAMILY: family, WIDTH: width, FEATURES: features}
    axes = _axes([*(f"{key}={text}" for key, text in named.items() if text is not None), *vary])
    notes = []
    if not (choice["source"] or choice["base"]):
        choice["source"] = _DEFAULT_RECIPE
        if not axes and not choice["settings"]:
            choice["settings"] = _SURVEY
            notes.append(
                f"To save time, the candidates train with {', '.join(_SURVEY)}, unlike the "
                f"shipped models. Name the recipe {_DEFAULT_RECIPE} to train them in full."
            )
    recipe, chosen = chosen_recipe(**choice), load_board(board or DEFAULT_BOARD)
    if recipe.start_from and (not axes or named.keys() & axes.keys()):
        raise click.UsageError(
            "A fine-tuned model keeps its shape. Vary its training, as in --vary fit.epochs=3,10."
        )
    comparison = sweep(
        candidates(recipe, axes, draws, seed) if axes else default_candidates(recipe, draws, seed),
        chosen,
        Budget.on(chosen, max_flash, max_ram),
        out,
        title=f"A sweep of the recipe {recipe.name}",
        precisions=(INT8, FLOAT) if precision == "both" else (INT8,),
        shipped=not no_shipped,
        parts=chosen_parts(parts),
        notes=notes,
        workers=Workers(jobs, scheduler),
    )
    show_comparison(comparison, out, out / WINNER)
    comparison.check()
    own = [entry for entry in comparison.entries if entry.precision == INT8 and not entry.shipped]
    if failed := sum(bool(entry.error) for entry in own):
        raise CheckError(
            f"{failed} of {len(own)} candidates failed, as noted above. "
            "The same command tries only those again."
        )


def _axes(texts: list[str]) -> dict[str, list[Any]]:
    axes: dict[str, list[Any]] = {}
    for text in texts:
        key, _, listed = (part.strip() for part in text.partition("="))
        if not key or not listed:
            raise click.UsageError(
                f"An axis needs values, as in --width 8,16 or --vary fit.steps=500,2000: '{text}'."
            )
        if key in axes:
            raise click.UsageError(f"The axis {key} is given twice. Put its values in one list.")
        values = _values(listed)
        axes[key] = [value for k, value in enumerate(values) if value not in values[:k]]
    return axes


def _values(listed: str) -> list[Any]:
    """Between commas, each as for --set. A list, table or quoted text may hold commas itself."""
    values, parts = [], []
    for part in listed.split(","):
        parts.append(part)
        text = ",".join(parts).strip()
        value = toml_value(text)
        if value != text or text[0] not in "[{'\"":
            values.append(value)
            parts.clear()
    if parts:
        raise click.UsageError(f"'{text}' is not TOML. Close its brackets, and quote its text.")
    return values
