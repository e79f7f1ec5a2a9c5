"""A sweep in its first format. Never make it anew.

The archive holds two candidates, trained on generated patients, without the plots and firmware.
`tests/training/sweep` checks that today's sweeps still write its keys and columns.
"""

import json
import zipfile
from pathlib import Path

import pytest

from edge_ecg.bundle import load_bundle
from firmware_export.verification.measure import Cost
from training.recipe import load_recipe
from training.sweep.cache import recall
from training.sweep.trial import Trial


@pytest.fixture
def sweep(tmp_path):
    with zipfile.ZipFile(Path(__file__).with_name("sweep-1.zip")) as archive:
        archive.extractall(tmp_path)
    return tmp_path


def stored(file, kind):
    return recall(file, json.loads(file.read_text())["key"], kind)


def test_its_candidates_open_with_their_scores_and_costs(sweep):
    entries = {e["title"]: e for e in json.loads((sweep / "sweep.json").read_text())["entries"]}
    folders = sorted((sweep / "candidates").iterdir())
    assert len(folders) == 2
    for folder in folders:
        entry = entries[folder.name]
        assert load_bundle(folder / "bundle").manifest.name == folder.name
        assert load_recipe(folder / "recipe.toml").name == folder.name
        holter = stored(folder / "trial.json", Trial).score("int8").value
        assert holter == pytest.approx(entry["score"]["parts"]["holter"]["value"], abs=1e-4)
        cost = stored(folder / "cost-cortex-m4-int8.json", Cost)
        assert cost.flash_bytes == entry["cost"]["flash_bytes"]


def test_its_winner_exports(sweep, edge_ecg_cli):
    options = "--fs", 250, "--out", sweep / "out"
    assert edge_ecg_cli("export", "--model", sweep / "winner/bundle", *options).status == 0
