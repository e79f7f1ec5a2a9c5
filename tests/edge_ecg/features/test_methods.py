import numpy as np
import pytest
import pywt
from hypothesis import given
from hypothesis import strategies as st
from PyEMD import EMD
from scipy import signal, stats
from vmdpy import VMD

from edge_ecg import synthetic
from edge_ecg.features.methods import emd, summaries, vmd
from edge_ecg.features.methods.delineation import delineate
from edge_ecg.features.methods.modwpt import lowest_packets


def windows_of(x, peaks):
    smooth = signal.sosfiltfilt(signal.butter(2, (0.5, 60), "bandpass", fs=360, output="sos"), x)
    return smooth[peaks[:, None] + np.arange(-130, 130)]


@pytest.fixture(params=["generated", "mitdb"])
def beats(request, data):
    if request.param == "generated":
        ecg = synthetic.generate(9, pattern="NVNS")
        return windows_of(ecg.millivolts, ecg.sample[1:7])
    import wfdb

    record = str(data("mitdb") / "208")
    peaks = wfdb.rdann(record, "atr", sampto=4000).sample[3:9]
    return windows_of(wfdb.rdrecord(record, sampto=4000).p_signal[:, 0], peaks)


def check_emd(rows):
    # Without its thresholds in absolute units, which would make the result depend on gain.
    oracle = EMD(
        svar_thr=0, std_thr=0, range_thr=0, total_power_thr=0, MAX_ITERATION=emd.MOST_SIFTS + 1
    )
    for row, functions in zip(rows, emd.decompose(rows), strict=True):
        expected = oracle(row)[:4]
        assert functions[: len(expected)] == pytest.approx(expected, abs=1e-9)
        assert not np.nan_to_num(functions[len(expected) + 1 :]).any()


def test_emd_matches_emd_signal_on_beats(beats):
    check_emd(beats)


@pytest.mark.parametrize("length", [12, 40, 150])
def test_emd_matches_emd_signal_at_every_kind_of_edge(length):
    check_emd(np.random.default_rng(length).standard_normal((12, length)).cumsum(axis=1))


@given(st.lists(st.integers(-3, 3), min_size=17, max_size=40))
def test_emd_of_plateaus_adds_up_to_the_row(values):
    functions = emd.decompose(np.array([values], float), 12)
    assert np.nansum(functions[0], axis=0) == pytest.approx(values, abs=1e-9)


def test_vmd_matches_vmdpy(beats):
    for row, modes in zip(beats, vmd.decompose(beats), strict=True):
        size = np.sqrt(np.mean(row**2))
        expected, _, centres = VMD(row / size, vmd.ALPHA, 0, 4, False, 1, vmd.TOLERANCE)
        assert modes / size == pytest.approx(expected[centres[-1].argsort()], abs=2e-3)


def test_vmd_separates_tones_in_every_row_of_a_long_batch():
    cycles = np.array([6, 60, 130, 200]) + np.random.default_rng(0).integers(0, 9, (150, 4))
    tones = np.cos(np.pi * cycles[..., None] * (np.arange(260) + 0.5) / 260)
    rows = np.vstack([tones.sum(axis=1), np.zeros(260)])
    modes = vmd.decompose(rows)
    assert np.abs(modes[:-1] - tones).max() < 0.01
    assert np.isnan(modes[-1]).all()


@pytest.mark.parametrize(("packets", "level"), [(8, 1), (4, 2), (2, 3), (1, 4)])
def test_lowest_packets_are_the_smooth_of_the_stationary_transform(packets, level):
    x = np.random.default_rng(0).standard_normal(512)
    expected = pywt.mra(x, "sym4", level, transform="swt")[0]
    assert lowest_packets(x, packets)[110:-110] == pytest.approx(expected[110:-110], abs=1e-9)


@pytest.mark.parametrize("packet", range(16))
def test_packets_rise_in_frequency_and_add_up(packet):
    tone = np.sin(2 * np.pi * (packet + 0.5) / 32 * np.arange(600))
    rebuilt = np.array([0 * tone, *(lowest_packets(tone, count) for count in range(1, 17))])
    assert np.diff(rebuilt, axis=0).std(axis=1).argmax() == packet
    assert rebuilt[-1] == pytest.approx(tone, abs=1e-9)


def waves_of(ecg, gain=1.0):
    rr = np.diff(ecg.sample, prepend=np.nan) / ecg.rate_hz
    after = np.append(rr[1:], np.nan)
    waves = delineate(gain * ecg.millivolts, ecg.rate_hz, ecg.sample + 2, rr, after)
    return waves.part(slice(2, None))


def steady(rate_hz, heart=None, labels="N" * 10):
    return synthetic.render(0.8 * np.arange(1, 11), labels, 9, rate_hz, heart=heart, noise_mv=0.004)


@pytest.mark.parametrize(("rate_hz", "gain"), [(250, 1), (360, -0.1), (1000, 8)])
def test_delineation_finds_the_drawn_waves(rate_hz, gain):
    waves = waves_of(steady(rate_hz), gain)
    for point, seconds in {"p": -0.17, "q": -0.03, "s": 0.033, "t": 0.27}.items():
        assert waves.between("r", point) == pytest.approx(seconds, abs=0.013), point
    assert waves.height["t"] / gain == pytest.approx(0.3, abs=0.06)
    # A Gaussian wave lasts about five of its deviations.
    assert waves.between("p_on", "p_off") == pytest.approx(0.11, abs=0.03)
    assert waves.between("t_on", "t_off") == pytest.approx(0.23, abs=0.04)
    assert waves.between("qrs_on", "qrs_off") == pytest.approx(0.09, abs=0.035)
    assert waves.pp_s == pytest.approx(0.8, abs=0.01)


def test_absent_waves_are_undefined_and_ventricular_beats_wide():
    no_p = waves_of(steady(250, synthetic.Heart(p=(-0.17, 0.02, 0.0))))
    assert np.isnan(no_p.time["p"]).all() and np.isfinite(no_p.time["t"]).all()
    no_t = waves_of(steady(250, synthetic.Heart(t=(0.27, 0.05, 0.0))))
    assert np.isnan(no_t.time["t"]).all() and np.isfinite(no_t.time["p"]).all()
    assert waves_of(steady(250, labels="V" * 10)).between("qrs_on", "qrs_off").min() > 0.12


def test_moments_match_scipy():
    x = np.random.default_rng(0).gamma(2, size=(5, 100))
    expected = [x.mean(1), x.var(1), stats.skew(x, 1), stats.kurtosis(x, 1)]
    assert np.array(summaries.moments(x)) == pytest.approx(np.array(expected))


def test_ellipse_radii_are_the_roots_of_the_eigenvalues():
    x = np.random.default_rng(0).standard_normal(50).cumsum()
    points = np.array([np.diff(x)[:-1], np.diff(x)[1:]])
    expected = np.sqrt(6 * np.linalg.eigvalsh(points @ points.T / 48))[::-1]
    assert summaries.ellipse_radii(x) == pytest.approx(expected)
