import json

import msgspec
import numpy as np
import pytest
import wfdb

from edge_ecg.bundle import Bundle, load_bundle
from edge_ecg.bundle.front_end import standard_front_end
from edge_ecg.databases import Record, find_records
from edge_ecg.scoring.evaluate import evaluate
from edge_ecg.synthetic import generate


def write_record(folder, name, seconds=60, symbols=None, rhythm=None):
    """An ECG, and a flat second lead. `symbols` renames the reference's labels."""
    ecg = generate(seconds, 250, pattern="NNNNNNNNNV")
    signals = np.c_[ecg.millivolts, np.zeros_like(ecg.millivolts)]
    wfdb.wrsamp(
        name, 250, ["mV"] * 2, ["V5", "MLII"], signals, fmt=["16"] * 2, write_dir=str(folder)
    )
    marks = [
        (at, (symbols or {}).get(s, s), "") for at, s in zip(ecg.sample, ecg.label, strict=True)
    ]
    at, symbol, notes = zip(*([(0, "+", rhythm)] if rhythm else []), *marks, strict=True)
    wfdb.wrann(name, "atr", np.array(at), list(symbol), aux_note=list(notes), write_dir=str(folder))
    return ecg


def changed(bundle, **fields):
    return Bundle(msgspec.structs.replace(bundle.manifest, **fields), bundle.tflite)


def test_the_command_scores_a_folder(tmp_path, edge_ecg_cli):
    ecg = write_record(tmp_path, "a", 600, rhythm="(N")
    short = write_record(tmp_path, "b", rhythm="(AFIB")
    result = edge_ecg_cli("evaluate", tmp_path, "--json")
    found = json.loads(result.out)
    assert result.status == 0 and "/b." in result.err and "/a" not in result.err
    assert [(one["lead"], one["start_s"]) for one in found["records"]] == [("V5", 300), ("V5", 0)]
    beats = (ecg.sample >= 300 * 250).sum() + len(short.sample)
    assert np.sum(found["matrix"][:5]) == beats
    assert found["classes"]["QRS"]["sensitivity"] > 0.98 and found["classes"]["V"]["f1"] > 0.9
    duration = found["af"]["duration"]
    assert (duration["false_negatives"], duration["true_negatives"]) == (60, 300)
    assert (
        sum(one["beats"] for one in found["calibration"]["bins"])
        == np.sum(found["matrix"], 0)[:5].sum()
    )

    text = edge_ecg_cli("evaluate", tmp_path).out
    assert f"{100 * found['classes']['V']['mcc']:.2f}" in text and "calibration error" in text


def test_a_record_just_over_five_minutes_is_scored_whole(tmp_path):
    ecg = write_record(tmp_path, "a", 304)
    found = evaluate(load_bundle(), find_records(tmp_path))
    assert found.records[0].start_s == 0 and np.sum(found.matrix[:5]) == len(ecg.sample)


def test_records_with_labels_and_no_signal_are_left_out(tmp_path, edge_ecg_cli):
    """As 00735 and 03665 of the AF database."""
    (folder := tmp_path / "afdb").mkdir()
    write_record(folder, "04015", rhythm="(N")
    (folder / "00735.hea").write_text("00735 0 250 0\n")
    wfdb.wrann("00735", "atr", np.array([9]), ["+"], aux_note=["(N"], write_dir=str(folder))
    result = edge_ecg_cli("evaluate", folder, "--json")
    assert [one["name"] for one in json.loads(result.out)["records"]] == ["afdb/04015"]


def test_beats_withheld_on_a_flat_lead_are_missed(tmp_path):
    ecg = write_record(tmp_path, "a")
    found = evaluate(load_bundle(), find_records(tmp_path), lead="MLII")
    assert np.sum(found.matrix, axis=0)[-1] == len(ecg.sample)
    assert found.classes["QRS"].sensitivity == 0 and found.calibration is None
    assert found.records[0].unusable_s == pytest.approx(60, abs=1)


def test_a_front_end_is_scored_on_detection(tmp_path):
    write_record(tmp_path, "a")
    found = evaluate(standard_front_end(), find_records(tmp_path))
    assert list(found.classes) == ["QRS"] and found.classes["QRS"].f1 > 0.98
    assert (found.af, found.runs, found.calibration) == (None, {}, None)


def test_other_classes_are_scored_by_their_aami_class(tmp_path):
    write_record(tmp_path, "a")
    bundle, records = load_bundle(), find_records(tmp_path)
    renamed = changed(bundle, classes=tuple(c.lower() for c in bundle.manifest.classes))
    assert evaluate(renamed, records).matrix == evaluate(bundle, records).matrix


def test_the_class_map_and_record_232(tmp_path):
    write_record(tmp_path, "232", symbols={"V": "j"})
    write_record(tmp_path, "mine", 30, symbols={"V": "A"})

    def s_beats(figures):
        return figures.true_positives + figures.false_negatives

    found = evaluate(load_bundle(), find_records(tmp_path))
    assert (s_beats(found.classes["S"]), s_beats(found.s_without_232)) == (10, 3)
    papers = evaluate(load_bundle(), find_records(tmp_path), class_map="papers")
    assert s_beats(papers.classes["S"]) == 3


def test_warns_of_records_and_people_that_the_model_trained_on(tmp_path):
    for name in ("101", "202", "100"):
        write_record(tmp_path, name, 10)
    bundle = changed(load_bundle(), training={"records": ["mitdb/101", "mitdb/201"]})
    records = [
        Record("copy", "101", tmp_path),
        *(Record("mitdb", n, tmp_path) for n in ("202", "100", "101")),
    ]
    trained, copies, related = evaluate(bundle, records, start_s=0).warnings
    assert "on mitdb/101," in trained and ": copy/101." in copies and "in mitdb/202." in related


@pytest.mark.parametrize(
    ("damage", "arguments", "cause"),
    [
        (None, ["--lead", "aVF"], "aVF"),
        (None, ["--start", "600"], "ends before"),
        (None, ["--start", "nan"], "cannot start"),
        (None, ["--model", "nothing"], "no model"),
        (None, ["--annotator", "ref"], "NAME.ref"),
        (None, ["nowhere"], "ds2"),
        ("atr", [], "a.atr"),
        ("dat", [], "a."),
        ("hea", [], "a.hea"),
    ],
)
def test_bad_input_gets_one_message(tmp_path, edge_ecg_cli, damage, arguments, cause):
    write_record(tmp_path, "a", 10)
    if damage:
        file = tmp_path / f"a.{damage}"
        file.write_bytes(file.read_bytes()[: 1 if damage == "hea" else 7])
    result = edge_ecg_cli("evaluate", tmp_path, *arguments)
    assert (result.status, result.out) == (2, "")
    assert cause in result.err and result.err.count("\n") == 1


def test_without_the_database_it_says_how_to_get_it(tmp_path, monkeypatch, edge_ecg_cli):
    monkeypatch.setenv("EDGE_ECG_DATA", str(tmp_path))
    result = edge_ecg_cli("evaluate")
    assert result.status == 2 and "edge-ecg data mitdb" in result.err
