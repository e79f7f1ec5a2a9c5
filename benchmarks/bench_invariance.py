"""What must not change the result: polarity, offset, gain, rate, and float for fixed point"""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from scipy import signal

from benchmarks.figure import Figure
from edge_ecg.bundle import Bundle, load_bundle
from edge_ecg.core.config import Adc
from edge_ecg.core.stream import CoreStream
from edge_ecg.databases import Record, find_records, read_annotations
from edge_ecg.readers import read_recording
from edge_ecg.recording import FINE_COUNTS_PER_MV, to_counts
from edge_ecg.reference.pipeline import run_reference
from edge_ecg.scoring import (
    QRS,
    class_counts,
    compare_beats,
    gross_figures,
    pair_beats,
    window_samples,
)


class Change(NamedTuple):
    gain: float = 1.0  #: of which the core is not told
    offset_mv: float = 0.0
    rate_hz: int | None = None


CHANGES = {
    "inverted": Change(gain=-1),
    "offset of 300 mV": Change(offset_mv=300),
    "gain 0.1": Change(gain=0.1),
    "gain 10": Change(gain=10),
    **{f"{rate_hz} Hz": Change(rate_hz=rate_hz) for rate_hz in (125, 250, 500, 1000)},
}


def f1_shifts(bundle: Bundle, records: Sequence[Record]) -> dict[str, dict[str, float]]:
    """By change, the points by which the gross F1 of QRS and of V move."""
    changes = [Change(), *CHANGES.values()]
    matrices: list[list] = [[] for _ in changes]
    for record in records:
        recording, reference = read_recording(record.path, lead=0), read_annotations(record)
        millivolts = recording.millivolts()
        for change, found in zip(changes, matrices, strict=True):
            rate_hz = change.rate_hz or recording.rate_hz
            ratio = Fraction(rate_hz / recording.rate_hz).limit_denominator(1000)
            x = signal.resample_poly(millivolts, *ratio.as_integer_ratio(), padtype="line")
            counts = to_counts(x * change.gain + change.offset_mv)
            beats = CoreStream(bundle, Adc(rate_hz, FINE_COUNTS_PER_MV)).run([counts]).beats
            sample = np.rint(beats.sample / float(ratio)).astype(np.int64)
            found.append(compare_beats(reference, sample, beats.label).matrix)
    plain, *changed = (
        {name: 100 * (gross_figures(class_counts(found, name)).f1 or 0) for name in (QRS, "V")}
        for found in matrices
    )
    return {
        title: {name: f1[name] - plain[name] for name in plain}
        for title, f1 in zip(CHANGES, changed, strict=True)
    }


def labels_alike(bundle: Bundle, record: Record, seconds: float | None = None) -> np.ndarray:
    """For each beat that the core or the float reference finds, whether both give one label."""
    recording = read_recording(record.path, lead=0)
    adc, counts = Adc(recording.rate_hz, recording.counts_per_mv), recording.counts(seconds)
    fixed = CoreStream(bundle, adc).run([counts]).beats
    exact = run_reference(bundle, adc, counts).findings.beats
    i, j = pair_beats(exact.sample, fixed.sample, window_samples(adc.rate_hz))
    return np.asarray((i >= 0) & (j >= 0) & (exact.label[i] == fixed.label[j]))


def run() -> Iterator[Figure]:
    bundle, ds2 = load_bundle(), find_records("ds2")
    shifts = f1_shifts(bundle, ds2).values()
    for name in (QRS, "V"):
        most = max(abs(shift[name]) for shift in shifts)
        yield Figure(f"{name} F1 moves at most", most, "points", at_most=0.5)
    alike = [labels_alike(bundle, record) for record in ds2]
    agreement = 100 * float(np.concatenate(alike).mean())
    yield Figure("Labels alike in float and fixed point", agreement, "%", at_least=99)
    yield Figure("The same in the worst record", 100 * min(map(np.mean, alike)), "%")
