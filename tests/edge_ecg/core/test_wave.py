"""The pipeline with the waveform network."""

import msgspec
import numpy as np
import pytest
from scipy import signal

from edge_ecg import synthetic
from edge_ecg.bundle.front_end import standard_front_end
from edge_ecg.core.config import Adc
from edge_ecg.core.judging import judge_signal
from edge_ecg.core.stream import CoreStream
from edge_ecg.limits import Limits
from edge_ecg.recording import FINE_COUNTS_PER_MV, GAP, to_counts
from edge_ecg.reference.pipeline import run_reference
from edge_ecg.synthetic import Heart
from edge_ecg.synthetic.waves import bells
from tests.edge_ecg.core import signals
from tests.edge_ecg.core.conditions import front_end_of

RATE = 360
FRONT_END = standard_front_end()


def clock(seconds):
    return signals.clock(seconds, RATE)


def fibrillation(seconds, seed=0):
    return signals.fibrillation(seconds, RATE, seed=seed)


def other_signal(kind, seconds):
    t, rng = clock(seconds), np.random.default_rng(0)
    since = t % 0.85
    knocks = bells(t, [(at, 0.015, 1.5) for at in (4, 11, 17)])
    return (
        rng.normal(0, 0.004, len(t))
        + {
            "pulse wave": np.exp(-(((since - 0.22) / 0.1) ** 2))
            + 0.4 * np.exp(-(((since - 0.5) / 0.11) ** 2)),
            "ramp": signal.sawtooth(2 * np.pi * 1.1 * t),
            "square wave": signal.square(2 * np.pi * 1.2 * t),
            "accelerometer": np.sin(2 * np.pi * 1.8 * t)
            + 0.4 * np.sin(2 * np.pi * 3.6 * t + 1)
            + rng.normal(0, 0.15, len(t)),
            "hum and knocks": 0.3 * np.sin(2 * np.pi * 50 * t) + knocks,
        }[kind]
    )


OTHER_SIGNALS = ["pulse wave", "ramp", "square wave", "accelerometer", "hum and knocks"]


def spikes(times_s, seconds, millivolts):
    return bells(clock(seconds), [(at, 0.002, millivolts) for at in times_s])


def awake_share(millivolts, front_end=FRONT_END):
    stream = CoreStream(front_end, Adc(RATE, FINE_COUNTS_PER_MV), trace=["awake"])
    stream.run([to_counts(millivolts)])
    return stream.take_trace("awake").mean()


def with_fibrillation(seed=0):
    x = synthetic.generate(150, pattern="N").millivolts
    x[110 * RATE : 130 * RATE] = fibrillation(20, seed)
    return x


@pytest.mark.parametrize("seed", range(3))
def test_fibrillation_wakes_the_network_and_holds_no_beats(run, seed):
    result = run(with_fibrillation(seed), model=FRONT_END)
    [(start, end)] = result.spans("vf")
    assert 109.5 < start < 112 and 129.5 < end < 135
    assert not ((result.time_s >= start) & (result.time_s <= end)).any()
    assert (result.time_s > 136).sum() == 16
    assert not {"af", "pause", "asystole"} & {event.kind for event in result.events}


def test_the_limit_sets_how_long_fibrillation_must_last():
    def kinds(vf_ms):
        stream = CoreStream(FRONT_END, Adc(RATE, FINE_COUNTS_PER_MV), Limits(vf_ms=vf_ms))
        x = synthetic.generate(40, pattern="N").millivolts
        x[15 * RATE : 23 * RATE] = fibrillation(8)
        return {edge.kind for edge in stream.run([to_counts(x)]).edges}

    assert kinds(4000) == {"vf"}
    assert kinds(12000) == {"unusable"}


def test_fibrillation_outlasts_a_short_gap_and_gives_way_to_asystole(run):
    quiet = np.random.default_rng(0).normal(0, 0.01, 15 * RATE)
    x = np.r_[synthetic.generate(20, pattern="N").millivolts, fibrillation(20), quiet]
    x[30 * RATE : round(30.3 * RATE)] = np.nan
    result = run(x, model=FRONT_END)
    assert sorted(event.kind for event in result.events) == ["asystole", "pause", "vf"]
    assert result.spans("asystole")[0] == pytest.approx([40, 55], abs=1)


@pytest.mark.parametrize("kind", OTHER_SIGNALS)
def test_what_is_no_ecg_is_unusable(run, kind):
    result = run(other_signal(kind, 30), model=FRONT_END)
    assert len(result.time_s) == 0
    assert result.events == [(0, pytest.approx(30, abs=0.02), "unusable")]
    assert judge_signal(other_signal(kind, 16), RATE).ecg < 0.25


@pytest.mark.parametrize(("rate_hz", "gain"), [(54, 1), (250, 1e-3), (1000, 5000), (4000, -1)])
def test_an_ecg_is_judged_one_at_any_rate_and_in_any_unit(rate_hz, gain):
    x = synthetic.generate(16, rate_hz).millivolts * gain + 512
    assert min(judge_signal(x, rate_hz)) > 0.9


def test_fibrillation_is_judged_an_ecg_and_a_noisy_one_is_not_clean():
    assert judge_signal(fibrillation(16), RATE).ecg > 0.9
    noisy = judge_signal(synthetic.generate(16, noise_mv=0.5).millivolts, RATE)
    assert noisy.ecg > 0.9 and noisy.clean < 0.5


def test_a_device_that_is_taken_off_raises_no_alarm(run):
    x = np.r_[synthetic.generate(20, pattern="N").millivolts, other_signal("hum and knocks", 25)]
    result = run(x, model=FRONT_END)
    assert [event.kind for event in result.events] == ["unusable"]
    assert result.time_s.max() < 20


@pytest.mark.parametrize("millivolts", [1.5, -4])
def test_atrial_pacing_spikes_are_not_beats(run, millivolts):
    ecg = synthetic.generate(40, pattern="N")
    x = ecg.millivolts + spikes(ecg.sample / RATE - 0.23, 40, millivolts)
    np.testing.assert_allclose(run(x, model=FRONT_END).time_s, ecg.sample / RATE, atol=0.03)


@pytest.mark.parametrize("left", ["P waves", "spikes"])
def test_p_waves_and_uncaptured_spikes_do_not_hide_an_asystole(run, left):
    times, blocked = np.arange(0.5, 20, 0.8), np.arange(20.5, 32, 0.8)
    x = synthetic.render(times, "N" * len(times), 32).millivolts
    if left == "spikes":
        x += spikes(blocked, 32, 2.0)
    else:
        atria = Heart(qrs=(), t=(0.3, 0.05, 0.0))
        x += synthetic.render(blocked, "N" * len(blocked), 32, heart=atria, noise_mv=0).millivolts
    result = run(x, model=FRONT_END)
    np.testing.assert_allclose(result.time_s, times, atol=0.02)
    np.testing.assert_allclose(result.spans("asystole"), [[times[-1], 32]], atol=0.1)


def test_an_asystole_is_found_after_a_jolt(run):
    times = np.arange(0.5, 20, 0.8)
    x = synthetic.render(times, "N" * len(times), 40).millivolts
    x[21 * RATE : 22 * RATE] += np.random.default_rng(0).normal(0, 1, RATE)
    [(start, end)] = run(x, model=FRONT_END).spans("asystole")
    assert start < 25 and end == pytest.approx(40, abs=0.1)


def test_very_wide_beats_are_found(run):
    wide = Heart(qrs=((0.0, 0.045, 0.6),), t=(0.33, 0.07, -0.25))
    ecg = synthetic.generate(30, bpm=55, pattern="N", heart=wide)
    np.testing.assert_allclose(
        run(ecg.millivolts, model=FRONT_END).time_s, ecg.sample / RATE, atol=0.06
    )


def test_it_sleeps_through_clean_signal_and_long_gaps_but_not_fibrillation():
    clean = synthetic.generate(600, pattern="N").millivolts
    assert 0.02 < awake_share(clean) < 0.04  # at the start, and for spot checks
    assert awake_share(np.r_[clean[: 10 * RATE], np.full(290 * RATE, np.nan)]) < 0.05
    assert awake_share(fibrillation(60)) == pytest.approx(1, abs=0.02)
    always = msgspec.structs.replace(FRONT_END.waveform, always_awake=True)
    assert awake_share(clean, msgspec.structs.replace(FRONT_END, waveform=always)) > 0.99


def test_waking_again_and_again_never_costs_more_than_staying_awake():
    x = synthetic.generate(120).millivolts
    x[np.arange(len(x)) % 1900 < 40] = np.nan
    assert 0.5 < awake_share(x) < 1.01


def test_the_float_reference_agrees_through_fibrillation_noise_and_silence():
    """On stored weights. With others, rounding may decide a knock that lies on the threshold."""
    front_end = front_end_of("bundle-2")
    x = with_fibrillation()
    x[20 * RATE : 40 * RATE] = other_signal("hum and knocks", 20)
    x[round(60.2 * RATE) :][: 8 * RATE] = np.random.default_rng(0).normal(0, 0.01, 8 * RATE)
    adc, counts = Adc(RATE, 1000), to_counts(x, 1000)
    counts[80 * RATE : 90 * RATE] = GAP
    fixed = CoreStream(front_end, adc).run([counts])
    exact = run_reference(front_end, adc, counts).findings
    np.testing.assert_allclose(fixed.beats.sample, exact.beats.sample, atol=1)
    assert [edge[1:] for edge in fixed.edges] == [edge[1:] for edge in exact.edges]
    np.testing.assert_allclose([e[0] for e in fixed.edges], [e[0] for e in exact.edges], atol=36)
    assert {"vf", "asystole", "unusable"} <= {edge.kind for edge in fixed.edges}
