"""The candidates of a sweep: a recipe varied along some axes, as a grid or drawn at random."""

import math
import random
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import msgspec

from edge_ecg.bundle.stage import packaged_stages
from edge_ecg.errors import InputError
from edge_ecg.features import locate
from training.protocols.patient_folds import PatientFolds
from training.recipe import Recipe, load_recipe, shipped_recipes
from training.stages import NONE

#: The axes that are not dotted keys of a recipe, and the number of features that is no selection.
FAMILY, WIDTH, FEATURES, ALL = "family", "width", "features", "all"
WAVEFORM = "stages.waveform.from"
Axes = Mapping[str, Sequence[Any]]
#: The default sweep: this grid, and the lines after it. Each front end costs a pass over the
#: records, so only the ready-made ones are tried.
DEFAULT_AXES: Axes = {WAVEFORM: (NONE, "waveform", "waveform-large"), WIDTH: (32,)}
_DEFAULT_LINES: tuple[Axes, ...] = (
    {"front_end": ("compact",), WIDTH: (8,), FEATURES: (8,)},
    {WIDTH: (8,), FEATURES: (8,)},
    {FAMILY: ("cnn",), WIDTH: (8,), FEATURES: (8,)},
)
MOST_CANDIDATES = 1000
#: Models are ranked by their scores on the same beats, so these cannot be axes.
_FIXED = re.compile(
    r"name|host(\..*)?|protocols|data(\.(train|test|optional_test|patients|seconds|start_s))?"
    r"|labels(\.(kind|class_map))?"
)
_NARROWEST_LAYER = 8  # unless the width itself is less
_LONGEST_NAME = 70


class Candidate(NamedTuple):
    recipe: Recipe  #: its name is the candidate's, and its one protocol is folds by patient
    settings: dict[str, Any]  #: its place on each axis


def candidates(
    base: Recipe, axes: Axes, draws: int | None = None, seed: int = 0
) -> list[Candidate]:
    """Every combination, or `draws` of them. More draws with one seed begin with the same ones."""
    if fixed := [key for key in axes if _FIXED.fullmatch(key)]:
        raise InputError(f"All candidates must share {fixed[0]}. Give it with --set, not --vary.")
    total = math.prod(map(len, axes.values()))
    count = min(draws or total, total)
    if count > MOST_CANDIDATES:
        raise InputError(
            f"That is {count:,} candidates, and a sweep takes {MOST_CANDIDATES:,} at most. "
            "Give fewer values, or draw some with --random."
        )
    found: dict[str, Candidate] = {}
    for number in sorted(_drawn(total, count, seed)) if count < total else range(total):
        settings = {}
        for key, values in reversed([*axes.items()]):
            number, place = divmod(number, len(values))
            settings[key] = values[place]
        settings = {key: settings[key] for key in axes}
        name = name_of(settings) or "candidate"
        while name in found:
            name += "+"
        found[name] = candidate(base, settings, name)
    return list(found.values())


def default_candidates(base: Recipe, draws: int | None = None, seed: int = 0) -> list[Candidate]:
    """Every stage varied, or `draws` of those candidates."""
    found = [one for axes in (DEFAULT_AXES, *_DEFAULT_LINES) for one in candidates(base, axes)]
    count = min(draws or len(found), len(found))
    return [found[number] for number in sorted(_drawn(len(found), count, seed))]


def candidate(base: Recipe, settings: Mapping[str, Any], name: str) -> Candidate:
    """The recipe at one place. Dotted keys apply last."""
    _check_comparable(base, settings)
    folds = next((p for p in base.protocols if isinstance(p, PatientFolds)), PatientFolds())
    recipe = base.changed({"protocols": [folds], "compare": None, "paper": None})
    for axis, change in ((FAMILY, _architecture), (WIDTH, _width), (FEATURES, _features)):
        if axis in settings:
            recipe = recipe.changed(change(recipe, settings[axis]))
    keys = {key: value for key, value in settings.items() if key not in (FAMILY, WIDTH, FEATURES)}
    if settings:
        listed = ", ".join(f"{key} {as_text(value)}" for key, value in settings.items())
        keys["description"] = f"The recipe {base.name} with {listed}."
    recipe = recipe.changed(_stages(recipe, keys) | keys | {"name": name})
    if not recipe.model.neural:
        raise InputError(
            f"A model of kind '{recipe.model.kind}' makes no firmware. Choose a network."
        )
    return Candidate(recipe, dict(settings))


def _check_comparable(recipe: Recipe, settings: Mapping[str, Any]) -> None:
    def is_count(value: Any) -> bool:
        return type(value) is int and value > 0

    if not is_count(width := settings.get(WIDTH, 1)):
        raise InputError(f"A width is a whole number above 0, not '{as_text(width)}'.")
    if (count := settings.get(FEATURES, ALL)) != ALL and not is_count(count):
        raise InputError(f"Features are a whole number above 0, or {ALL}, not '{as_text(count)}'.")
    if recipe.host:
        raise InputError(
            f"The recipe {recipe.name} has a [host] table, so it has no size on a board. "
            "Name a device recipe, or score its variants with [compare.NAME] and `train`."
        )


def as_text(value: Any) -> str:
    if value is None:
        return "default"
    return value if isinstance(value, str) else msgspec.json.encode(value).decode()


def _drawn(total: int, count: int, seed: int) -> Iterator[int]:
    rng, seen = random.Random(seed), set[int]()
    while len(seen) < count:
        if (number := rng.randrange(total)) not in seen:
            seen.add(number)
            yield number


def name_of(settings: Mapping[str, Any]) -> str:
    """Such as dnn-w16-f24, which is safe as a folder's name."""
    starts = {FAMILY: "", WIDTH: "w", FEATURES: "f"}
    parts = [
        starts.get(key, _prefix(key, value))
        + re.sub(r"[^\w.-]+", " ", as_text(value), flags=re.ASCII).strip().replace(" ", "_")
        for key, value in settings.items()
    ]
    return "-".join(parts).lower()[:_LONGEST_NAME].strip(".-")


def _prefix(key: str, value: Any) -> str:
    match key.split("."):
        case ["stages", stage, "from"]:
            return "" if as_text(value).startswith(stage) else f"{stage}_"
        case ["stages", stage, last]:
            return f"{stage}_{last}_"
    return key.rpartition(".")[2] + "_"


def _stages(recipe: Recipe, keys: Mapping[str, Any]) -> dict[str, Any]:
    """What must give way to the keys of stages, as a stage is either ready-made or trained.

    A packaged waveform network brings its arbiter, and none takes it away, unless that is set too.
    """
    changes: dict[str, Any] = {}
    for key in keys:
        match key.split("."):
            case ["stages", stage, "from"]:
                changes[f"stages.{stage}"] = None
            case ["stages", stage, _]:
                changes[f"stages.{stage}.from"] = None
    if (source := keys.get(WAVEFORM)) and not any(k.startswith("stages.arbiter") for k in keys):
        arbiter = str(source).replace("waveform", "arbiter", 1)
        if arbiter in (NONE, *packaged_stages()):
            changes["stages.arbiter"] = {"from": arbiter}
    return changes


def _architecture(recipe: Recipe, kind: str) -> dict[str, Any]:
    """Another architecture takes its shape from the shipped recipe of its name, if there is one.

    A CNN convolves a waveform, which it is given if the recipe has none. Others lose theirs.
    """
    if recipe.model.kind == kind:
        return {}
    named = load_recipe(kind).model if kind in shipped_recipes() else None
    model = named if named and named.kind == kind else {"kind": kind}
    waves = {name for name, held in recipe.features().items() if locate(held[0])[0].channels}
    if kind == "cnn":
        inputs = recipe.inputs if waves else {"wave": ("wave",), **recipe.inputs}
    else:
        inputs = {name: held for name, held in recipe.inputs.items() if name not in waves}
    return {"model": model, "inputs": inputs or recipe.inputs}


def _width(recipe: Recipe, width: int) -> dict[str, Any]:
    """The first dense layer gets `width` units. Other layers and filters keep their proportion."""
    model = recipe.as_table()["model"]
    if "dense" not in model:
        raise InputError(
            f"The architecture '{model['kind']}' has no one width. Vary its own keys with --vary."
        )
    model["dense"] = model["dense"] or [width]
    ratio = width / model["dense"][0]
    return {
        f"model.{key}": [max(round(n * ratio), min(n, width, _NARROWEST_LAYER)) for n in model[key]]
        for key in ("dense", "filters")
        if key in model
    }


def _features(recipe: Recipe, count: int | str) -> dict[str, Any]:
    if count == ALL:
        return {"selector": None}
    return {"selector.count": count} | ({} if recipe.selector else {"selector.kind": "forward"})
