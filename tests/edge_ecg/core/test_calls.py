"""Provisional peaks, vital signs, the Bluetooth helper, and saving a patient."""

import struct
import zlib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edge_ecg import measures, synthetic
from edge_ecg.binding import ffi, lib
from edge_ecg.core.config import Adc
from edge_ecg.core.stream import CoreStream
from edge_ecg.core.vitals import HeartRate
from edge_ecg.recording import GAP, to_counts

ADC = Adc(360, 200)


def ecg(seconds, rate_hz=360, **options):
    return to_counts(synthetic.generate(seconds, rate_hz, **options).millivolts, 200)


def started(bundle, counts, adc=ADC):
    stream = CoreStream(bundle, adc, trace=["peak", "vitals"])
    return stream, stream.push(counts).beats, ffi.addressof(stream._stream[0], "vitals")


@pytest.mark.parametrize(("rate_hz", "bpm"), [(100, 45), (360, 72), (1000, 160)])
def test_each_beat_has_one_provisional_peak_within_250_ms(bundle, rate_hz, bpm):
    counts = ecg(30, rate_hz, bpm=bpm, pattern="N" if bpm > 100 else "NNNNVNNS")
    stream, beats, _ = started(bundle, counts, Adc(rate_hz, 200))
    samples, called = stream.take_trace("peak").astype(np.int64).T
    assert (called + 1 - samples).max() <= 0.25 * rate_hz
    settled = samples[(samples >= beats.sample[1]) & (samples <= beats.sample[-1])]
    assert settled.tolist() == beats.sample[1:].tolist()
    assert (
        beats.label.tolist()
        == CoreStream(bundle, Adc(rate_hz, 200)).push(counts).beats.label.tolist()
    )


def test_there_are_no_peaks_in_a_gap_or_once_they_are_turned_off(bundle):
    stream, _, _ = started(bundle, ecg(10))
    stream.push(np.full(200, GAP, np.int32))
    assert len(stream.take_trace("peak")) > 8
    stream.push(np.full(2000, GAP, np.int32))
    lib.ecg_set_peak_handler(stream._state, ffi.NULL)
    assert len(stream.push(ecg(10)).beats) > 5
    assert len(stream.take_trace("peak")) == 0


@given(st.lists(st.one_of(st.just(0), st.integers(190, 9000)), max_size=90))
def test_the_heart_rate_is_the_mean_of_12_intervals_or_6_s(intervals_ms):
    rate, recent = HeartRate(), []
    for rr_ms in intervals_ms:
        rate.add(100.0, rr_ms)
        recent = [*recent, rr_ms][-12:] if rr_ms else []
        while len(recent) > 2 and sum(recent[1:]) >= 6000:
            del recent[0]
        expected = pytest.approx(60_000 / np.mean(recent), abs=0.501) if len(recent) > 1 else None
        assert (rate.bpm(106.0), rate.bpm(106.1)) == (expected, None)


def test_rmssd_is_that_of_the_analysis_and_leaves_ectopic_beats_out(bundle):
    stream, beats, _ = started(bundle, ecg(90, pattern="NNNNNNNNNVNNNNNNNS"))
    assert {"V", "S"} < set(beats.label)
    times_s = beats.sample / 360
    normal = measures.normal_intervals(times_s, beats.rr_ms, beats.label, [])
    expected = measures.variability(times_s[-64:], normal[-64:])["rmssd_ms"]
    rmssd_ms = stream.take_trace("vitals")[:, 1]
    assert rmssd_ms[-1] == pytest.approx(expected, abs=0.6)
    assert (rmssd_ms[:11] == -1).all()


def test_the_quality_falls_with_noise_and_all_lapses_with_a_lead_off(bundle):
    noise = np.random.default_rng(0).normal(0, 200, 7200)
    qualities = []
    for noise_mv in (0.15, 0.08, 0):
        stream, _, vitals = started(
            bundle, (ecg(20, pattern="N") + noise_mv * noise).astype(np.int32)
        )
        qualities.append(lib.ecg_signal_quality(vitals, stream._state))
    assert qualities[0] < qualities[1] < qualities[2] == 100
    assert lib.ecg_heart_rate_bpm(vitals, stream._state) == pytest.approx(72, abs=2)
    stream.push(np.full(720, GAP, np.int32))
    assert measurement(vitals, stream) == (0, False, pytest.approx([833] * 9, abs=120))
    assert lib.ecg_signal_quality(vitals, stream._state) == 0


def measurement(vitals, stream, room=20):
    """The rate, contact and intervals in ms, as the GATT Specification Supplement lays them out."""
    out = ffi.new("uint8_t[]", room)
    data = bytes(out[0 : lib.ecg_heart_rate_measurement(vitals, stream._state, out, room)])
    flags, rest = data[0], data[3 if data[0] & 1 else 2 :]
    assert flags & 0b11101100 == 0b100  # contact is supported; no energy, and nothing reserved
    assert bool(flags & 0x10) == bool(rest)
    [bpm] = struct.unpack_from("<H" if flags & 1 else "<B", data, 1)
    return bpm, bool(flags & 2), [round(rr / 1.024) for (rr,) in struct.iter_unpack("<H", rest)]


def test_measurements_hold_each_interval_once_and_in_order(bundle):
    stream, beats, vitals = started(bundle, ecg(15))
    first, second, third = (measurement(vitals, stream) for _ in range(3))
    assert (len(first[2]), third[2]) == (9, [])
    assert first[2] + second[2] == beats.rr_ms[1:].tolist()
    assert first[:2] == (lib.ecg_heart_rate_bpm(vitals, stream._state), True)
    assert lib.ecg_heart_rate_measurement(vitals, stream._state, ffi.NULL, 2) == 0


def test_a_rate_over_255_takes_16_bits(bundle):
    stream, _, vitals = started(bundle, ecg(10))
    for rr_ms in (0, 200, 200):
        lib.ecg_vitals_interval(vitals, rr_ms, False)
    assert measurement(vitals, stream, room=6) == (300, True, [200])


@given(st.binary(max_size=64), st.binary(max_size=64))
def test_the_crc_is_zlibs(head, tail):
    assert lib.ecg_crc32(lib.ecg_crc32(0, head, len(head)), tail, len(tail)) == zlib.crc32(
        head + tail
    )


@pytest.fixture(scope="module")
def patient(bundle):
    saved = ffi.new("ecg_patient *")
    stream, _, _ = started(bundle, ecg(60, pattern="N"))
    lib.ecg_save(stream._state, saved)
    return saved


def test_a_restored_patient_is_known_from_the_first_beat(bundle, patient):
    truth = synthetic.generate(20, pattern="VVVVVVNNNNNNNNNNNNNNNNNNNNNNNN")
    counts = to_counts(truth.millivolts, 200)
    cold, warm = (CoreStream(bundle, ADC, trace=["context"]) for _ in "ab")
    assert lib.ecg_restore(warm._state, patient) == lib.ECG_OK
    cold.run([counts])
    beats = warm.run([counts]).beats
    np.testing.assert_allclose(beats.sample, truth.sample, atol=15)
    assert beats.rr_ms[0] == 0
    assert beats.label[:6].tolist() == ["V"] * 6
    learnt, blank = warm.take_trace("context")[0], cold.take_trace("context")[0]
    assert (blank["beats"], learnt["beats"] > 60) == (0, True)
    assert learnt["like_dominant"] < 160 < blank["like_dominant"]


def test_another_patient_is_learnt_afresh(bundle, patient):
    counts = -ecg(60, bpm=95, pattern="N") // 6
    stream = CoreStream(bundle, ADC)
    lib.ecg_restore(stream._state, patient)
    beats = stream.run([counts]).beats
    assert len(beats) > 90
    assert set(beats.label[-40:]) == {"N"}


def test_a_patient_saved_in_a_ventricular_run_locks_no_later_beats_into_it(bundle):
    times = np.r_[np.arange(0.5, 20, 0.8), np.arange(20.1, 40, 0.4)]
    wide_then_narrow = synthetic.render(times, np.where(times < 20, "V", "N"), 26).millivolts
    before, after = CoreStream(bundle, ADC), CoreStream(bundle, ADC)
    before.push(to_counts(wide_then_narrow, 200))
    lib.ecg_save(before._state, saved := ffi.new("ecg_patient *"))
    assert saved.beats.context.strain > 5 and lib.ecg_restore(after._state, saved) == lib.ECG_OK
    found = after.run([ecg(90, bpm=150, pattern="N")])
    assert set(found.beats.label[found.beats.sample > 60 * 360]) == {"N"}
    assert all(edge.sample < 60 * 360 for edge in found.edges if edge.kind == "vt")


def test_restore_refuses_damage_another_gain_and_a_running_stream(bundle, patient):
    fresh, other = CoreStream(bundle, ADC), CoreStream(bundle, Adc(360, 400))
    before, memory = bytes(ffi.buffer(fresh._state)), np.frombuffer(ffi.buffer(patient), np.uint8)
    for at in range(len(memory)):
        memory[at] ^= 0x10
        assert lib.ecg_restore(fresh._state, patient) == lib.ECG_ERR_DAMAGED
        memory[at] ^= 0x10
    assert lib.ecg_restore(fresh._state, ffi.new("ecg_patient *")) == lib.ECG_ERR_DAMAGED
    assert bytes(ffi.buffer(fresh._state)) == before
    assert lib.ecg_restore(other._state, patient) == lib.ECG_ERR_MISMATCH
    fresh.push(ecg(1))
    assert lib.ecg_restore(fresh._state, patient) == lib.ECG_ERR_ARGUMENT
