import msgspec
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from edge_ecg import synthetic
from edge_ecg.bundle.host import (
    Bandpass,
    BeatWindow,
    Highpass,
    Medians,
    SavitzkyGolay,
    Segment,
    Wavelet,
)
from edge_ecg.databases import read_annotations
from edge_ecg.errors import InputError
from edge_ecg.offline import TWELVE_LEADS, HostPipeline, conditioning, feature_names, teo
from edge_ecg.offline.denoisers import denoise
from edge_ecg.offline.spans import Spans
from edge_ecg.readers import read_recording
from edge_ecg.recording import to_counts
from edge_ecg.scoring import pair_beats

DENOISERS = [Highpass(), Bandpass(), Medians(), SavitzkyGolay(), Wavelet()]


@pytest.mark.parametrize("rate_hz", [100, 360])
@pytest.mark.parametrize("denoiser", DENOISERS)
def test_denoisers_remove_wander_and_leave_the_peaks_in_place(denoiser, rate_hz):
    ecg = synthetic.generate(40, rate_hz, pattern="N", noise_mv=0)
    wander = 3 + np.sin(2 * np.pi * 0.08 * np.arange(len(ecg.millivolts)) / rate_hz)
    cleaned = denoise(denoiser, ecg.millivolts + wander, rate_hz)
    assert np.std((cleaned - ecg.millivolts)[5 * rate_hz : -5 * rate_hz]) < 0.04
    assert abs(np.median(cleaned)) < 0.1
    assert np.abs(signal.find_peaks(cleaned, 0.7)[0] - ecg.sample).max() <= 1


@pytest.mark.parametrize("denoiser", [Bandpass(), SavitzkyGolay(), Wavelet()])
def test_smoothing_denoisers_halve_white_noise(denoiser):
    noise = np.random.default_rng(0).standard_normal(7200)
    assert 0.3 < denoise(denoiser, noise, 360).std() < 0.55


@pytest.mark.parametrize("rate_hz", [128, 250.37, 360, 2000])
def test_blocks_join_without_a_seam_at_any_rate(rate_hz, monkeypatch):
    monkeypatch.setattr(conditioning, "_BLOCK_S", 40)
    clock = np.arange(round(100 * rate_hz)) / rate_hz
    counts = to_counts(500 + np.sin(2 * np.pi * 7 * clock))
    pipeline = HostPipeline(denoiser=Highpass())
    x = conditioning.condition(pipeline, counts, rate_hz, 16_000)
    actual_hz = float(rate_hz * conditioning.rate_ratio(pipeline, rate_hz))
    assert actual_hz == pytest.approx(360, rel=1e-5)
    expected = np.sin(2 * np.pi * 7 * np.arange(len(x)) / actual_hz)
    assert np.abs(x - expected)[2000:-2000].max() < 0.005


@pytest.mark.parametrize("gain", [1, -0.2])
def test_teo_finds_generated_beats(gain):
    ecg = synthetic.generate(60, pattern="NNNS")
    found = teo.find_beats(denoise(Highpass(), gain * ecg.millivolts, 360), 360)
    assert found == pytest.approx(ecg.sample, abs=2)
    assert not len(teo.find_beats(np.zeros(3600), 360))


def test_teo_finds_recorded_beats(data):
    record = data("mitdb") / "209"
    x = conditioning.condition(
        HostPipeline(denoiser=Highpass()), read_recording(record).counts(), 360, 200
    )
    reference, found = pair_beats(read_annotations(record).sample, teo.find_beats(x, 360), 54)
    assert np.mean(found < 0) < 0.005 and np.mean(reference < 0) < 0.01


@given(st.lists(st.booleans(), min_size=1, max_size=30), st.data())
def test_spans_count_what_a_mask_would(mask, data):
    start, end = sorted(data.draw(st.integers(0, len(mask))) for _ in range(2))
    assert Spans.of(np.array(mask)).within([start], [end]) == [sum(mask[start:end])]


def test_a_pipeline_is_a_toml_table():
    text = """
        locator = "teo"
        denoiser = { kind = "medians", second_s = 0.5 }
        window = { kind = "beat", before = 250, after = 250 }
    """
    pipeline = msgspec.toml.decode(text, type=HostPipeline)
    assert (pipeline.denoiser, pipeline.width) == (Medians(0.2, 0.5), 501)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('denoiser = { kind = "wavelet", wavelet = "morl" }', "no discrete wavelet"),
        ('rate_hz = 100\ndenoiser = { kind = "bandpass", high_hz = 50 }', "half of rate_hz"),
        ('leads = ["aVR", "AVR"]', "name of its own"),
        ('window = { kind = "segment", seconds = nan }', "seconds"),
        ('window = { kind = "beat", width = 3 }', "width"),
    ],
)
def test_bad_descriptions_name_the_cause(text, cause):
    with pytest.raises(msgspec.ValidationError, match=cause):
        msgspec.toml.decode(text, type=HostPipeline)


@pytest.mark.parametrize(
    ("pipeline", "sets", "count"),
    [
        (HostPipeline(), "waveform host_temporal", 263),
        (HostPipeline(window=BeatWindow(250, 250)), "waveform host_ellipse", 504),
        (HostPipeline(), "morphology fiducial wave_statistics hrv", 54),
        (HostPipeline(leads=TWELVE_LEADS), "timing statistics spectral entropy hrv", 298),
        (HostPipeline(), "intervals host_dwt emd vmd", 50),
    ],
)
def test_the_papers_have_their_numbers_of_features(pipeline, sets, count):
    assert len(feature_names(pipeline, sets.split())) == count


@pytest.mark.parametrize(
    ("wanted", "cause"),
    [
        ("nothing", "no feature set 'nothing'"),
        ("methods", "no feature set 'methods'"),
        ("hrv.pulse", "rmssd"),
        ("waveform.260", "outside the window"),
        ("entropy@V1", "needs the lead 'V1'"),
        ("hrv@I", "not taken by lead"),
    ],
)
def test_features_that_a_pipeline_cannot_give_are_refused(wanted, cause):
    with pytest.raises(InputError, match=cause):
        feature_names(HostPipeline(leads=("I", "II")), [wanted])


def test_a_waveform_is_never_cut_short():
    with pytest.raises(InputError, match="Shorten the window"):
        feature_names(HostPipeline(window=Segment(30)), ["waveform"])
