"""The state and its reason, as C, Python and the command give them."""

import csv
import json

import numpy as np
import pytest

import edge_ecg
from edge_ecg import synthetic
from edge_ecg.binding import ffi, lib
from edge_ecg.core.config import Adc
from edge_ecg.core.stream import CoreStream
from edge_ecg.recording import FINE_COUNTS_PER_MV, GAP, to_counts
from edge_ecg.reference.pipeline import run_reference
from edge_ecg.results import REASONS, STATES
from tests.edge_ecg.core import signals

RATE = 250
ADC = Adc(RATE, FINE_COUNTS_PER_MV)
BEATS = signals.sinus(20, RATE)
STRETCHES = {
    "lead_off": np.full(5 * RATE, np.nan),
    "gap": np.full(RATE // 2, np.nan),
    "rail": np.full(5 * RATE, 5.0),
    "flat": np.zeros(5 * RATE),
    "noise": signals.baseline(8, RATE, noise_mv=0.5),
}


def test_the_names_are_those_of_the_header():
    for enum, prefix, names in (
        ("ecg_signal_state", "ECG_SIGNAL_", STATES),
        ("ecg_reason", "ECG_REASON_", [name or "none" for name in REASONS]),
    ):
        members = sorted(ffi.typeof(f"enum {enum}").elements.items())
        assert [member for _, member in members] == [prefix + name.upper() for name in names]


@pytest.mark.parametrize("reason", STRETCHES)
def test_each_reason_between_beats(bundle, reason):
    x = np.r_[BEATS, STRETCHES[reason], BEATS]
    states = edge_ecg.analyze(x, RATE).states
    assert [one[2:] for one in states] == [
        *(("learning", ""), ("beats", ""), ("unusable", reason), ("beats", ""))
    ]
    assert states[2][:2] == pytest.approx((20, 20 + len(STRETCHES[reason]) / RATE), abs=1.2)
    fixed = CoreStream(bundle, ADC).run([to_counts(x)]).changes
    assert run_reference(bundle, ADC, to_counts(x)).findings.changes == fixed


@pytest.mark.parametrize(("noise_mv", "reason"), [(0.5, "no_ecg"), (0, "flat")])
def test_a_stream_that_has_had_no_beats(noise_mv, reason):
    analysis = edge_ecg.analyze(signals.baseline(20, RATE, noise_mv) + 0.1, RATE, counts_per_mv=1)
    assert analysis.states[-1][1:] == (20, "unusable", reason)


def test_a_quiet_stream_is_still_learning_and_no_standstill():
    x = np.r_[synthetic.render([0.5, 1.3], "NN", 2, RATE).millivolts, signals.baseline(15, RATE)]
    analysis = edge_ecg.analyze(x, RATE)
    assert [event.kind for event in analysis.events] == ["unusable"]
    assert analysis.states[1].reason == "learning"


def test_skipped_samples_are_a_gap_and_a_late_process_an_overrun(bundle):
    stream, status = CoreStream(bundle, ADC), ffi.new("ecg_status *")
    stream.push(counts := to_counts(BEATS))
    assert stream.skip(10 * RATE).changes[-1][1:] == ("unusable", "gap")
    stream.push(counts)
    lib.ecg_get_status(stream._state, status)
    assert (STATES[status.state], status.reason) == ("beats", lib.ECG_REASON_NONE)
    lib.ecg_push_block(stream._state, ffi.from_buffer("int32_t[]", counts), 5 * RATE)
    stream.push(counts[:20])
    lib.ecg_get_status(stream._state, status)
    assert (STATES[status.state], status.reason) == ("unusable", lib.ECG_REASON_OVERRUN)
    assert status.sample / RATE == pytest.approx(50.2, abs=0.1)


def test_a_fault_of_the_input_shows_before_the_state_does(bundle):
    stream = CoreStream(bundle, ADC)
    stream.push(to_counts(BEATS))
    for seconds, fault in ((0.2, ""), (0.2, "lead_off")):
        assert stream.push(np.full(round(seconds * RATE), GAP)).changes == []
        assert stream.input_fault == fault
    stream.push(to_counts(BEATS[: RATE // 5]))
    assert stream.input_fault == ""


def test_a_stream_gives_the_changes_of_the_analysis():
    x, stream = np.r_[BEATS, STRETCHES["lead_off"], BEATS], edge_ecg.Stream(RATE)
    updates = [*map(stream.push, np.array_split(x, 77)), stream.finish()]
    changes = [(one.sample / RATE, *one[1:]) for update in updates for one in update.changes]
    assert changes == [(one.start_s, *one[2:]) for one in edge_ecg.analyze(x, RATE).states[1:]]


def test_the_command_writes_the_states_and_reports_the_reasons(edge_ecg_cli, tmp_path):
    np.savetxt(file := tmp_path / "ecg.csv", np.r_[BEATS, STRETCHES["rail"], BEATS], "%.3f")
    done = edge_ecg_cli("analyze", file, "--fs", RATE, "--out", tmp_path, "--report", "--json")
    assert json.loads(done.out)["unusable_s"] == {"rail": pytest.approx(5, abs=0.5)}
    with (tmp_path / "ecg.states.csv").open() as table:
        rows = list(csv.DictReader(table))
    assert [row["reason"] for row in rows] == ["", "", "rail", ""] and rows[-1][
        "end_s"
    ] == "45.0000"
    assert "Unusable signal: at a rail 5" in (tmp_path / "ecg.html").read_text()
