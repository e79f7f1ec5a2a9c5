"""`make models`: the plan, the lock of the data, and that the package holds what they give."""

import shutil

import pytest

from edge_ecg import cli
from edge_ecg.bundle import load_bundle, shipped_models
from edge_ecg.bundle.stage import PACKAGED
from edge_ecg.databases import Record
from edge_ecg.errors import InputError
from training import models
from training.data import lock
from training.stages import Stage

PLAN = models.read_plan()
STAGES = [name for name, step in PLAN.items() if isinstance(step.recipe, Stage)]


def test_the_plan_makes_all_that_the_package_ships():
    assert {*STAGES} == {file.stem for file in PACKAGED.glob("*.json")}
    assert {*PLAN} - {*STAGES} == {*shipped_models()}


def test_the_lock_lists_every_record_of_every_set():
    assert {one: sets for one, (_, sets) in lock.read().items()} == lock.sets_by_record()


def test_no_person_is_in_two_parts_of_a_database():
    parts = {}
    for record, (_, sets) in lock.read().items():
        for name in sets:
            if (part := name.rpartition("-")[2]) in ("train", "validation", "test"):
                parts.setdefault(record.patient, set()).add(part)
    assert len(parts) > 2000 and {who for who, some in parts.items() if len(some) > 1} == set()


def test_the_data_folder_matches_the_lock(data):
    for database in {record.database for record in lock.read()}:
        data(database)
    assert cli.run([], lock.command) == 0


def test_a_changed_or_missing_record_is_named(data, tmp_path, monkeypatch):
    (tmp_path / "mitdb").mkdir()
    for file in data("mitdb").glob("101.*"):
        shutil.copyfile(file, tmp_path / "mitdb" / file.name)
    monkeypatch.setenv("EDGE_ECG_DATA", str(tmp_path))
    lock.check([Record("mitdb", "101")])
    with pytest.raises(InputError, match=r"not in .*: mitdb/106\. .*edge-ecg data mitdb"):
        lock.check([Record("mitdb", "101"), Record("mitdb", "106")])
    with (tmp_path / "mitdb/101.dat").open("ab") as file:
        file.write(b"\0\0\0")
    with pytest.raises(InputError, match=r"not the copies .*: mitdb/101\."):
        lock.check([Record("mitdb", "101")])


def small_plan(folder, clinic, seed=0):
    (folder / "mini.toml").write_text(
        f'format = 2\nname = "mini"\nfront_end = "compact"\ndata.train = ["{clinic}"]\n'
        'inputs.x = ["rr"]\nmodel = {kind = "dnn", dense = [4]}\nfit.steps = 200\n'
    )
    (folder / "plan.toml").write_text(
        f'bundles = ["mini.toml"]\n[stages.detector-compact]\nseed = {seed}\ntrain = ["{clinic}"]\n'
        "hidden = 6\nrounds = 1\nsteps = 600\ngenerated = 1\n"
    )
    return ["--plan", str(folder / "plan.toml"), "--any-data"]


def test_two_runs_give_the_same_bytes_and_a_third_takes_them_from_the_cache(
    clinic, tmp_path, monkeypatch
):
    def run(out, cache, *more):
        monkeypatch.setenv("EDGE_ECG_CACHE", str(tmp_path / cache))
        arguments = [*small_plan(tmp_path, clinic), "--out", str(tmp_path / out), *more]
        assert cli.run(arguments, models.command) == 0
        files = [one for one in (tmp_path / out).rglob("*") if one.is_file()]
        return {str(one.relative_to(tmp_path / out)): one.read_bytes() for one in files}

    def entries(cache):
        return {one.name: one.stat().st_ino for one in (tmp_path / cache / "entries").iterdir()}

    first = run("first", "one")
    assert {"scorers/detector-compact.json", "models/mini/model.tflite"} < {*first}
    assert load_bundle(tmp_path / "first/models/mini").manifest.front_end.detector.hidden == 6

    assert [*run("second", "another", "detector-compact")] == ["scorers/detector-compact.json"]
    stage_only = entries("another")
    assert run("second", "another", "--jobs", "1") == first
    finished = entries("another")
    assert stage_only.items() < finished.items()  # it resumed
    assert run("third", "another") == first and entries("another") == finished


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["dmm"], "no step 'dmm'"),
        (["detector"], "edge-ecg data mitdb"),
        (["--plan", __file__], "is no plan"),
    ],
)
def test_bad_usage_is_refused_before_training(arguments, message, tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("EDGE_ECG_DATA", str(tmp_path))
    assert cli.run([*arguments, "--out", str(tmp_path / "out")], models.command) == 2
    assert message in capsys.readouterr().err and not (tmp_path / "out").exists()
