"""Fits a scorer of candidates to the decisions that it will itself face.

Its cues depend on its own earlier decisions. So it starts from a plain rule, and each round adds
the candidates met by the latest scorer to the training set (Ross, Gordon and Bagnell's DAgger).
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import click
import msgspec
import numpy as np
from numpy.typing import NDArray
from scipy.special import expit

from edge_ecg.bundle.front_end import FrontEnd, Scorer
from edge_ecg.core.config import Adc
from edge_ecg.core.stage_features import DETECTOR_FEATURES
from edge_ecg.core.stream import CoreStream
from edge_ecg.recording import FINE_COUNTS_PER_MV, to_counts
from edge_ecg.scoring import pair_beats, window_samples
from training.fitting.perceptron import fit_scorer
from training.stages.detector.scenes import Scene, Span

_BEAT_WEIGHT = 1.8  # the network can still drop a false beat, but cannot find a missed one
_GATE_WEIGHT = 0.3
_LOOKAHEAD_S = 1.2
_EARLY_STEPS = 3 / 16  # of the last round's: earlier scorers only gather candidates


class Role(NamedTuple):
    """A scorer that judges candidates, and the traces that show what it met."""

    field: str  #: of `FrontEnd`
    cues: tuple[str, ...]
    cue_trace: str
    position_trace: str
    outputs: int


DETECTOR = Role("detector", DETECTOR_FEATURES, "detector_features", "candidate", outputs=2)


class Lesson(NamedTuple):
    cues: NDArray
    targets: NDArray  #: is a beat; lies in nothing but noise
    weights: NDArray


class Tally(NamedTuple):
    found: int
    missed: int
    false: int


def plain_rule() -> Scorer:
    """Takes a peak unless it is small beside the beats or beside a rival that follows."""
    cues = ("over_beats", "near_smaller", "far_smaller")
    weights = np.c_[-32 * np.eye(3, dtype=int), [-64, -127, -64], [0, 0, 0]]
    biases = (-256, 0, -768, 1024, -1024)
    return Scorer(3, 3, 2, tuple(weights.ravel().tolist()), biases, cues)


def _near(samples: NDArray, spans: Sequence[Span], margin: float) -> NDArray[np.bool_]:
    starts, stops = np.reshape(spans, (-1, 2)).T
    return ((samples[:, None] >= starts - margin) & (samples[:, None] <= stops + margin)).any(1)


def _is_beat(samples: NDArray, scene: Scene) -> NDArray[np.bool_]:
    wanted, found = pair_beats(scene.beats, samples, window_samples(scene.rate_hz))
    return np.isin(np.arange(len(samples)), found[wanted >= 0])


def play(front_end: FrontEnd, scene: Scene, role: Role = DETECTOR) -> tuple[Lesson, Tally]:
    """Run the core over a scene."""
    adc = Adc(round(scene.rate_hz), FINE_COUNTS_PER_MV)
    stream = CoreStream(front_end, adc, trace=[role.cue_trace, role.position_trace])
    reported = stream.run([to_counts(scene.millivolts)]).beats.sample
    at = stream.take_trace(role.position_trace).view(np.int32).astype(np.int64)
    order = np.argsort(at, kind="stable")
    at, cues = at[order], stream.take_trace(role.cue_trace)[order]

    margin = window_samples(scene.rate_hz)
    beat, known = _is_beat(at, scene), ~_near(at, scene.unknown, margin)
    edges = [(edge, edge) for span in scene.only_noise for edge in span]
    clear = known & ~_near(at, edges, _LOOKAHEAD_S * scene.rate_hz)
    weights = np.c_[known * np.where(beat, _BEAT_WEIGHT, 1), clear * _GATE_WEIGHT] * scene.weight
    targets = np.c_[beat, _near(at, scene.only_noise, 0)]
    lesson = Lesson(cues, targets[:, : role.outputs], weights[:, : role.outputs])

    right = _is_beat(reported, scene)[~_near(reported, scene.unknown, margin)]
    expected = int((~_near(scene.beats, scene.unknown, margin)).sum())
    return lesson, Tally(int(right.sum()), expected - int(right.sum()), int((~right).sum()))


def _hard_cases(scorer: Scorer, lesson: Lesson, rng: np.random.Generator) -> Lesson:
    """Drops most of what the scorer already gets right, and weights the rest to make up."""
    error = np.abs(expit(scorer.logits(lesson.cues) / 16) - lesson.targets).max(axis=1)
    probability = np.clip(8 * error, 0.06, 1)
    kept = rng.random(len(probability)) < probability
    return Lesson(
        lesson.cues[kept], lesson.targets[kept], (lesson.weights / probability[:, None])[kept]
    )


def fit_rounds(
    role: Role,
    scenes: dict[str, list[Scene]],
    front_end: FrontEnd,
    start: Scorer,
    hidden: int,
    rounds: int,
    steps: int,
    seed: int,
    report: Callable[[dict[str, Tally]], None],
) -> Scorer:
    """`report` gets each scorer's tally by kind of scene, the final one's last."""
    rng = np.random.default_rng(seed)
    scorer = start.arranged(role.cues)
    pool: list[list[Lesson]] = []
    for left in range(rounds, -1, -1):
        pool.append([])
        playing = msgspec.structs.replace(front_end, **{role.field: scorer})
        tallies = dict.fromkeys(scenes, Tally(0, 0, 0))
        for kind, group in scenes.items():
            for scene in group:
                lesson, tally = play(playing, scene, role)
                pool[-1].append(_hard_cases(scorer, lesson, rng))
                tallies[kind] = Tally(*np.add(tallies[kind], tally).tolist())
        report(tallies)
        if left:
            recent = [lesson for lessons in pool[-3:] for lesson in lessons]
            cues, targets, weights = map(np.concatenate, zip(*recent, strict=True))
            count = steps if left == 1 else math.ceil(steps * _EARLY_STEPS)
            scorer = fit_scorer(role.cues, cues, targets, weights, hidden, seed + left, count)
    return scorer


def show_tallies(tallies: dict[str, Tally]) -> None:
    """One line a round, on standard error."""
    parts = [
        f"{kind} {100 * found / (found + missed):.2f} / {100 * found / (found + false):.2f}"
        if found
        else f"{kind} {false} beats"
        for kind, (found, missed, false) in tallies.items()
        if found or missed or false
    ]
    click.echo(f"Beats in training (sensitivity / predictivity): {', '.join(parts)}", err=True)
