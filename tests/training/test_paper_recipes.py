"""A tiny version of each published method, from real records to `analyze` without TensorFlow."""

import csv
import json
import shutil
import subprocess
import sys

import pytest

from edge_ecg.bundle import CARD_FILE, load_bundle
from edge_ecg.databases import find_records
from training.extraction.loading import load_examples
from training.recipe import load_recipe, shipped_recipes

BEATS = {
    "data.train": ["mitdb/208", "mitdb/109", "mitdb/118", "mitdb/102"],
    "data.test": ["mitdb/233"],
    "data.seconds": 120,
    "fit.steps": 150,
    "fit.batch": 64,
}
SPLIT = {"kind": "random-split"}
STAGES = [[8, 8], [8], [8], [4]]
#: By recipe: its changes, the record to analyze, and a floor for its first protocol's score.
TINY = {
    "autoencoder": (BEATS | {"model.dense": [16], "protocols": [SPLIT]}, "mitdb/233", 0.9),
    "belief-cascade": (
        BEATS
        | {"selector.count": 20, "model.stages": STAGES, "fit.learning_rate": 0.05}
        | {"protocols": [{"kind": "balanced-sample"}]},
        "mitdb/233",
        0.8,
    ),
    "hybrid": (
        BEATS
        | {
            "protocols": [{"kind": "random-folds", "run": 1}],
            "compare.swarm.selector.iterations": 3,
        },
        "cpsc2018/A0001",
        0.85,
    ),
    "lstm": (
        {
            "data.train": ["mitdb/208", "afdb/07859", "chfdb/chf01", "nsrdb/16265"],
            "data.seconds": 300,
            "data.per_class": 20,
            "fit.steps": 150,
            "protocols": [SPLIT],
        },
        "nsrdb/16272",
        0.8,
    ),
    "twelve-lead": (
        {"data.train": ["ptbxl"], "selector.count": 8, "fit.steps": 150}
        | {"protocols": [{"kind": "random-folds", "folds": 3}]},
        "cpsc2018/A0001",
        0.2,
    ),
    "autoencoder-mcu": (BEATS | {"model.dense": [16], "protocols": []}, None, None),
    "belief-cascade-mcu": (BEATS | {"model.stages": STAGES, "protocols": []}, None, None),
    "hybrid-mcu": (BEATS | {"protocols": []}, None, None),
}
ANALYZE = """
import sys
from edge_ecg import cli
sys.modules["tensorflow"] = sys.modules["keras"] = sys.modules["sklearn"] = None
sys.exit(cli.run(sys.argv[1:]))
"""


def settings(changes):
    """As options. With = for : JSON is TOML."""
    pairs = (f"{key}={json.dumps(value, separators=',=')}" for key, value in changes.items())
    return [part for pair in pairs for part in ("--set", pair)]


def test_every_paper_recipe_is_tried():
    assert set(TINY) == {name for name in shipped_recipes() if load_recipe(name).paper}


@pytest.mark.parametrize("name", TINY)
def test_a_tiny_version_builds_and_runs(name, data, edge_ecg_cli, tmp_path):
    changes, record, floor = TINY[name]
    (root,) = {data(entry.partition("/")[0]).parent for entry in changes["data.train"]}
    if name == "twelve-lead":
        changes = changes | {"data.train": [*map(str, find_records("ptbxl", "hea")[::8])]}
    result = edge_ecg_cli(
        "build", name, "--out", tmp_path, "--jobs", 1, "--max-loss", 20, *settings(changes)
    )
    assert result.status == 0, result.err
    manifest = load_bundle(tmp_path / "bundle").manifest
    assert manifest.scores["quantization"]["agreement"] > 0.85
    card = (tmp_path / "bundle" / CARD_FILE).read_text()
    assert "This recipe departs from it" in card and "PhysioNet" in card
    assert ("may learn the recorder" in card) == (name == "lstm")
    if record is None:
        assert manifest.costs["cortex-m4"]["mismatches"] == 0
        assert manifest.scores["test"]["mitdb/233"]["classes"]["QRS"]["f1"] > 0.99
        return

    scored = [v for v in manifest.scores["validation"] if not v["by_patient"]]
    assert [v.get("alternative") for v in scored] == [None, *load_recipe(name).compare]
    # Calling every record normal is often right, but has a Challenge score of 0.
    metric = "challenge_score" if name == "twelve-lead" else "accuracy"
    assert min(v["metrics"][metric] for v in scored) >= floor > 0
    data(record.partition("/")[0])
    command = [
        "analyze",
        root / record,
        "--model",
        tmp_path / "bundle",
        "--out",
        tmp_path / "found",
    ]
    subprocess.run([sys.executable, "-c", ANALYZE, *command], check=True, capture_output=True)
    (table,) = (tmp_path / "found").glob(
        "*.segments.csv" if manifest.host.segments else "*.beats.csv"
    )
    with table.open() as file:
        rows = list(csv.DictReader(file))
    expected = {"autoencoder": 3079, "belief-cascade": 3079, "hybrid": 25, "lstm": 90}
    assert len(rows) == pytest.approx(expected.get(name, 2), rel=0.05)

    refused = edge_ecg_cli(
        "export", "--model", tmp_path / "bundle", "--fs", 360, "--out", tmp_path / "c"
    )
    assert refused.status == 2 and manifest.inputs[0].features[0] in refused.err


def test_the_challenges_own_layout_is_read_with_codes_or_names(data):
    data("cpsc2018")
    recipe = load_recipe("twelve-lead").changed({"data.train": ["cpsc2018"]})
    examples = load_examples(recipe)
    counts = dict(zip(examples.classes, examples.targets.sum(axis=0).tolist(), strict=True))
    assert examples.values.shape == (21, 298)
    # Counted from the headers' Dx lines.
    assert [counts[name] for name in ("Normal", "AF", "RBBB", "PVC", "STD")] == [1, 7, 6, 3, 2]


def test_a_record_without_a_signal_gives_no_segment(data, tmp_path):
    folder = tmp_path / "afdb"
    folder.mkdir()
    for file in (*data("afdb").glob("07859.*"), *data("afdb-annotations").glob("00735.*")):
        shutil.copy(file, folder)
    changes = {"data.train": [str(folder)], "data.seconds": 60}
    examples = load_examples(load_recipe("lstm").changed(changes))
    # Its AF is annotated from just after the start, so the first segment is not within it.
    assert [examples.records[k].name for k in examples.record] == ["07859"] * 5
