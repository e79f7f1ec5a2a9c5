from dataclasses import replace

import numpy as np
import pytest

from edge_ecg import synthetic
from edge_ecg.core.config import Adc
from edge_ecg.core.stream import CoreStream
from edge_ecg.databases import Record, read_annotations
from edge_ecg.readers import read_recording
from edge_ecg.recording import FINE_COUNTS_PER_MV, to_counts
from edge_ecg.synthetic import Heart, noise


def assert_same_beats(found_s, ecg, within_s=0.06):
    np.testing.assert_allclose(found_s, ecg.sample / ecg.rate_hz, atol=within_s)


@pytest.mark.parametrize("bpm", [25, 40, 72, 120, 180, 220, 250])
def test_every_beat_is_found_from_the_first_second(run, bpm):
    ecg = synthetic.generate(30, bpm=bpm, pattern="N")
    result = run(ecg.millivolts)
    assert_same_beats(result.time_s, ecg, within_s=0.008)
    assert len(result.spans("unusable")) == len(result.spans("pause")) == 0


@pytest.mark.parametrize("rate_hz", [100, 125, 130.16, 250, 513.625, 1000, 2000])
def test_beats_and_labels_at_any_rate(run, rate_hz):
    ecg = synthetic.generate(60, rate_hz)
    result = run(ecg.millivolts, rate_hz)
    assert_same_beats(result.time_s, ecg)
    assert "".join(result.label) == "".join(ecg.label)


@pytest.mark.parametrize(
    ("gain", "offset_mv"), [(-1, 0), (0.1, 0), (10, 0), (1, 2000), (-0.1, -300)]
)
def test_polarity_gain_and_offset_change_nothing(run, gain, offset_mv):
    ecg = synthetic.generate(60)
    result = run(ecg.millivolts * gain + offset_mv)
    assert_same_beats(result.time_s, ecg)
    assert "".join(result.label) == "".join(ecg.label)


@pytest.mark.parametrize("bpm", [45, 70, 110])
def test_t_waves_taller_than_the_qrs_are_not_beats(run, bpm):
    ecg = synthetic.generate(30, bpm=bpm, pattern="N", heart=Heart(t=(0.28, 0.045, 1.4)))
    assert_same_beats(run(ecg.millivolts).time_s, ecg)


def test_a_small_beat_is_found_where_one_is_due(run):
    ecg = synthetic.generate(30, pattern="N")
    x = ecg.millivolts.copy()
    x[ecg.sample[20] - 40 : ecg.sample[20] + 40] *= 0.2
    assert_same_beats(run(x).time_s, ecg)


def test_paced_beats_are_found_once(run):
    paced = replace(Heart(), qrs=((-0.06, 0.002, 2.0), (0.0, 0.03, -1.2)), t=(0.28, 0.06, 0.5))
    ecg = synthetic.generate(30, 1000, pattern="N", heart=paced)
    assert_same_beats(run(ecg.millivolts, 1000).time_s, ecg, within_s=0.1)


@pytest.mark.parametrize("start_s", [0, 10])
@pytest.mark.parametrize("seed", range(4))
def test_recovery_within_3_s_of_a_large_artefact(run, start_s, seed):
    ecg = synthetic.generate(30, pattern="N", seed=seed)
    x = ecg.millivolts.copy()
    x[start_s * 360 : (start_s + 2) * 360] += np.random.default_rng(seed).normal(0, 15, 720)
    found, expected = run(x).time_s, ecg.sample / 360
    later = expected[expected > start_s + 2 + 3]
    np.testing.assert_allclose(found[found > later[0] - 0.1], later, atol=0.02)


@pytest.mark.parametrize("factor", [0.15, 6])
def test_recovery_within_3_s_of_a_change_of_gain(run, factor):
    ecg = synthetic.generate(40, pattern="N")
    x = ecg.millivolts * np.where(np.arange(len(ecg.millivolts)) < 15 * 360, 1, factor)
    found, later = run(x).time_s, ecg.sample[ecg.sample > 18 * 360] / 360
    np.testing.assert_allclose(found[found > later[0] - 0.1], later, atol=0.02)


def test_a_ventricular_first_beat_does_not_become_the_dominant_one(run):
    ecg = synthetic.generate(30, pattern="V" + "N" * 40)
    assert set(run(ecg.millivolts).label[5:]) == {"N"}


def test_the_sharper_wave_takes_over_the_timing_of_beats(run):
    """The S wave is the sharper at first, and then the R wave is, but not by much."""
    times = np.arange(0.5, 60, 0.8)
    r_wave, s_wave = (
        synthetic.render(times, "N" * len(times), 61, heart=heart, noise_mv=0.002).millivolts
        for heart in (Heart(qrs=((0.0, 0.01, 1.0),)), Heart(qrs=((0.05, 0.01, -1.0),)))
    )
    late_s = run(
        np.interp(np.arange(len(r_wave)) / 360, [10, 25], [0.5, 3.5]) * r_wave + s_wave
    ).time_s
    late_s -= times
    assert late_s[3:10] == pytest.approx(0.05, abs=0.01) and np.abs(late_s[-20:]).max() < 0.01


def test_the_silence_after_a_first_jolt_is_soon_no_usual_interval(bundle):
    times = np.r_[0.5, np.arange(2.7, 30, 0.44)]
    x = synthetic.render(times, "N" * len(times), 30).millivolts
    stream = CoreStream(bundle, Adc(360, FINE_COUNTS_PER_MV), trace=["context"])
    stream.run([to_counts(x)])
    first, *_, last = stream.take_trace("context")
    assert first["rr_next"] > 2000 and last["rr_long"] - last["rr_normal"] < 128


def test_an_artefact_at_the_start_does_not_lock_the_true_beats_out(run, data):
    rng, missed = np.random.default_rng(0), []
    for name in ("101", "109", "116", "119", "122", "201", "209", "220"):
        record = Record("mitdb", name)
        x = read_recording(data("mitdb") / name).millivolts(300)
        beats = read_annotations(record).sample / 360
        for start_s in range(0, 270, 30):
            clip = x[start_s * 360 :][: 30 * 360].copy()
            clip[:720] += rng.uniform(1, 15) * noise.motion(3600, 360, rng)[-720:]
            found = np.r_[run(clip).time_s + start_s, np.inf]
            later = beats[(beats > start_s + 5) & (beats < start_s + 29)]
            missed.append(sum(np.abs(found - beat).min() > 0.15 for beat in later))
    assert np.mean(np.array(missed) == 0) > 0.9
    assert max(missed) <= 6
