"""The rules of the signal's state, for every bundle as far as it has the event."""

from itertools import combinations

import numpy as np
import pytest

from edge_ecg import synthetic
from edge_ecg.results import STATES
from tests.edge_ecg.core import signals
from tests.edge_ecg.core.conditions import MODELS, RATES, WITH_NETWORK, WITH_VT, Conditions

every_model = pytest.mark.parametrize("model", MODELS)
models_with_vt = pytest.mark.parametrize("model", WITH_VT)
ONSET_S = 20
LETHAL = {"vf", "vt", "asystole"}


def draws(count=8, **options):
    """Conditions, each with a generator for the signal's own parameters."""
    return [(Conditions.drawn(k, **options), np.random.default_rng(k)) for k in range(count)]


def after_beats(conditions, *parts):
    return np.concatenate([signals.sinus(ONSET_S, conditions.rate_hz), *parts])


def lasts_to_the_end(result, kinds, end_s):
    return any(event.kind in kinds and event.end_s > end_s - 2 for event in result.events)


@models_with_vt
def test_wide_tachycardia_alarms_within_12_s_and_stays(model):
    for at, rng in draws(12):
        bpm, width_s = rng.uniform(118, 180), rng.uniform(0.035, 0.065)
        result = at.run(
            model, after_beats(at, signals.wide_tachycardia(60, at.rate_hz, bpm, width_s))
        )
        assert ONSET_S < result.raised_s("vt", "vf") < ONSET_S + 12, (at, bpm, width_s)
        assert lasts_to_the_end(result, ("vt", "vf"), 80) and "asystole" not in result.kinds, at


@pytest.mark.parametrize("model", ["dnn", "large"])
def test_a_paced_patients_tachycardia_and_standstill_alarm(model):
    times = np.arange(0.5, 40, 0.85)
    for at, rng in draws(hum=False, gaps=False):
        before = signals.paced(times, ONSET_S, at.rate_hz)
        x = np.r_[before, signals.wide_tachycardia(30, at.rate_hz, rng.uniform(110, 180))]
        assert ONSET_S < at.run(model, x).raised_s("vt", "vf") < ONSET_S + 12, at
        uncaptured = signals.paced(times, 40, at.rate_hz, captured_s=ONSET_S)
        assert ONSET_S < at.run(model, uncaptured).raised_s("asystole") < ONSET_S + 10, at


@models_with_vt
def test_large_organised_waves_after_beats_are_an_arrest(model):
    for (at, _), hz in zip(draws(), np.geomspace(1.8, 7, 8), strict=True):
        result = at.run(model, after_beats(at, signals.flutter(25, at.rate_hz, hz)))
        assert ONSET_S < result.raised_s("vt", "vf") < ONSET_S + 12, (at, hz)
        assert lasts_to_the_end(result, ("vt", "vf"), 45), (at, hz)


@models_with_vt
def test_a_wide_tachycardia_whose_first_beats_are_lost_in_noise_is_still_one(model):
    for at, rng in draws():
        x = after_beats(at, signals.wide_tachycardia(40, at.rate_hz, rng.uniform(125, 170)))
        noise = signals.baseline(5, at.rate_hz, noise_mv=1.5)
        x[round(ONSET_S * at.rate_hz) :][: len(noise)] += noise
        assert lasts_to_the_end(at.run(model, x), ("vt", "vf"), 60), at


@pytest.mark.parametrize("model", WITH_NETWORK)
@pytest.mark.parametrize("rail_mv", [None, 0.35])
def test_fibrillation_alarms_though_it_is_clipped_slow_or_under_hum(model, rail_mv):
    for seed, (at, rng) in enumerate(draws(hum=not rail_mv)):
        waves = signals.fibrillation(25, at.rate_hz, rng.uniform(3.5, 6), seed=seed)
        result = at.run(model, np.r_[0.3 * signals.sinus(ONSET_S, at.rate_hz), waves], rail_mv)
        assert ONSET_S < result.raised_s("vf", "vt") < ONSET_S + 12, at
        assert lasts_to_the_end(result, ("vf",), 45), at


@pytest.mark.parametrize("model", WITH_NETWORK)
def test_fibrillation_from_the_first_sample_alarms_within_20_s(model):
    for seed, (at, _) in enumerate(draws()):
        assert at.run(model, signals.fibrillation(25, at.rate_hz, seed=seed)).raised_s("vf") < 20, (
            at
        )


@every_model
def test_a_lasting_rail_is_a_lead_off_and_clipped_r_peaks_are_beats(model):
    for at, _ in draws(hum=False, gaps=False):
        x = after_beats(at, np.full(round(10 * at.rate_hz), 5.0))
        result = at.run(model, x, rail_mv=0.7)
        assert result.kinds == {"unusable"} and result.states[-1].reason == "rail", at
        assert 22 <= len(result.times_s) <= 24, at


@every_model
def test_a_standstill_alarms_within_10_s_through_hum_and_short_gaps(model):
    for at, _ in draws(12):
        result = at.run(model, after_beats(at, signals.baseline(20, at.rate_hz)))
        assert ONSET_S < result.raised_s("asystole") < ONSET_S + 10, at
        assert result.states[-1].state == "standstill", at


@every_model
def test_gaps_that_could_hide_every_beat_are_no_standstill(model):
    at, ecg = Conditions(), synthetic.generate(50, bpm=40, pattern="N")
    x = ecg.millivolts.copy()
    for sample in ecg.sample[12:14]:
        x[sample - 150 : sample + 150] = np.nan
    assert at.run(model, x).kinds - RATES == {"unusable"}


@every_model
def test_louder_hum_after_large_swings_is_a_lead_that_came_off(model):
    for at, _ in draws(hum=False):
        rate_hz = at.rate_hz
        off = signals.hum(20, rate_hz, 0.3) + signals.baseline(20, rate_hz)
        result = at.run(model, after_beats(at, 3 * signals.sinus(3, rate_hz), off))
        assert not result.kinds & {"pause", *LETHAL} and result.states[-1].reason == "noise", at


@pytest.mark.parametrize("model", WITH_NETWORK)
def test_the_same_hum_after_fibrillation_is_a_standstill(model):
    for at, _ in draws(hum=False):
        rate_hz = at.rate_hz
        still = signals.hum(25, rate_hz, 0.3) + signals.baseline(25, rate_hz)
        result = at.run(model, after_beats(at, signals.fibrillation(15, rate_hz), still))
        assert lasts_to_the_end(result, ("asystole", "vf"), 60), at


@every_model
@pytest.mark.parametrize("lead_off_first", [False, True])
def test_a_jolt_and_an_amplifier_that_settles_are_no_rhythm(model, lead_off_first):
    for seed, (at, _) in enumerate(draws()):
        rate_hz = at.rate_hz
        before = np.r_[signals.sinus(70, rate_hz), np.full(round(30 * rate_hz), np.nan)]
        x = np.r_[
            before if lead_off_first else [],
            signals.settling(rate_hz, seed),
            signals.sinus(20, rate_hz),
        ]
        result = at.run(model, x)
        assert not result.kinds & {"pause", "af", "extreme_tachycardia", *LETHAL}, at
        assert "beats" in {stretch.state for stretch in result.states[-3:]}, at


@every_model
def test_narrow_beats_at_a_rate_that_rises_gradually_through_gait_are_no_arrest(model):
    for seed, (at, _) in enumerate(draws(4)):
        assert not at.run(model, signals.runner(at.rate_hz, seed)).kinds & LETHAL, at


@every_model
def test_a_minute_into_clean_signal_the_labels_do_not_depend_on_the_start(model):
    for seed, (at, rng) in enumerate(draws(4, gaps=False)):
        rate_hz = at.rate_hz
        clean = synthetic.generate(120, rate_hz, bpm=rng.uniform(110, 160), pattern="N").millivolts
        start = np.r_[signals.settling(rate_hz, seed), signals.wide_tachycardia(9, rate_hz, 100)]
        result = at.run(model, np.r_[start, clean])
        late = result.times_s > len(start) / rate_hz + 60
        assert late.sum() > 100 and np.mean(result.labels[late] == "V") < 0.02, at
        assert not lasts_to_the_end(result, ("vt",), len(start) / rate_hz + 62), at


@every_model
def test_the_states_tile_the_recording_and_agree_with_the_events(model):
    own = {"unusable": "unusable", "fibrillation": "vf", "standstill": "pause"}
    for seed in range(4):
        at = Conditions(gain=Conditions.drawn(seed).gain)
        x = signals.medley(at.rate_hz, seed)
        result = at.run(model, x)
        states = result.states
        assert [one.start_s for one in states] == [0, *(one.end_s for one in states[:-1])]
        assert states[-1].end_s == len(x) / at.rate_hz
        assert all(one.state in STATES for one in states)
        assert all(bool(one.reason) == (one.state == "unusable") for one in states)
        for state, kind in own.items():
            in_state = sum(one.end_s - one.start_s for one in states if one.state == state)
            in_event = sum(one.end_s - one.start_s for one in result.events if one.kind == kind)
            assert in_state == pytest.approx(in_event), (seed, state)
        assert contradictions(result) == []


CONTRADICTORY = [
    *({"s_run", kind} for kind in ("af", "vt", "v_run")),
    *({slow, fast} for slow in ("bradycardia", "extreme_bradycardia") for fast in ("vt", "vf")),
    *map(set, combinations(("vf", "asystole", "unusable"), 2)),
    {"vt", "vf"},
    {"vt", "pause"},
    {"bradycardia", "tachycardia"},
]


def contradictions(result):
    found = [
        (a, b)
        for a, b in combinations(result.events, 2)
        if {a.kind, b.kind} in CONTRADICTORY and min(a.end_s, b.end_s) > max(a.start_s, b.start_s)
    ]
    for event in result.events:
        times = result.times_s[(result.times_s >= event.start_s) & (result.times_s <= event.end_s)]
        if event.kind == "bradycardia" and 60 / np.diff(times).mean() > 50.1:
            found.append((event,))
    return found


@pytest.mark.parametrize("model", ["dnn", "small"])
@pytest.mark.parametrize("name", ["201", "203", "207", "209", "223"])
def test_kinds_do_not_contradict_each_other_in_real_records(data, model, name):
    result = Conditions().run(model, signals.recorded(data("mitdb") / name)[0])
    assert len(result.events) > 3 and contradictions(result) == []


def test_pauses_among_faster_beats_are_no_bradycardia():
    times = np.cumsum(np.tile([2.9, *[0.6] * 4], 20))
    x = synthetic.render(times, "N" * len(times), times[-1] + 1).millivolts
    result = Conditions().run("dnn", x)
    assert len(result.times_s) == len(times) and "bradycardia" not in result.kinds
