"""Recipes: how to load one, vary it, and get its front end."""

import tomllib
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

import msgspec

from edge_ecg.bundle import Bundle, load_bundle
from edge_ecg.bundle.front_end import FrontEnd, standard_front_end
from edge_ecg.bundle.manifest import CLASSIFIER
from edge_ecg.databases import RECORD_SETS
from edge_ecg.errors import InputError
from training.data.own_data import is_folder
from training.front_end import assemble
from training.parts import without_paths
from training.recipe.inheritance import INHERITED, base_keys, stored_recipe, with_base
from training.recipe.schema import FORMAT, TEST_KEYS, TEXT_KEYS, Schema, checked
from training.stages import NONE, Stage, stage_kinds
from training.stages.ready_made import is_name

__all__ = [
    "FORMAT",
    "TEST_KEYS",
    "TEXT_KEYS",
    "Recipe",
    "keeping_classifier",
    "load_recipe",
    "recipe_from_table",
    "shipped_recipes",
]

_FORMAT_1_STAGES = ("detector", "af")  # its front ends gain no stage that came later
SHIPPED = Path(__file__).parents[1] / "recipes"


class Recipe(Schema, frozen=True, kw_only=True):
    def base(self) -> Bundle | None:
        """The model whose classifier is fine-tuned or kept, if one is."""
        source = self.start_from or self.kept_classifier
        return load_bundle(source) if source else None

    def listed_stages(self) -> list[Stage]:
        """The tables of `stages`. One that trains on the folders of `data` shares their list."""
        own = {entry for entry in (*self.data.train, *self.data.test) if is_folder(entry)}
        found = []
        for stage in filter(None, (getattr(self.stages, name) for name in stage_kinds())):
            if self.data.patients and not stage.patients and own & {*stage.train}:
                if own != {*filter(is_folder, stage.train)}:
                    raise InputError(
                        f"The stage {stage.name} trains on other folders than data.patients "
                        f"lists. Give it a list of its own, as stages.{stage.name}.patients."
                    )
                stage = msgspec.structs.replace(stage, patients=self.data.patients)
            found.append(stage)
        return found

    def load_front_end(self, held_out: Collection[str] = ()) -> FrontEnd:
        """Trains the stages that need it, unless the cache has them, without these patients."""
        if base := self.base():
            start = base.manifest.front_end
        else:
            start = standard_front_end(self.front_end == "compact")
            if self.format == 1:
                later = dict.fromkeys(stage_kinds().keys() - _FORMAT_1_STAGES)
                start = msgspec.structs.replace(start, **later)
        return assemble(start, self.listed_stages(), self.seed, held_out)

    def for_bundle(self) -> dict[str, Any]:
        """Its table with no path of this machine."""
        table = self.as_table()
        return table | {key: without_paths(table[key]) for key in ("data", "stages", "start_from")}

    def changed(self, changes: Mapping[str, Any]) -> "Recipe":
        """A copy with values replaced by dotted key. None restores a default.

        >>> load_recipe("dnn").changed({"model.dense": [8], "selector.count": 12}).model.dense
        (8,)
        """
        table = self.as_table()
        if "fit.epochs" in changes:  # which steps would override
            table["fit"]["steps"] = None
        for key, value in changes.items():
            *path, last = key.split(".")
            place = table
            for step in path:
                if place.get(step) is None:
                    place[step] = {}
                if not isinstance(place := place[step], dict):
                    raise InputError(f"{key} cannot be set, as {step} is no table. Set {step}.")
            place[last] = msgspec.to_builtins(value)
            if value is None:
                del place[last]
        return recipe_from_table(table, f"The changed recipe {self.name}")


def shipped_recipes() -> list[str]:
    return sorted(file.stem for file in SHIPPED.glob("*.toml"))


def load_recipe(source: str | Path) -> Recipe:
    """A shipped recipe by name, or a TOML file. Paths in a file are relative to it."""
    shipped = source in shipped_recipes()
    file = SHIPPED / f"{source}.toml" if shipped else Path(source)
    if not file.is_file():
        raise InputError(
            f"There is no recipe '{source}'. "
            f"Name a TOML file, or one of: {', '.join(shipped_recipes())}."
        )
    try:
        table = tomllib.loads(file.read_text(encoding="utf-8-sig"))
    except (tomllib.TOMLDecodeError, UnicodeDecodeError, RecursionError) as error:
        raise InputError(f"The recipe {file} is not TOML: {error}. Mend that line.") from error
    for place, key in base_keys(table):
        if not is_name(place[key]):
            place[key] = str((file.parent / place[key]).resolve())
    recipe = recipe_from_table(table, f"The recipe {source}")

    def beside(entry: str) -> str:
        path = file.parent / entry
        found = entry and (path.exists() or Path(f"{path}.hea").exists())
        return str(path.resolve()) if found and entry.lower() not in RECORD_SETS else entry

    def moved(part: Any, *keys: str) -> Any:
        values = {key: getattr(part, key) for key in keys}
        paths = {
            k: beside(v) if isinstance(v, str) else (*map(beside, v),) for k, v in values.items()
        }
        return msgspec.structs.replace(part, **paths)

    stages = {
        name: moved(
            stage,
            "train",
            "artefacts",
            "patients",
            *(k for k in stage.model_keys if _is_path(stage, k)),
        )
        for name, stage in msgspec.structs.asdict(recipe.stages).items()
        if isinstance(stage, Stage)
    }
    data = moved(recipe.data, "train", "test", "artefacts", "patients")
    return msgspec.structs.replace(
        recipe, data=data, stages=msgspec.structs.replace(recipe.stages, **stages)
    )


def keeping_classifier(model: str) -> Recipe:
    """A bundle's own recipe, with every stage taken from the bundle as it is."""
    stored = stored_recipe(load_bundle(model))
    table = {key: value for key, value in stored.items() if key not in INHERITED}
    table["stages"] = {CLASSIFIER: {"from": model}}
    return recipe_from_table(table, f"The recipe in {model}")


def _is_path(stage: Stage, key: str) -> bool:
    return (value := getattr(stage, key)) != NONE and not is_name(value)


def recipe_from_table(table: Mapping[str, Any], subject: str) -> Recipe:
    """Check plain data against the schema. `subject` begins the message if it fails."""
    if isinstance(version := table.get("format"), int) and version > FORMAT:
        raise InputError(
            f"{subject} has format {version}, newer than the format {FORMAT} "
            "that this edge-ecg reads. Upgrade edge-ecg."
        )
    for place, key in base_keys(table)[:1]:
        table = with_base(table, load_bundle(place[key]), subject)
    return checked(table, Recipe, subject)
