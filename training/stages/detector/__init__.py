"""The detector's scorer, which tells beats from other peaks of the envelope."""

from collections.abc import Iterator, Sequence
from typing import Annotated, Any, ClassVar

import msgspec
import numpy as np
from msgspec import Meta

from edge_ecg.bundle.front_end import FrontEnd, Scorer
from edge_ecg.databases import Record
from edge_ecg.synthetic.generator import Generator, Group
from edge_ecg.synthetic.noise import Noise
from training.data.sources import source_groups
from training.parts import Count, Units
from training.stages import Stage
from training.stages.detector.fitting import (
    DETECTOR,
    Weighted,
    copies,
    fit_rounds,
    plain_rule,
    recorded,
)
from training.stages.ready_made import ready_made

_COPIES = 2  # of each long record
_DISTURBED, _DISTURBED_S = {"recorded": 0.75, "standstill": 0.1, "lead off": 0.15}, 64
_GENERATED, _GENERATED_S = {"drawn": 0.6, "simulator": 0.2, "standstill": 0.2}, 60
_NOISE, _NOISE_S = {"lead off": 1.0}, 24
_SECOND_LEAD = 1 / 6  # of the first's weight, as some annotated beats cannot be seen in it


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

    def learn(
        self, records: Sequence[Record], front_end: FrontEnd, noise: Noise, seed: int
    ) -> Scorer:
        segments = [*self._segments(source_groups(records), noise, np.random.default_rng(seed))]
        sizes = self.hidden, self.rounds, self.steps
        # It has to stand alone while the waveform network sleeps.
        alone = msgspec.structs.replace(front_end, waveform=None)
        return fit_rounds(DETECTOR, segments, alone, self._start(), *sizes, seed)

    def _segments(
        self, groups: Sequence[Group], noise: Noise, rng: np.random.Generator
    ) -> Iterator[Weighted]:
        yield from recorded(groups)
        yield from ((one, weight * _SECOND_LEAD) for one, weight in recorded(groups, lead=1))
        generator = Generator(groups, noise)
        yield from copies(groups, _COPIES, noise, rng)
        total_s = sum(one.seconds for _, sources in groups for one in sources if len(one.beats_s))
        counts = [(_DISTURBED, _DISTURBED_S, total_s / 2 / _DISTURBED_S)]
        counts += [(_GENERATED, _GENERATED_S, self.generated), (_NOISE, _NOISE_S, self.generated)]
        for shares, seconds, count in counts:
            yield from ((generator.segment(seconds, rng, shares), 1.0) for _ in range(round(count)))

    def depends_on(self) -> tuple[Any, ...]:
        return *super().depends_on(), self._start()

    def _start(self) -> Scorer:
        return ready_made(self.start, self.name, Scorer) if self.start else plain_rule()
