"""The five AAMI classes: N, S, V, F and Q."""

from typing import Literal

import numpy as np
from msgspec import field
from numpy.typing import NDArray

from edge_ecg.databases import CLASS_MAPS
from edge_ecg.results import ARTEFACT
from training.labels import BeatLabels

#: A beat is in noise if this feature is under this level. Of the Holter records', 1 in 20 is.
CLARITY, CLEAR = "template.clarity", 1050


class Aami(BeatLabels, frozen=True, tag="aami"):
    class_map: Literal["ec57", "papers"] = "ec57"  #: most papers count e and j as N, not S
    #: Classes to learn as another, or with "" not at all: {F = "", Q = "N"}.
    merge: dict[Literal["S", "V", "F", "Q"], Literal["N", "S", "V", "F", "Q", ""]] = field(
        default_factory=dict
    )
    #: Learn false detections in noise as Q, so that a guess there is no V or S.
    noise_as_q: bool = False

    def __post_init__(self) -> None:
        if len(self.classes) < 2:
            raise ValueError("merge must leave at least two classes")

    def class_of_symbol(self) -> dict[str, str]:
        merge = {str(old): str(new) for old, new in self.merge.items()}
        merged = {
            symbol: merge.get(aami, aami) for symbol, aami in CLASS_MAPS[self.class_map].items()
        }
        return {symbol: aami for symbol, aami in merged.items() if aami}

    def of_detections(self, symbols: NDArray[np.str_], contexts: NDArray) -> NDArray[np.bool_]:
        noisy = (contexts["clarity"] < CLEAR) | (contexts["noise"] > 0)
        return self.of_beats(
            np.where(self.noise_as_q & noisy & (symbols == ARTEFACT), "?", symbols)
        )

    @property
    def aami(self) -> str:
        return "".join(self.classes)
