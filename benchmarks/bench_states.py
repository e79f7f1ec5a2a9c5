"""Arrests that must alarm, however they are distorted: the default model on the test records"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from benchmarks.figure import Figure
from edge_ecg.bundle import Bundle, load_bundle
from edge_ecg.core.config import Adc
from edge_ecg.core.stream import CoreStream
from edge_ecg.databases import Record, find_records
from edge_ecg.recording import FINE_COUNTS_PER_MV, GAP, Recording, to_counts
from edge_ecg.results import Event, pair_edges
from edge_ecg.scoring.fibrillation import SHORTEST_S
from edge_ecg.scoring.running import load_cases

_Millivolts = NDArray[np.float64]
#: Takes a signal and its converter, and gives another of each with as many samples.
Distortion = Callable[[_Millivolts, Adc], tuple[_Millivolts, Adc]]


def _clipped(x: _Millivolts, adc: Adc) -> tuple[_Millivolts, Adc]:
    """A tenth of the samples reach the rails."""
    x = x - np.nanmedian(x)
    rail = round(np.nanpercentile(np.abs(x), 90) * adc.counts_per_mv)
    return x, replace(adc, rail_low=-rail, rail_high=rail)


def _seconds(x: _Millivolts, adc: Adc) -> NDArray[np.float64]:
    return np.arange(len(x)) / adc.rate_hz


DISTORTIONS: dict[str, Distortion] = {
    "as recorded": lambda x, adc: (x, adc),
    "slowed by 15%": lambda x, adc: (x, replace(adc, rate_hz=0.85 * adc.rate_hz)),
    "clipped": _clipped,
    "under 0.5 mV of hum": lambda x, adc: (x + np.sin(100 * np.pi * _seconds(x, adc)) / 2, adc),
    "with 80 ms lost in 3 s": lambda x, adc: (
        np.where(_seconds(x, adc) % 3 < 0.08, np.nan, x),
        adc,
    ),
}


def _millivolts(recording: Recording) -> _Millivolts:
    counts = recording.counts()
    return np.where(counts == GAP, np.nan, counts / recording.counts_per_mv)


def _events(bundle: Bundle, x: _Millivolts, adc: Adc) -> list[Event]:
    return pair_edges(CoreStream(bundle, adc).run([to_counts(x)]).edges, adc.rate_hz)


def episodes_alarmed(bundle: Bundle, records: Sequence[Record], how: Distortion) -> list[bool]:
    """For each episode of fibrillation, whether `vf` or `vt` overlaps it."""
    found = []
    for _, reference, recording in load_cases(records):
        x, adc = how(_millivolts(recording), Adc(recording.rate_hz, FINE_COUNTS_PER_MV))
        alarms = [event for event in _events(bundle, x, adc) if event.kind in ("vf", "vt")]
        long = np.diff(reference.fibrillation).ravel() >= SHORTEST_S * reference.rate_hz
        for start_s, end_s in reference.fibrillation[long] / adc.rate_hz:
            found.append(any(one.start_s < end_s and one.end_s > start_s for one in alarms))
    return found


def run() -> Iterator[Figure]:
    bundle, records = load_bundle(), [*find_records("cudb-test"), *find_records("vfdb-test")]
    for name, how in DISTORTIONS.items():
        found = episodes_alarmed(bundle, records, how)
        yield Figure(f"Fibrillation, {name}", sum(found), f"of {len(found)}", at_least=len(found))
