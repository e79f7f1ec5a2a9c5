"""The default model on patients that it never saw, end to end in int8"""

from collections.abc import Iterator

import numpy as np

from benchmarks.figure import Figure
from benchmarks.invariance import f1_shifts
from edge_ecg.bundle import Bundle, load_bundle
from edge_ecg.core.config import Adc
from edge_ecg.core.stream import CoreStream
from edge_ecg.databases import Record, find_records
from edge_ecg.readers import read_recording
from edge_ecg.reference.pipeline import run_reference
from edge_ecg.scoring import pair_beats, window_samples
from edge_ecg.scoring.evaluate import evaluate

#: By record set and class: the target sensitivity and predictivity, and a peer's.
_TARGETS: dict[str, dict[str, tuple[float, float, str]]] = {
    "ds2": {
        "QRS": (99.87, 99.87, "OSEA 99.85 / 99.82"),
        "V": (96, 97, "OSEA 95.5 / 96.8"),
        "S": (75, 75, "Farag 2023, at annotated positions, 81.6 / 82.7"),
        "AF": (90, 80, "Zhou 2015, on all of MIT-BIH, 97.8 / 47.7"),
    },
    "svdb-test": {
        "QRS": (99.85, 99.85, "OSEA about 99.8 / 99.8"),
        "V": (88, 95, "OSEA about 83 / 95"),
        "S": (80, 70, ""),
    },
    "nstdb": {"QRS": (96, 90, "OSEA 96.8 / 81.0")},
}


def run() -> Iterator[Figure]:
    bundle, ds2 = load_bundle(), find_records("ds2")
    for records, targets in _TARGETS.items():
        found = evaluate(bundle, find_records(records))
        classes = found.classes | ({"AF": found.af.duration} if found.af else {})
        for name, (*wanted, peer) in targets.items():
            for figure, least in zip(("sensitivity", "predictivity"), wanted, strict=True):
                measured = 100 * getattr(classes[name], figure)
                yield Figure(f"{records} {name} {figure}", measured, "%", None, peer, least)
    for title, shifts in f1_shifts(bundle, ds2).items():
        for name, shift in shifts.items():
            yield Figure(f"ds2 {name} F1 moves, {title}", abs(shift), "points", at_most=0.5)
    alike = [labels_alike(bundle, record) for record in ds2]
    agreement = 100 * float(np.concatenate(alike).mean())
    yield Figure("ds2 labels alike in float and fixed point", agreement, "%", at_least=99)
    yield Figure("The same in the worst record", 100 * min(map(np.mean, alike)), "%")


def labels_alike(bundle: Bundle, record: Record, seconds: float | None = None) -> np.ndarray:
    """For each beat that the core or the float reference finds, whether both give one label."""
    recording = read_recording(record.path, lead=0)
    adc, counts = Adc(recording.rate_hz, recording.counts_per_mv), recording.counts(seconds)
    fixed = CoreStream(bundle, adc).run([counts]).beats
    exact = run_reference(bundle, adc, counts).findings.beats
    i, j = pair_beats(exact.sample, fixed.sample, window_samples(adc.rate_hz))
    return np.asarray((i >= 0) & (j >= 0) & (exact.label[i] == fixed.label[j]))
