"""The tables and keys of a recipe, and their check. Unknown keys are refused."""

import difflib
import re
from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated, Any, Literal, TypeVar

import msgspec
from msgspec import Meta, field

from edge_ecg.bundle.manifest import CLASSIFIER
from edge_ecg.errors import InputError
from edge_ecg.features import require_device_features
from edge_ecg.offline import HostPipeline, feature_names
from training.architectures import Architecture
from training.fitting.training_loop import Fit
from training.labels import BeatLabels, Labels
from training.labels.aami import CLARITY, Aami
from training.parts import Count, Seed, Share, Table, any_kind_in, kinds_in
from training.protocols import Protocol
from training.recipe.teacher import Teacher
from training.selectors import Selector
from training.stages import stage_kinds

FORMAT = 2
#: The keys that describe a model, and those of `data` that test it. No weight depends on them.
TEXT_KEYS = ("description", "warnings", "notes", "paper")
TEST_KEYS = ("test", "optional_test", "start_s")
_FOLDERS = {
    "labels": "training.labels",
    "selector": "training.selectors",
    "model": "training.architectures",
    "protocols": "training.protocols",
}
_Checked = TypeVar("_Checked", bound="Schema")


class KeptClassifier(Table, frozen=True):
    """`[stages.classifier]`. Without it, the recipe's other tables train the classifier."""

    source: Annotated[str, Meta(min_length=1)] = field(name="from")  #: a bundle


if TYPE_CHECKING:
    AnyLabels = Labels
    AnySelector = Selector
    AnyArchitecture = Architecture
    AnyProtocol = Protocol
    Stages = Table
else:
    AnyLabels, AnySelector, AnyArchitecture, AnyProtocol = map(any_kind_in, _FOLDERS.values())
    _tables = [(name, kind | None, None) for name, kind in stage_kinds().items()]
    _tables.append((CLASSIFIER, KeptClassifier | None, None))
    Stages = msgspec.defstruct("Stages", _tables, bases=(Table,), module=__name__, frozen=True)

_Names = Annotated[tuple[str, ...], Meta(min_length=1)]
_InputName = Annotated[str, Meta(pattern=r"^[a-z][a-z0-9]{0,30}\Z")]


class Data(Table, frozen=True):
    train: _Names  #: named sets, databases, folders or records
    test: tuple[str, ...] = ()  #: each is scored by itself
    #: More sets for `build` to score a device model on, those of them that are in the data folder.
    optional_test: tuple[str, ...] = ()
    start_s: Annotated[float, Meta(ge=0, le=1e7)] | None = None  #: where each record's scores start
    patients: str = ""  #: a CSV file that lists the records of the folders named here
    seconds: Annotated[float, Meta(ge=10, le=1e7)] | None = None  #: only the start of each record
    #: The most examples of a class that train, from each lead or copy of a record.
    cap: dict[str, Count] = field(default_factory=dict)
    per_class: Count | None = None  #: segments kept of each class, evenly from its records
    leads: Literal["all", "main"] = "all"  #: for a device model
    copies: Annotated[int, Meta(ge=0, le=1000)] = 0  #: augmented, for a device model
    retimed: Annotated[int, Meta(ge=0, le=1000)] = 0  #: clips of each record in other rhythms
    artefacts: tuple[str, ...] = ()  #: records whose real artefact is added to those copies
    noisy_share: Share = 0.3  #: of the time in those copies
    positions: Literal["detected", "annotated"] = "detected"  #: of a host model's beats


class Alternative(Table, frozen=True):
    """Another selector or model, scored under the same protocols."""

    selector: AnySelector | None = None
    model: AnyArchitecture | None = None


class Paper(Table, frozen=True):
    """The published result that a recipe reproduces."""

    citation: str
    metric: str  #: a key of `Validation.metrics`
    result: float
    departures: tuple[str, ...] = ()


class Schema(Table, frozen=True, kw_only=True):
    """The keys of a recipe. `training.recipe.Recipe` adds what is done with them."""

    format: Literal[1, 2]
    name: Annotated[str, Meta(pattern=r"^\w[\w.+-]{0,79}\Z")]
    description: str = ""
    seed: Seed = 0
    #: A bundle to fine-tune. It gives the keys in `inheritance.INHERITED`, and defaults for others.
    start_from: str = ""
    #: The ready-made stages before the classifier, but for those that `stages` lists.
    front_end: Literal["standard", "compact"] = "standard"
    stages: Stages = field(default_factory=Stages)
    host: HostPipeline | None = None  #: makes it a model for a host or Pi
    data: Data
    labels: AnyLabels = Aami()
    #: For each input tensor, feature sets ("rr") and single features ("rr.before").
    inputs: Annotated[dict[_InputName, _Names], Meta(min_length=1)]
    selector: AnySelector | None = None
    model: AnyArchitecture
    fit: Fit = field(default_factory=Fit)
    teacher: Teacher | None = None
    protocols: tuple[AnyProtocol, ...] = ()
    compare: dict[str, Alternative] = field(default_factory=dict)
    paper: Paper | None = None
    warnings: tuple[str, ...] = ()  #: for the model card, as are `notes`
    #: Why a record is hard, by its name, such as "mitdb/222".
    notes: dict[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        segments = bool(self.host and self.host.segments)
        if isinstance(self.labels, BeatLabels) == segments:
            needs = "no segment" if segments else 'a [host] table with a "segment"'
            raise ValueError(f"the labels '{self.labels.kind}' need {needs} window")
        if self.start_from and self.kept_classifier:
            raise ValueError("start_from fine-tunes the classifier, and stages.classifier keeps it")
        classes = self.labels.classes
        by_class: dict[str, Mapping[str, float]] = {
            "data.cap": self.data.cap,
            "fit.class_weights": self.fit.class_weights,
            "fit.noisy_class_weights": self.fit.noisy_class_weights,
            "fit.logit_offsets": self.fit.logit_offsets,
        }
        for key, table in by_class.items():
            if unknown := set(table) - set(classes):
                raise ValueError(f"{key} names {min(unknown)}, not one of {', '.join(classes)}")
        for selector in (self.selector, *(other.selector for other in self.compare.values())):
            if selector and selector.input not in ("", *self.inputs):
                raise ValueError(f"selector.input must be one of {', '.join(self.inputs)}")
        if self.model.host_only and not self.host:
            raise ValueError(f"a model of kind '{self.model.kind}' needs a [host] table")
        if self.host and (self.data.copies or self.data.retimed or self.fit.noisy_class_weights):
            raise ValueError(
                "data.copies, data.retimed and fit.noisy_class_weights are for device models"
            )
        if not self.host and self.data.positions == "annotated":
            raise ValueError("a device model learns from its own detections, not annotated ones")
        if self.data.per_class and not segments:
            raise ValueError("data.per_class is for segments; use data.cap for beats")

    def features(self) -> dict[str, list[str]]:
        """For each input, every feature that it may hold."""
        return {name: self._named(wanted) for name, wanted in self.inputs.items()}

    def all_features(self) -> list[str]:
        """What its examples need: the features of every input, and the teacher's."""
        lists = [*self.features().values()]
        if self.teacher and self.teacher.features:
            lists.append(self._named(self.teacher.features))
        if self.fit.noisy_class_weights:
            lists.append([CLARITY])
        return list(dict.fromkeys(name for names in lists for name in names))

    def _named(self, wanted: tuple[str, ...]) -> list[str]:
        names = feature_names(self.host or HostPipeline(), wanted)
        if not self.host:
            try:
                require_device_features(names)
            except InputError as error:
                raise InputError(f"{error} Or add a [host] table to the recipe.") from error
        return names

    def all_warnings(self) -> list[str]:
        """What must be said wherever its scores are shown."""
        return [text for text in (self.labels.warning, *self.warnings) if text]

    @property
    def kept_classifier(self) -> str:
        """The bundle whose classifier is taken as it is, if one is."""
        kept = getattr(self.stages, CLASSIFIER)
        return str(kept.source) if kept else ""

    def as_table(self) -> dict[str, Any]:
        """Plain data, which `recipe_from_table` reads back."""
        table: dict[str, Any] = msgspec.json.decode(msgspec.json.encode(self))
        return table


def checked(table: Mapping[str, Any], kind: type[_Checked], subject: str) -> _Checked:
    """Plain data as `kind`. `subject` begins the message if it does not fit."""
    try:
        recipe = msgspec.convert(table, kind)
        recipe.all_features()
    except msgspec.ValidationError as error:
        raise InputError(f"{subject} is not valid: {_explain(str(error))}") from error
    except InputError as error:
        raise InputError(f"{subject} is not valid. {error}") from error
    return recipe


def _explain(message: str) -> str:
    """msgspec's message in a recipe's own terms, with a likely fix."""
    cause, _, where = message.partition(" - at ")
    where = where.replace("`", "").replace("$.", "").replace("key in ", "a key of ")
    place, fix = f" in {where}" if where else "", "See docs/training.md."
    if key := re.fullmatch(r"Object contains unknown field `(.*)`", cause, re.DOTALL):
        cause = f"there is no key '{key[1]}'"
        known = _keys(msgspec.json.schema(Schema)) - {key[1]}
        if close := difflib.get_close_matches(key[1], sorted(known), 1):
            fix = f"Did you mean '{close[0]}'?"
    elif key := re.fullmatch(r"Object missing required field `(.*)`", cause):
        cause, fix = f"the key '{key[1]}' is missing", "Add it."
    if "kind" in (where.rpartition(".")[2], key and key[1]):
        parts = [folder for name, folder in _FOLDERS.items() if name in re.split(r"\W", where)]
        fix = f"The kinds are: {', '.join(kinds_in(parts[0]))}." if parts else fix
    return f"{cause[:1].lower()}{cause[1:]}{place}. {fix}"


def _keys(schema: dict[str, Any]) -> set[str]:
    return {key for table in schema["$defs"].values() for key in table.get("properties", ())}
