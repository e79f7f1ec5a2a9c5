"""Beats or segments, and their features, from a host pipeline."""

import re
from collections.abc import Sequence
from functools import partial

import numpy as np

from edge_ecg import binding, core, filters, offline
from edge_ecg import features as feature_library
from edge_ecg.bundle.front_end import FrontEnd
from edge_ecg.cache import remembered
from edge_ecg.databases import Record
from edge_ecg.offline import extract
from edge_ecg.readers import read_leads, read_recording
from training.data.beats import annotations_of, in_memory, symbols_of
from training.data.examples import Block, thin
from training.extraction.device import Measured
from training.labels import BeatLabels, SegmentLabels
from training.recipe import Recipe


def measure(recipe: Recipe, front_end: FrontEnd, record: Record, seed: Sequence[int]) -> Measured:
    """One block for the record."""
    pipeline, labels, data = recipe.host, recipe.labels, recipe.data
    assert pipeline is not None
    if pipeline.segments and _has_only_labels(record):
        return [_no_examples(recipe)], None
    leads = read_leads(record.path) if pipeline.leads else [read_recording(record.path)]
    leads = [in_memory(lead, data.seconds) for lead in leads]
    annotations = None if pipeline.segments else annotations_of(record, leads[0])
    given = annotations.sample if annotations and data.positions == "annotated" else None
    features = recipe.all_features()
    work = partial(extract, pipeline, features, leads, beats=given, front_end=front_end)
    if pipeline.leads:  # short records, of which the pipeline's own cache would make many files
        signals = [(lead.lead, lead.rate_hz, lead.counts_per_mv, lead.counts()) for lead in leads]
        inputs = pipeline, features, signals, given, front_end
        found = remembered(work, inputs, (binding, core, filters, feature_library, offline))
    else:
        found = work(cache=True)
    kept = np.ones(len(found.sample), bool)
    if isinstance(labels, SegmentLabels):
        symbol = np.full(len(kept), "")
        targets = labels.of_segments(record, found.sample, found.end)
        kept = targets.any(axis=1) & (
            np.arange(len(kept)) == 0 if labels.whole_record else found.usable
        )
    else:
        assert isinstance(labels, BeatLabels) and annotations is not None
        symbol = symbols_of(found.sample, annotations) if given is None else annotations.symbol
        targets = labels.of_beats(symbol)
    caps = [data.cap.get(label, 0) for label in labels.classes]
    stands_for = thin(targets & kept[:, None], caps, np.random.default_rng(seed))
    block = Block(found.values, targets, found.sample, symbol, stands_for, kept)
    return [block.take(kept)], annotations


def draw_evenly(
    blocks: dict[Record, list[Block]], per_class: int, seed: int
) -> dict[Record, list[Block]]:
    """Keep `per_class` examples of each class, taking a random one from each record in turn."""
    rng = np.random.default_rng(seed)
    every: Sequence[Block] = [block for (block,) in blocks.values()]
    turn = np.concatenate([rng.permutation(len(block.sample)) for block in every])
    order = np.argsort(turn + rng.random(len(turn)))
    targets = np.concatenate([block.targets for block in every])[order]
    kept = np.empty(len(order), bool)
    kept[order] = (targets & (targets.cumsum(axis=0) <= per_class)).any(axis=1)
    masks = np.split(kept, np.cumsum([len(block.sample) for block in every])[:-1])
    return {r: [block.take(mask)] for r, block, mask in zip(blocks, every, masks, strict=True)}


def _has_only_labels(record: Record) -> bool:
    """Whether its header counts no signal, as do two records of the whole AF database."""
    header = record.path.with_name(f"{record.name}.hea")
    return header.is_file() and bool(re.match(rb"[^#\s]+ +0\s", header.read_bytes()))


def _no_examples(recipe: Recipe) -> Block:
    values = np.empty((0, len(recipe.all_features())), np.float32)
    targets = np.empty((0, len(recipe.labels.classes)), bool)
    return Block(values, targets, *(np.empty(0, t) for t in (np.int64, "U1", np.float32, bool)))
