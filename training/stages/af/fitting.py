"""Fits an AF scorer to the core's own cues, and scores it through the core's own logic."""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import msgspec
import numpy as np
from numpy.typing import NDArray

from edge_ecg.bundle.front_end import Scorer, standard_front_end
from edge_ecg.core.rhythm import CLOCK_HZ
from edge_ecg.core.stage_features import AF_FEATURES
from edge_ecg.databases import Spans, within
from edge_ecg.errors import InputError
from edge_ecg.reference.rhythm import AF_LAG
from edge_ecg.results import pair_edges
from edge_ecg.scoring.episodes import spans_of
from training.fitting.perceptron import fit_scorer
from training.stages.af.scenes import (
    HEALTHY,
    INTERVALS,
    OTHER,
    PATTERNS,
    RETIMED,
    STRIP_GROUPS,
    Scene,
)

#: How much of the training each group makes up, whatever its size.
SHARES = {
    INTERVALS: 2.5,
    "ds1": 1.5,
    "svdb-train": 1.1,
    "afdb": 1.0,
    OTHER: 3.0,
    HEALTHY: 0.2,
    PATTERNS: 0.12,
    **dict(zip(RETIMED, (0.4, 1.0, 0.25, 0.25, 0.3), strict=True)),
    STRIP_GROUPS["A"]: 2.7,
    STRIP_GROUPS["N"]: 1.4,
    STRIP_GROUPS["O"]: 0.3,
    STRIP_GROUPS["~"]: 0.1,
}
FOLDS = 5
_RARE_AF = 3.0  # the weight of AF in the long records, of which it is a tenth
_DRAWS_A_STEP = 75


@dataclass(frozen=True)
class LabelledCues:
    """One row each time that the scorer would run."""

    cues: NDArray[np.int8]
    af: NDArray[np.bool_]
    weight: NDArray[np.float64]
    scene: NDArray[np.intp]


def gather_cues(scenes: Sequence[Scene]) -> LabelledCues:
    """The cues trail the rhythm, so each is labelled with the rhythm of that much earlier."""
    front_end, parts = standard_front_end(), []
    for index, scene in enumerate(scenes):
        rows, cues = scene.series.af_features(front_end)
        at = np.maximum(scene.series.beats["time"][rows].astype(np.int64) - AF_LAG, 0)
        kept = ~within(at, scene.reference.rhythm("AFL"))
        af = within(at[kept], scene.reference.rhythm("AFIB"))
        parts.append((cues[kept], af, np.full(len(af), index)))
    cues, af, of_scene = map(np.concatenate, zip(*parts, strict=True))
    group = np.array([list(SHARES).index(scene.group) for scene in scenes])[of_scene]
    weight = np.array(list(SHARES.values()))[group] / np.bincount(group)[group]
    long = np.isin(group, [list(SHARES).index(name) for name in ("ds1", "afdb")])
    weight[long & af] *= _RARE_AF
    return LabelledCues(cues, af, weight, of_scene)


def fit(
    examples: LabelledCues, seed: int, hidden: int, steps: int, allowed: NDArray | bool = True
) -> Scorer:
    """`allowed` marks the rows that may train."""
    if examples.af.all() or not examples.af.any():
        raise InputError(
            "The AF scorer needs both AF and other rhythms to learn from. Add records with "
            "the rhythm annotation (AFIB, or a column rhythm in their beats files."
        )
    weight = examples.weight * allowed
    rng = np.random.default_rng(seed)
    rows = rng.choice(len(weight), _DRAWS_A_STEP * steps, p=weight / weight.sum())
    # A cue that never moves here, such as noise without a waveform network, must get no weight.
    moves = np.ptp(examples.cues[rows].astype(int), axis=0) > 0
    names = tuple(itertools.compress(AF_FEATURES, moves))
    cues = examples.cues[rows][:, moves]
    return fit_scorer(names, cues, examples.af[rows], None, hidden, seed, steps)


def find_af(scene: Scene, scorer: Scorer) -> Spans:
    """The episodes that the C reports."""
    edges = scene.series.edges(msgspec.structs.replace(standard_front_end(), af=scorer))
    return spans_of(pair_edges(edges, CLOCK_HZ), "af", CLOCK_HZ)


def patient_folds(scenes: Sequence[Scene]) -> NDArray[np.intp]:
    """Each scene's fold. Patients are dealt out in order of database and share of AF."""
    order: dict[str, tuple[str, float]] = {}
    for scene in scenes:
        share = np.diff(scene.reference.rhythm("AFIB")).sum() / scene.reference.length
        order.setdefault(scene.record.patient, (scene.group, round(share, 3)))
    fold = {patient: i % FOLDS for i, patient in enumerate(sorted(order, key=order.__getitem__))}
    return np.array([fold[scene.record.patient] for scene in scenes])


def cross_validate(
    scenes: Sequence[Scene],
    seed: int,
    hidden: int,
    steps: int,
    advance: Callable[[], None] = lambda: None,
) -> list[tuple[Scene, Spans]]:
    """The AF found in each unvaried scene by a scorer that never saw its patient."""
    examples, folds, found = gather_cues(scenes), patient_folds(scenes), []
    for fold in range(FOLDS):
        scorer = fit(examples, seed, hidden, steps, folds[examples.scene] != fold)
        held = [scene for scene, its in zip(scenes, folds, strict=True) if its == fold]
        found += [(scene, find_af(scene, scorer)) for scene in held if not scene.varied]
        advance()
    return found
