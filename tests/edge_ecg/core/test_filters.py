import cmsisdsp
import numpy as np
import pytest
from msgspec import structs
from scipy import signal

from edge_ecg import filters, synthetic
from edge_ecg.binding import ffi, lib
from edge_ecg.bundle.front_end import standard_front_end
from edge_ecg.core.config import Adc
from edge_ecg.core.stream import CoreStream
from edge_ecg.recording import to_counts
from edge_ecg.reference.pipeline import run_reference

STAGES = ("resampled", "clean", "band", "energy")


def cmsis_biquads(coefficients, x):
    sections = len(coefficients) // 5
    instance = cmsisdsp.arm_biquad_casd_df1_inst_q31()
    state, coefficients = np.zeros(4 * sections, np.int32), np.array(coefficients, np.int32)
    shift = 31 - lib.ECG_BIQUAD_BITS
    cmsisdsp.arm_biquad_cascade_df1_init_q31(instance, sections, coefficients, state, shift)
    return cmsisdsp.arm_biquad_cascade_df1_q31(instance, x.astype(np.int32))


def traces(counts, adc):
    stream = CoreStream(standard_front_end(), adc, trace=STAGES)
    stream.run([counts])
    return {name: stream.take_trace(name) for name in STAGES}


@pytest.mark.parametrize("band_hz", [(6.0, 22.0), (3.0, 40.0), (10.0, 12.0)])
def test_the_biquads_match_cmsis_dsp_even_on_the_input_that_gives_the_largest_sums(band_hz):
    designed = filters.design(structs.replace(standard_front_end(), band_hz=band_hz), 360)
    fixed = filters.to_fixed(designed, lib.ECG_BIQUAD_BITS)
    sections, limit = np.vstack([designed.clean[1:], designed.band]), fixed["limit"]
    responses = [signal.sosfilt(sections[:n], signal.unit_impulse(300)) for n in range(1, 5)]
    noise = np.random.default_rng(0).integers(-limit, limit, 2000)
    x = np.r_[noise, *(limit * np.sign(response[::-1]) for response in responses)].astype(int)
    history, ours = ffi.new("int32_t[10]"), []
    for value in x.tolist():
        lib.ecg_biquads(fixed["biquads"], history, value)
        ours.append(history[8])
    np.testing.assert_array_equal(ours, cmsis_biquads(fixed["biquads"], x))
    assert limit > 8 * 20_000  # 20 mV


@pytest.mark.parametrize(("counts_per_mv", "scale"), [(1, 8), (200, 1), (2621.44, 12), (1e7, 1)])
def test_the_gain_is_right_for_any_converter_and_for_large_signals(counts_per_mv, scale):
    adc = Adc(360, counts_per_mv)
    counts = to_counts(synthetic.generate(10).millivolts * scale, counts_per_mv)
    fixed, exact = traces(counts, adc), run_reference(standard_front_end(), adc, counts).stages
    for name in STAGES:
        assert np.linalg.norm(fixed[name] - exact[name]) < np.linalg.norm(exact[name]) / 300, name


@pytest.mark.parametrize("rate_hz", [100, 130.16, 360, 513.625, 2000])
def test_every_stage_is_within_50_db_of_scipy(rate_hz):
    adc = Adc(rate_hz, 20_000)
    counts = to_counts(synthetic.generate(20, rate_hz).millivolts + 300, adc.counts_per_mv)
    fixed, exact = traces(counts, adc), run_reference(standard_front_end(), adc, counts).stages
    for name in STAGES:
        error = np.linalg.norm(fixed[name] - exact[name])
        assert 20 * np.log10(np.linalg.norm(exact[name]) / error) >= 50, name


@pytest.mark.parametrize("mains_hz", [50, 60])
@pytest.mark.parametrize(("rate_hz", "times"), [(200, 20), (360, 30), (1000, 30)])
def test_mains_hum_is_cut(mains_hz, rate_hz, times):
    hum = np.sin(2 * np.pi * mains_hz * np.arange(10 * rate_hz) / rate_hz)
    clean_mv = traces(to_counts(hum, 1000), Adc(rate_hz, 1000))["clean"][640:1200] / 4096e3
    assert clean_mv.std() < hum.std() / times
