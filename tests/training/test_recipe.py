import pytest

from edge_ecg.databases import DS1, TEST_RECORDS, Record
from edge_ecg.databases.sets import SPLIT_DATABASES
from edge_ecg.errors import InputError
from training.extraction.cohort import find_cohort, noise_of
from training.recipe import SHIPPED, load_recipe, recipe_from_table, shipped_recipes

SMALLEST = """format = 1
name = "mine"
[data]
train = ["ds1"]
[inputs]
features = ["rr"]
[model]
kind = "dnn"
"""


@pytest.mark.parametrize("name", shipped_recipes())
def test_a_shipped_recipe_loads_and_survives_a_manifest(name):
    recipe = load_recipe(name)
    assert recipe.name == name
    assert recipe_from_table(recipe.as_table(), "It") == recipe


@pytest.mark.parametrize("name", [n for n in shipped_recipes() if load_recipe(n).labels.aami])
def test_no_shipped_beat_model_trains_on_a_test_record(data, name):
    recipe = load_recipe(name)
    for database in {entry.removesuffix("-train") for entry in recipe.data.train}:
        if database in SPLIT_DATABASES:
            data(database)
    assert not TEST_RECORDS & set(find_cohort(recipe).train)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (SMALLEST + "dens = [4]", "no key 'dens' in model. Did you mean 'dense'?"),
        (SMALLEST + "[fit]\nepochs = 0", "fit.epochs"),
        (SMALLEST + "[fit]\nlearning_rate = nan", "fit.learning_rate"),
        (SMALLEST + "[fit]\nclass_weights = { X = 2 }", "names X, not one of N, S, V, F, Q"),
        (SMALLEST + "[selector]\nkind = 'best'", "kinds are: chi-squared, forward, pca, swarm"),
        (SMALLEST + "[selector]\nkind = 'pca'\ninput = 'x'", "must be one of features"),
        (SMALLEST + "[labels]\nkind = 'challenge-2020'", 'need a [host] table with a "segment"'),
        (SMALLEST.replace('kind = "dnn"', ""), "'kind' is missing in model. The kinds are: auto"),
        (SMALLEST.replace('"dnn"', '"cnn"\nfilters = [4]'), "one entry for each convolution"),
        (SMALLEST.replace('"rr"', '"rr.soon"'), "no feature 'rr.soon'"),
        (SMALLEST.replace('"rr"', '"vmd"'), "run only on a host or Pi: vmd."),
        (SMALLEST.replace('"mine"', '"../up"'), "in name"),
        (SMALLEST.replace("format = 1", "format = 3\nnovelty = 1"), "Upgrade edge-ecg"),
        (SMALLEST.replace("format = 1", ""), "'format' is missing"),
        (SMALLEST.replace("[data]", "[data"), "is not TOML"),
        (SMALLEST.replace('"dnn"', '"lstm"'), "'lstm' needs a [host] table"),
        (SMALLEST.replace('"dnn"', '"forest"'), "makes no bundle"),
        (SMALLEST.replace('"ds1"]', '"ds1"]\ntest = ["ds1"]'), "'mitdb/101' is on both sides"),
        (SMALLEST.replace('"ds1"', '"nowhere"'), "'nowhere' is no record"),
    ],
    ids=lambda value: value if len(value) < 60 else "",
)
def test_a_bad_recipe_gets_one_message(edge_ecg_cli, tmp_path, text, message):
    (tmp_path / "bad.toml").write_text(text)
    result = edge_ecg_cli("train", tmp_path / "bad.toml", "--out", tmp_path / "out")
    assert (result.status, result.err.count("\n")) == (2, 1)
    assert message in result.err
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["train"], "Name a recipe"),
        (["train", "best"], "There is no recipe 'best'"),
        (["train", "dnn", "--set", "seed"], "KEY=VALUE"),
        (["train", "dnn", "--set", "seed.x=1"], "seed is no table"),
        (["train", "dnn", "--set", "fit.epoch=1"], "Did you mean 'epochs'?"),
        (["train", "--from", "cnn"], "--from and --data"),
        (["build", "dnn", "--board", "abacus", "--set", "data.test=[]"], "abacus"),
        (["build", "hybrid", "--board", "cortex-m4"], "only on a host or Pi: intervals."),
    ],
)
def test_bad_usage_is_refused_before_training(edge_ecg_cli, tmp_path, arguments, message):
    result = edge_ecg_cli(*arguments, "--out", tmp_path / "out")
    assert (result.status, result.err.count("\n")) == (2, 1)
    assert message in result.err


def test_changes_replace_values_and_none_restores_a_default():
    recipe = load_recipe("hybrid")
    other = recipe.changed({"model.dense": (8, 4), "selector": None, "fit.batch": None})
    assert (other.model.dense, other.selector, other.fit.batch) == ((8, 4), None, 256)
    assert other.fit.epochs == recipe.fit.epochs
    assert recipe.changed({"fit.steps": 7}).changed({"fit.epochs": 2}).fit.step_count(5120) == 20
    assert recipe == load_recipe(SHIPPED / "hybrid.toml")


def test_paths_are_relative_to_the_recipe(tmp_path):
    (tmp_path / "ward").mkdir()
    (tmp_path / "ds1").mkdir()
    (tmp_path / "r.toml").write_text(SMALLEST.replace('"ds1"', '"ds1", "ward"'))
    assert load_recipe(tmp_path / "r.toml").data.train == ("ds1", str(tmp_path.resolve() / "ward"))


def test_only_the_standard_overlaps_are_allowed_and_they_are_stated():
    recipe = load_recipe("dnn").changed({"data.train": ["ds1"], "data.test": ["ds2", "nstdb"]})
    cohort = find_cohort(recipe)
    assert cohort.train == DS1
    assert [note[:11] for note in cohort.check_overlap()] == ["The noise s", "Records 201"]
    with pytest.raises(InputError, match="mitdb/201 trains and mitdb/202 tests"):
        type(cohort)(DS1, {"one": (Record("mitdb", "202"),)}).check_overlap()
    with pytest.raises(InputError, match="mitdb/100 trains and mitdb/100 tests"):
        cohort.check_overlap([("mitdb/100", "mitdb/100")])


def test_a_missing_database_of_artefacts_is_left_out_with_a_note(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("EDGE_ECG_DATA", str(tmp_path))
    assert noise_of(load_recipe("dnn")).records == ()
    assert capsys.readouterr().err.count("edge-ecg data wrist") == 1
