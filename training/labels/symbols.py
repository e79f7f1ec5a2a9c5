"""Each of some WFDB beat symbols as a class of its own, such as N, L, R, V and A."""

from edge_ecg.databases import CLASS_MAPS
from training.labels import BeatLabels

_AAMI = CLASS_MAPS["ec57"]


class Symbols(BeatLabels, frozen=True, tag="symbols"):
    symbols: str = "NLRVA"

    def __post_init__(self) -> None:
        distinct = set(self.symbols)
        if not 2 <= len(distinct) == len(self.symbols) or not distinct <= set(_AAMI):
            raise ValueError(f"symbols must be two or more different ones of {''.join(_AAMI)}")

    def class_of_symbol(self) -> dict[str, str]:
        return {symbol: symbol for symbol in self.symbols}

    @property
    def aami(self) -> str:
        return "".join(_AAMI.get(label, label) for label in self.classes)
