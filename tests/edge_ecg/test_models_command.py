import json

import msgspec

from edge_ecg.bundle import DEFAULT_MODEL, Bundle, load_bundle, shipped_models


def saved_with(folder, **fields):
    bundle = load_bundle()
    Bundle(msgspec.structs.replace(bundle.manifest, **fields), bundle.tflite).save(folder)
    return folder


def test_every_shipped_model_is_listed_with_the_default_first(edge_ecg_cli):
    listed = [json.loads(line) for line in edge_ecg_cli("models", "--json").out.splitlines()]
    assert sorted(model["name"] for model in listed) == shipped_models()
    assert [model["name"] for model in listed if model["default"]] == [listed[0]["name"]]
    assert listed[0]["name"] == DEFAULT_MODEL
    assert listed[0]["model_bytes"] == len(load_bundle().tflite)
    assert "Not a medical device" in edge_ecg_cli("models").out


def test_a_bundle_without_scores_says_so_and_its_text_cannot_steer_the_terminal(
    edge_ecg_cli, tmp_path
):
    folder = saved_with(tmp_path / "b", name="a\x1b[2Jb", scores={}, training={}, costs={})
    shown = edge_ecg_cli("models", folder).out
    assert "a [2Jb" in shown and "none recorded" in shown and "not recorded" in shown


def test_damaged_scores_and_unknown_names_get_one_message(edge_ecg_cli, tmp_path):
    result = edge_ecg_cli("models", saved_with(tmp_path / "b", costs={"x": 3}))
    assert (result.status, result.out) == (2, "") and "is damaged" in result.err
    result = edge_ecg_cli("models", "best")
    assert result.status == 2 and "There is no model 'best'" in result.err
