"""The learned stages before the classifier: the recipe's `[stages.NAME]` tables.

Each module or package here defines one subclass of `Stage`, whose fields are its own keys.
`training.front_end` trains them in order, keeps the results, and records what they saw.
"""

import sys
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

from msgspec import NODEFAULT, field
from msgspec.structs import fields

from edge_ecg import binding, core
from edge_ecg.bundle.front_end import FrontEnd
from edge_ecg.bundle.stage import TrainedStage
from edge_ecg.databases import Record, find_records
from edge_ecg.synthetic.noise import Noise
from training.parts import Seed, Table, classes_in

NONE = "none"


class Stage(Table, frozen=True, kw_only=True):
    """A table with `from` takes a ready-made stage. Any other trains one."""

    name: ClassVar[str]  #: of its table, and of its field in `FrontEnd`
    makes: ClassVar[type[TrainedStage]]  #: the type of that field
    order: ClassVar[int]  #: stages with a lower one train first, and it may use them
    optional: ClassVar[bool] = True  #: whether a front end can do without it
    usual_records: ClassVar[tuple[str, ...]]  #: the default of `train`
    model_keys: ClassVar[tuple[str, ...]] = ("source",)  #: the fields that may name a bundle
    #: The fields that no weight depends on, each with the trained stage's field that takes it.
    settings: ClassVar[Mapping[str, str]] = {}

    #: A bundle, a packaged stage, a stage's JSON file, or "none".
    source: str = field(default="", name="from")
    train: tuple[str, ...] = ()  #: named sets, databases, folders or records
    artefacts: tuple[str, ...] = ()  #: records whose real artefact is added to its segments
    patients: str = ""  #: as `data.patients`, for the folders in `train`
    seed: Seed | None = None  #: by default the recipe's

    def __post_init__(self) -> None:
        others = (one for one in fields(self) if one.name != "source")
        if self.source and any(
            one.default not in (NODEFAULT, getattr(self, one.name)) for one in others
        ):
            raise ValueError("a stage with `from` is ready-made, and takes no other key")
        if self.source == NONE and not self.optional:
            raise ValueError(f"a model cannot do without the stage {self.name}")

    def find(self, entry: str) -> list[Record]:
        """The records of an entry of `train`, unless it is a folder with a patient list."""
        return find_records(entry)

    def learn(
        self, records: Sequence[Record], front_end: FrontEnd, noise: Noise, seed: int
    ) -> TrainedStage:
        """Train on these records and no others, with every random draw from the seed.

        `front_end` has the filters and the earlier stages.
        """
        raise NotImplementedError

    def depends_on(self) -> tuple[Any, ...]:
        """For the cache: the modules and data, beside its arguments, that `learn` depends on."""
        return sys.modules[type(self).__module__], binding, core


def stage_kinds() -> dict[str, type[Stage]]:
    """By name, in the order in which they train."""
    found = sorted(classes_in(__name__, Stage), key=lambda kind: kind.order)
    return {kind.name: kind for kind in found}
