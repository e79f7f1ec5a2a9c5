"""A recording in the monitor's first format, which every release must open. Never make it anew.

The archive holds input.txt (14 s of generated ECG in 24-bit counts, with a lead off for 1 s) and
what this made of it:

    edge-ecg monitor --stdin --fs 250 --gain 20000 --record . --segment-minutes 0.1 < input.txt
"""

import csv
import json
import zipfile
from pathlib import Path

import numpy as np
import pytest
import wfdb

from edge_ecg import cli
from edge_ecg.readers import read_recording
from edge_ecg.recording import GAP


@pytest.fixture
def record(tmp_path):
    with zipfile.ZipFile(Path(__file__).with_name("monitor-recording-1.zip")) as archive:
        archive.extractall(tmp_path)
    return min(tmp_path.glob("*.hea")).with_suffix("")


def stored_beats(record):
    segments = [wfdb.rdann(f"{record}_{number + 1:04d}", "beats") for number in range(3)]
    return np.concatenate([each.sample + 1500 * number for number, each in enumerate(segments)])


def assert_same_beats(found, stored):
    """Within 150 ms. The labels, and the exact peaks, are a later model's to choose."""
    assert len(stored) > 0
    np.testing.assert_allclose(found, stored, atol=37)


def test_its_signal_is_the_input(record):
    lines = record.with_name("input.txt").read_text().split()
    recording = read_recording(record)
    assert (recording.rate_hz, recording.counts_per_mv) == (250, 20000)
    assert recording.counts().tolist() == [GAP if line == "!" else int(line) for line in lines]


def test_analyze_finds_its_beats(record, edge_ecg_cli):
    assert edge_ecg_cli("analyze", record, "--out", record.parent / "out").status == 0
    with (record.parent / "out" / f"{record.name}.beats.csv").open() as file:
        found = [int(row["sample"]) for row in csv.DictReader(file)]
    assert_same_beats(found, stored_beats(record))


def test_the_monitor_replays_it_whole_and_by_segment(record, capfd):
    last = f"{record}_0003"
    for path, stored in [(record, stored_beats(record)), (last, wfdb.rdann(last, "beats").sample)]:
        assert cli.run(["monitor", f"--replay={path}", "--speed=max", "--json", "--port=0"]) == 0
        messages = map(json.loads, capfd.readouterr().out.splitlines())
        assert_same_beats([each["sample"] for each in messages if each["type"] == "beat"], stored)
