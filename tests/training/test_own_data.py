import shutil

import numpy as np
import pytest

from edge_ecg.databases import read_annotations
from edge_ecg.files import cache_folder
from edge_ecg.readers import read_recording
from training.data.own_data import listed_records
from training.extraction.cohort import find_cohort
from training.extraction.loading import load_examples
from training.progress import Workers
from training.recipe import load_recipe


def recipe_for(folder, **data):
    own = {"train": [str(folder)]}
    labels = {"kind": "aami"}
    return load_recipe("dnn").changed({"fit": {}, "labels": labels, "data": own | data})


def test_the_list_gives_patients_and_sides(clinic):
    cohort = find_cohort(recipe_for(clinic))
    assert [f"{r}:{r.patient}" for r in cohort.train[:3]] == [
        "clinic/a1:ann",
        "clinic/a2:ann",
        "clinic/b:bo",
    ]
    assert {name: [*map(str, records)] for name, records in cohort.test_sets.items()} == {
        "clinic": ["clinic/d", "clinic/e"]
    }


def test_a_csv_recording_and_its_beats_read_back_unchanged(clinic):
    record = find_cohort(recipe_for(clinic)).test[1]
    recording, annotations = read_recording(record.path), read_annotations(record)
    millivolts = recording.counts() / recording.counts_per_mv
    assert millivolts == pytest.approx(np.loadtxt(clinic / "e.csv", skiprows=1), abs=1e-3)
    times, labels = np.loadtxt(clinic / "e.beats.csv", str, delimiter=",", skiprows=1).T
    assert annotations.sample / annotations.rate_hz == pytest.approx(times.astype(float))
    assert annotations.symbol.tolist() == labels.tolist()


def test_examples_cover_leads_and_copies_under_the_cap_on_any_workers(clinic):
    recipe = recipe_for(clinic, copies=2, cap={"N": 20}, noisy_share=0)
    examples = load_examples(recipe, workers=Workers(2))
    first = examples.record == 0
    reference = read_annotations(clinic / "a1")
    assert examples.symbol[first & examples.scored].tolist() == reference.symbol.tolist()
    normal = first & examples.targets[:, 0]
    assert np.count_nonzero(examples.stands_for[normal]) == 20 * (2 + 2)
    assert examples.stands_for[normal].sum() == pytest.approx(4 * sum(reference.symbol == "N"), 0.1)
    assert len(examples.records) == 4  # no protocol asks for the test records

    shutil.rmtree(cache_folder("entries"))
    assert np.array_equal(load_examples(recipe).values, examples.values)
    other = load_examples(recipe.changed({"seed": 1}))
    assert np.array_equal(other.values[other.scored], examples.values[examples.scored])
    assert not np.array_equal(other.values[~other.scored], examples.values[~examples.scored])


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("patients.csv", "d,di", "d,ann", "'ann' is on both sides: clinic/a1 trains and clinic/d"),
        ("patients.csv", "d,di", "a1.hea,di", "lists a1 again"),
        ("patients.csv", "b,bo", "b,", "Line 4 of"),
        ("patients.csv", "b,bo", "z,bo", "'z' is not in"),
        ("patients.csv", "Patient", "who", "no column patient"),
        ("patients.csv", "train", "test", "no record to train on"),
        ("patients.csv", "test,250", "check,250", "the split 'check'"),
        ("patients.csv", "test,250", "test,fast", "'fast' where a number belongs"),
        ("patients.csv", "", None, "no patient list"),
        ("e.beats.csv", "time_s", "when", "no column sample or time_s"),
        ("e.beats.csv", "0.5,N", "0.5,normal", "the label 'normal'"),
        ("e.beats.csv", "time_s,label\n0.5,", "sample,label\n1.167,", "thousands or decimals"),
        ("e.beats.csv", "0.5,N", "500,N", "outside the recording's 37500 samples"),
        ("e.beats.csv", "", None, "Put e.beats.csv beside it"),
        ("b.atr", "", None, "b.hea has no labels"),
    ],
)
def test_bad_own_data_gets_one_message(edge_ecg_cli, clinic, tmp_path, file, old, new, message):
    folder = shutil.copytree(clinic, tmp_path / "clinic")
    if new is None:
        (folder / file).unlink()
    else:
        (folder / file).write_text((folder / file).read_text().replace(old, new))
    result = edge_ecg_cli("train", "dnn", "--data", folder, "--out", tmp_path / "out")
    assert (result.status, result.err.count("\n")) == (2, 1)
    assert message in result.err


def test_a_flat_record_adds_nothing_and_stops_nothing(clinic, tmp_path):
    folder = shutil.copytree(clinic, tmp_path / "clinic")
    (folder / "b.dat").write_bytes(bytes((folder / "b.dat").stat().st_size))
    (folder / "b.hea").write_text("b 2 250 37500\nb.dat 16 1000/mV 16 0 0 0 0 II\nb.dat 16\n")
    examples = load_examples(recipe_for(folder, copies=1))
    assert {examples.records[k].name for k in examples.record} == {"a1", "a2", "c"}


def test_names_in_a_code_page_stay_distinct_patients(clinic, tmp_path):
    names = tmp_path / "patients.csv"
    names.write_bytes("record,patient\na1,Анна\nb,Иван\n".encode("cp1251"))
    records = listed_records(names, [clinic], "atr")[clinic]
    assert len({record.patient for record, _ in records}) == 2
