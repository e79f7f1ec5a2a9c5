"""The signal's state on real arrests, real runners, and inputs on which release 0.2 went wrong."""

import csv

import numpy as np
import pytest

import edge_ecg
from benchmarks.bench_motion import false_findings, seen_as
from benchmarks.bench_states import DISTORTIONS, episodes_alarmed
from edge_ecg.databases import find_records
from edge_ecg.scoring.running import load_cases
from tests.edge_ecg.core import signals
from tests.edge_ecg.core.conditions import Conditions

CASES = [
    *("amplifier-settles", "power-on-step", "strap-starts-off-body", "triangular-test-pulses"),
    *("slow-flutter", "wide-vt-120", "wide-vt-145", "taken-off-after-large-swings"),
    *("standstill-under-hum", "standstill-with-dropouts"),
]


@pytest.mark.parametrize("how", DISTORTIONS)
def test_no_episode_of_fibrillation_is_lost(data, bundle, how):
    data("cudb"), data("vfdb")
    parts = [f"{name}-{part}" for name in ("cudb", "vfdb") for part in ("train", "validation")]
    records = [record for part in parts for record in find_records(part)]
    found = episodes_alarmed(bundle, records, DISTORTIONS[how])
    assert len(found) > 30 and all(found)


@pytest.mark.parametrize("rate_hz", [None, 128])
def test_a_runner_raises_two_lethal_alarms_at_most(data, bundle, rate_hz):
    data("fieldwiz")
    cases = [seen_as(case, rate_hz, 0) for case in load_cases(find_records("fieldwiz"))]
    found = false_findings(bundle, cases)
    assert found.lethal <= 2 and found.unusable_percent < 4 and len(cases) == 14


@pytest.mark.parametrize("name", ["0419_belt", "0514_shirt", "0301_shirt"])
def test_no_start_locks_into_v_or_vt(data, name):
    x, own_hz = signals.recorded(data("fieldwiz") / name)
    for rate_hz, samples in ((own_hz, x), (128, signals.resampled(x, own_hz, 128))):
        for start_s in (0, 1.3, 4.95, 9.3):
            result = Conditions(rate_hz, skipped_s=start_s).run("dnn", samples)
            assert np.mean(result.labels == "V") < 0.1, (rate_hz, start_s)
            assert all(e.end_s - e.start_s < 30 for e in result.events if e.kind == "vt")


@pytest.mark.parametrize("name", CASES)
def test_field_cases(data, name):
    folder = data("../field-cases-2")
    with (folder / "expected.csv").open() as file:
        [row] = [row for row in csv.DictReader(file) if row["file"] == f"{name}.csv"]
    analysis = edge_ecg.analyze(folder / row["file"], 250 if row["arguments"] else None)
    kinds = {event.kind for event in analysis.events}
    assert not kinds & set(row["absent"].split())
    assert not row["present"] or kinds & set(row["present"].split("|"))
    assert not row["beats"] or abs(len(analysis.beats) - int(row["beats"])) <= 2
    assert not row["first_beat_s"] or abs(analysis.times_s[0] - float(row["first_beat_s"])) < 0.05
