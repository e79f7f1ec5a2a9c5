"""What a recipe takes from the bundle that it fine-tunes, or whose classifier it keeps."""

from collections.abc import Mapping
from typing import Any

from edge_ecg.bundle import Bundle
from edge_ecg.bundle.manifest import CLASSIFIER
from edge_ecg.errors import InputError
from training.recipe.schema import Schema, checked

INHERITED = ("front_end", "host", "labels", "inputs", "selector", "model")
_FINE_TUNING = {"epochs": 10, "steps": None, "batch": 128, "learning_rate": 0.001}
_NO_RECORDS: dict[str, Any] = {"train": [], "test": [], "optional_test": [], "patients": ""}
_NO_RECORDS |= {"artefacts": [], "seconds": None, "start_s": None}


def base_keys(table: Mapping[str, Any]) -> list[tuple[Any, str]]:
    """Where plain data, not yet checked, names a bundle to build on: a table and its key."""
    stages = table.get("stages")
    places = (table, "start_from"), (isinstance(stages, dict) and stages.get(CLASSIFIER), "from")
    return [
        (place, key)
        for place, key in places
        if isinstance(place, Mapping) and isinstance(place.get(key), str) and place[key]
    ]


def stored_recipe(bundle: Bundle) -> dict[str, Any]:
    """Without the bundles and stages that it was built from, which need not be on this machine."""
    name, stored = bundle.manifest.name, bundle.manifest.training.get("recipe")
    if not isinstance(stored, dict):
        raise InputError(f"The model {name} has no recipe. Start from one that `build` made.")
    stored = stored | {"start_from": "", "stages": {}}
    return checked(stored, Schema, f"The recipe in {name}").as_table()


def with_base(table: Mapping[str, Any], base: Bundle, subject: str) -> dict[str, Any]:
    """The table, with what it inherits."""
    name, stored = base.manifest.name, stored_recipe(base)
    if changed := [key for key in INHERITED if table.get(key, stored[key]) != stored[key]]:
        raise InputError(f"{subject} sets {changed[0]}, which comes from {name}. Leave it out.")
    merged = {key: stored[key] for key in INHERITED} | dict(table)
    for key, defaults in {
        "fit": stored["fit"] | _FINE_TUNING,
        "data": stored["data"] | _NO_RECORDS,
    }.items():
        given = table.get(key, {})
        merged[key] = defaults | given if isinstance(given, dict) else given
    return merged
