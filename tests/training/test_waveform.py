"""The waveform network and the arbiter as stages, trained small on a user's own records."""

import numpy as np
import pytest

from edge_ecg import filters, synthetic
from edge_ecg.bundle.front_end import FrontEnd, standard_front_end
from edge_ecg.core.config import Adc
from edge_ecg.core.stage_features import WAVE_INPUTS, WAVE_OUTPUTS
from edge_ecg.core.stream import CoreStream
from edge_ecg.core.wave_model import streaming_network
from edge_ecg.databases import Record, find_records
from edge_ecg.errors import InputError
from edge_ecg.recording import FINE_COUNTS_PER_MV, to_counts
from edge_ecg.reference import wave_inputs
from edge_ecg.scoring.evaluate import evaluate
from edge_ecg.synthetic.generator import Generator
from edge_ecg.synthetic.noise import Noise
from edge_ecg.synthetic.segment import RATE_HZ
from training.data.sources import source_groups
from training.front_end import assemble
from training.stages.arbiter import ArbiterStage
from training.stages.waveform import WaveformStage
from training.stages.waveform.targets import OUTPUTS, clips_of


def test_both_stages_learn_from_own_records_without_a_held_out_patient(clinic):
    own = (str(clinic),)
    stages = [
        WaveformStage(
            train=own, channels=(8,) * 7, rounds=1, clips=640, passes=8, always_awake=True
        ),
        ArbiterStage(train=own, hidden=4, rounds=1, steps=1500, segments=20),
    ]
    front_end = assemble(standard_front_end(), stages, seed=0, held_out={"ann"})
    for stage in (front_end.waveform, front_end.arbiter):
        assert [name for name in stage.training.records if "clinic" in name] == [
            "clinic/b",
            "clinic/c",
        ]
    assert (front_end.waveform.inputs, front_end.waveform.outputs) == (WAVE_INPUTS, WAVE_OUTPUTS)
    assert evaluate(front_end, find_records(clinic / "d")).classes["QRS"].f1 > 0.98

    # The network by itself, on the inputs that training computes, peaks at the beats.
    ecg, network = synthetic.generate(20, 128), streaming_network(front_end.waveform)
    x = np.pad(1000 * ecg.millivolts, (wave_inputs.PAST_TICKS, 0))
    steps = np.rint(wave_inputs.of_signal(x, x, np.zeros(640, bool), 0)).astype(np.int8)
    qrs = network.output.dequantize(network.run(steps))[wave_inputs.DELAY_STEPS :, 0]
    beats = ecg.sample[1:-2] // 4
    assert np.median(qrs[beats]) > 0 > np.median(qrs[beats + 10]) + 2


def test_training_computes_the_inputs_that_the_core_does():
    front_end, ecg = standard_front_end(), synthetic.generate(3, 256, pattern="N")
    stream = CoreStream(front_end, Adc(256, FINE_COUNTS_PER_MV), trace=["clean", "wave_logits"])
    stream.run([to_counts(ecg.millivolts)])
    lead_in = wave_inputs.REACH_STEPS - 37  # it starts a step before the first judgement
    x = np.pad(
        np.rint(stream.take_trace("clean") / 4096), (4 * lead_in + wave_inputs.PAST_TICKS, 0)
    )
    steps = wave_inputs.of_signal(x, x, np.zeros(len(x) // 4 - 6, bool), 0)
    network = streaming_network(front_end.waveform)
    first = lead_in + 16 + wave_inputs.DELAY_STEPS  # before the first beat sets the loudness
    expected = network.output.dequantize(network.run(np.rint(steps[:first]).astype(np.int8)))
    assert np.abs(stream.take_trace("wave_logits")[:first] / 16 - expected).mean() < 0.1


def test_clips_repeat_with_the_seed_and_mark_what_is_unknown(clinic):
    groups = source_groups(find_records(clinic))
    designed = filters.design(standard_front_end(), RATE_HZ)
    first, again = (
        clips_of(Generator(groups), designed, np.random.default_rng(1), 60) for _ in range(2)
    )
    np.testing.assert_array_equal(first.inputs, again.inputs)
    np.testing.assert_array_equal(first.targets, again.targets)
    qrs, foreign = (first.targets[..., OUTPUTS.index(name)] for name in ("qrs", "foreign"))
    assert 0.05 < np.nanmean(qrs.astype(float)) < 0.25 and np.isnan(qrs).any()
    assert (foreign == 1).any() and np.nanmean(qrs[foreign == 1].astype(float)) < 0.002


def test_each_database_tells_only_what_it_knows(data):
    for name in ("vfdb", "telehealth", "cinc2015"):
        data(name)
    named = [("vfdb", "424"), ("telehealth", "5"), ("cinc2015", "a104s")]
    rhythms, dry, alarm = (one.truth for _, [one] in source_groups([Record(*one) for one in named]))
    assert not rhythms["marked"].any() and (rhythms["fibrillation"] == 1).sum() > 150 * 32
    assert (dry["noise"][: 25 * 32] == 1).all() and dry["marked"][32 * 32 : 37 * 32].all()
    assert (alarm["fibrillation"] == 0).all() and np.isnan(alarm["non_ecg"]).all()


def test_a_stage_says_what_it_lacks(clinic, data):
    bare = FrontEnd(standard_front_end().detector, None)
    with pytest.raises(InputError, match="needs a waveform network"):
        ArbiterStage().learn(find_records(clinic), bare, Noise(), 0)
    data("vfdb")
    with pytest.raises(InputError, match="marked beats"):
        source_groups([Record("vfdb", "424")])


def test_the_widest_network_that_a_recipe_allows_runs_in_the_core(clinic):
    stage = WaveformStage(channels=(64,) * 7, rounds=1, clips=16, passes=1)
    waveform = stage.learn(find_records(clinic / "b"), standard_front_end(), Noise(), 0)
    assert streaming_network(waveform).weight_count > 70_000
