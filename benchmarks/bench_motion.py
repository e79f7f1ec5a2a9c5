"""Healthy people in motion, in whom every V beat, episode of AF and lethal alarm is false"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import signal

from benchmarks.bench_accuracy import MODELS
from benchmarks.figure import Figure
from edge_ecg.bundle import DEFAULT_MODEL, Bundle, load_bundle
from edge_ecg.databases import find_records
from edge_ecg.recording import FINE_COUNTS_PER_MV, Recording, to_counts
from edge_ecg.scoring.evaluate import evaluate
from edge_ecg.scoring.headline import headline
from edge_ecg.scoring.running import Case, load_cases

SETS = ("fieldwiz", "ctu-motion", "wrist-test")
#: A figure must hold at each of these rates (None is the record's own) and starting times.
VIEWS = ((None, 0.0), (128.0, 0.0), (None, 4.948), (None, 4.952), (None, 9.3))
LETHAL = ("vf", "vt", "asystole")
_TRUE_IN_MOTION = {"unusable", "tachycardia", "extreme_tachycardia", "bradycardia"}
_TARGETS = {
    "fieldwiz": {"lethal": 2, "af": 1, "v_per_hour": 15, "q_percent": 4, "unusable_percent": 4},
    "ctu-motion": {"lethal": 0, "records_with_events": 1},
}


class FalseFindings(NamedTuple):
    lethal: int
    af: int  #: episodes
    records_with_events: int
    v_per_hour: float
    s_per_hour: float
    q_percent: float
    unusable_percent: float


def seen_as(case: Case, rate_hz: float | None, start_s: float) -> Case:
    """Resampled, and started later. Its beat marks, if it has any, are dropped."""
    recording, none = case.recording, slice(0)
    x = recording.millivolts()[round(start_s * recording.rate_hz) :]
    if rate_hz:
        x = signal.resample_poly(x - x[0], round(10 * rate_hz), round(10 * recording.rate_hz))
    rate_hz = rate_hz or recording.rate_hz
    chunks = [to_counts(x)].__iter__
    recording = Recording(recording.name, rate_hz, FINE_COUNTS_PER_MV, chunks)
    reference = replace(
        case.reference,
        length=round(len(x) / rate_hz * case.reference.rate_hz),
        sample=case.reference.sample[none],
        symbol=case.reference.symbol[none],
    )
    return Case(case.record, reference, recording)


def false_findings(bundle: Bundle, cases: list[Case]) -> FalseFindings:
    found = evaluate(bundle, cases)
    events, rates = [one.events for one in found.records], headline(found)
    return FalseFindings(
        sum(one.get(kind, 0) for one in events for kind in LETHAL),
        sum(one.get("af", 0) for one in events),
        sum(bool({*one} - _TRUE_IN_MOTION) for one in events),
        rates["v_per_hour"],
        rates["s_per_hour"],
        100 * rates["beats_as_q"],
        100 * sum(one.unusable_s for one in found.records) / found.scored_s,
    )


def run() -> Iterator[Figure]:
    for name in SETS:
        cases = load_cases(find_records(name))
        yield Figure(f"{name}: records", len(cases), "")
        hours = sum(one.reference.length / one.reference.rate_hz for one in cases) / 3600
        yield Figure(f"{name}: hours", hours, "h")
        views = [[seen_as(case, *view) for case in cases] for view in VIEWS]
        for model in (DEFAULT_MODEL, "large", "0.2"):
            found = np.array([false_findings(load_bundle(MODELS[model]), one) for one in views])
            targets = _TARGETS.get(name, {}) if model == DEFAULT_MODEL else {}
            for key, values in zip(FalseFindings._fields, found.T, strict=True):
                title = f"{model}, {name}: {key}"
                yield Figure(f"{title}, least", values.min(), "")
                yield Figure(f"{title}, most", values.max(), "", targets.get(key), better="lower")
