"""The arbiter weighs the detector's opinion of a candidate against the waveform network's."""

from collections.abc import Sequence
from typing import Annotated, Any, ClassVar

import msgspec
import numpy as np
from msgspec import Meta, field

from edge_ecg.bundle.front_end import PLAIN_ARBITER, FrontEnd, Scorer
from edge_ecg.core.stage_features import ARBITER_FEATURES
from edge_ecg.databases import Record
from edge_ecg.errors import InputError
from edge_ecg.synthetic.generator import Generator
from edge_ecg.synthetic.noise import Noise
from edge_ecg.synthetic.segment import Segment
from training.data.sources import source_groups
from training.parts import Count, Units
from training.stages import Stage
from training.stages.detector import fitting

ARBITER = fitting.Role("arbiter", ARBITER_FEATURES, "arbiter_features", "arbitrated", outputs=1)
_SHORT_S, _LONG_S = 16, 64  # time enough for the detector to learn a patient, and then be misled
_MOST_BOOST = 6.0  # so that large databases do not drown a small one of hard signals
_STANDSTILL_S = 3.0
_STANDSTILL_WEIGHT = 6.0  # one false beat can hide an asystole
#: The network is slow to rule out an ECG under steady noise, so there is more of that.
_NOISE, _NOISE_S, _NOISE_WEIGHT = {"lead off": 1.0}, 32, 2.0


class ArbiterStage(Stage, frozen=True, kw_only=True):
    name: ClassVar = "arbiter"
    makes: ClassVar = Scorer
    order: ClassVar = 15
    usual_records: ClassVar = (
        *("ds1", "paced-train", "svdb-train", "qtdb-train"),
        *("telehealth-train", "cinc2014-train", "cudb-train"),
    )

    hidden: Units = 12
    rounds: Annotated[int, Meta(ge=1, le=20)] = 3
    steps: Count = 40_000  #: of the last round; the others have 3 in 16 of them
    #: Of 64 s, and as many of 16 s.
    segments: Annotated[int, Meta(ge=1, le=100_000)] = field(default=1500, name="scenes")

    def learn(
        self, records: Sequence[Record], front_end: FrontEnd, noise: Noise, seed: int
    ) -> Scorer:
        if front_end.waveform is None:
            raise InputError(
                "The stage arbiter needs a waveform network. Add [stages.waveform], or remove it."
            )
        rng, groups = np.random.default_rng(seed), source_groups(records)
        generator = Generator(groups, noise)
        drawn = (generator.segment(s, rng) for s in (_SHORT_S, _LONG_S) * self.segments)
        segments = [(one, _weight(one)) for one in drawn]
        segments += fitting.recorded(groups, most_boost=_MOST_BOOST)
        segments += fitting.copies(groups, 1, noise, rng)
        for _ in range(self.segments // 2):
            segments.append((generator.segment(_NOISE_S, rng, _NOISE), _NOISE_WEIGHT))
        # Its own threshold is set afterwards, and would only shift what the arbiter learns.
        unshifted = msgspec.structs.replace(front_end.waveform, beat_odds=0.0)
        front_end = msgspec.structs.replace(front_end, waveform=unshifted)
        sizes = self.hidden, self.rounds, self.steps
        return fitting.fit_rounds(ARBITER, segments, front_end, PLAIN_ARBITER, *sizes, seed)

    def depends_on(self) -> tuple[Any, ...]:
        return *super().depends_on(), fitting


def _weight(segment: Segment) -> float:
    longest_s = np.diff(segment.beats_s, append=segment.seconds).max(initial=0)
    quiet = segment.truth["marked"].all() and not (segment.truth["noise"] == 1).any()
    return _STANDSTILL_WEIGHT if longest_s > _STANDSTILL_S and quiet else 1.0
