"""Floors under the shipped models' figures, a little below those in docs/results.md."""

import pytest

from benchmarks.bench_invariance import f1_shifts, labels_alike
from edge_ecg.bundle import load_bundle, shipped_models
from edge_ecg.databases import TEST_RECORDS, Record, find_records
from edge_ecg.scoring.evaluate import evaluate
from edge_ecg.scoring.headline import headline

FLOORS = {
    ("dnn", "ds2"): {"QRS": (99.9, 99.9), "V": (97, 98), "S": (72, 66), "AF": (94, 80)},
    ("dnn", "svdb-test"): {"QRS": (99.9, 99.9), "V": (90.5, 54), "S": (49, 87)},
    ("dnn", "paced-test"): {"QRS": (99.9, 99.9), "V": (90, 98), "Q": (87, 98)},
    ("dnn", "nstdb"): {"QRS": (95.8, 84), "V": (78, 77)},
    ("hybrid-dnn", "ds2"): {"QRS": (99.9, 99.9), "V": (97, 97.5), "S": (74, 69)},
    ("large", "nstdb"): {"QRS": (96, 87.5), "V": (79, 90)},
    ("cnn", "ds2"): {"QRS": (99.9, 99.9), "V": (95.5, 98), "S": (71, 67)},
    ("small", "ds2"): {"QRS": (99.9, 99.9), "V": (96, 97), "S": (75, 68)},
    ("tiny", "ds2"): {"QRS": (99.9, 99.9), "V": (96, 97), "S": (70, 60)},
}


@pytest.mark.parametrize(("model", "records"), FLOORS)
def test_floors(data, model, records):
    data({"ds2": "mitdb", "paced-test": "mitdb", "svdb-test": "svdb"}.get(records, records))
    found = evaluate(load_bundle(model), find_records(records))
    classes = found.classes | ({"AF": found.af.duration} if found.af else {})
    for name, (sensitivity, predictivity) in FLOORS[model, records].items():
        assert 100 * classes[name].sensitivity >= sensitivity, name
        assert 100 * classes[name].predictivity >= predictivity, name


@pytest.mark.xfail(strict=True, raises=AssertionError, reason="the default has regressed here")
@pytest.mark.parametrize(
    ("records", "name", "figure", "floor"),
    [
        ("svdb-test", "v", "predictivity", 82),
        ("paced-test", "v", "sensitivity", 95),
        ("nstdb", "qrs", "predictivity", 86.5),
    ],
)
def test_floors_of_the_first_release(data, records, name, figure, floor):
    data({"paced-test": "mitdb", "svdb-test": "svdb"}.get(records, records))
    assert (
        100 * headline(evaluate(load_bundle(), find_records(records)))[f"{name}_{figure}"] >= floor
    )


@pytest.mark.parametrize(
    ("sets", "floors"),
    [
        ("telehealth-test", {"qrs_sensitivity": 96.5, "qrs_predictivity": 97}),
        ("cinc2014-test", {"qrs_sensitivity": 91, "qrs_predictivity": 96}),
        ("cinc2015-test", {"challenge_2015": 60}),
        (
            "cudb-test vfdb-test",
            {"vf_episodes_alarmed": 100, "vf_sensitivity": 84, "vf_specificity": 98.5},
        ),
    ],
)
def test_floors_on_wearable_bedside_and_lethal_signals(data, sets, floors):
    for name in sets.split():
        data(name.removesuffix("-test"))
    records = [record for name in sets.split() for record in find_records(name)]
    found = headline(evaluate(load_bundle(), records))
    assert {name: found[name] for name in floors if 100 * found[name] < floors[name]} == {}
    if sets == "telehealth-test":
        assert found["pauses_over_beats"] == found["vf_false_s"] == 0


def test_svdb_floors_without_its_wide_supraventricular_tachycardia(data):
    """Record 865 holds three quarters of the false V beats, and would hide any others."""
    data("svdb")
    found = evaluate(load_bundle(), [one for one in find_records("svdb-test") if one.name != "865"])
    assert found.classes["V"].sensitivity > 0.9 and found.classes["V"].predictivity > 0.81
    assert found.classes["S"].sensitivity > 0.75 and found.classes["S"].predictivity > 0.85


def stages_of_shipped_models():
    for model in shipped_models():
        for stage, seen in load_bundle(model).manifest.provenance.items():
            yield pytest.param(seen, id=f"{model}-{stage}")


@pytest.mark.parametrize("seen", [*stages_of_shipped_models()])
def test_no_stage_of_a_shipped_model_trained_on_a_test_record(seen):
    records = [Record(*name.split("/")) for name in seen.records]
    assert len(records) > 20 and seen.credits
    assert [str(record) for record in records if record in TEST_RECORDS] == []


def test_polarity_offset_gain_and_rate_move_f1_by_under_half_a_point(data):
    data("mitdb")
    shifts = f1_shifts(load_bundle(), find_records("ds2"))
    assert max(abs(shift) for by_class in shifts.values() for shift in by_class.values()) < 0.5


def test_99_percent_of_labels_agree_in_float_and_fixed_point(data):
    data("mitdb")
    alike = [flag for one in find_records("ds2") for flag in labels_alike(load_bundle(), one, 120)]
    assert len(alike) > 3000
    assert sum(alike) >= 0.99 * len(alike)


@pytest.mark.parametrize("name", ["105", "200", "232"])
def test_99_percent_of_labels_agree_in_each_hard_record(data, name):
    data("mitdb")
    assert labels_alike(load_bundle(), Record("mitdb", name), 600).mean() >= 0.99
