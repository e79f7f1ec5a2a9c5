"""The waveform network as a bundle stores it."""

from typing import Annotated

from msgspec import Meta

from edge_ecg.bundle.stage import StageFile, TrainedStage

Logit = Annotated[float, Meta(ge=-6, le=6)]


class Waveform(TrainedStage, frozen=True):
    """A streaming network that tells beats, noise, fibrillation and silence apart."""

    file: StageFile
    inputs: tuple[str, ...]  #: by channel, as `enum ecg_wave_input` names them
    outputs: tuple[str, ...]  #: likewise, `enum ecg_wave_output`
    always_awake: bool = False
    beat_odds: Logit = 0.0  #: what the arbiter's log-odds must exceed
    fibrillation_odds: Logit = 0.0  #: what counts as fibrillation

    def __post_init__(self) -> None:
        if any(len(set(names)) != len(names) for names in (self.inputs, self.outputs)):
            raise ValueError("the waveform network's inputs and outputs need names of their own")
