"""What beat data sets share: a record's leads, and labels for its detections."""

import os
import sys
import zlib
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edge_ecg import databases, readers
from edge_ecg.cache import remembered
from edge_ecg.databases import CATALOGUE, Annotations, Record, read_reference, read_signal, within
from edge_ecg.readers import read_leads, read_recording
from edge_ecg.readers.names import ecg_rank
from edge_ecg.recording import GAP, Recording
from edge_ecg.results import ARTEFACT
from edge_ecg.scoring import pair_beats, window_samples
from training.data.provenance import files_of


def seed_of(record: Record, seed: int) -> tuple[int, int]:
    """A record's draws do not depend on which other records there are."""
    return seed, zlib.crc32(os.fsencode(record.name))


def leads_of(record: Record, seconds: float | None = None) -> list[Recording]:
    """The first seconds of the main lead, and then of the others like it.

    In a public database the main lead is found by name, so no trained stage has a say in it.
    """
    read = remembered(lambda: _read_leads(record, seconds), "leads", seconds, *_read_from(record))
    return [in_memory(lead, None) for lead in read]


def reference_of(record: Record) -> Annotations:
    """`read_reference`, through the cache."""
    return remembered(lambda: read_reference(record), "reference", *_read_from(record))


def _read_from(record: Record) -> tuple[Any, ...]:
    return os.fsencode(str(record)), files_of([record]), readers, databases, sys.modules[__name__]


def _read_leads(record: Record, seconds: float | None) -> list[Recording]:
    if record.origin().labels == "beats and artefact":
        return [in_memory(read_signal(record), seconds)]
    every = read_leads(record.path)
    public = record.database in CATALOGUE
    main = max(every, key=lambda one: ecg_rank(one.lead)) if public else read_recording(record.path)
    leads = [in_memory(main, seconds)]
    first = leads[0].counts()
    for lead in (in_memory(one, seconds) for one in every if one is not main):
        counts = lead.counts()
        alike = lead.rate_hz == main.rate_hz and len(counts) == len(first)
        if alike and (counts != GAP).any() and not np.array_equal(counts, first):
            leads.append(lead)
    return leads


def in_memory(recording: Recording, seconds: float | None) -> Recording:
    """The recording's first seconds, read once."""
    counts = recording.counts(seconds)
    return replace(recording, chunks=lambda: iter([counts]))


def annotations_of(record: Record, lead: Recording) -> Annotations:
    """In the lead's own samples, of which a frame of the record may hold several, up to its end."""
    whole, length = reference_of(record), len(lead.counts())

    def scaled(positions: NDArray) -> NDArray[np.int64]:
        return np.asarray(np.rint(positions * (lead.rate_hz / whole.rate_hz)), np.int64)

    kept = scaled(whole.sample) < length
    beats = scaled(whole.sample)[kept], whole.symbol[kept]
    rhythms = {name: scaled(spans) for name, spans in whole.rhythms.items()}
    spans = scaled(whole.fibrillation), scaled(whole.unreadable)
    known: dict[str, Any] = {"classified": whole.classified, "origin": whole.origin}
    return Annotations(lead.rate_hz, length, *beats, rhythms, *spans, **known)


def symbols_of(detections: NDArray, annotations: Annotations) -> NDArray[np.str_]:
    """Each detection's annotation, | if it has none, and nothing where none can be expected."""
    wanted, found = pair_beats(annotations.sample, detections, window_samples(annotations.rate_hz))
    symbols = np.full(len(detections), ARTEFACT)
    symbols[within(detections, annotations.unreadable)] = ""
    if len(annotations.sample):  # a user may have labelled only part of a recording
        symbols[(detections < annotations.sample[0]) | (detections > annotations.sample[-1])] = ""
    paired = (wanted >= 0) & (found >= 0)
    symbols[found[paired]] = annotations.symbol[wanted[paired]]
    symbols[within(detections, annotations.fibrillation)] = ""
    return symbols
