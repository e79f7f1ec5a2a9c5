"""Fits a scorer of candidates to the decisions that it will itself face.

Its features depend on its own earlier decisions. So it starts from a plain rule, and each round
adds the candidates met by the latest scorer to the training set (DAgger, by Ross et al.).
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import msgspec
import numpy as np
from numpy.typing import NDArray
from scipy import ndimage
from scipy.special import expit

from edge_ecg.bundle.front_end import FrontEnd, Scorer
from edge_ecg.core.config import Adc
from edge_ecg.core.stage_features import DETECTOR_FEATURES
from edge_ecg.core.stream import CoreStream
from edge_ecg.recording import FINE_COUNTS_PER_MV, to_counts
from edge_ecg.scoring import pair_beats, window_samples
from edge_ecg.synthetic.generator import Group, varied
from edge_ecg.synthetic.noise import Noise
from edge_ecg.synthetic.segment import RATE_HZ, STEP_HZ, Segment
from training.fitting.perceptron import fit_scorer
from training.progress import progress_bar

#: A segment of one lead, and the weight of its candidates.
Weighted = tuple[Segment, float]
_BEAT_WEIGHT = 1.8  # the classifier can still drop a false beat, but cannot find a missed one
_NON_ECG_WEIGHT = 0.3  # of the second output
_RECORDED_WEIGHT = 3.0  # of a record as it is, beside a varied or generated segment
_SMALL_DATABASE_H = 5.0
_LONG_S, _NOISY_SHARE = 840, 0.4
_MATCH_STEPS, _LOOKAHEAD_STEPS = 5, 38  # 0.15 s and 1.2 s
_EARLY_STEPS = 3 / 16  # of the last round's: earlier scorers only gather candidates


class Role(NamedTuple):
    """A scorer that judges candidates, and the traces that show what it met."""

    field: str  #: of `FrontEnd`
    features: tuple[str, ...]
    feature_trace: str
    position_trace: str
    outputs: int


DETECTOR = Role("detector", DETECTOR_FEATURES, "detector_features", "candidate", outputs=2)


class Candidates(NamedTuple):
    features: NDArray
    targets: NDArray  #: is a beat; lies in what is no ECG
    weights: NDArray


def plain_rule() -> Scorer:
    """Takes a peak unless it is small beside the beats or beside a competing peak that follows."""
    features = ("over_beats", "near_smaller", "far_smaller")
    weights = np.c_[-32 * np.eye(3, dtype=int), [-64, -127, -64], [0, 0, 0]]
    biases = (-256, 0, -768, 1024, -1024)
    return Scorer(3, 3, 2, tuple(weights.ravel().tolist()), biases, features)


def recorded(groups: Sequence[Group], lead: int = 0, most_boost: float = 1) -> Iterator[Weighted]:
    """One lead of each record as it is. A small database's weight rises, up to `most_boost`."""
    for _, sources in groups:
        hours = sum(source.seconds for source in sources) / 3600
        weight = _RECORDED_WEIGHT * float(np.clip(_SMALL_DATABASE_H / hours, 1, most_boost))
        for source in sources:
            if source.truth["marked"].any() and lead < source.millivolts.shape[1]:
                yield source.with_signal(source.millivolts[:, lead]), weight


def copies(
    groups: Sequence[Group], count: int, noise: Noise, rng: np.random.Generator
) -> Iterator[Weighted]:
    """Long records with bursts of noise. They teach that beats keep their size and pace in it."""
    for source in (one for _, sources in groups for one in sources if one.seconds > _LONG_S):
        for _ in range(count if len(source.beats_s) else 0):
            yield varied(source, noise, rng, _NOISY_SHARE, other_leads=0.5), 1.0


def candidates_of(front_end: FrontEnd, segment: Segment, role: Role = DETECTOR) -> Candidates:
    """Those that the core meets in a segment."""
    adc = Adc(RATE_HZ, FINE_COUNTS_PER_MV)
    stream = CoreStream(front_end, adc, trace=[role.feature_trace, role.position_trace])
    stream.run([to_counts(segment.millivolts)])
    at = stream.take_trace(role.position_trace).view(np.int32).astype(np.int64)
    order = np.argsort(at, kind="stable")
    at, features = at[order], stream.take_trace(role.feature_trace)[order]
    wanted, found = pair_beats(segment.sample, at, window_samples(RATE_HZ))
    beat = np.isin(np.arange(len(at)), found[wanted >= 0])

    def near(flags: NDArray[np.bool_], steps: int) -> NDArray[np.bool_]:
        wider = ndimage.maximum_filter1d(flags, 2 * steps + 1)
        return np.asarray(wider[(at * STEP_HZ // RATE_HZ).clip(0, len(flags) - 1)])

    known, non_ecg = ~near(~segment.truth["marked"], _MATCH_STEPS), segment.truth["non_ecg"] == 1
    clear = known & ~(near(non_ecg, _LOOKAHEAD_STEPS) & near(~non_ecg, _LOOKAHEAD_STEPS))
    weights = np.c_[known * np.where(beat, _BEAT_WEIGHT, 1), clear * _NON_ECG_WEIGHT]
    targets = np.c_[beat, near(non_ecg, 0)]
    return Candidates(
        features[known], targets[known, : role.outputs], weights[known, : role.outputs]
    )


def _hard_cases(
    scorer: Scorer, met: Candidates, weight: float, rng: np.random.Generator
) -> Candidates:
    """Drops most of what the scorer already gets right, and weights the rest to make up."""
    error = np.abs(expit(scorer.logits(met.features) / 16) - met.targets).max(axis=1)
    probability = np.clip(8 * error, 0.06, 1)
    taken = rng.random(len(probability)) < probability
    weights = weight * met.weights / probability[:, None]
    return Candidates(met.features[taken], met.targets[taken], weights[taken])


def fit_rounds(
    role: Role,
    segments: Sequence[Weighted],
    front_end: FrontEnd,
    start: Scorer,
    hidden: int,
    rounds: int,
    steps: int,
    seed: int,
) -> Scorer:
    rng = np.random.default_rng(seed)
    scorer = start.arranged(role.features)
    pool: list[list[Candidates]] = []
    with progress_bar(f"Fitting the {role.field}", rounds) as advance:
        for left in range(rounds, 0, -1):
            playing = msgspec.structs.replace(front_end, **{role.field: scorer})
            pool.append(
                [
                    _hard_cases(scorer, candidates_of(playing, segment, role), weight, rng)
                    for segment, weight in segments
                ]
            )
            recent = [candidates for of_round in pool[-3:] for candidates in of_round]
            features, targets, weights = map(np.concatenate, zip(*recent, strict=True))
            count = steps if left == 1 else math.ceil(steps * _EARLY_STEPS)
            scorer = fit_scorer(
                role.features, features, targets, weights, hidden, seed + left, count
            )
            advance()
    return scorer
