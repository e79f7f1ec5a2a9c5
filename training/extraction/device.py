"""Beats and features from the C core, over each lead of a record and augmented copies of it."""

import itertools
import math
import sys
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from edge_ecg import binding, core, filters
from edge_ecg.arithmetic import level
from edge_ecg.bundle.front_end import FrontEnd
from edge_ecg.cache import remembered
from edge_ecg.core.config import Adc
from edge_ecg.core.stream import CoreStream
from edge_ecg.databases import Annotations, Record
from edge_ecg.features import compute
from edge_ecg.readers import read_leads, read_recording
from edge_ecg.recording import (
    FINE_COUNTS_PER_MV,
    GAP,
    HIGHEST_RATE_HZ,
    Counts,
    to_counts,
    to_millivolts,
)
from training.data import augment, beats, examples, noise, retime, rhythm_labels, rhythms
from training.data.examples import Block, thin
from training.data.provenance import files_of, recorded_noise
from training.labels import BeatLabels
from training.recipe import Recipe

Measured = tuple[list[Block], Annotations | None]
_EARLY, _ODD = 30, 35  # a level, and a likeness
_RHYTHM_COPIES = 2  # the most for a record with no beat labels, so that those do not prevail
_CLIP_SHARE = 1 / 6  # of a cap, for a retimed clip


def measure(recipe: Recipe, front_end: FrontEnd, record: Record, seed: Sequence[int]) -> Measured:
    """A block for the main lead, for each other lead for each copy and for each retimed clip."""
    data, labels = recipe.data, recipe.labels
    assert isinstance(labels, BeatLabels)  # a recipe of segments has a [host] table
    main = beats.in_memory(read_recording(record.path), data.seconds)
    others = read_leads(record.path) if data.leads == "all" else []
    leads = [(main.counts(), Adc(main.rate_hz, main.counts_per_mv))]
    for lead in others:
        counts = lead.counts(data.seconds)
        alike = lead.rate_hz == main.rate_hz and len(counts) == len(leads[0][0])
        if alike and (counts != GAP).any() and not np.array_equal(counts, leads[0][0]):
            leads.append((counts, Adc(lead.rate_hz, lead.counts_per_mv)))
    annotations = beats.annotations_of(record, main)
    caps = [data.cap.get(label, 0) for label in labels.classes]
    copies = data.copies if annotations.classified else min(data.copies, _RHYTHM_COPIES)
    if not annotations.classified:
        annotations = rhythm_labels.from_rhythms(annotations, record.database, *leads[0], front_end)
        if not (annotations.symbol != "").any():
            leads, copies = leads[:1], 0
    # Only a steady sinus rhythm can be retimed, and marks of other rhythms may hide ectopic beats.
    retimed = data.retimed if annotations.classified or not annotations.rhythms else 0
    augmentation = copies, retimed, data.noisy_share
    inputs = leads, annotations, front_end, labels, caps, augmentation, seed
    code = (
        binding,
        core,
        filters,
        augment,
        noise,
        retime,
        rhythms,
        beats,
        examples,
        sys.modules[__name__],
    )
    blocks = remembered(lambda: _detect(*inputs), inputs, files_of(recorded_noise()), code)
    features = recipe.all_features()
    return [Block(compute(features, contexts), *rest) for contexts, *rest in blocks], annotations


def _detect(
    leads: list[tuple[Counts, Adc]],
    annotations: Annotations,
    front_end: FrontEnd,
    labels: BeatLabels,
    caps: list[int],
    augmentation: tuple[int, int, float],
    seed: Sequence[int],
) -> list[list[NDArray]]:
    """The fields of each block, with the core's contexts for values."""
    rng = np.random.default_rng(seed)
    recorded = [(counts, adc, annotations) for counts, adc in leads]
    blocks = []
    for k, (counts, adc, truth) in enumerate(
        itertools.chain(recorded, _augmented(leads, annotations, *augmentation, rng))
    ):
        stream = CoreStream(front_end, adc, trace=["context"])
        sample = stream.run([counts]).beats.sample
        contexts, symbol = stream.take_trace("context"), beats.symbols_of(sample, truth)
        targets = labels.of_detections(symbol, contexts)
        # Early and odd beats are the hard ones, so they have caps of their own.
        early = level(contexts["rr"][:, 0]) < contexts["rr_normal"] - _EARLY
        hard = early | (contexts["like_dominant"] < contexts["like_usual"] - _ODD)
        share = 1 if truth is annotations else _CLIP_SHARE
        limits = [math.ceil(cap * share) for cap in caps]
        stands_for = np.add(*(thin(targets & part[:, None], limits, rng) for part in (hard, ~hard)))
        scored = np.full(len(sample), k == 0 and annotations.classified)
        fields = (contexts, targets, sample, symbol, stands_for, scored)
        blocks.append([field[scored | (stands_for > 0)] for field in fields])
    return blocks


def _augmented(
    leads: list[tuple[Counts, Adc]],
    annotations: Annotations,
    copies: int,
    retimed: int,
    noisy_share: float,
    rng: np.random.Generator,
) -> Iterator[tuple[Counts, Adc, Annotations]]:
    millivolts = np.column_stack([to_millivolts(c, adc.counts_per_mv) for c, adc in leads])
    millivolts -= np.nanmedian(millivolts[::16], axis=0)

    def varied(x: NDArray, truth: Annotations, share: float) -> tuple[Counts, Adc, Annotations]:
        x, rate_hz, _ = augment.vary(x, truth.rate_hz, truth.sample, rng, share)
        return to_counts(x), Adc(min(rate_hz, HIGHEST_RATE_HZ), FINE_COUNTS_PER_MV), truth

    for k in range(copies):
        yield varied(millivolts if k else millivolts[:, 0], annotations, noisy_share)
    known = (annotations.rate_hz, annotations.sample, annotations.symbol)
    for x, sample, symbol in retime.retimed_clips(millivolts, *known, retimed, rng):
        none = annotations.fibrillation[:0]
        truth = replace(
            annotations,
            length=len(x),
            sample=sample,
            symbol=symbol,
            fibrillation=none,
            unreadable=none,
        )
        yield varied(x, truth, noisy_share / 2)
