"""Beats and features from the C core, over each lead of a record and augmented copies of it."""

import sys
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from edge_ecg import core, filters
from edge_ecg.core.config import Adc
from edge_ecg.core.stream import CoreStream
from edge_ecg.databases import Annotations, Record
from edge_ecg.features import compute
from edge_ecg.front_end import FrontEnd
from edge_ecg.readers import read_leads, read_recording
from edge_ecg.recording import (
    FINE_COUNTS_PER_MV,
    GAP,
    HIGHEST_RATE_HZ,
    Counts,
    to_counts,
    to_millivolts,
)
from training import augment, examples, noise
from training.datasets import beats
from training.datasets.cache import remembered
from training.examples import Block, thin
from training.labels import BeatLabels
from training.recipe import Recipe

Measured = tuple[list[Block], Annotations | None]


def measure(recipe: Recipe, record: Record, seed: Sequence[int]) -> Measured:
    """A block for the main lead, for each other lead and for each copy."""
    data, main = recipe.data, read_recording(record.path)
    others = read_leads(record.path) if data.leads == "all" else []
    leads = [(main.counts(data.seconds), Adc(main.rate_hz, main.counts_per_mv))]
    for lead in others:
        counts = lead.counts(data.seconds)
        alike = lead.rate_hz == main.rate_hz and len(counts) == len(leads[0][0])
        if alike and (counts != GAP).any() and not np.array_equal(counts, leads[0][0]):
            leads.append((counts, Adc(lead.rate_hz, lead.counts_per_mv)))
    annotations = beats.annotations_of(record, len(leads[0][0]))
    caps = [data.cap.get(label, 0) for label in recipe.labels.classes]
    augmentation = data.copies, data.noisy_share
    inputs = leads, annotations, recipe.load_front_end(), recipe.labels, caps, augmentation, seed
    code = core, filters, augment, noise, beats, examples, sys.modules[__name__]
    blocks = remembered(lambda: _detect(*inputs), inputs, code)
    features = recipe.all_features()
    return [Block(compute(features, contexts), *rest) for contexts, *rest in blocks], annotations


def _detect(
    leads: list[tuple[Counts, Adc]],
    annotations: Annotations,
    front_end: FrontEnd,
    labels: BeatLabels,
    caps: list[int],
    augmentation: tuple[int, float],
    seed: Sequence[int],
) -> list[list[NDArray]]:
    """The fields of each block, with the core's contexts for values."""
    copies, noisy_share = augmentation
    millivolts = np.column_stack([to_millivolts(c, adc.counts_per_mv) for c, adc in leads])
    millivolts -= np.nanmedian(millivolts[::16], axis=0)
    blocks = []
    for k in range(len(leads) + copies):
        rng = np.random.default_rng([*seed, k])
        if k < len(leads):
            counts, adc = leads[k]
        else:  # the beats stay at their samples
            signal, rate_hz, _ = augment.vary(
                millivolts, annotations.rate_hz, annotations.sample, rng, noisy_share
            )
            counts, adc = to_counts(signal), Adc(min(rate_hz, HIGHEST_RATE_HZ), FINE_COUNTS_PER_MV)
        stream = CoreStream(front_end, adc, trace=["context"])
        sample = stream.run([counts]).beats.sample
        symbol = beats.symbols_of(sample, annotations)
        targets = labels.of_beats(symbol)
        stands_for, scored = thin(targets, caps, rng), np.full(len(sample), k == 0)
        fields = (stream.take_trace("context"), targets, sample, symbol, stands_for, scored)
        blocks.append([field[scored | (stands_for > 0)] for field in fields])
    return blocks
