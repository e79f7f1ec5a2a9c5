from dataclasses import replace

import numpy as np
import pytest
import pywt
from scipy import stats

from edge_ecg import synthetic
from edge_ecg.bundle.host import Bandpass, Medians, SavitzkyGolay, Wavelet
from edge_ecg.errors import InputError
from edge_ecg.features import FeatureSet, feature_sets
from edge_ecg.offline import (
    TWELVE_LEADS,
    BeatWindow,
    HostPipeline,
    Segment,
    extract,
    extract_many,
    extraction,
    feature_names,
)
from edge_ecg.readers import read_leads
from tests.edge_ecg.offline.leads import lead, twelve_leads

ECG = synthetic.generate(30)
EVERY_SET = [found.name for found in feature_sets()]
SEGMENTS = HostPipeline(250, window=Segment(10))

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def columns(pipeline, wanted, leads, **options):
    rows = extract(pipeline, feature_names(pipeline, wanted.split()), leads, **options)
    return dict(zip(rows.features, rows.values.T, strict=True))


def test_a_window_is_cut_around_each_given_beat():
    pipeline, beats = HostPipeline(window=BeatWindow(10, 20)), [0, *ECG.sample, 10_799]
    rows = extract(
        pipeline, feature_names(pipeline, ["waveform"]), lead(ECG.millivolts), beats=beats
    )
    padded = np.pad(ECG.millivolts, (10, 20), "edge")
    assert rows.sample.tolist() == beats
    assert rows.values == pytest.approx(np.array([padded[at : at + 31] for at in beats]), abs=1e-4)


def test_window_features_match_their_definitions():
    pipeline = HostPipeline(denoiser=Medians())
    found = columns(pipeline, "waveform host_temporal host_dwt statistics", lead(ECG.millivolts))
    x = np.array([found[f"waveform.{k}"] for k in range(260)], float).T
    a4, _, d3, _, d1 = pywt.wavedec(x, "db6", level=4)
    expected = {
        "host_temporal.energy": np.sum(x**2, axis=1) / 360,
        "host_temporal.peak": np.abs(x).max(axis=1),
        "host_dwt.d1_deviation": d1.std(axis=1),
        "host_dwt.d3_min": d3.min(axis=1),
        "host_dwt.a4_mean": a4.mean(axis=1),
        "statistics.kurtosis": stats.kurtosis(x, axis=1),
    }
    for name, values in expected.items():
        assert found[name] == pytest.approx(values, rel=1e-5), name


def test_a_sine_has_its_textbook_values():
    sine = 2 * np.sin(2 * np.pi * 11 * np.arange(2500) / 250 + 0.1)
    found = columns(SEGMENTS, "host_temporal spectral entropy timing", lead(sine, 250), beats=[])
    assert found["host_temporal.zero_crossings"] == pytest.approx(22, rel=0.01)
    assert found["spectral.centroid"] == pytest.approx(11, abs=0.01)
    assert found["spectral.power_8_15"] == pytest.approx(10 * np.log10(2), abs=0.01)
    assert found["timing.centroid"] == pytest.approx(0.5, abs=0.01)
    assert found["timing.autocorrelation"] > 0.95
    # A Hann window spreads a tone over three bins; a sine's samples follow the arcsine law.
    assert found["entropy.spectral"] == pytest.approx(stats.entropy([1, 4, 1], base=2), abs=0.01)
    shares = np.diff(stats.arcsine.cdf(np.linspace(0, 1, 33)))
    assert found["entropy.shannon"] == pytest.approx(stats.entropy(shares, base=2), abs=0.03)


def test_rhythm_features_of_known_intervals():
    rr = np.array([0.8, 0.84, 0.76, 0.5, 1.1, 0.8, 0.848, 0.8])
    ecg = synthetic.render(1 + np.r_[0, rr.cumsum()], "N" * 9, 10, 250)
    leads, steps, nn = lead(ecg.millivolts, 250), np.diff(rr), np.delete(rr, [3, 4])
    found = columns(SEGMENTS, "hrv wave_statistics.rr_mean", leads, beats=ecg.sample)
    expected = [nn.mean(), rr.std(ddof=1), nn.std(ddof=1), 4, 400 / 7, steps.std(ddof=1)]
    expected += [np.sqrt(np.mean(steps**2)), 8, 6, 60 / rr.mean(), rr.mean()]
    assert np.ravel(list(found.values())) == pytest.approx(expected, rel=1e-5)
    found = columns(HostPipeline(), "intervals", leads, beats=ecg.sample)
    assert found["intervals.rr_before"] == pytest.approx([np.nan, *rr], nan_ok=True)
    assert found["intervals.rr_after"] == pytest.approx([*rr, np.nan], nan_ok=True)
    assert found["intervals.rr_average"] == pytest.approx(rr.mean())
    assert found["intervals.rr_local"][0] == pytest.approx(rr[:5].mean())


def test_geometry_obeys_the_laws_of_triangles():
    found = columns(HostPipeline(), "morphology fiducial", lead(ECG.millivolts))
    a, b, c = (found[f"fiducial.{side}"].astype(float) for side in ("q_to_r", "r_to_s", "q_to_s"))
    half = (a + b + c) / 2
    assert found["morphology.qrs_perimeter"] == pytest.approx(2 * half, rel=1e-4)
    herons = np.sqrt(half * (half - a) * (half - b) * (half - c))
    assert found["morphology.qrs_area"] == pytest.approx(herons, rel=1e-3)
    cosine = (a * a + b * b - c * c) / (2 * a * b)
    assert found["morphology.qrs_angle"] == pytest.approx(np.degrees(np.arccos(cosine)), abs=0.01)
    assert np.median(a) == pytest.approx(12.5, abs=1)  # 1.25 mV


def test_rate_gain_and_polarity_are_taken_out():
    pipeline = HostPipeline(250, gain="qrs", denoiser=Bandpass(), window=Segment(10))
    wanted = "statistics.deviation statistics.skewness timing.r_height timing.qt hrv.bpm"
    usual = columns(pipeline, wanted, lead(synthetic.generate(30, noise_mv=0.002).millivolts))
    ecg = synthetic.generate(30, 500, noise_mv=0.002)
    for name, values in columns(pipeline, wanted, lead(7 - 0.3 * ecg.millivolts, 500)).items():
        assert values == pytest.approx(usual[name], rel=0.04), name
    stretched = columns(HostPipeline(gain="window"), "waveform", lead(ECG.millivolts))
    stretched = np.array(list(stretched.values()))
    assert not stretched.min(axis=0).any() and (stretched.max(axis=0) == 1).all()


def test_leads_are_matched_by_name():
    pipeline, leads = HostPipeline(250, TWELVE_LEADS, window=Segment()), twelve_leads(ECG)
    found = columns(pipeline, "statistics.deviation", leads[::-1])
    sizes = [found[f"statistics.deviation@{name}"][0] for name in TWELVE_LEADS]
    assert np.divide(sizes, sizes[0]) == pytest.approx(np.arange(1, 13), rel=1e-3)
    with pytest.raises(InputError, match="needs the leads V5, V6"):
        columns(pipeline, "entropy", leads[:10])
    with pytest.raises(InputError, match="differ in rate or length"):
        columns(pipeline, "entropy", [*leads[:11], lead(np.zeros(99), name="V6")])


def test_one_lead_given_under_two_names_is_scaled_once():
    pipeline, one = HostPipeline(leads=("I", "II"), gain="qrs"), lead(3 * ECG.millivolts)
    found = columns(pipeline, "host_temporal.peak", [replace(one, lead=x) for x in ("I", "II")])
    assert np.median(list(found.values()), axis=1) == pytest.approx(0.83, abs=0.05)


@pytest.mark.parametrize(("folder", "name"), [("ptbxl", "00004_lr"), ("cpsc2018", "A0001")])
def test_a_recorded_12_lead_ecg_defines_nearly_every_feature(data, folder, name):
    pipeline = HostPipeline(250, TWELVE_LEADS, denoiser=SavitzkyGolay(), window=Segment())
    found = columns(
        pipeline, "timing statistics spectral entropy hrv", read_leads(data(folder) / name)
    )
    assert np.isfinite(list(found.values())).mean() > 0.97
    assert 95 < found["hrv.bpm"][0] < 105 if folder == "cpsc2018" else 70 < found["hrv.bpm"] < 80


@pytest.mark.parametrize(
    ("seconds", "spans"),
    [(4, []), (6, [(0, 6)]), (24, [(0, 10), (10, 20)]), (26, [(0, 10), (10, 20), (16, 26)])],
)
def test_segments_cover_the_recording(seconds, spans):
    rows = extract(SEGMENTS, ["waveform.2499"], lead(ECG.millivolts[: seconds * 360]))
    assert list(zip(rows.sample / 360, rows.end / 360, strict=True)) == spans
    assert rows.undefined() == ({"waveform.2499": 1} if seconds == 6 else {})


def test_a_gap_is_unusable_and_has_no_interval_across_it():
    millivolts = ECG.millivolts.copy()
    millivolts[11 * 360 : 19 * 360] = np.nan
    assert extract(SEGMENTS, ["hrv.bpm"], lead(millivolts)).usable.tolist() == [True, False, True]
    for locator in ("core", "teo"):
        pipeline = HostPipeline(denoiser=Bandpass(), locator=locator)
        rows = extract(pipeline, ["intervals.rr_before"], lead(millivolts))
        assert not np.any(np.abs(rows.sample - 15 * 360) < 4 * 360)
        assert np.nanmax(rows.values) < 1.3 and rows.undefined() == {"intervals.rr_before": 2}


HARD_SIGNALS = {
    "empty": np.empty(0),
    "one sample": np.ones(1),
    "flat": np.full(1000, 2.0),
    "lost": np.full(1000, np.nan),
    "rails": 1e5 * (-1.0) ** np.arange(1000),
    "one beat": synthetic.render([1.0], "N", 2.5).millivolts,
}


@pytest.mark.parametrize("signal", HARD_SIGNALS)
@pytest.mark.parametrize(
    "pipeline",
    [
        HostPipeline(100, gain="qrs", denoiser=SavitzkyGolay(), locator="teo", window=Segment(2)),
        HostPipeline(gain="window", denoiser=Wavelet(), window=BeatWindow(8, 8)),
    ],
)
def test_every_set_takes_any_signal(pipeline, signal):
    x, names = HARD_SIGNALS[signal], feature_names(pipeline, EVERY_SET)
    for beats in (None, np.arange(len(x))[::999]):
        rows = extract(pipeline, names, lead(x), beats=beats)
        assert rows.values.shape == (len(rows.sample), len(names))
        assert not np.isinf(rows.values).any()
        assert sum(rows.undefined().values()) == np.isnan(rows.values).sum()


def test_device_sets_follow_given_beats_where_the_core_found_them():
    beats = np.sort([*ECG.sample, ECG.sample[5] + 140])
    width = columns(HostPipeline(), "qrs_width", lead(ECG.millivolts), beats=beats)[
        "qrs_width.width"
    ]
    assert np.flatnonzero(np.isnan(width)).tolist() == [6]
    width = np.delete(width, 6)
    assert width[ECG.label == "V"].min() > 1.5 * width[ECG.label == "N"].max()


@pytest.mark.parametrize("beats", [[5, 3], [-1], [10_800]])
def test_beats_that_do_not_fit_are_refused(beats):
    with pytest.raises(InputError, match="out of order or outside"):
        extract(HostPipeline(), ["hrv.bpm"], lead(ECG.millivolts), beats=beats)


def test_batches_do_not_change_the_values(monkeypatch):
    names = feature_names(HostPipeline(), ["intervals", "timing", "wave_statistics", "hrv", "emd"])
    whole = extract(HostPipeline(), names, lead(ECG.millivolts)).values
    monkeypatch.setattr(extraction, "_BATCH_SAMPLES", 260 * 7)
    in_parts = extract(HostPipeline(), names, lead(ECG.millivolts)).values
    assert in_parts == pytest.approx(whole, abs=1e-5, nan_ok=True)


def test_the_cache_resumes_mends_itself_and_follows_content(tmp_path, monkeypatch):
    monkeypatch.setenv("EDGE_ECG_CACHE", str(tmp_path))
    monkeypatch.setattr(extraction, "_BATCH_SAMPLES", 260 * 10)
    measure, calls = FeatureSet.measure, []

    def counted(*given):
        calls.append(1)
        return measure(*given)

    def run(millivolts=ECG.millivolts, **changes):
        calls.clear()
        pipeline = HostPipeline(**changes)
        rows = extract(pipeline, ["host_ellipse.area"], lead(millivolts), cache=True)
        return len(calls), rows.values.tolist()

    def interrupted(*given):
        if len(calls) == 3:
            raise KeyboardInterrupt
        return counted(*given)

    monkeypatch.setattr(FeatureSet, "measure", interrupted)
    with pytest.raises(KeyboardInterrupt):
        run()
    monkeypatch.setattr(FeatureSet, "measure", counted)
    batches, values = run()
    assert batches == 1 and run() == (0, values)
    for store in tmp_path.glob("*/*"):
        store.write_bytes(store.read_bytes()[:-1] + b"?")
    assert run() == (4, values) and run() == (0, values)
    assert run(1.01 * ECG.millivolts)[0] == run(gain="window")[0] == 4
    monkeypatch.setenv("EDGE_ECG_CACHE", str(store))  # no folder can be made in a file
    assert run() == (4, values)


def test_many_keep_their_order_whichever_finishes_first(tmp_path, monkeypatch):
    run_each = extraction.run_each
    monkeypatch.setattr(extraction, "run_each", lambda *a, **k: list(run_each(*a, **k))[::-1])
    monkeypatch.setenv("EDGE_ECG_CACHE", str(tmp_path))
    sources = [(lead(gain * ECG.millivolts), ECG.sample[:gain]) for gain in (3, 1, 2)]
    found = extract_many(HostPipeline(), ["host_temporal.peak"], sources, jobs=1)
    assert [len(rows.values) for rows in found] == [3, 1, 2]
    assert [rows.values[0, 0] for rows in found] == pytest.approx([3.7, 1.23, 2.5], rel=0.05)


def test_the_qrs_temporal_features_see_the_complex_alone():
    x = np.zeros(3600)
    x[1000:1004], x[1100] = [1, -1, 2, -1], 5  # the second lies in the window, but not in the QRS
    found = columns(HostPipeline(), "qrs_temporal host_temporal", lead(x), beats=[1002])
    assert found["host_temporal.peak"] == pytest.approx(5, abs=0.01)
    assert found["qrs_temporal.peak"] == pytest.approx(2, abs=0.01)
    assert found["qrs_temporal.energy"] == pytest.approx(7 / 360, rel=0.01)
