"""Real sweeps and budgets on generated patients: here, and on a Dask cluster on loopback."""

import csv
import json
import os
import re
import shutil
import signal
import subprocess
import sys
import zipfile
from functools import partial
from pathlib import Path

import cloudpickle
import numpy as np
import pytest
from distributed import LocalCluster

from edge_ecg import bundle, cli
from edge_ecg.bundle import load_bundle
from edge_ecg.core.config import Adc
from edge_ecg.errors import InputError
from edge_ecg.files import cache_folder
from firmware_export.emulation import choose_target
from firmware_export.verification.exact import run_host
from firmware_export.verification.firmware import Firmware
from firmware_export.verification.float_twin import float_export
from firmware_export.verification.measure import generated_recording
from training.extraction import loading
from training.recipe import Recipe, load_recipe
from training.sweep import run, trial, winner
from training.sweep.comparison import Comparison
from training.sweep.entries import Entry

RECIPE = """
format = 1
name = "mine"
front_end = "compact"
data = { train = ["ds1"], leads = "main", copies = 1 }
labels = { kind = "aami", merge = { F = "", Q = "" } }
inputs = { features = ["rr", "template"] }
model = { kind = "dnn", dense = [4] }
fit = { steps = 100, learning_rate = 0.02 }
protocols = [{ kind = "patient-folds", folds = 2 }]
"""
#: Two candidates, and one that fails, as none of its examples has any weight.
FITS = "{steps=100,learning_rate=0.02},{steps=2},{class_weights={N=0,S=0,V=0}}"
GOOD, POOR, FAILING = (
    "fit_steps_100_learning_rate_0.02",
    "fit_steps_2",
    "fit_class_weights_n_0_s_0_v_0",
)
HOSTILE = "=<script>x</script>"


@pytest.fixture(scope="session")
def new_cache(tmp_path_factory):
    """Makes a cache with no examples. Builds are shared with other tests, as they are slow."""
    shared = [cache_folder(name).resolve() for name in ("files", "zig")]

    def make():
        folder = tmp_path_factory.mktemp("cache")
        for builds in shared:
            (folder / builds.name).symlink_to(builds)
        return folder

    return make


@pytest.fixture(scope="module", autouse=True)
def own_cache(new_cache, generated_data):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("EDGE_ECG_CACHE", str(new_cache()))
        yield


@pytest.fixture(scope="module")
def recipe(tmp_path_factory):
    file = tmp_path_factory.mktemp("recipe") / "mine.toml"
    file.write_text(RECIPE)
    return file


@pytest.fixture(scope="module")
def command(recipe, clinic):
    return ["sweep", recipe, "--data", clinic, "--vary", f"fit={FITS}", "--no-shipped"]


@pytest.fixture(scope="module")
def swept(command, tmp_path_factory):
    out, tested, emulated = tmp_path_factory.mktemp("swept"), [], []
    evaluate_sets, stream = winner.evaluate_sets, Firmware.stream

    def watched(model, *rest):
        tested.append(model.manifest.name)
        return evaluate_sets(model, *rest)

    def counted(firmware, counts):
        emulated.append(len(counts))
        return stream(firmware, counts)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(winner, "evaluate_sets", watched)
        patch.setattr(Firmware, "stream", counted)
        assert cli.run([*map(str, command), "--out", str(out), "--jobs", "1"]) == 1
    assert tested == [GOOD] and emulated.count(150 * 250) == 1
    return out


def entries(out):
    return {one["title"]: one for one in json.loads((out / "sweep.json").read_text())["entries"]}


def test_candidates_are_ranked_and_measured_and_a_failure_ends_nothing(swept):
    found = entries(swept)
    good, twin, poor = found[GOOD], found[f"{GOOD} (float)"], found[POOR]
    parts = good["score"]["parts"]
    low, high = parts["holter"]["interval"]
    assert poor["score"]["parts"]["holter"]["value"] < low <= parts["holter"]["value"] <= high
    assert low > 0.8 and [*parts] == ["holter", "dry", "noise", "lethal"]
    mean = np.mean([part["value"] for part in parts.values()])
    assert poor["score"]["value"] < good["score"]["value"] == pytest.approx(mean, abs=1e-4)
    assert [*good["score"]["patients"]] == ["ann", "bo", "cy"]
    assert abs(twin["score"]["value"] - good["score"]["value"]) < 0.05
    assert 4000 < good["cost"]["flash_bytes"] < twin["cost"]["flash_bytes"]
    assert good["cost"]["ram_bytes"] < twin["cost"]["ram_bytes"]
    assert good["cost"]["stages"]["network"] > 0 and len(good["cost"]["layers"]) == 2
    assert "No training example has any weight" in found[FAILING]["error"]


def test_the_winner_is_tested_exported_and_verified(swept):
    results = json.loads((swept / "sweep.json").read_text())
    manifest = load_bundle(swept / "winner/bundle").manifest
    assert results["winner"] == manifest.name == GOOD
    assert results["test"]["clinic"].items() <= manifest.scores["test"]["clinic"].items()
    assert "does without cinc2014, vfdb" in results["notes"][0]
    assert results["test"]["clinic"]["classes"]["V"]["f1"] > 0.9
    assert manifest.costs["cortex-m4"]["mismatches"] == 0
    assert (swept / "winner/firmware/include/ecg.h").is_file()
    assert load_recipe(swept / "candidates" / POOR / "recipe.toml").fit.steps == 2


def test_the_csv_holds_what_the_json_holds(swept):
    rows = {(r["name"], r["precision"]): r for r in csv.DictReader((swept / "sweep.csv").open())}
    row, good = rows[GOOD, "int8"], entries(swept)[GOOD]
    assert len(rows) == 5 and row["winner"] == "1" and "flash" in row["front"]
    assert float(row["score"]) == good["score"]["value"]
    assert int(row["flash_bytes"]) == good["cost"]["flash_bytes"]
    assert int(row["cycles_per_second"]) > int(row["instructions_per_second"])
    assert float(row["noise"]) == good["score"]["parts"]["noise"]["value"]
    assert float(rows[POOR, "int8"]["against_winner_high"]) < 0
    assert float(rows[POOR, "int8"]["holter_against_winner_high"]) < 0
    assert rows[FAILING, "int8"]["score"] == ""


def test_the_keys_and_columns_of_the_first_format_are_still_written(swept):
    with zipfile.ZipFile(Path(__file__).parents[2] / "compatibility/sweep-1.zip") as archive:
        stored, table = json.loads(archive.read("sweep.json")), archive.read("sweep.csv").decode()
    assert stored.keys() <= json.loads((swept / "sweep.json").read_text()).keys()
    assert stored["entries"][0].keys() <= entries(swept)[GOOD].keys()
    columns = next(csv.reader((swept / "sweep.csv").open()))
    assert {*next(csv.reader(table.splitlines()))} <= {*columns}


def test_the_csv_keeps_a_users_text_from_being_a_formula_and_numbers_as_they_are():
    values = [HOSTILE, " =1+1", "-2+3", -2.5, -1e-07, 8]
    listed = [Entry(name="a", settings={"x": value}) for value in values]
    text = Comparison("", None, None, None, "", listed, None).as_csv()
    cells = [row["axis_x"] for row in csv.DictReader(text.splitlines())]
    assert cells[:3] == [f"'{value}" for value in values[:3]]
    assert [*map(float, cells[3:])] == values[3:]


def test_the_report_is_offline_and_its_table_sorts(swept, browser):
    text = (swept / "report.html").read_text()
    assert all(link.startswith("data:") for link in re.findall(r'(?:src|href)="([^"]*)', text))
    page = browser.new_page()
    page.goto((swept / "report.html").as_uri())
    assert page.eval_on_selector_all("img", "all => all.filter(i => i.naturalWidth).length") == 7
    assert "OSEA 2.0 (baseline)" in page.inner_text("main")
    assert "Score against cycles" in page.inner_text("main")
    for descending in (False, True):
        page.get_by_role("button", name="Flash").click()
        *cells, unknown = page.locator("#models td:nth-child(10)").all_inner_texts()
        sizes = [int(cell.replace(",", "")) for cell in cells]
        assert sizes == sorted(sizes, reverse=descending) and unknown == "-"
    page.close()
    assert (swept / "front.png").read_bytes().startswith(b"\x89PNG")


def test_the_float_twin_computes_the_model(swept):
    model, counts = load_bundle(swept / "winner/bundle"), generated_recording(30).counts()
    with float_export(model, adc := Adc(360, 200)) as export:
        twin = Firmware(choose_target("cortex-m4"), export).stream(counts).findings().beats
    beats = run_host(model, adc, counts, None).findings.beats
    assert {*beats.label} == {*"NSV"} and np.array_equal(twin.sample, beats.sample)
    assert np.abs(twin.scores.astype(int) - beats.scores).max() <= 3


def test_an_interrupted_sweep_redoes_only_what_is_unfinished(
    swept, command, edge_ecg_cli, tmp_path, monkeypatch
):
    out = shutil.copytree(swept / "candidates", tmp_path / "candidates").parent
    (out / "candidates" / POOR / "trial.json").write_text('{"key": ')
    started = []

    def interrupted(source, recipe):
        started.append(recipe.name)
        raise KeyboardInterrupt

    monkeypatch.setattr(run, "run_trial", interrupted)
    result = edge_ecg_cli(*command, "--out", out, "--jobs", 1)
    assert result.status == 130 and started == [POOR] and "kept from an earlier run" in result.err
    # Other examples make it another candidate.
    assert edge_ecg_cli(*command, "--out", out, "--jobs", 1, "--set", "data.copies=0").status == 130
    assert started == [POOR, GOOD]


def test_a_finished_sweep_gives_the_same_without_training_or_building(
    swept, command, edge_ecg_cli, tmp_path, monkeypatch
):
    def refused(*_):
        raise ValueError(HOSTILE)

    out = shutil.copytree(swept / "candidates", tmp_path / "candidates").parent
    monkeypatch.setattr(run, "run_trial", refused)
    monkeypatch.setattr(run, "_cost", refused)
    result = edge_ecg_cli(*command, "--out", out, "--jobs", 1, "--max-flash", "2k")
    again, first = entries(out), entries(swept)
    assert HOSTILE in again.pop(FAILING)["error"] and again.items() <= first.items()
    assert result.status == 1 and "The closest is fit_steps" in result.err
    assert not (out / "winner").exists()
    assert "<script>x" not in (out / "report.html").read_text()


def killed_once(mark, work, *arguments):
    try:
        mark.touch(exist_ok=False)
    except FileExistsError:
        return work(*arguments)
    os.kill(os.getpid(), signal.SIGKILL)


def test_a_cluster_equals_local_when_workers_are_killed(
    swept, command, edge_ecg_cli, new_cache, tmp_path, monkeypatch
):
    """One dies while it extracts features, and one with a candidate."""
    cloudpickle.register_pickle_by_value(sys.modules[__name__])  # workers cannot import the tests
    marks = [tmp_path / "in extraction", tmp_path / "in training"]
    monkeypatch.setattr(run, "run_trial", partial(killed_once, marks[1], trial.run_trial))
    run_all = loading.run_all

    def extract(title, work, *rest):
        return run_all(title, partial(killed_once, marks[0], work), *rest)

    monkeypatch.setattr(loading, "run_all", extract)
    options = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}
    options |= {"scheduler_kwargs": {"dashboard": False, "dashboard_address": "127.0.0.1:0"}}
    options |= {"env": {"EDGE_ECG_CACHE": str(theirs := new_cache())}}
    with LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster:
        out = tmp_path / "out"
        result = edge_ecg_cli(*command, "--out", out, "--scheduler", cluster.scheduler_address)
    assert all(mark.exists() for mark in marks) and (theirs / "entries").is_dir()
    assert result.status == 1 and "1 of 3 candidates failed" in result.err
    for name in ("sweep.json", "sweep.csv", f"candidates/{POOR}/bundle/model.tflite"):
        assert (out / name).read_bytes() == (swept / name).read_bytes()


def test_a_worker_with_other_records_is_refused(swept):
    source = trial.Source(load_recipe(swept / "candidates" / GOOD / "recipe.toml"), {"": "other"})
    with pytest.raises(InputError, match="same databases"):
        source.examples()


def test_folds_that_retrain_the_stages_see_none_of_their_own_patients(swept, monkeypatch):
    recipe = load_recipe(swept / "candidates" / POOR / "recipe.toml")
    protocols = [{"kind": "patient-folds", "folds": 2, "every_stage": True}]
    held, load = [], Recipe.load_front_end
    examples = trial.Source.measure([recipe]).examples()
    monkeypatch.setattr(
        Recipe, "load_front_end", lambda own, held_out=(): (held.append(held_out), load(own))[1]
    )
    monkeypatch.setattr(trial, "check_stages_can_be_held_out", lambda *_: None)
    found = trial.cross_validate(recipe.changed({"protocols": protocols}), examples)["int8"]
    assert sorted(patient for fold in held for patient in fold) == ["ann", "bo", "cy"]
    assert len(found.logits) == len(found.examples.sample) == examples.scored.sum()


def test_a_budget_trains_the_widest_variant_that_fits(
    swept, recipe, clinic, edge_ecg_cli, tmp_path
):
    limit = entries(swept)[GOOD]["cost"]["flash_bytes"] + 40  # no room for two more units
    result = edge_ecg_cli(
        *("build", recipe, "--data", clinic, "--max-flash", limit, "--out", tmp_path, "--jobs", 1)
    )
    assert result.status == 0, result.err
    made = load_bundle(tmp_path / "bundle")
    assert [*entries(tmp_path / "comparison")] == [made.manifest.name] == ["mine-w4"]
    assert made.manifest.costs["cortex-m4"]["flash_bytes"] <= limit
    assert made.tflite == load_bundle(swept / "winner/bundle").tflite


def test_without_a_database_or_tensorflow_a_shipped_bundle_is_chosen(swept, tmp_path):
    for name in (POOR, GOOD):
        shutil.copytree(swept / "candidates" / name / "bundle", tmp_path / "models" / name)
    (tmp_path / "models" / POOR).rename(tmp_path / "models/tiny")  # which has a recipe
    program = (
        "import pathlib, sys; from edge_ecg import bundle, cli; "
        "bundle.SHIPPED = pathlib.Path('models'); status = cli.run(sys.argv[1:]); "
        "assert not {'tensorflow', 'sklearn'} & set(sys.modules); sys.exit(status)"
    )
    result = subprocess.run(
        [sys.executable, "-c", program, "build", "--max-flash", "12k", "--max-ram", "3k"],
        cwd=tmp_path,
        env=os.environ | {"EDGE_ECG_DATA": str(tmp_path / "none")},
        capture_output=True,
        text=True,
    )
    assert result.returncode == 0, result.stderr
    assert "only the shipped models compete" in result.stderr and "bit for bit" in result.stdout
    assert "no part for dry, noise, lethal" in result.stdout
    assert "does not detect AF or VF" in result.stdout
    assert load_bundle(tmp_path / "out/fit/bundle").manifest.name == GOOD
    assert (tmp_path / "out/fit/firmware/include/ecg.h").is_file()


def test_when_no_shipped_bundle_fits_the_closest_is_named(
    swept, edge_ecg_cli, tmp_path, monkeypatch
):
    shutil.copytree(swept / "winner/bundle", tmp_path / "models/mine")
    monkeypatch.setattr(bundle, "SHIPPED", tmp_path / "models")
    result = edge_ecg_cli("build", "--shipped", "--max-flash", 4000, "--out", tmp_path / "out")
    over = entries(swept)[GOOD]["cost"]["flash_bytes"] - 4000
    assert result.status == 1 and "closest is mine (shipped)" in result.err
    assert f"{over:,} bytes over in flash" in result.err and not (tmp_path / "out").exists()
