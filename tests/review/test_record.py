"""The result, as `wfdb`, `evaluate` and training read it, and the command around it."""

import csv
import json
import re
import subprocess
import sys
from datetime import datetime

import httpx
import numpy as np
import pytest
import wfdb
from hypothesis import given
from hypothesis import strategies as st

from edge_ecg import annotation_file
from edge_ecg.databases import read_annotations
from edge_ecg.review.edits import AddBeat, LabelBeats, LabelFamily, MarkStretch
from edge_ecg.review.record import enlist
from edge_ecg.synthetic import generate
from training.commands.options import chosen_recipe
from training.extraction.loading import load_examples


def write_csv(path, seed=0, seconds=20):
    path.parent.mkdir(exist_ok=True)
    np.savetxt(path, generate(seconds, 250, seed=seed).millivolts, "%.3f", header="ecg_mv")
    return path


def test_wfdb_reads_the_signal(place, truth):
    record = wfdb.rdrecord(str(place.file("")))
    assert record.base_datetime == datetime(2024, 2, 29, 23, 59)
    assert (record.fs, record.sig_name) == (250, ["II"])
    assert np.allclose(record.p_signal[:, 0], truth.millivolts, atol=1e-4, equal_nan=True)
    digital = wfdb.rdrecord(str(place.file("")), physical=False)
    assert digital.checksum[0] % 65536 == digital.calc_checksum()[0]


@given(st.lists(st.tuples(st.integers(1, 200_000), st.sampled_from("NSVFQ~+[]")), min_size=1))
def test_wfdb_reads_any_annotations(tmp_path_factory, steps):
    sample, symbol = np.cumsum([step for step, _ in steps]), np.array([s for _, s in steps])
    beat = np.isin(symbol, list("NSVFQ"))
    marks = [
        annotation_file.Mark(at, one, "(AFIB" * (one == "+"), -(one == "~"))
        for at, one in zip(sample[~beat].tolist(), symbol[~beat].tolist(), strict=True)
    ]
    folder = tmp_path_factory.mktemp("any")
    (folder / "r.atr").write_bytes(
        annotation_file.whole_file(360, sample[beat], symbol[beat], marks)
    )
    read = wfdb.rdann(str(folder / "r"), "atr")
    assert (read.sample.tolist(), read.symbol) == (sample.tolist(), symbol.tolist())
    assert read.subtype.tolist() == [-(one == "~") for one in symbol.tolist()]
    assert read.aux_note == ["(AFIB" * (one == "+") for one in symbol.tolist()]


def test_the_record_tells_each_label_and_who_gave_it(review):
    sample, model = review.beats["sample"].tolist(), review.beats["label"].tolist()
    review.edit(LabelBeats(sample[2], sample[2], "F"))
    review.edit(LabelBeats(sample[3], sample[3], "|"))
    review.edit(LabelBeats(sample[4], sample[4], ""))
    review.edit(AddBeat(sample[4] + 100, "Q"))
    review.edit(LabelFamily(2, ""))
    for start, kind in ((5000, "unusable"), (7000, "vf"), (9000, "af")):
        review.edit(MarkStretch(start, start + 1000, kind))

    read = read_annotations(review.place.file(""))
    assert read.sample[:6].tolist() == [*sample[:3], sample[4], sample[4] + 100, sample[5]]
    assert read.symbol[2:5].tolist() == ["F", model[4], "Q"]
    assert read.unreadable[0].tolist() == [5000, 6000] and len(read.unreadable) == 2
    assert read.fibrillation.tolist() == [[7001, 8000]]
    assert read.rhythm("AFIB").tolist() == [[9000, 10_000]]
    assert not np.any((read.sample > 5000) & (read.sample < 6000))
    assert np.array_equal(read.sample, review.analysis.beats.sample)

    review.write()
    with review.place.file(".labels.csv").open() as file:
        rows = [
            (r["label"], r["status"], r["checked_by"], r["model_label"])
            for r in csv.DictReader(file)
        ]
    assert rows[1:6] == [
        (model[1], "model", "", model[1]),
        ("F", "changed", "beat", model[2]),
        ("", "removed", "beat", model[3]),
        (model[4], "confirmed", "beat", model[4]),
        ("Q", "added", "beat", ""),
    ]
    assert ("V", "confirmed", "family", "V") in rows


def test_evaluate_scores_against_the_edits(review, edge_ecg_cli):
    def scored():
        result = edge_ecg_cli("evaluate", review.place.folder, "--json")
        assert result.status == 0, result.err
        return np.array(json.loads(result.out)["matrix"])

    sample, beats = review.beats["sample"].tolist(), len(review.beats)
    assert scored().trace() == scored().sum() == beats
    assert f"{beats} of its {beats} beats" in edge_ecg_cli("evaluate", review.place.folder).err
    review.edit(LabelBeats(sample[2], sample[3], "F"))
    review.edit(LabelBeats(sample[5], sample[5], "|"))
    review.edit(MarkStretch(sample[20] - 1, sample[22] + 1, "unusable"))
    review.edit(LabelBeats(0, sample[-1], ""))
    assert scored().sum(axis=1)[[3, 5, 6]].tolist() == [2, 1, 3]  # F, no beat, unreadable
    assert read_annotations(review.place.file("")).caveats == ()


def test_training_learns_the_edits_and_skips_what_is_unusable(review, monkeypatch, tmp_path):
    monkeypatch.setenv("EDGE_ECG_CACHE", str(tmp_path / "cache"))
    sample = review.beats["sample"].tolist()
    review.edit(LabelBeats(sample[2], sample[2], "S"))
    review.edit(LabelBeats(sample[5], sample[5], "|"))
    review.edit(MarkStretch(sample[20] - 1, sample[22] + 1, "unusable"))
    enlist(review.place.folder, review.place.name, "ann")
    plain = "data.copies=0", "data.retimed=0"
    examples = load_examples(chosen_recipe(None, "default", plain, review.place.folder, None))
    names = np.array(examples.classes)
    taught = dict(
        zip(examples.sample.tolist(), map(names.__getitem__, examples.targets), strict=True)
    )
    wanted = [["S"], ["|"], ["N"], [], [], []]
    assert [taught[sample[i]].tolist() for i in (2, 5, 6, 20, 21, 22)] == wanted


def test_a_recording_finds_its_own_review_and_overwrites_nothing(edge_ecg_cli, tmp_path):
    first, second = (write_csv(tmp_path / f"{n}/my ecg.csv", n) for n in (1, 2))
    out = tmp_path / "out"
    out.mkdir()
    (out / "my_ecg.atr").write_text("the user's own")
    for source, name in ((first, "my_ecg-2"), (second, "my_ecg-3"), (first, "my_ecg-2")):
        result = edge_ecg_cli("review", source, "--fs", 250, "--out", out, "--report")
        assert result.status == 0 and result.out.endswith(f"{name}.html\n"), result.err
    assert (out / "my_ecg.atr").read_text() == "the user's own"
    assert edge_ecg_cli("review", out / "my_ecg-3", "--patient", "a,b", "--report").status == 0
    listed = 'record,patient,split\nmy_ecg-2,my_ecg-2,\nmy_ecg-3,"a,b",\n'
    assert (out / "patients.csv").read_text() == listed
    assert not list(out.glob(".*")) and (out / "my_ecg-3.atr").is_file()


def test_seconds_takes_only_the_start(edge_ecg_cli, tmp_path):
    source = write_csv(tmp_path / "ecg.csv")
    edge_ecg_cli("review", source, "--fs", 250, "--seconds", 8, "--out", tmp_path, "--report")
    assert wfdb.rdrecord(str(tmp_path / "ecg")).sig_len == 2000


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_the_patient_list_keeps_what_the_user_wrote(tmp_path, encoding):
    (tmp_path / "patients.csv").write_text("Patient;Record;split\r\nZoë;a;test\r\n", encoding)
    enlist(tmp_path, "a", None)
    enlist(tmp_path, "b", "Zoë")
    lines = (tmp_path / "patients.csv").read_text(encoding).splitlines()
    assert lines == ["Patient;Record;split", "Zoë;a;test", "Zoë;b;"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--model", "tiny", "--report"], "began with another --model"),
        (["--limit", "pause_ms=2000", "--report"], "began with another --limit"),
        (["--fs", "360", "--report"], "is a review already"),
        (["--patient", " ", "--report"], "--patient is empty"),
        (["--host", "0.0.0.0"], "needs a token"),
    ],
)
def test_bad_usage_is_refused(edge_ecg_cli, place, monkeypatch, options, message):
    monkeypatch.delenv("EDGE_ECG_TOKEN", raising=False)
    result = edge_ecg_cli("review", place.file(".hea"), *options)
    assert result.status == 2 and message in result.err


def test_an_edit_outlives_a_killed_process(place, edge_ecg_cli):
    command = [sys.executable, "-m", "edge_ecg", "review", place.file(""), "--port", "0"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        try:
            address = next(m[0] for line in process.stderr if (m := re.search(r"http\S+", line)))
            edit = {"edit": "family", "family": 2, "label": "F"}
            done = httpx.post(f"{address}api/edit", json=edit, trust_env=False, timeout=60).json()
        finally:
            process.kill()
    changed = done["progress"]["changed"]
    assert np.sum(read_annotations(place.file("")).symbol == "F") == changed > 10
    assert f"{changed} changed" in edge_ecg_cli("review", place.file(""), "--report").out
    assert f"{changed} changed" in place.file(".html").read_text("utf-8")
    assert place.file(".beats.csv").read_text().count(",F,") == changed
