"""The rhythm logic, on beats given to it directly and through the whole pipeline."""

import re
from itertools import pairwise

import msgspec
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edge_ecg import synthetic
from edge_ecg.binding import dtype_of
from edge_ecg.bundle import load_bundle
from edge_ecg.bundle.front_end import standard_front_end
from edge_ecg.core.config import Adc
from edge_ecg.core.rhythm import CLOCK_HZ, BeatSeries
from edge_ecg.core.stage_features import AF_FEATURES
from edge_ecg.core.stream import CoreStream
from edge_ecg.features import FLOAT_CONTEXT
from edge_ecg.limits import Limits
from edge_ecg.recording import to_counts
from edge_ecg.reference.af import AfEvidence
from edge_ecg.reference.rhythm import Rhythm
from edge_ecg.reference.state import Episodes
from edge_ecg.reference.times import LONG_GAP_Q10
from edge_ecg.results import EVENT_KINDS, Edge, pair_edges

FRONT_END = standard_front_end()
WITHOUT_AF = msgspec.structs.replace(FRONT_END, af=None)
LASTING = {"af", "vt", *(kind for kind in EVENT_KINDS if kind.endswith("cardia"))}
NO_P_WAVE = synthetic.Heart(p=(-0.17, 0.022, 0.0))


def events(intervals, aami="N", follows=True, **limits):
    """By kind, the (start, end) of each episode. The first beat is at 0 s."""
    times = np.cumsum([0, *intervals])
    series = BeatSeries.of(times, list(aami), follows)
    found = {}
    for start, end, kind in pair_edges(series.edges(FRONT_END, Limits(**limits)), CLOCK_HZ):
        found.setdefault(kind, []).append((round(start, 1), round(end, 1)))
    return found


def labelled(aami, **options):
    """One beat a second."""
    return events([1] * (len(aami) - 1), aami, **options)


def irregular(count, mean_s=0.7, seed=0):
    return mean_s * np.exp(np.random.default_rng(seed).normal(0, 0.22, count))


@pytest.mark.parametrize(
    ("aami", "expected"),
    [
        ("NNVNNSNSSN", {}),
        ("NVVN", {"couplet": [(1, 2)]}),
        ("NNVV", {"couplet": [(2, 3)]}),
        ("NVVVVN", {"v_run": [(1, 4)]}),
        ("NSSSNSSSS", {"s_run": [(1, 3), (5, 8)]}),
        ("NVNVNN", {}),
        ("NNVNVNVNN", {"bigeminy": [(2, 6)]}),
        ("NNVNNVNNVNNN", {"trigeminy": [(2, 8)]}),
        ("NVNVNVVN", {"bigeminy": [(1, 5)], "couplet": [(5, 6)]}),
        ("NVNVNVNNVNNVNNV", {"bigeminy": [(1, 5)], "trigeminy": [(8, 14)]}),
    ],
)
def test_runs_and_patterns(aami, expected):
    assert labelled(aami) == expected


@given(
    st.lists(st.sampled_from(["N", "V", "S", "Q", "NV", "NVNV", "NNV", "NNVNNV", "VV", "SS"])),
    st.integers(3, 5),
    st.integers(2, 4),
)
def test_runs_and_patterns_are_what_a_regular_expression_finds(pieces, run, cycles):
    aami = "N" + "".join(pieces)
    patterns = {
        "couplet": "(?<!V)VV(?!V)",
        "v_run": f"V{{{run},}}",
        "s_run": f"S{{{run},}}",
        "bigeminy": f"(?<=[^V])V([^V]V){{{cycles - 1},}}",
        "trigeminy": f"(?<=[^V][^V])V([^V][^V]V){{{cycles - 1},}}",
    }
    found = labelled(aami, v_run_beats=run, s_run_beats=run, pattern_cycles=cycles)
    for kind, pattern in patterns.items():
        assert found.get(kind, []) == [(m.start(), m.end() - 1) for m in re.finditer(pattern, aami)]


def test_no_run_reaches_across_unusable_signal_or_a_pause():
    assert labelled("VVVV", follows=[0, 1, 0, 1]) == {"couplet": [(0, 1), (2, 3)]}
    assert events([1, 3, 1], "VVVV") == {"couplet": [(0, 1), (4, 5)], "pause": [(1, 4)]}


@pytest.mark.parametrize(("kind", "interval"), [("bradycardia", 1.5), ("tachycardia", 0.46875)])
def test_a_sustained_rate_is_dated_to_where_it_began_and_ended(kind, interval):
    found = events([0.75] * 40 + [interval] * round(30 / interval) + [0.75] * 40)
    assert list(found) == [kind]
    np.testing.assert_allclose(found[kind], [(30, 60)], atol=1.6)


@pytest.mark.parametrize("interval", [2.4, 5, 20, 70])
def test_very_slow_beats_are_bradycardia(interval):
    assert events([interval] * 6)["bradycardia"] == [(0, round(6 * interval, 1))]


def test_brief_changes_and_ectopy_are_no_sustained_rate():
    assert list(events([1] * 20 + [8] + [1] * 20)) == ["asystole", "pause"]
    assert events([0.8] * 20 + [0.35] * 8 + [0.8] * 20) == {}
    assert list(events([0.45, 1.45] * 40, "NV" * 40 + "N")) == ["bigeminy"]


def test_a_rate_at_the_limit_does_not_chatter():
    beat = np.arange(1200)
    intervals = 0.5 * (1 + 0.03 * np.sin(beat / 15) + 0.01 * np.sin(beat * 1.3))
    assert len(events(intervals)["tachycardia"]) == 1


def test_a_pause_ends_tachycardia():
    fast = {key: [(0, 30)] for key in ["tachycardia", "extreme_tachycardia"]}
    silent = {key: [(30, 40)] for key in ["pause", "asystole"]}
    assert events([0.375] * 80 + [10, 1]) == fast | silent


@pytest.mark.parametrize(
    ("intervals", "limit", "kind"),
    [
        ([1.1] * 30, {"bradycardia_bpm": 60}, "bradycardia"),
        ([0.55] * 50, {"tachycardia_bpm": 100}, "tachycardia"),
        ([1, 1, 2, 1], {"pause_ms": 2000}, "pause"),
    ],
)
def test_limits_move_the_thresholds(intervals, limit, kind):
    assert events(intervals) == {}
    assert list(events(intervals, **limit)) == [kind]


def test_af_is_found_and_dated():
    middle = irregular(170)
    found = events([0.8] * 100 + [*middle] + [0.8] * 100)
    np.testing.assert_allclose(found["af"], [(80, 80 + middle.sum())], atol=8)


def test_a_lower_af_percent_finds_more():
    spread = np.linspace(0, 0.15, 900)
    intervals = 0.8 * np.exp(spread * np.random.default_rng(0).standard_normal(900))
    low, middle, high = (np.diff(events(intervals, af_percent=p)["af"]).sum() for p in (10, 50, 90))
    assert low > middle > high


@pytest.mark.parametrize("cycle", [[0.55, 1.0], [0.8, 0.55, 0.95], [0.8] * 5 + [0.5, 0.9]])
def test_repeating_ectopy_is_not_af(cycle):
    intervals = np.tile(cycle, 80)
    intervals *= 1 + 0.01 * np.random.default_rng(0).standard_normal(len(intervals))
    assert "af" not in events(intervals)


def test_intervals_next_to_v_beats_are_left_out():
    rng = np.random.default_rng(0)
    times, v = 0.8 * np.arange(400), np.r_[False, rng.random(399) < 0.45]
    v[1:] &= ~v[:-1]
    times -= v * rng.uniform(0.1, 0.4, 400)
    assert "af" not in events(np.diff(times), np.where(v, "V", "N"))


def test_af_with_only_wide_beats_is_found_and_hides_s_runs():
    assert "af" in events(irregular(100), "V")
    assert "s_run" not in events(irregular(100), "N" * 60 + "SSSS" + "N" * 37)


def test_af_stops_for_long_unusable_signal_and_then_goes_on():
    intervals = irregular(200)
    intervals[100] = 15
    times = np.cumsum([0, *intervals]).round(1)
    found = events(intervals, follows=np.arange(201) != 101)
    assert found["af"] == [(0, times[100]), (times[101], times[-1])]


@pytest.mark.parametrize(
    ("kind", "intervals"),
    [
        ("af", irregular(200)),
        ("bradycardia", [1.3] * 100),
        ("tachycardia", [0.45] * 300),
        ("extreme_bradycardia", [1.7] * 80),
        ("extreme_tachycardia", [0.35] * 400),
        ("vt", [0.5] * 300),
    ],
)
def test_an_episode_outlasts_short_breaks(kind, intervals):
    aami = "V" if kind == "vt" else "N"
    [whole] = events(intervals, aami)[kind]
    [broken] = events(intervals, aami, follows=np.arange(len(intervals) + 1) % 6 != 0)[kind]
    assert broken == pytest.approx(whole, abs=3.5)


def test_beats_without_intervals_do_not_keep_an_episode_open():
    found = events([1.5] * 20 + [2] * 30, follows=np.arange(51) <= 20)
    assert found == {"bradycardia": [(0, 30)]}


@pytest.mark.parametrize(
    ("kind", "interval", "beats"),
    [("extreme_bradycardia", 1.5625, 5), ("extreme_tachycardia", 0.421875, 17), ("vt", 0.5625, 5)],
)
def test_a_critical_rate_needs_its_beats_and_spans_them(kind, interval, beats):
    def found(count, **limits):
        aami = "N" * 20 + ("V" if kind == "vt" else "N") * count + "N" * 20
        return events([1] * 20 + [interval] * (count - 1) + [1] * 20, aami, **limits).get(kind)

    assert found(beats - 1) is None
    for count in (beats, 400):
        assert found(count) == [(20, round(20 + (count - 1) * interval, 1))]
    assert found(beats, **{f"{kind}_beats": beats + 1}) is None
    assert found(400, **{f"{kind}_bpm": 30 if "brady" in kind else 150}) is None


@given(st.integers(0, 10**6), st.integers(3, 32))
def test_extreme_tachycardia_is_the_mean_rate_of_its_beats(seed, beats):
    ticks = np.random.default_rng(seed).integers(300, 650, 60)
    limit = 60 * CLOCK_HZ / 140
    means = np.convolve(ticks, np.ones(beats - 1), "valid") / (beats - 1)
    expected = (means < limit).any()
    found = events(ticks / CLOCK_HZ, extreme_tachycardia_beats=beats)
    assert ("extreme_tachycardia" in found) == expected


def test_the_compact_front_end_keeps_asystole_but_not_the_critical_rates():
    series = BeatSeries.of(np.cumsum([0.3] * 30 + [5]), "V")
    edges = series.edges(standard_front_end(compact=True))
    assert {edge.kind for edge in edges} == {"v_run", "pause", "asystole"}
    assert edges == reference_edges(series, standard_front_end(compact=True))


def test_vt_outlasts_a_capture_beat_but_not_sinus_tachycardia():
    aami = "N" * 10 + "V" * 10 + "N" + "V" * 10 + "N" * 20
    assert events([0.5] * 50, aami)["vt"] == [(5, 15)]


@pytest.mark.parametrize(("seconds", "kinds"), [(3.9, {"pause"}), (4, {"pause", "asystole"})])
def test_asystole_is_a_silence_of_four_seconds(seconds, kinds):
    assert events([1, 1, seconds, 1]) == {kind: [(2, 2 + seconds)] for kind in kinds}
    assert "asystole" in events([1, 1, 2, 1], asystole_ms=2000)


def shaped(aami, shapes, interval_s=0.5, noise=0):
    """The events of beats with contexts, in which `n` is the dominant shape and `w` a wide one."""
    contexts = np.zeros(len(aami), dtype_of("ecg_context"))
    wide, ticks = np.array(list(shapes)) == "w", np.arange(96) - 40
    waves = -1000 * np.exp(-((ticks / 7) ** 2)), 1000 * np.exp(-((ticks / 2) ** 2))
    contexts["window"] = np.where(wide[:, None], *waves)
    contexts["like_dominant"], contexts["noise"] = np.where(wide, 30, 240), noise
    series = BeatSeries.of(
        np.cumsum([0, *np.resize(interval_s, len(aami) - 1)]), list(aami), contexts=contexts
    )
    edges = series.edges(WITHOUT_AF)
    assert edges == reference_edges(series, WITHOUT_AF)
    return {kind: (start, end) for start, end, kind in pair_edges(edges, CLOCK_HZ)}


def test_vt_lasts_as_long_as_its_shape_though_the_labels_change():
    found = shaped("N" * 10 + "V" * 20 + "N" * 230, "n" * 10 + "w" * 200 + "n" * 50)
    assert found["vt"] == (5, 104.5)


def test_usual_beats_called_v_start_no_lasting_vt():
    assert shaped("N" * 10 + "V" * 6 + "N" * 100, "n" * 116)["vt"] == (5, 7.5)


def test_a_slow_rhythm_of_a_new_shape_does_not_become_vt_by_speeding_up():
    assert "vt" not in shaped("NV" + "N" * 38, "n" + "w" * 39, [0.8] * 10 + [0.5] * 30)


def test_vt_lasts_for_minutes_through_the_whole_pipeline():
    intervals = [0.8] * 40 + [0.4] * 300 + [0.55] * 40
    ecg = synthetic.render(np.cumsum(intervals), "N" * 40 + "V" * 300 + "N" * 40, 175)
    edges = CoreStream(load_bundle(), Adc(360, 16000)).run([to_counts(ecg.millivolts)]).edges
    spans = [event[:2] for event in pair_edges(edges, 360) if event.kind == "vt"]
    np.testing.assert_allclose(spans, [(32.4, 152)], atol=1)


def test_q_beats_make_no_ventricular_alarm_and_noise_no_rate():
    assert not shaped("NNV" + "Q" * 40, "nn" + "w" * 41).keys() & {"vt", "v_run", "couplet"}
    assert "extreme_tachycardia" in shaped("Q" * 40, "n" * 40, 0.3)
    assert "extreme_tachycardia" not in shaped("Q" * 40, "n" * 40, 0.3, noise=16)


def test_no_run_starts_just_after_noise():
    def kinds(clean_beats):
        labels = "NN" + "N" * clean_beats + "VVVN"
        noise = [100, 100] + [-64] * (clean_beats + 4)
        return shaped(labels, labels.lower().replace("v", "w"), noise=noise).keys()

    assert "v_run" not in kinds(5)
    assert "v_run" in kinds(11)


@pytest.mark.parametrize("mean_s", [0.5, 0.75, 1.1])
def test_af_is_called_within_a_30_second_strip(run, mean_s):
    times = 0.3 + np.cumsum(irregular(80, mean_s))
    times = times[times < 29.7]
    ecg = synthetic.render(times, "N" * len(times), 30, heart=NO_P_WAVE)
    assert np.diff(run(ecg.millivolts).spans("af")).sum() > 24


def test_sinus_arrhythmia_and_ectopic_beats_are_not_af(run):
    times = 0.3 + np.cumsum(0.9 * (1 + 0.18 * np.sin(1.3 * np.arange(130))))
    assert not len(run(synthetic.render(times, "N" * 130, times[-1] + 1).millivolts).spans("af"))
    assert not len(run(synthetic.generate(120, pattern="NNSNNNVNNNNS").millivolts).spans("af"))


def test_the_c_cues_are_the_float_references():
    ecg = synthetic.render(np.cumsum(irregular(80)), "N" * 80, 60)
    stream = CoreStream(FRONT_END, Adc(360, 16000), trace=["context"])
    times = stream.run([to_counts(ecg.millivolts)]).beats.sample / 360
    series = BeatSeries.of(times, contexts=stream.take_trace("context"))
    twin, expected = AfEvidence(FRONT_END.af), {}
    for index in range(1, len(times)):
        twin.interval(
            series.beats["rr"][index].item(), series.contexts.astype(FLOAT_CONTEXT)[index]
        )
        expected[index] = [twin.features.get(name) for name in AF_FEATURES]
    rows, cues = series.af_features(FRONT_END)
    assert len(rows) > 60
    np.testing.assert_allclose(cues, [expected[row] for row in rows], atol=2)


def random_series(seed):
    rng = np.random.default_rng(seed)
    stretches = [
        rng.choice([0.25, 0.45, 0.8, 1.3, 3.5]) * np.exp(rng.choice([0, 0.2]) * rng.normal(size=50))
        for _ in range(6)
    ]
    aami = rng.choice(list("NSV"), 300, p=rng.dirichlet([5, 1, 2]))
    follows = rng.random(300) > 0.02
    intervals = np.ravel(stretches) + ~follows * rng.uniform(0, 20, 300)
    return BeatSeries.of(np.cumsum(intervals), aami, follows)


def reference_edges(series, front_end=FRONT_END):
    """The float reference's rhythm logic, with the standstills that the intervals are."""
    episodes, last = Episodes(), 0
    episodes.learning = False
    twin = Rhythm(front_end, Limits(), episodes)
    blank = np.zeros(len(series.beats), FLOAT_CONTEXT)
    blank["like_dominant"] = 256
    contexts = blank if series.contexts is None else series.contexts.astype(FLOAT_CONTEXT)
    for (time, rr, aami), context in zip(series.beats.tolist(), contexts, strict=True):
        if not rr:
            twin.interrupt(last)
        twin.tick(time)
        if silences := ["pause", "asystole"][: (rr >= 3 * CLOCK_HZ) + (rr >= 4 * CLOCK_HZ)]:
            twin.silence()
            episodes.edges += [(last, kind, True) for kind in silences]
            episodes.edges += [(time, kind, False) for kind in silences]
        twin.beat(last := time, rr, aami.decode(), context)
    twin.stop(last)
    return [Edge(*edge) for edge in episodes.edges]


@given(st.integers(0, 10**6))
def test_edges_alternate_in_order_and_few_kinds_span_a_break(seed):
    series = random_series(seed)
    edges, times = series.edges(FRONT_END), series.beats["time"]
    gaps = [(times[i - 1], times[i]) for i in np.flatnonzero(series.beats["rr"] == 0)[1:]]
    for kind in EVENT_KINDS:
        own = [edge for edge in edges if edge.kind == kind]
        assert [edge.active for edge in own] == [True, False] * (len(own) // 2)
        assert all(times[0] <= a.sample <= b.sample <= times[-1] for a, b in pairwise(own))
        for start, end in zip(own[::2], own[1::2], strict=True):
            spanned = [b - a for a, b in gaps if start.sample < b and a < end.sample]
            assert all(kind in LASTING and length < LONG_GAP_Q10 for length in spanned)


@given(st.integers(0, 10**6))
def test_the_clock_may_wrap(seed):
    series = random_series(seed)
    shift = 2**32 - int(series.beats["time"][150])
    shifted = BeatSeries(series.beats.copy())
    shifted.beats["time"] += np.uint32(shift)
    moved = [
        edge._replace(sample=(edge.sample + shift) % 2**32) for edge in series.edges(FRONT_END)
    ]
    assert shifted.edges(FRONT_END) == moved


def test_the_float_reference_gives_the_same_episodes():
    agreed = total = 0
    for series in map(random_series, range(12)):
        sides = reference_edges(series), series.edges(FRONT_END)
        exact = [[edge for edge in side if edge.kind not in ("af", "s_run")] for side in sides]
        assert exact[0] == exact[1]
        starts = [[edge.sample for edge in side if edge.kind == "af"] for side in sides]
        af = [np.searchsorted(side, series.beats["time"]) % 2 for side in starts]
        agreed, total = agreed + np.sum(af[0] & af[1]), total + np.sum(af[0] | af[1])
    assert total > 500 and agreed / total > 0.95
