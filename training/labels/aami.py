"""The five AAMI classes: N, S, V, F and Q."""

from typing import Literal

from msgspec import field

from edge_ecg.databases import CLASS_MAPS
from training.labels import BeatLabels


class Aami(BeatLabels, frozen=True, tag="aami"):
    class_map: Literal["ec57", "papers"] = "ec57"  #: most papers count e and j as N, not S
    #: Classes to learn as another, or with "" not at all: {F = "", Q = "N"}.
    merge: dict[Literal["S", "V", "F", "Q"], Literal["N", "S", "V", "F", "Q", ""]] = field(
        default_factory=dict
    )

    def __post_init__(self) -> None:
        if len(self.classes) < 2:
            raise ValueError("merge must leave at least two classes")

    def class_of_symbol(self) -> dict[str, str]:
        merge = {str(old): str(new) for old, new in self.merge.items()}
        merged = {
            symbol: merge.get(aami, aami) for symbol, aami in CLASS_MAPS[self.class_map].items()
        }
        return {symbol: aami for symbol, aami in merged.items() if aami}

    @property
    def aami(self) -> str:
        return "".join(self.classes)
