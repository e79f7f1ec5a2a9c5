"""The detector's scorer, which tells beats from other peaks of the envelope."""

from collections.abc import Sequence
from typing import Annotated, Any, ClassVar

import msgspec
from msgspec import Meta

from edge_ecg import core, filters, synthetic
from edge_ecg.bundle.front_end import FrontEnd, Scorer
from edge_ecg.databases import Record
from training.fitting import perceptron
from training.parts import Count, Units
from training.stages import Stage
from training.stages.detector.fitting import DETECTOR, fit_rounds, plain_rule, show_tallies
from training.stages.detector.scenes import training_scenes
from training.stages.ready_made import ready_made


class DetectorStage(Stage, frozen=True, kw_only=True):
    name: ClassVar = "detector"
    makes: ClassVar = Scorer
    order: ClassVar = 10
    optional: ClassVar = False
    usual_records: ClassVar = ("ds1", "paced-train", "svdb-train")
    model_keys: ClassVar = ("source", "start")

    hidden: Units = 24
    rounds: Annotated[int, Meta(ge=1, le=20)] = 4
    steps: Count = 80_000  #: of the last round; the others have 3 in 16 of them
    generated: Annotated[int, Meta(ge=0, le=100_000)] = 700  #: hearts, and as many of noise alone
    start: str = ""  #: a ready-made detector for the first round, in place of a plain rule

    def learn(self, records: Sequence[Record], front_end: FrontEnd, seed: int) -> Scorer:
        scenes = training_scenes(records, self.generated, seed)
        sizes = self.hidden, self.rounds, self.steps
        # It has to stand alone while the waveform network sleeps.
        alone = msgspec.structs.replace(front_end, waveform=None)
        return fit_rounds(DETECTOR, scenes, alone, self._start(), *sizes, seed, show_tallies)

    def depends_on(self) -> tuple[Any, ...]:
        return *super().depends_on(), core, filters, synthetic, perceptron, self._start()

    def _start(self) -> Scorer:
        return ready_made(self.start, self.name, Scorer) if self.start else plain_rule()
