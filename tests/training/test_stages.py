"""The stages before the classifier: trained by a recipe, cached, recorded and stored."""

import shutil
import tomllib

import msgspec
import numpy as np
import pytest
import wfdb

from edge_ecg import cli, synthetic
from edge_ecg.bundle import load_bundle
from edge_ecg.bundle.front_end import Scorer, standard_front_end
from edge_ecg.bundle.stage import StageFile, TrainedStage, load_stage, save_stage
from edge_ecg.databases import find_records
from edge_ecg.errors import InputError
from edge_ecg.files import cache_folder
from edge_ecg.scoring.evaluate import evaluate
from training import detector, models
from training.data.sources import read_source
from training.extraction.cohort import find_cohort
from training.extraction.loading import load_examples
from training.recipe import load_recipe
from training.stages.detector import DetectorStage
from training.train import train

QUICK = {"hidden": 6, "rounds": 1, "steps": 600, "generated": 1}


def recipe_with(folder, **stages):
    return load_recipe("tiny").changed({"data": {"train": [str(folder)]}, "stages": stages})


def with_detector(folder, **more):
    return recipe_with(folder, detector=QUICK | {"train": [str(folder)]} | more)


@pytest.fixture
def trainings(monkeypatch):
    """The records of each time that the detector really trains."""
    learn, calls = DetectorStage.learn, []

    def counted(self, records, *rest):
        calls.append([record.name for record in records])
        return learn(self, records, *rest)

    monkeypatch.setattr(DetectorStage, "learn", counted)
    return calls


def test_a_detector_learns_from_own_records_and_says_which(clinic):
    front_end = with_detector(clinic).load_front_end()
    seen = front_end.detector.training
    own = [pair for pair in zip(seen.records, seen.patients, strict=True) if "clinic" in pair[0]]
    assert own == [
        ("clinic/a1", "ann"),
        ("clinic/a2", "ann"),
        ("clinic/b", "bo"),
        ("clinic/c", "cy"),
    ]
    assert tomllib.loads(seen.recipe) == QUICK | {"train": ["clinic"], "seed": 0}
    assert evaluate(front_end, find_records(clinic / "d")).classes["QRS"].f1 > 0.98


def test_a_stage_repeats_and_trains_again_only_when_something_changes(clinic, tmp_path, trainings):
    folder = shutil.copytree(clinic, tmp_path / "clinic")
    shutil.rmtree(cache_folder("entries"))
    recipe = with_detector(folder, seed=3)
    first = recipe.load_front_end()
    assert recipe.changed({"seed": 9, "model.dense": [4]}).load_front_end() == first
    assert trainings == [["a1", "a2", "b", "c"]]
    shutil.rmtree(cache_folder("entries"))
    assert recipe.load_front_end() == first and len(trainings) == 2
    shutil.copy(folder / "a1.atr", folder / "b.atr")
    assert recipe.load_front_end().detector.weights != first.detector.weights
    recipe.load_front_end(held_out={"ann"})
    assert trainings[-1] == ["b", "c"]


def test_stages_come_ready_made_from_bundles_and_files(clinic, tmp_path):
    standard = standard_front_end()
    save_stage(standard.af, tmp_path / "mine.json")
    file = tmp_path / "recipe.toml"
    file.write_text(
        'format = 2\nname = "x"\ndata.train = ["ds1"]\ninputs.x = ["rr"]\nmodel.kind = "dnn"\n'
        'front_end = "compact"\nstages.detector.from = "dnn"\nstages.af.from = "mine.json"'
    )
    found = load_recipe(file).load_front_end()
    assert (found.detector, found.af) == (
        load_bundle("dnn").manifest.front_end.detector,
        standard.af,
    )
    assert load_recipe(file).changed({"stages.af.from": "none"}).load_front_end().af is None
    assert load_recipe(file).for_bundle()["stages"]["af"]["from"] == "mine.json"


@pytest.mark.parametrize(
    ("stages", "message"),
    [
        ({"detector": {"from": "none"}}, "cannot do without"),
        ({"detector": {"from": "dnn", "hidden": 3}}, "takes no other key"),
        ({"detecter": {}}, "Did you mean 'detector'"),
        ({"af": {"from": "tiny"}}, "tiny has no stage af"),
        ({"af": {"from": "nowhere"}}, "no 'nowhere' to take the stage af from"),
        ({"af": {"from": "detector"}}, "to take the stage af from"),
        ({"af": {"from": __file__}}, "not a trained stage"),
    ],
)
def test_a_wrong_stage_gets_one_message(clinic, stages, message):
    with pytest.raises(InputError, match=message):
        recipe_with(clinic, **stages).load_front_end()


def test_no_stage_may_train_on_a_test_patient():
    recipe = load_recipe("tiny").changed(
        {"data.train": ["ds1"], "data.test": ["ds2"], "stages.detector.train": ["ds1", "ds2"]}
    )
    with pytest.raises(InputError, match="on both sides"):
        find_cohort(recipe)


def test_examples_follow_the_noise_recordings_and_say_when_they_are_missing(
    clinic, tmp_path, monkeypatch, capsys
):
    monkeypatch.setenv("EDGE_ECG_DATA", str(tmp_path))
    recipe = recipe_with(clinic).changed({"data.copies": 2, "data.noisy_share": 1.0})
    recipe = recipe.changed({"data.train": [str(clinic / "b")]})
    seen = [load_examples(recipe).values]
    assert "edge-ecg data nstdb" in capsys.readouterr().err
    (tmp_path / "nstdb").mkdir()
    for seed in range(2):
        for name in ("bw", "ma"):
            x = synthetic.generate(20, 360, seed=seed, bpm=50 + 90 * seed).millivolts[:, None]
            wfdb.wrsamp(name, 360, ["mV"], ["x"], x, fmt=["16"], write_dir=str(tmp_path / "nstdb"))
        seen.append(load_examples(recipe).values)
        assert not np.array_equal(*seen[-2:])
    assert "nstdb" not in capsys.readouterr().err


FOLDS = {"protocols": [{"kind": "patient-folds", "folds": 2, "every_stage": True}]}


def test_folds_can_hold_their_patients_out_of_every_stage(clinic, trainings):
    quick = {"fit.steps": 150, "fit.learning_rate": 0.03, "stages.detector.seed": 5}
    (found,) = train(with_detector(clinic).changed(FOLDS | quick)).validations
    whole, first, second = trainings
    assert sorted(first + second) == whole and ("a1" in first) == ("a2" in first)
    assert found.every_stage and set(found.patients) == {"ann", "bo", "cy"}
    assert found.ec57["all"]["QRS"].f1 > 0.98 and found.ec57["all"]["V"].f1 > 0.9


def test_such_folds_refuse_a_ready_made_stage_that_saw_their_patients(clinic, tmp_path):
    save_stage(with_detector(clinic).load_front_end().detector, tmp_path / "seen.json")
    recipe = recipe_with(clinic, detector={"from": str(tmp_path / "seen.json")})
    with pytest.raises(InputError, match="ready-made stage detector trained on ann"):
        train(recipe.changed(FOLDS))


def test_an_optional_test_set_counts_only_where_its_database_is(clinic, tmp_path, monkeypatch):
    monkeypatch.setenv("EDGE_ECG_DATA", str(tmp_path))
    recipe = recipe_with(clinic).changed({"data.optional_test": ["cudb-test", "ds2"]})
    assert find_cohort(recipe).optional_sets == {}
    (tmp_path / "mitdb").mkdir()
    assert list(find_cohort(recipe).optional_sets) == ["ds2"]
    with pytest.raises(InputError, match="'cubd-test' is no record"):
        find_cohort(recipe.changed({"data.optional_test": ["cubd-test"]}))


class WithNetwork(TrainedStage, frozen=True):
    file: StageFile


def test_a_stage_keeps_its_network_in_a_checked_file_beside_it(tmp_path):
    stage = WithNetwork(StageFile.of(b"weights"))
    save_stage(stage, tmp_path / "wave.json")
    assert (tmp_path / "wave.tflite").read_bytes() == b"weights"
    assert "content" not in msgspec.json.decode((tmp_path / "wave.json").read_bytes())["file"]
    assert load_stage(tmp_path / "wave.json", WithNetwork) == stage
    (tmp_path / "wave.tflite").write_bytes(b"others")
    with pytest.raises(InputError, match="checksum"):
        load_stage(tmp_path / "wave.json", WithNetwork)


def test_the_detector_command_writes_both_scorers(clinic, tmp_path, monkeypatch):
    def quick(step):
        keys = QUICK | {"train": (str(clinic / "b"),), "artefacts": ()}
        keys["hidden"] = 8 if step.recipe.start else 6
        return step._replace(recipe=msgspec.structs.replace(step.recipe, **keys))

    plan = {name: quick(step) for name, step in models.read_plan().items() if "detector" in name}
    monkeypatch.setattr(detector, "read_plan", lambda: plan)
    assert cli.run(["--seed", "4", "--out", str(tmp_path)], detector.main) == 0
    standard, compact = (
        load_stage(tmp_path / f"detector{variant}.json", Scorer) for variant in ("", "-compact")
    )
    assert (standard.hidden, compact.hidden, compact.training.seed) == (6, 8, 4)
    assert tomllib.loads(compact.training.recipe)["start"] == "detector.json"


def test_a_stretch_that_a_user_calls_unusable_teaches_the_detector_nothing(clinic, tmp_path):
    folder = shutil.copytree(clinic, tmp_path / "clinic")
    samples, noise_kinds = np.array([100, 5000, 9000, 37400]), np.array([0, -1, 0, 0])
    wfdb.wrann("b", "atr", samples, [*"N~~N"], noise_kinds, write_dir=str(folder))
    marked = read_source(*find_records(folder / "b")).at(np.array([5100, 8900]) / 250)["marked"]
    assert not marked.any()
    assert read_source(*find_records(clinic / "b")).truth["marked"].all()
