import subprocess
import sys

import msgspec
import numpy as np
import pytest

import edge_ecg
from edge_ecg import synthetic
from edge_ecg.bundle import Bundle, load_bundle
from edge_ecg.bundle.front_end import standard_front_end
from edge_ecg.bundle.host import Highpass
from edge_ecg.bundle.manifest import Confidence, Manifest, NetworkInput
from edge_ecg.core.config import Adc, describe_config
from edge_ecg.errors import InputError
from edge_ecg.offline import TWELVE_LEADS, HostPipeline, Segment, classify, standardize
from edge_ecg.results import pair_edges
from tests.edge_ecg.network.models import Model
from tests.edge_ecg.offline.leads import lead, twelve_leads


def rules(pipeline, features, weights, *, squash=None, **fields):
    """A bundle of one dense layer. Features are {name: (centre, scale)}; weights are by class."""
    model, count = Model(), len(weights)
    x = model.input((len(features),), "x", 1 / 16, 0)
    matrix = model.tensor(
        (count, len(features)), 1 / 32, 0, data=32 * np.array([*weights.values()])
    )
    y = model.operator("FULLY_CONNECTED", [x, matrix, None], model.tensor((1, count), 1 / 16, 0))
    if squash:
        scale, zero_point = (1 / 128, 0) if squash == "TANH" else (1 / 256, -128)
        y = model.operator(squash, [y], model.tensor((1, count), scale, zero_point))
    manifest = Manifest(
        name="rules",
        classes=tuple(weights),
        front_end=standard_front_end(),
        inputs=(NetworkInput("x", tuple(features), *zip(*features.values(), strict=True)),),
        confidence=Confidence(3, tuple(range(135, 256, 8))),
        host=pipeline,
        **fields,
    )
    return Bundle(manifest, model.finish(y))


def beat_model(pipeline=HostPipeline(denoiser=Highpass()), **options):  # noqa: B008
    """Wide beats are V."""
    return rules(
        pipeline, {"intervals.qrs": (0.12, 0.01)}, {"N": [-1], "V": [1]}, aami="NV", **options
    )


def rate_model(**options):
    features = {"hrv.bpm": (80, 5)}
    return rules(
        HostPipeline(250, window=Segment()), features, {"slow": [-1], "fast": [1]}, **options
    )


def slow_flat_fast():
    slow, fast = (synthetic.generate(10, bpm=bpm, pattern="N").millivolts for bpm in (60, 110))
    return np.r_[slow, np.zeros(3600), fast]


@pytest.mark.parametrize("squash", [None, "TANH"])
@pytest.mark.parametrize("rate_hz", [250, 500])
def test_beats_are_labelled_and_their_episodes_found(rate_hz, squash):
    ecg = synthetic.generate(20, rate_hz, pattern="NNNNNNNVVNNNNNNNNNNNNNNNN", noise_mv=0.003)
    found = classify(beat_model(squash=squash), lead(ecg.millivolts, rate_hz))
    assert found.beats.sample == pytest.approx(ecg.sample, abs=0.075 * rate_hz)
    assert found.beats.label.tolist() == ecg.label.tolist()
    assert found.beats.rr_ms == pytest.approx([0, *np.diff(found.beats.sample) * 1000 / rate_hz])
    assert (found.beats.confidence > 135 / 255).all()
    ((start_s, end_s, kind),) = pair_edges(found.edges, rate_hz)
    assert kind == "couplet"
    assert [start_s, end_s] == pytest.approx(ecg.sample[7:9] / rate_hz, abs=0.075)


def test_artefacts_are_left_out_and_their_intervals_joined():
    ecg = synthetic.generate(10, pattern="NNNV", noise_mv=0.003)
    bundle = rules(HostPipeline(), {"intervals.qrs": (0.12, 0.01)}, {"N": [-1], "|": [1]})
    beats = classify(bundle, lead(ecg.millivolts), beats=ecg.sample).beats
    assert beats.sample.tolist() == ecg.sample[ecg.label == "N"].tolist()
    assert beats.rr_ms[1:] == pytest.approx(np.diff(beats.sample) / 0.36, abs=0.5)


@pytest.mark.parametrize("squash", [None, "LOGISTIC"])
def test_segments_get_one_label_and_unusable_ones_none(squash):
    found = classify(rate_model(squash=squash), lead(slow_flat_fast()))
    assert found.labels == [("slow",), (), ("fast",)]
    assert (found.start_s.tolist(), found.end_s.tolist()) == ([0, 10, 20], [10, 20, 30])
    assert found.undefined == {"hrv.bpm": 1} and found.counts() == {"slow": 1, "fast": 1}
    assert found.scores == pytest.approx(np.array([[1, 0], [0.5, 0.5], [0, 1]]), abs=0.03)
    assert found.confidence[1] == 0 and found.confidence[[0, 2]].min() > 0.75


@pytest.mark.parametrize(
    ("thresholds", "labels", "sure"),
    [((0, 0, 0), ("fast", "tall"), True), ((7, 7.9, 0), ("fast",), False)],
)
def test_a_12_lead_model_gives_every_class_over_its_threshold(thresholds, labels, sure):
    bundle = rules(
        HostPipeline(250, TWELVE_LEADS, window=Segment()),
        {"hrv.bpm": (80, 5), "timing.r_height@V6": (1, 0.1), "timing.r_height@I": (1, 0.2)},
        {"fast": [1, 0, 0], "tall": [0, 1, 0], "tall in I": [0, 0, 1]},
        thresholds=thresholds,
    )
    found = classify(bundle, twelve_leads(synthetic.generate(10, bpm=110, pattern="N")))
    assert found.labels == [labels] and (found.confidence[0] > 0.5) == sure


@pytest.mark.parametrize("samples", [0, 1, 700])
def test_a_recording_without_beats_gives_nothing(samples):
    assert not len(classify(beat_model(), lead(np.zeros(samples))).beats)
    assert not len(classify(rate_model(), lead(np.zeros(samples))))


def test_undefined_values_take_the_centre():
    values = [[3, np.nan], [-1e30, 4]]
    assert standardize(values, [1, 5], [2, 0.5]).tolist() == [[1, 0], [-8, -2]]


def test_a_saved_model_runs_through_analyze_without_tensorflow(tmp_path):
    rate_model().save(tmp_path / "model")
    assert load_bundle(tmp_path / "model").manifest.host == rate_model().manifest.host
    np.savetxt(tmp_path / "ecg.csv", slow_flat_fast() + 0.1, "%.4f")
    script = (
        "import sys; sys.modules.update(tensorflow=None, keras=None, sklearn=None);"
        "from edge_ecg import cli; sys.exit(cli.run(sys.argv[1:]))"
    )
    arguments = ["analyze", "ecg.csv", "--fs", "360", "--model", "./model", "--out", "out"]
    subprocess.run([sys.executable, "-c", script, *arguments], cwd=tmp_path, check=True)
    rows = (tmp_path / "out" / "ecg.segments.csv").read_text().splitlines()[1:]
    assert len(rows) == 3 and "slow" in rows[0] and "fast" in rows[2]


def test_a_manifest_that_does_not_match_its_network_is_refused():
    bundle = rate_model()
    manifest = msgspec.structs.replace(bundle.manifest, classes=("a", "b", "c"))
    with pytest.raises(InputError, match="does not match"):
        classify(Bundle(manifest, bundle.tflite), lead(np.zeros(9)))
    with pytest.raises(ValueError, match="equally long"):
        rate_model(thresholds=(0,))
    with pytest.raises(ValueError, match="only a model of segments"):
        beat_model(thresholds=(0, 0))


def test_the_core_refuses_a_host_model():
    with pytest.raises(InputError, match=r"intervals\.qrs"):
        describe_config(beat_model(), Adc(360, 200))
    segments = HostPipeline(window=Segment())
    bundle = rules(segments, {"rr.before": (0, 1)}, {"N": [-1], "V": [1]}, aami="NV")
    with pytest.raises(InputError, match="only on a host"):
        describe_config(bundle, Adc(360, 200))


def test_beside_a_model_of_segments_ventricular_beats_are_labelled_and_are_no_af(data):
    record = data("mitdb") / "200"
    found, usual = (edge_ecg.analyze(record, model=model) for model in (rate_model(), None))
    assert found.beats.label.tolist() == usual.beats.label.tolist() and found.events == usual.events
    assert np.sum(found.aami == "V") > 700
    assert not any(edge.kind == "af" for edge in found.segments.edges)


@pytest.mark.xfail(strict=True, raises=AssertionError, reason="the default has regressed here")
def test_ventricular_bigeminy_is_little_af(data):
    """Record 200 has no AF. With every beat taken as conducted, 1,534 s pass for it."""
    events = edge_ecg.analyze(data("mitdb") / "200").events
    assert sum(event.end_s - event.start_s for event in events if event.kind == "af") < 500
