"""The options that `train`, `build` and `sweep` share."""

import re
import tomllib
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

if TYPE_CHECKING:
    from training.recipe import Recipe

_SETTINGS = click.option(
    "--set",
    "settings",
    multiple=True,
    metavar="KEY=VALUE",
    help="Change the recipe, as in --set fit.epochs=5 --set 'model.dense=[24,12]'.",
)
_RECORDS = [
    click.option(
        "--data",
        type=click.Path(exists=True, file_okay=False, path_type=Path),
        help="A folder of your own records, instead of the recipe's.",
    ),
    click.option(
        "--patients",
        type=click.Path(exists=True, dir_okay=False, path_type=Path),
        help="A CSV file of record, patient and optionally split.  [default: DATA/patients.csv]",
    ),
    click.option(
        "--start",
        "start_s",
        type=click.FloatRange(min=0),
        metavar="SECONDS",
        help="Where each record's scores start.  [default: 300, as in EC57; 0 for your own "
        "records if under 20 minutes]",
    ),
    click.option("--jobs", type=click.IntRange(1), help="Processes.  [default: one a core]"),
]
_OPTIONS = [
    click.argument("source", metavar="[RECIPE]", required=False),
    click.option(
        "--from",
        "base",
        metavar="NAME_OR_DIR",
        help="Instead of a recipe: fine-tune this shipped model or bundle on --data.",
    ),
    _SETTINGS,
    click.option(
        "--stage",
        "stages",
        multiple=True,
        metavar="NAME",
        help="A stage for --data to train, such as detector or af. Repeat it for more.  "
        "[default: classifier]",
    ),
    *_RECORDS,
    click.option("--scheduler", metavar="ADDRESS", help="Use this Dask scheduler's workers."),
]
no_validation_option = click.option(
    "--no-validation", is_flag=True, help="Leave out the recipe's protocols."
)


def recipe_options(function: Callable[..., None]) -> Callable[..., None]:
    for option in reversed(_OPTIONS):
        function = option(function)
    return function


def rescore_options(function: Callable[..., None]) -> Callable[..., None]:
    for option in reversed([_SETTINGS, *_RECORDS]):
        function = option(function)
    return function


def chosen_recipe(
    source: str | None,
    base: str | None,
    settings: tuple[str, ...],
    data: Path | None,
    patients: Path | None,
    no_validation: bool = False,
    start_s: float | None = None,
    stages: tuple[str, ...] = (),
) -> "Recipe":
    """The recipe as the options change it."""
    from edge_ecg.bundle.manifest import CLASSIFIER
    from training.recipe import load_recipe, shipped_recipes
    from training.stages import stage_kinds

    if unknown := set(stages) - {*stage_kinds(), CLASSIFIER}:
        names = ", ".join([*stage_kinds(), CLASSIFIER])
        raise click.UsageError(f"There is no stage '{min(unknown)}'. The stages are: {names}.")
    if stages and not data:
        raise click.UsageError("--stage says what your own records train. Give --data too.")
    kept = bool(stages) and CLASSIFIER not in stages
    if source and not base:
        recipe = load_recipe(source)
    elif base and data and not source:
        recipe = _on_base(base, data, kept)
    else:
        raise click.UsageError(
            f"Name a recipe (a TOML file, or one of: {', '.join(shipped_recipes())}), "
            "or else give --from and --data to fine-tune a model."
        )
    for name in (name for name in stages if name != CLASSIFIER):
        assert data
        own = {"from": None, "train": [str(data.resolve())], "patients": _list_of(data, patients)}
        recipe = recipe.changed({f"stages.{name}.{key}": value for key, value in own.items()})
    if source and kept:  # its classifier still trains, on the recipe's own records
        data = patients = None
    recipe = changed_recipe(recipe, settings, data, patients, start_s, no_validation)
    return _without_folds_if_alone(recipe) if base else recipe


def changed_recipe(
    recipe: "Recipe",
    settings: tuple[str, ...],
    data: Path | None,
    patients: Path | None,
    start_s: float | None,
    no_validation: bool = False,
) -> "Recipe":
    changes: dict[str, Any] = {}
    if data:
        changes = {"data.train": [str(data.resolve())], "data.test": [], "data.optional_test": []}
        changes["data.artefacts"] = []
        changes |= {"notes": {}, "paper": None, "warnings": []}
        changes["data.patients"] = _list_of(data, patients)
    elif patients:
        changes["data.patients"] = str(patients.resolve())
    if start_s is not None:
        changes["data.start_s"] = start_s
    if no_validation:
        changes["protocols"] = []
    changes |= dict(map(_setting, settings))
    return recipe.changed(changes) if changes else recipe


def _list_of(data: Path, patients: Path | None) -> str:
    from training.data.own_data import PATIENT_LIST

    return str((patients or data / PATIENT_LIST).resolve())


def _on_base(base: str, data: Path, kept: bool) -> "Recipe":
    from edge_ecg.bundle import load_bundle
    from training.recipe import FORMAT, recipe_from_table

    name = load_bundle(base).manifest.name
    table: dict[str, Any] = {
        "format": FORMAT,
        "name": re.sub(r"\W+", "-", name, flags=re.ASCII).strip("-")[:60] + "-tuned",
        "description": f"The model {name}, fine-tuned.",
        "data": {"train": [str(data)]},
    }
    if kept:
        table["stages"] = {"classifier": {"from": base}}
    else:
        table["start_from"] = base
        table["protocols"] = [{"kind": "patient-folds"}, {"kind": "unseen-patients"}]
    return recipe_from_table(table, "The fine-tuning recipe")


def _without_folds_if_alone(recipe: "Recipe") -> "Recipe":
    """A model can be tuned to one person, but not cross-validated by patient."""
    from training.extraction.cohort import find_cohort

    others = [one for one in recipe.protocols if one.kind != "patient-folds"]
    alone = len({record.patient for record in find_cohort(recipe).train}) < 2
    if not alone or len(others) == len(recipe.protocols):
        return recipe
    click.echo("Note: only one patient trains, so there are no folds by patient.", err=True)
    return recipe.changed({"protocols": others})


def toml_value(text: str) -> Any:
    """A value is TOML, or else plain text. An empty one is None, which restores a default."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        return text or None


def _setting(text: str) -> tuple[str, Any]:
    key, equals, value = (part.strip() for part in text.partition("="))
    if not key or not equals:
        raise click.UsageError(f"--set takes KEY=VALUE, such as fit.epochs=5, not '{text}'.")
    return key, toml_value(value)
