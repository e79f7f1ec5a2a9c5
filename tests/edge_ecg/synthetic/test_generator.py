"""The one generator: hearts, rhythms and artefacts, and the truth that goes with them."""

import numpy as np
import pytest
from scipy import signal

from edge_ecg import synthetic
from edge_ecg.synthetic import artefacts, generator, noise, rhythms
from edge_ecg.synthetic.drawing import draw
from edge_ecg.synthetic.hearts import Beats, without_wander
from edge_ecg.synthetic.noise import Noise
from edge_ecg.synthetic.segment import RATE_HZ, Segment

RHYTHMS = [*dict.fromkeys([*rhythms.FOR_LABELS, *rhythms.FOR_DETECTION])]
RHYTHMS += [rhythms.steady, rhythms.setting_off]


def recorded(pattern="N", seconds=200):
    ecg = synthetic.generate(seconds, RATE_HZ, pattern=pattern)
    return Segment.of(ecg.millivolts, ecg.sample / RATE_HZ, ecg.label)


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture
def heart(rng):
    return Beats.cut(without_wander(recorded()), 200, rng)


@pytest.mark.parametrize("rhythm", RHYTHMS)
def test_every_rhythm_gives_finite_clips_with_a_symbol_for_each_beat(rhythm, heart, rng):
    for _ in range(4):
        clip = generator.retimed(heart, rhythm, Noise(), rng, 0.2)
        assert np.isfinite(clip.millivolts).all() and set(clip.symbols) <= set("NAVL/")
        assert 180 < len(clip.beats_s) == len(clip.symbols) <= 200
        assert np.diff(clip.beats_s).min() > 0.2 and clip.beats_s[-1] < clip.seconds


def test_marks_lie_on_the_r_peaks(heart, rng):
    clip = draw(heart, rhythms.sinus_arrhythmia(np.full(200, 0.8), rng), Noise(), rng)
    around = clip.millivolts[clip.sample[:, None] + np.arange(-24, 25)]
    assert np.abs(np.abs(around).argmax(axis=1) - 24).max() <= 1


def test_exercise_changes_gradually_and_paroxysms_abruptly(rng):
    own_s = np.full(200, 0.8)
    for _ in range(20):
        assert np.abs(np.diff(np.log(rhythms.exercise(own_s, rng).intervals_s))).max() < 0.3
        plan = rhythms.paroxysms(own_s, rng)
        assert np.median(plan.intervals_s[plan.symbols != "N"]) < 0.65


def test_a_pacemaker_goes_on_through_a_standstill_and_its_spikes_are_no_beats(heart, rng):
    paced = rhythms.Plan(np.full(30, 0.8), np.full(30, "/"), "fibrillation")
    clip = draw(heart, rhythms.with_standstill(paced, 8, 8, rng), Noise(), rng)
    assert np.diff(clip.beats_s).max() > 8
    steps = np.abs(np.diff(clip.millivolts[10 * RATE_HZ : 14 * RATE_HZ]))
    assert len(signal.find_peaks(steps, 5 * np.median(steps), distance=RATE_HZ // 2)[0]) == 5


def test_a_record_that_is_never_in_sinus_rhythm_lends_no_heart(rng):
    assert Beats.cut(without_wander(recorded("NV")), 200, rng) is None


@pytest.mark.parametrize("recordings", [(), [(1.0, [recorded("NNNNNNV", 60)])]])
@pytest.mark.parametrize("kind", generator.SHARES)
def test_every_kind_of_segment_has_its_length_and_repeats_with_the_seed(kind, recordings):
    for seed in range(8):
        first, again = (
            generator.Generator(recordings).segment(16, np.random.default_rng(seed), {kind: 1})
            for _ in range(2)
        )
        assert len(first.millivolts) == 16 * RATE_HZ and np.isfinite(first.millivolts).all()
        np.testing.assert_array_equal(first.millivolts, again.millivolts)
        if kind == "non-ECG":  # a lead that was beating does not turn into a test signal
            assert len(first.beats_s) == 0 and (first.truth["non_ecg"] == 1).all()
        if kind == "fibrillation":
            assert (first.truth["fibrillation"] == 1).any()


def test_a_jolt_takes_the_marks_of_the_beats_that_it_hides(rng):
    clean = recorded(seconds=20)
    for _ in range(10):
        jolted = artefacts.with_jolt(clean, 8, Noise(), rng)
        changed = np.flatnonzero(jolted.millivolts != clean.millivolts) / RATE_HZ
        hidden = (clean.beats_s >= changed[0]) & (clean.beats_s <= changed[-1])
        np.testing.assert_array_equal(jolted.beats_s, clean.beats_s[~hidden])
        assert jolted.at(changed[0])["noise"] == 1


def test_recorded_artefact_is_replayed_among_the_generated(rng):
    tone = np.sin(2 * np.pi * 40 * np.arange(20 * RATE_HZ) / RATE_HZ)

    def fast_share(source):
        draws = (source.draw("motion", 8 * RATE_HZ, rng) for _ in range(100))
        return np.mean([np.abs(np.fft.rfft(x)).argmax() / 8 > 25 for x in draws])

    assert fast_share(Noise()) == 0 and 0.5 < fast_share(Noise({"motion": [tone]})) < 0.9


@pytest.mark.parametrize("kind", noise.KINDS)
def test_each_kind_of_noise_has_unit_size(kind, rng):
    assert noise.KINDS[kind](20 * RATE_HZ, RATE_HZ, rng).std() == pytest.approx(1, abs=0.05)
