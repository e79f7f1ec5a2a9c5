from collections import Counter

import numpy as np
import pytest
import wfdb

from edge_ecg.databases import (
    DS1,
    DS2,
    RECORD_SETS,
    SVDB_TEST,
    TEST_RECORDS,
    Record,
    find_records,
    read_annotations,
)
from edge_ecg.databases.sets import SPLIT_DATABASES
from edge_ecg.errors import InputError


def test_the_sets_are_apart_and_cover_the_databases(data):
    mitdb = [*DS1, *DS2, *RECORD_SETS["paced-train"], *RECORD_SETS["paced-test"]]
    assert sorted(map(str, mitdb)) == [str(one) for one in find_records(data("mitdb"))]
    assert set(RECORD_SETS["svdb"]) <= set(find_records(data("svdb")))
    assert set(RECORD_SETS["nstdb"]) == set(find_records(data("nstdb")))


def test_no_training_set_holds_a_test_record():
    assert RECORD_SETS["svdb"][2::3] == SVDB_TEST
    for name in ("ds1", "paced-train", "svdb-train"):
        assert not TEST_RECORDS & set(RECORD_SETS[name])


@pytest.mark.parametrize("database", SPLIT_DATABASES)
def test_the_parts_divide_a_database_and_no_person(data, database):
    data(database)
    parts = [RECORD_SETS.get(f"{database}-{part}", ()) for part in ("train", "validation", "test")]
    only_validation = database in ("fieldwiz", "ctu-motion")  # no model may train on them
    assert [*map(bool, parts)] == [not only_validation, True, not only_validation]
    assert sorted(sum(parts, ()), key=str) == find_records(database)
    assert TEST_RECORDS & set(find_records(database)) == set(parts[2])
    people = [{record.patient for record in part} for part in parts]
    assert len(set.union(*people)) == sum(map(len, people))


def test_a_test_record_is_known_without_the_data(tmp_path, monkeypatch):
    monkeypatch.setenv("EDGE_ECG_DATA", str(tmp_path))
    assert {Record("cinc2015", "a103l"), Record("afdb-annotations", "04126")} <= TEST_RECORDS
    assert Record("cudb", "cu01") not in TEST_RECORDS
    for name in ("cudb", "cudb-test"):
        with pytest.raises(InputError, match="edge-ecg data cudb"):
            find_records(name)


def test_records_of_one_person_share_a_patient():
    assert Record("qtdb", "sele0126").patient == Record("qtdb", "sele0124").patient
    assert Record("mitdb", "202").patient == Record("mitdb", "201").patient
    assert Record("nstdb", "119e_6").patient == Record("mitdb", "119").patient
    assert Record("afdb-annotations", "04043").patient == Record("afdb", "04043").patient
    assert len({record.patient for record in DS1 + DS2}) == 43


def test_a_record_is_found_by_name_or_path(data):
    header = data("mitdb") / "100.hea"
    assert find_records("mitdb/100") == find_records(header) == [Record("mitdb", "100")]


def test_ds2_has_its_published_ventricular_and_supraventricular_beats(data):
    data("mitdb")
    counts = Counter(np.concatenate([read_annotations(one).aami("papers") for one in DS2]))
    assert (counts["S"], counts["V"], counts["F"], counts["Q"]) == (1837, 3221, 388, 7)


def test_rhythm_fibrillation_and_unreadable_spans(tmp_path):
    (tmp_path / "a.hea").write_text("a 0 100 1000\n")
    marks = [
        (10, "+", "(N", 0),
        (20, "L", "", 0),
        (100, "+", "(AFIB", 0),
        (150, "+", "(AFIB", 0),
        (160, "|", "", 0),
        (200, "+", "(N", 0),
        (300, "[", "", 0),
        (350, "V", "", 0),
        (400, "]", "", 0),
        (450, "~", "", 1),
        (500, "~", "", -1),
        (600, "~", "", 0),
        (700, "r", "", 0),
        (900, "+", "(AFIB", 0),
    ]
    at, symbol, note, subtype = map(list, zip(*marks, strict=True))
    wfdb.wrann(
        "a", "atr", np.array(at), symbol, np.array(subtype), aux_note=note, write_dir=str(tmp_path)
    )
    read = read_annotations(tmp_path / "a")
    assert (read.sample.tolist(), read.aami().tolist()) == ([20, 700], ["N", "V"])
    assert read.rhythm("AFIB").tolist() == [[100, 200], [900, 1000]]
    assert read.fibrillation.tolist() == [[300, 401]]
    assert read.unreadable.tolist() == [[500, 600]]


def test_the_files_own_clock_is_converted_and_an_unknown_heading_refused(tmp_path):
    (tmp_path / "a.hea").write_text("a 0 100 1000\n")
    wfdb.wrann("a", "atr", np.array([500]), ["N"], fs=1000, write_dir=str(tmp_path))
    assert read_annotations(tmp_path / "a").sample.tolist() == [50]
    file = tmp_path / "a.atr"
    file.write_bytes(file.read_bytes().replace(b"time", b"tame"))
    with pytest.raises(InputError, match="unknown heading"):
        read_annotations(tmp_path / "a")


def test_a_set_is_the_same_whatever_else_its_folder_holds_and_names_what_it_lacks(
    tmp_path, monkeypatch
):
    monkeypatch.setenv("EDGE_ECG_DATA", str(tmp_path))
    (tmp_path / "cudb").mkdir()
    for number in range(1, 36):
        (tmp_path / f"cudb/cu{number:02}.hea").touch()
    records = find_records("cudb-test")
    assert records == [*RECORD_SETS["cudb-test"]] and len(records) < 12
    records[1].file("hea").unlink()
    with pytest.raises(InputError, match=f"cudb-test lacks {records[1]} in"):
        find_records("cudb-test")
