"""Beats and features from the C core, over each lead of a record and augmented copies of it."""

import itertools
import math
import sys
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from edge_ecg import binding, core, filters, synthetic
from edge_ecg.arithmetic import level
from edge_ecg.bundle.front_end import FrontEnd
from edge_ecg.cache import remembered
from edge_ecg.core.config import Adc
from edge_ecg.core.stream import CoreStream
from edge_ecg.databases import Annotations, Record
from edge_ecg.features import compute
from edge_ecg.recording import FINE_COUNTS_PER_MV, Counts, Recording, to_counts
from edge_ecg.synthetic import artefacts, generator, rhythms
from edge_ecg.synthetic.hearts import Beats, without_wander
from edge_ecg.synthetic.noise import Noise
from edge_ecg.synthetic.segment import RATE_HZ, Segment
from training.data import beats, examples, sources
from training.data.examples import Block, thin
from training.data.recorded_noise import NoiseRecords
from training.data.rhythm_labels import from_rhythms
from training.labels import BeatLabels
from training.recipe import Recipe

Measured = tuple[list[Block], Annotations | None]
#: A signal, its reference, and its share of a cap.
_Version = tuple[Counts, Adc, Annotations, float]
_EARLY, _ODD = 30, 35  # a level, and a correlation
_RHYTHM_COPIES = 2  # the most for a record with no beat labels, so that those do not prevail
_RECORDED_LEADS = 3  # the most that train as they are
_CLIP_BEATS = 200
_CLIP_SHARE = 1 / 6  # of a cap, for a retimed clip
_ALL_CLIPS_S = 120  # a shorter record gives fewer clips, in proportion
_SIMULATOR = 0.02  # of the clips have a generated heart, with a test wave's even rhythm
_SIMULATOR_S = 40
_SETTLING = 0.12  # of the clips begin with an amplifier's pulses, which mislead the running means


def measure(
    recipe: Recipe, front_end: FrontEnd, noise: NoiseRecords, record: Record, seed: Sequence[int]
) -> Measured:
    """A block for the main lead, for each other lead, for each copy and for each retimed clip."""
    data, labels = recipe.data, recipe.labels
    assert isinstance(labels, BeatLabels)  # a recipe of segments has a [host] table
    leads = beats.leads_of(record, data.seconds)[: None if data.leads == "all" else 1]
    annotations = from_rhythms(beats.annotations_of(record, leads[0]), leads[0], front_end)
    copies, clips = data.copies, data.retimed
    if not annotations.classified:
        copies = min(copies, _RHYTHM_COPIES)
        if not (annotations.symbol != "").any():
            leads, copies, clips = leads[:1], 0, 0
    clips = math.ceil(clips * min(annotations.length / annotations.rate_hz / _ALL_CLIPS_S, 1) ** 2)
    caps = [data.cap.get(label, 0) for label in labels.classes]

    def detect() -> list[list[NDArray]]:
        rng = np.random.default_rng(seed)
        recorded = [(one.counts(), _adc(one), annotations, 1.0) for one in leads[:_RECORDED_LEADS]]
        augmented: Iterator[Segment] = iter(())
        if copies or clips:
            source = sources.source_of(record, leads, annotations)
            augmented = _augmented(source, copies, clips, data.noisy_share, noise.load(), rng)
        shares = itertools.chain([1.0] * copies, itertools.repeat(_CLIP_SHARE))
        versions = itertools.chain(recorded, map(_version, augmented, shares))
        return [
            _block(version, k == 0 and annotations.classified, front_end, labels, caps, rng)
            for k, version in enumerate(versions)
        ]

    signals = [(one.counts(), _adc(one)) for one in leads]
    inputs = signals, annotations, front_end, labels, caps, copies, clips, data.noisy_share, seed
    code = binding, core, filters, synthetic, beats, examples, sources, sys.modules[__name__]
    blocks, features = remembered(detect, inputs, noise.key, code), recipe.all_features()
    return [Block(compute(features, contexts), *rest) for contexts, *rest in blocks], annotations


def _adc(lead: Recording) -> Adc:
    return Adc(lead.rate_hz, lead.counts_per_mv)


def _version(segment: Segment, share: float) -> _Version:
    reference = sources.annotations_of_segment(segment)
    return to_counts(segment.millivolts), Adc(RATE_HZ, FINE_COUNTS_PER_MV), reference, share


def _augmented(
    source: Segment,
    copies: int,
    clips: int,
    noisy_share: float,
    noise: Noise,
    rng: np.random.Generator,
) -> Iterator[Segment]:
    if not source.millivolts.any():  # the noise in a copy of a dead lead would be learnt as beats
        return
    for k in range(copies):
        yield generator.varied(source, noise, rng, noisy_share, other_leads=k > 0)
    level_source = without_wander(source)
    for _ in range(clips):
        if not (heart := Beats.cut(level_source, _CLIP_BEATS, rng)):
            continue
        if rng.random() < _SIMULATOR:
            yield generator.retimed(generator.generated_beats(rng), rhythms.steady, noise, rng, 0)
            yield generator.Generator().segment(_SIMULATOR_S, rng, {"simulator": 1})
        else:
            rhythm = rhythms.one_of(rhythms.FOR_LABELS, rng)
            clip = generator.retimed(heart, rhythm, noise, rng, noisy_share / 2)
            if rng.random() < _SETTLING:
                clip = artefacts.after_settling(clip, noise, rng).with_truth(
                    0, clip.seconds, marked=True
                )
            yield clip


def _block(
    version: _Version,
    is_scored: bool,
    front_end: FrontEnd,
    labels: BeatLabels,
    caps: list[int],
    rng: np.random.Generator,
) -> list[NDArray]:
    """The fields of a `Block`, with the core's contexts for values."""
    counts, adc, reference, share = version
    stream = CoreStream(front_end, adc, trace=["context"])
    sample = stream.run([counts]).beats.sample
    contexts, symbol = stream.take_trace("context"), beats.symbols_of(sample, reference)
    targets = labels.of_detections(symbol, contexts)
    # Early and odd beats are the hard ones, so they have caps of their own.
    early = level(contexts["rr"][:, 0]) < contexts["rr_normal"] - _EARLY
    hard = early | (contexts["like_dominant"] < contexts["like_usual"] - _ODD)
    limits = [math.ceil(cap * share) for cap in caps]
    stands_for = np.add(*(thin(targets & part[:, None], limits, rng) for part in (hard, ~hard)))
    scored = np.full(len(sample), is_scored)
    fields = (contexts, targets, sample, symbol, stands_for, scored)
    return [field[scored | (stands_for > 0)] for field in fields]
