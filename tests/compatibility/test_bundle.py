"""`bundle-1` is a bundle of the first format. It must never be edited."""

import json
from pathlib import Path

import msgspec

import edge_ecg
from edge_ecg.synthetic import generate

BUNDLE = Path(__file__).with_name("bundle-1")


def holds(whole, part):
    """Whether all of `part` is in `whole`, which may have gained keys."""
    if isinstance(part, dict):
        return all(key in whole and holds(whole[key], value) for key, value in part.items())
    if isinstance(part, list):
        return len(whole) == len(part) and all(map(holds, whole, part))
    return whole == part


def test_it_opens_whole():
    stored = json.loads((BUNDLE / "manifest.json").read_text(encoding="utf-8"))
    assert stored.pop("format") == 1
    assert holds(msgspec.to_builtins(edge_ecg.load_model(BUNDLE).manifest), stored)


def test_it_labels_a_generated_ecg():
    ecg = generate(60, 250)
    assert edge_ecg.analyze(ecg.millivolts, 250, model=BUNDLE).beats.label.tolist() == [*ecg.label]


def test_it_exports(edge_ecg_cli, tmp_path):
    done = edge_ecg_cli("export", "--model", BUNDLE, "--fs", 250, "--out", tmp_path / "out")
    assert done.status == 0, done.err
    assert (tmp_path / "out/src/ecg_model.c").is_file()
