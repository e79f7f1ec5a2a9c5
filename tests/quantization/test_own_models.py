"""A user's own model, from examples to train on as far as the labels and the export."""

import subprocess
import sys

import numpy as np
import pytest

from edge_ecg import synthetic
from edge_ecg.bundle import load_bundle
from edge_ecg.core.config import Adc
from edge_ecg.core.stream import CoreStream
from edge_ecg.recording import to_counts
from tests.edge_ecg.network.models import Model

WAVE = '[inputs.wave]\nfeatures = ["wave"]\nscale = 64\n'


def wave_model(folder, description=WAVE, operator=None):
    model = Model()
    x = model.input((128,), "input_layer")
    x = model.operator(operator, [x], model.like(x)) if operator else x
    (folder / "mine.tflite").write_bytes(model.finish(model.softmax(model.dense(x, 5))))
    if description is not None:
        (folder / "mine.toml").write_text(description)
    return folder / "mine.tflite"


def test_a_keras_model_trained_on_the_examples_labels_new_beats(annotated, edge_ecg_cli, tmp_path):
    import keras
    from sklearn.linear_model import LogisticRegression

    (tmp_path / "records").symlink_to(annotated)
    (tmp_path / "mine.toml").write_text(
        'classes = ["N", "A", "V"]\nrecords = ["records/one"]\nheld_out = ["records/two"]\n'
        + WAVE
        + '[inputs.timing]\nfeatures = ["rr.over_normal", "rr.over_next"]\n'
        + "center = [-20.4, 3]\nscale = [50, 80]\n"
    )
    written = edge_ecg_cli("quantize", tmp_path / "mine.toml", "--examples", tmp_path / "beats.npz")
    assert written.status == 0, written.err
    beats = dict(np.load(tmp_path / "beats.npz"))
    fit = LogisticRegression(C=10).fit(np.c_[beats["wave"], beats["timing"]], beats["labels"])
    wave, timing = keras.Input((64, 2), name="wave"), keras.Input((2,), name="timing")
    joined = keras.layers.Concatenate()([keras.layers.Flatten()(wave), timing])
    model = keras.Model([wave, timing], keras.layers.Dense(3, "softmax")(joined))
    model.set_weights([fit.coef_.T, fit.intercept_])
    model.save(tmp_path / "mine.keras")

    done = edge_ecg_cli("quantize", tmp_path / "mine.keras", "--out", tmp_path / "bundle")
    assert done.status == 0, done.err
    assert "held-out examples keep their label" in done.out
    bundle = load_bundle(tmp_path / "bundle")
    assert bundle.manifest.aami == "NSV"
    ecg = synthetic.generate(60, 250, pattern="NNNVNNNNS", seed=9)
    found = CoreStream(bundle, Adc(250, 1000)).run([to_counts(ecg.millivolts, 1000)]).beats
    nearest = np.abs(found.sample[:, None] - ecg.sample).argmin(axis=1)
    assert len(found) >= len(ecg.sample) - 2
    assert np.mean(found.label == np.char.replace(ecg.label[nearest], "S", "A")) > 0.95


def test_a_tflite_model_needs_neither_tensorflow_nor_records(tmp_path):
    arguments = ["quantize", str(wave_model(tmp_path)), "--out", str(tmp_path / "bundle")]
    script = (
        "import sys; sys.modules['tensorflow'] = sys.modules['keras'] = None; "
        f"from edge_ecg import cli; sys.exit(cli.run({arguments}))"
    )
    subprocess.run([sys.executable, "-c", script], check=True)
    bundle = load_bundle(tmp_path / "bundle")
    assert bundle.tflite == (tmp_path / "mine.tflite").read_bytes()
    assert bundle.manifest.inputs[0].features[:2] == ("wave.beat_0", "wave.dominant_0")


def test_records_show_up_a_model_that_is_sure_and_wrong(annotated, edge_ecg_cli, tmp_path):
    file = wave_model(tmp_path, f'records = ["{annotated}"]\n{WAVE}')
    model = Model()
    scores = model.dense(model.input((128,)), 5)
    model.root.buffers[-1].data = (np.array([-1, -1, -1, 1, -1], "<i4") * 2**20).view(np.uint8)
    file.write_bytes(model.finish(scores))
    assert edge_ecg_cli("quantize", file, "--out", tmp_path / "bundle").status == 0
    assert load_bundle(tmp_path / "bundle").manifest.confidence.table[-1] < 40


def test_export_takes_the_file(edge_ecg_cli, tmp_path):
    options = "--board", "cortex-m4", "--fs", 250, "--out", tmp_path / "out"
    done = edge_ecg_cli("export", "--model", wave_model(tmp_path), *options)
    assert done.status == 0, done.err
    kernels = {file.name for file in (tmp_path / "out" / "src").glob("ecg_kernel_*.c")}
    assert kernels == {"ecg_kernel_dense_dsp.c", "ecg_kernel_softmax.c"}


@pytest.mark.parametrize(
    ("description", "message"),
    [
        (None, "'input_layer' of 128 values"),
        ("classes = ", "is not a model's description"),
        ("clases = []\n" + WAVE, "unknown field `clases`"),
        (WAVE.replace("64", "0"), "scale"),
        (WAVE.replace("64", "[1, 2]"), "128 features, but its scale has 2"),
        (WAVE.replace('["wave"]', '["rr.before"]'), "gives {'input_layer': 1}"),
        (WAVE.replace('["wave"]', '["waves"]'), "no feature set 'waves'"),
        ('classes = ["N", "V"]\n' + WAVE, "5 scores for the classes N V"),
        ('classes = ["N", "N", "V", "F", "Q"]\n' + WAVE, "same letter"),
        ('classes = ["N", "x", "V", "F", "Q"]\n' + WAVE, "aami ="),
        ('records = ["nowhere"]\n' + WAVE, "'nowhere' is no record"),
    ],
)
def test_a_bad_description_gets_one_message(description, message, edge_ecg_cli, tmp_path):
    done = edge_ecg_cli("quantize", wave_model(tmp_path, description), "--out", tmp_path / "out")
    assert (done.status, done.err.count("\n"), (tmp_path / "out").exists()) == (2, 1, False)
    assert message in done.err


def test_an_unsupported_operator_is_named_before_all_else(edge_ecg_cli, tmp_path):
    done = edge_ecg_cli("quantize", wave_model(tmp_path, None, "ELU"), "--out", tmp_path / "out")
    assert done.status == 2 and "does not support: ELU" in done.err


@pytest.mark.parametrize(
    ("name", "message"),
    [("x.tflite", "not a TFLite model"), ("x.keras", "Keras cannot load"), ("x.h5", ".keras or")],
)
def test_a_file_that_is_no_model(name, message, edge_ecg_cli, tmp_path):
    (tmp_path / name).write_text("not a model")
    done = edge_ecg_cli("quantize", tmp_path / name, "--out", tmp_path / "out")
    assert done.status == 2 and message in done.err
