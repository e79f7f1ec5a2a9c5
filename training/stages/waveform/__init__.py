"""The waveform network, which tells beats, noise, fibrillation and silence apart."""

import sys
from collections.abc import Sequence
from functools import partial
from typing import Annotated, Any, ClassVar

import numpy as np
from msgspec import Meta, field

from edge_ecg import filters
from edge_ecg.bundle.front_end import FrontEnd
from edge_ecg.bundle.stage import StageFile
from edge_ecg.bundle.waveform import Logit, Waveform
from edge_ecg.databases import Record
from edge_ecg.reference import wave_inputs
from edge_ecg.synthetic.generator import Generator
from edge_ecg.synthetic.noise import Noise
from edge_ecg.synthetic.segment import RATE_HZ
from training.data.sources import source_groups
from training.parts import Count
from training.progress import progress_bar
from training.stages import Stage
from training.stages.waveform import fit
from training.stages.waveform.targets import OUTPUTS, clips_of

_Width = Annotated[int, Meta(ge=4, le=64, multiple_of=4)]
_DEPTH = Meta(min_length=len(fit.DILATIONS), max_length=len(fit.DILATIONS))
_CALIBRATION_CLIPS = 100


class WaveformStage(Stage, frozen=True, kw_only=True):
    name: ClassVar = "waveform"
    makes: ClassVar = Waveform
    order: ClassVar = 0
    usual_records: ClassVar = (
        *("ds1", "paced-train", "svdb-train", "qtdb-train", "telehealth-train", "cinc2014-train"),
        *("cudb-train", "vfdb-train", "cinc2015-train", "cinc2017-train"),
    )
    settings: ClassVar = {
        "always_awake": "always_awake",
        "beat_logit": "beat_odds",
        "fibrillation_logit": "fibrillation_odds",
    }

    channels: Annotated[tuple[_Width, ...], _DEPTH] = (16, 16, 12, 12, 12, 12, 12)
    rounds: Count = 12  #: each with fresh clips
    clips: Annotated[int, Meta(ge=fit.BATCH, le=100_000)] = 6000  #: of 16 s, in a round
    passes: Count = 5  #: over a round's clips
    always_awake: bool = False
    beat_logit: Logit = field(default=-0.2, name="beat_odds")
    fibrillation_logit: Logit = field(default=1.5, name="fibrillation_odds")

    def learn(
        self, records: Sequence[Record], front_end: FrontEnd, noise: Noise, seed: int
    ) -> Waveform:
        rng = np.random.default_rng(seed)
        generator = Generator(source_groups(records), noise)
        clips = partial(clips_of, generator, filters.design(front_end, RATE_HZ), rng)
        model = fit.keras_model(self.channels, rng)
        with progress_bar("Fitting the waveform network", self.rounds) as advance:
            fit.fit(
                model,
                lambda: clips(self.clips),
                self.rounds,
                self.passes,
                rng,
                lambda losses: advance(note=f"QRS loss {losses[0]:.4f}"),
            )
        file = StageFile.of(fit.to_tflite(model, clips(_CALIBRATION_CLIPS)))
        return Waveform(file, wave_inputs.INPUTS, OUTPUTS)

    def depends_on(self) -> tuple[Any, ...]:
        return sys.modules[__name__], wave_inputs  # it never runs the core
