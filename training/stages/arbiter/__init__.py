"""The arbiter weighs the detector's opinion of a candidate against the waveform network's."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Annotated, Any, ClassVar

import msgspec
import numpy as np
from msgspec import Meta

from edge_ecg import core, filters
from edge_ecg.bundle.front_end import PLAIN_ARBITER, FrontEnd, Scorer
from edge_ecg.core.stage_features import ARBITER_FEATURES
from edge_ecg.databases import Record
from edge_ecg.databases.spans import spans_where
from edge_ecg.errors import InputError
from training.data import noise
from training.data.augment import log_uniform
from training.fitting import perceptron
from training.parts import Count, Units
from training.stages import Stage, detector, waveform
from training.stages.detector.fitting import Role, fit_rounds, show_tallies
from training.stages.detector.scenes import Scene
from training.stages.waveform import sources
from training.stages.waveform.reading import source_groups
from training.stages.waveform.scenes import STEPS, Studio

ARBITER = Role("arbiter", ARBITER_FEATURES, "arbiter_features", "arbitrated", outputs=1)
_LONG_STEPS = 4 * STEPS  # time enough for the detector to learn a patient, and then be misled
_STANDSTILL_S = 3.0
_STANDSTILL_WEIGHT = 6.0  # one false beat can hide an asystole
_SMALL_DATABASE_H, _MOST_BOOST = 5.0, 6.0
_NOISE_WEIGHT = 2.0
_RECORDED_WEIGHT = 3.0  # of a record as it is, beside a varied or generated scene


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
    scenes: Annotated[int, Meta(ge=1, le=100_000)] = 1500  #: of 64 s, and as many of 16 s

    def learn(self, records: Sequence[Record], front_end: FrontEnd, seed: int) -> Scorer:
        if front_end.waveform is None:
            raise InputError(
                "The stage arbiter needs a waveform network. Add [stages.waveform], or remove it."
            )
        rng = np.random.default_rng(seed)
        groups = source_groups(records)
        scenes = {"recorded": list(_recorded(groups))}
        for kind, steps in (("short", STEPS), ("long", _LONG_STEPS)):
            scenes[kind] = list(self._varied(groups, front_end, steps, rng))
        scenes["noise"] = [_ending_in_noise(scene, rng) for scene in scenes["short"][::2]]
        # Its own threshold is set afterwards, and would only shift what the arbiter learns.
        unshifted = msgspec.structs.replace(front_end.waveform, beat_odds=0.0)
        front_end = msgspec.structs.replace(front_end, waveform=unshifted)
        sizes = self.hidden, self.rounds, self.steps
        return fit_rounds(ARBITER, scenes, front_end, PLAIN_ARBITER, *sizes, seed, show_tallies)

    def _varied(
        self,
        groups: Sequence[sources.Group],
        front_end: FrontEnd,
        steps: int,
        rng: np.random.Generator,
    ) -> Iterator[Scene]:
        fitting = [(share, [s for s in some if s.steps >= 0.8 * steps]) for share, some in groups]
        if fitting := [(share, some) for share, some in fitting if some]:
            studio = Studio(fitting, filters.design(front_end, sources.RATE_HZ), rng, steps)
            yield from (_for_detector(studio.scene()[0], 1.0) for _ in range(self.scenes))

    def depends_on(self) -> tuple[Any, ...]:
        return *super().depends_on(), core, filters, perceptron, detector, waveform


def _recorded(groups: Sequence[sources.Group]) -> Iterator[Scene]:
    """First leads as they are. Large databases do not drown a small one of hard signals."""
    for _, scenes in groups:
        hours = sum(scene.steps for scene in scenes) / sources.STEP_HZ / 3600
        weight = _RECORDED_WEIGHT * float(np.clip(_SMALL_DATABASE_H / hours, 1, _MOST_BOOST))
        for scene in scenes:
            if len(scene.beats_s):
                yield _for_detector(replace(scene, millivolts=scene.millivolts[:, 0]), weight)


def _ending_in_noise(scene: Scene, rng: np.random.Generator) -> Scene:
    """Steady noise, alone or after the scene. The network is slow to rule out an ECG under it."""
    kind = (noise.hiss, noise.hiss, noise.hiss, noise.muscle)[rng.integers(4)]
    size_mv = np.std(scene.millivolts) * log_uniform(rng, 0.5, 10)
    steady = size_mv * kind(len(scene.millivolts), scene.rate_hz, rng)
    before = scene.cut(0, len(steady) * int(rng.random() < 0.6))
    return replace(before, millivolts=np.r_[before.millivolts, steady], weight=_NOISE_WEIGHT)


def _for_detector(scene: sources.Scene, weight: float) -> Scene:
    longest_s = np.diff(scene.beats_s, append=scene.steps / sources.STEP_HZ).max(initial=0)
    if longest_s > _STANDSTILL_S and scene.marked.all() and not scene.foreign.any():
        weight *= _STANDSTILL_WEIGHT
    unknown = spans_where(~scene.marked) * (sources.RATE_HZ // sources.STEP_HZ)
    beats = np.rint(scene.beats_s * sources.RATE_HZ).astype(np.int64)
    spans = tuple((int(start), int(stop)) for start, stop in unknown)
    return Scene(scene.millivolts, sources.RATE_HZ, beats[beats >= 0], spans, weight=weight)
