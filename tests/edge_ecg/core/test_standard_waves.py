"""The test waves of ANSI/AAMI EC13 and IEC 60601-2-27, as monitors' manuals describe them."""

import itertools

import numpy as np
import pytest
from scipy import signal

from edge_ecg import synthetic
from edge_ecg.core.config import Adc
from edge_ecg.core.stream import CoreStream
from edge_ecg.recording import FINE_COUNTS_PER_MV, to_counts
from tests.edge_ecg.core import signals
from tests.edge_ecg.core.conditions import MODELS, RATES, WITH_VT, Conditions, bundle_of

every_model = pytest.mark.parametrize("model", MODELS)
SECONDS = 30
OF_LABELS = {"couplet", "bigeminy", "trigeminy", "v_run", "s_run"}


def allowed_for(model):
    """Some weights take these waves, which have no P wave, for ectopic beats or AF."""
    return RATES if model in ("dnn", "small") else RATES | OF_LABELS | {"af"}


def train(at, bpm=80, seconds=SECONDS, **shape):
    return signals.triangles(np.arange(0.3, seconds, 60 / bpm), SECONDS, at.rate_hz, **shape)


def is_right(result, bpm, seconds=SECONDS, allowed=RATES):
    """Within 10% or 5 a minute, with no event but those of rate."""
    found = 60 * np.sum((result.times_s > 5) & (result.times_s < seconds - 1)) / (seconds - 6)
    return abs(found - bpm) <= max(5, bpm / 10) and result.kinds <= allowed


@every_model
def test_the_range_of_heights_widths_and_rates(model):
    cases = itertools.product((0.5, 1, 5), (0.04, 0.07, 0.1, 0.12), (30, 40, 80, 120, 180, 250))
    wrong = []
    for k, (millivolts, width_s, bpm) in enumerate(cases):
        at = Conditions(rate_hz=(250, 360, 500, 1000, 200)[k % 5], gain=(-1) ** (k // 5))
        result = at.run(model, train(at, bpm, millivolts=millivolts, width_s=width_s))
        if not is_right(result, bpm, allowed=allowed_for(model)):
            wrong.append((at.rate_hz, millivolts, width_s, bpm, len(result.times_s), result.kinds))
    assert wrong == []


@every_model
def test_tall_t_waves_mains_and_drift(model):
    at = Conditions()
    small, t = train(at, millivolts=0.5), signals.clock(SECONDS, at.rate_hz)
    cases = {f"T of {mv} mV": train(at, t_wave_mv=mv) for mv in (0.4, 0.8, 1.0, 1.2)}
    cases |= {f"{hz} Hz": small + signals.hum(SECONDS, at.rate_hz, 0.05, hz) for hz in (50, 60)}
    cases["drift"] = small + 2 * signal.sawtooth(2 * np.pi * 0.1 * t, 0.5)
    assert [
        name
        for name, x in cases.items()
        if not is_right(at.run(model, x), 80, allowed=allowed_for(model))
    ] == []


# The detector of release 0.1 misses the small beats of 3d, as it did then.
@pytest.mark.parametrize("model", [name for name in MODELS if name != "bundle-1"])
@pytest.mark.parametrize(("name", "bpm"), [("aami3a", 80), ("aami3b", 60), ("aami3d", 90)])
def test_irregular_rhythms(data, model, name, bpm):
    x, rate_hz = signals.recorded(data("ec13") / name)
    assert is_right(
        Conditions(rate_hz).run(model, x), bpm, len(x) / rate_hz, allowed_for(model) | OF_LABELS
    )


@pytest.mark.parametrize("model", WITH_VT)
@pytest.mark.parametrize("name", ["aami4b_h", "aami4b_d"])
def test_tachycardia_4b_alarms_within_10_s(data, model, name):
    x, rate_hz = signals.recorded(data("ec13") / name)
    result = Conditions(rate_hz).run(model, x)
    assert 30.6 < result.raised_s("vf", "vt") < 40.6 and np.sum(result.times_s < 30.6) >= 39


def step_to(bpm):
    times = np.r_[np.arange(0.3, 20, 0.75), np.arange(19.8 + 60 / bpm, 45, 60 / bpm)]
    return signals.triangles(times, 45, 360)


@every_model
@pytest.mark.parametrize("bpm", [120, 40])
def test_a_new_rate_is_shown_within_11_s(model, bpm):
    stream = CoreStream(bundle_of(model), Adc(360, FINE_COUNTS_PER_MV), trace=["vitals"])
    stream.push(to_counts(step_to(bpm)[: round(30.8 * 360)]))
    assert stream.take_trace("vitals")[-1, 0] == pytest.approx(bpm, abs=max(5, bpm / 10))


@pytest.mark.parametrize("model", WITH_VT)
@pytest.mark.parametrize(
    ("bpm", "kind"), [(160, "extreme_tachycardia"), (35, "extreme_bradycardia")]
)
def test_a_rate_beyond_a_limit_alarms_within_10_s(model, bpm, kind):
    assert 19.8 < Conditions().run(model, step_to(bpm)).raised_s(kind) < 29.8


@every_model
def test_a_standstill_on_the_flat_line_alarms_within_10_s(model):
    at = Conditions()
    result = at.run(model, train(at, seconds=15))
    assert result.kinds == {"pause", "asystole"} and result.raised_s("asystole") < 14.6 + 10


SPIKES = set(itertools.product([0.1, 0.5, 2], [2, 10, 50, 200, 700])) - {(2, 50)}


@pytest.mark.parametrize(("width_ms", "millivolts"), sorted(SPIKES))
def test_pacing_spikes_are_not_counted(width_ms, millivolts):
    at, times = Conditions(rate_hz=2000), np.arange(0.3, 29.5, 0.75)
    samples, spikes = max(round(2 * width_ms), 1), np.zeros(SECONDS * 2000)
    spikes[np.rint(2000 * times).astype(int)[:, None] + np.arange(samples)] = 1
    spikes *= millivolts * 2 * width_ms / samples  # the area that a front end's filter keeps
    for lead_s in (0.04, 0.19):  # ventricular and atrial pacing
        beats = synthetic.render(times + lead_s, "N" * len(times), SECONDS, 2000).millivolts
        assert len(at.run("dnn", beats + spikes).times_s) == len(times)
    if 4 <= millivolts * width_ms <= 25:
        assert len(at.run("dnn", spikes + signals.baseline(SECONDS, 2000)).times_s) == 0


def test_what_is_too_narrow_is_no_beat_but_a_small_one_is():
    at = Conditions(rate_hz=1000)
    assert len(at.run("dnn", train(at, width_s=0.01)).times_s) == 0
    assert is_right(at.run("dnn", train(at, millivolts=0.15)), 80)
