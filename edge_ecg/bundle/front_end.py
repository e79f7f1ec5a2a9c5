"""All that comes before and after the network: filters, beat detector and AF scorer."""

from functools import cache
from typing import Annotated, Any

import msgspec
import numpy as np
from msgspec import Meta, Struct
from numpy.typing import NDArray

from edge_ecg.bundle.stage import TrainedStage, load_stage
from edge_ecg.bundle.waveform import Waveform

RATE_HZ = 128
Frequency = Annotated[float, Meta(ge=0.3, le=63)]
_Weight = Annotated[int, Meta(ge=-127, le=127)]
_Bias = Annotated[int, Meta(ge=-32767, le=32767)]
#: Bundle format 1 gave the scorers' inputs no names. These are what it meant, in its order.
_FORMAT_1_FEATURES = {
    "detector": """
    over_beats over_last_beat over_noise over_floor over_mean over_rejected sharpness
    sharper height like_usual like_odd beats_alike wait wait_over_mean wait_off_last
    rr_spread beats_seen peers near_smaller near_like_usual near_like_this near_delay
    near_late near_off_time far_smaller far_like_usual far_like_this far_delay far_late
    far_off_time""",
    "af": """
    small_change young large_change shortening skip_change novelty scatter shortfall
    slowness has_waveform p_match p_size clarity""",
}


class Scorer(TrainedStage, frozen=True):
    """A two-layer perceptron, laid out and scaled as `ecg_scorer`."""

    inputs: Annotated[int, Meta(ge=1, le=64)]
    hidden: Annotated[int, Meta(ge=1, le=64)]
    outputs: Annotated[int, Meta(ge=1, le=4)]
    weights: tuple[_Weight, ...]
    biases: tuple[_Bias, ...]
    cues: tuple[str, ...] = ()  #: the name of each input

    def __post_init__(self) -> None:
        if (
            len(self.weights) != self.hidden * (self.inputs + self.outputs)
            or len(self.biases) != self.hidden + self.outputs
        ):
            raise ValueError("a scorer's weights do not match its shape")
        if self.cues and not len(set(self.cues)) == len(self.cues) == self.inputs:
            raise ValueError("a scorer needs one name of its own for each input")

    def arranged(self, cues: tuple[str, ...]) -> "Scorer":
        """The same function of these cues, among which its own must be. Others get no weight."""
        old = np.reshape(self.weights, (self.hidden, -1))
        new = np.zeros((self.hidden, len(cues) + self.outputs), int)
        new[:, [cues.index(name) for name in self.cues]] = old[:, : self.inputs]
        new[:, len(cues) :] = old[:, self.inputs :]
        weights = tuple(new.ravel().tolist())
        return Scorer(len(cues), self.hidden, self.outputs, weights, self.biases, cues)

    def logits(self, cues: NDArray) -> NDArray[np.float64]:
        """The float twin of `ecg_score`. Cues (the last axis) and results are in sixteenths."""
        weights = np.reshape(self.weights, (self.hidden, -1)) / 32
        biases = np.array(self.biases) / 32
        hidden = np.maximum(cues @ weights[:, : self.inputs].T + biases[: self.hidden], 0)
        return hidden @ weights[:, self.inputs :] + biases[self.hidden :]


#: The waveform network's log-odds and a quarter of the detector's. Each of the two hidden units
#: passes one sign of that sum.
PLAIN_ARBITER = Scorer(
    2, 2, 1, (64, 16, 32, -64, -16, -32), (0, 0, 8 * 32), ("wave_beat", "detector_beat")
)


class FrontEnd(Struct, frozen=True, forbid_unknown_fields=True):
    detector: Scorer
    af: Scorer | None  #: None: AF is not looked for
    highpass_hz: Frequency = 0.5
    lowpass_hz: Annotated[float, Meta(ge=20, le=45)] = 40.0
    critical_rates: bool = True  #: whether VT and the extreme rates are looked for
    mains_hz: tuple[Frequency, Frequency] = (50.0, 60.0)
    notch_width_hz: Annotated[float, Meta(ge=1, le=10)] = 6.0
    band_hz: tuple[Frequency, Frequency] = (6.0, 22.0)
    waveform: Waveform | None = None  #: None: rules judge the signal, and fibrillation is not seen
    arbiter: Scorer | None = None  #: between `detector` and `waveform`; None: `PLAIN_ARBITER`

    def __post_init__(self) -> None:
        if self.band_hz[0] >= self.band_hz[1]:
            raise ValueError("band_hz must be a lower and then a higher frequency")
        for stage, text in _FORMAT_1_FEATURES.items():
            scorer, names = getattr(self, stage), tuple(text.split())
            if scorer and not scorer.cues and scorer.inputs == len(names):
                named = msgspec.structs.replace(scorer, cues=names)
                msgspec.structs.force_setattr(self, stage, named)

    @property
    def stages(self) -> dict[str, TrainedStage]:
        """The learned stages that it has, by the names of their fields."""
        fields = msgspec.structs.asdict(self)
        return {name: value for name, value in fields.items() if isinstance(value, TrainedStage)}


@cache
def shipped_scorer(name: str) -> Scorer:
    """One of the trained scorers in `scorers/`. A bundle keeps its own copies."""
    return load_stage(name, Scorer)


def packaged_names(compact: bool = False) -> dict[str, str]:
    """By field, the packaged stages of `standard_front_end`."""
    if compact:
        return {"detector": "detector-compact"}
    return {name: name for name in ("waveform", "detector", "arbiter", "af")}


@cache
def standard_front_end(compact: bool = False) -> FrontEnd:
    """The front end for new models. The compact one has a smaller detector, and no waveform
    network, AF, VT or extreme rates."""
    stages: dict[str, Any] = {"af": None}
    for field, name in packaged_names(compact).items():
        stages[field] = load_stage(name, Waveform) if field == "waveform" else shipped_scorer(name)
    return FrontEnd(**stages, critical_rates=not compact)
