"""Blocks, skips, bridged gaps and torn samples, and both ends of a stream."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from edge_ecg import synthetic
from edge_ecg.binding import allocate, ffi, lib
from edge_ecg.core.config import Adc, describe_config
from edge_ecg.core.stream import CoreStream
from edge_ecg.limits import Limits
from edge_ecg.recording import GAP, to_counts
from edge_ecg.reference.pipeline import run_reference
from edge_ecg.results import Edge
from tests.edge_ecg.core import signals


def ecg(seconds, rate_hz=360, **options):
    return to_counts(synthetic.generate(seconds, rate_hz, **options).millivolts, 200)


def resampled(bundle, adc, counts):
    stream = CoreStream(bundle, adc, trace=["resampled"])
    stream.run([counts])
    return stream.take_trace("resampled")


class Device(CoreStream):
    """The public C calls, one by one."""

    def call(self, function, *arguments, samples):
        function(self._state, *arguments)
        self._stream.pushed += samples
        lib.ecg_process(self._state)

    def singly(self, counts):
        for value in counts.tolist():
            self.call(lib.ecg_push, value, value != GAP, samples=1)

    def in_blocks(self, counts, size, bits):
        if bits == 16:
            counts = np.maximum(counts, -(2**15)).astype(np.int16)
        push = lib.ecg_push_block16 if bits == 16 else lib.ecg_push_block
        while len(counts):
            block, counts = np.split(counts, [min(size, lib.ecg_room(self._state))])
            self.call(
                push, ffi.from_buffer(f"int{bits}_t[]", block), len(block), samples=len(block)
            )

    def everything(self):
        findings = self.finish()
        return [column.tolist() for column in vars(findings.beats).values()], findings.edges


holes = st.lists(
    st.tuples(st.floats(0, 1), st.integers(1, 150), st.sampled_from([GAP, 999, 32000]))
)


@settings(max_examples=30)
@given(
    rate_hz=st.sampled_from([100, 128, 360, 513.625, 2000]),
    size=st.integers(1, 700),
    bits=st.sampled_from([16, 32]),
    rail=st.sampled_from([999, 2**31 - 1]),
    holes=holes,
)
def test_blocks_give_what_single_samples_give(bundle, rate_hz, size, bits, rail, holes):
    counts = ecg(6, rate_hz)
    for place, length, value in holes:
        counts[int(place * len(counts)) :][:length] = value
    one, many = (Device(bundle, Adc(rate_hz, 200, GAP, rail), trace=["resampled"]) for _ in "ab")
    one.singly(counts)
    many.in_blocks(counts, size, bits)
    assert many.everything() == one.everything()
    np.testing.assert_array_equal(many.take_trace("resampled"), one.take_trace("resampled"))


def test_a_converter_that_wraps_at_32_bits_works_in_blocks(bundle):
    counts = ecg(10)
    wrapped = (counts * 4 + np.int64(2**31 + 2)).astype(np.int32)
    adc = Adc(360, 800)
    np.testing.assert_array_equal(
        resampled(bundle, adc, wrapped), resampled(bundle, adc, counts * 4)
    )


@settings(max_examples=20)
@given(
    rate_hz=st.sampled_from([100, 130.16, 360, 2000]),
    seconds=st.one_of(st.floats(0, 0.1), st.floats(0, 400)),
)
def test_a_skip_gives_what_invalid_samples_give(bundle, rate_hz, seconds):
    counts, samples = ecg(15, rate_hz, bpm=45), int(seconds * rate_hz)
    skipped, pushed = (Device(bundle, Adc(rate_hz, 200)) for _ in "ab")
    skipped.in_blocks(counts, 64, 32)
    skipped.call(lib.ecg_skip, samples, samples=samples)
    skipped.in_blocks(counts, 64, 32)
    pushed.in_blocks(np.r_[counts, np.full(samples, GAP, np.int32), counts], 10**6, 32)
    assert skipped.everything() == pushed.everything()


@pytest.mark.parametrize(("seconds", "remembered"), [(45, True), (300, False)])
def test_the_rhythm_before_an_arrest_is_forgotten_in_a_long_skip(bundle, seconds, remembered):
    arrest = to_counts(np.r_[signals.sinus(15, 360), signals.fibrillation(15, 360)], 200)
    device = Device(bundle, Adc(360, 200), trace=["energy"])
    device.in_blocks(arrest, 64, 32)
    device.call(lib.ecg_skip, seconds * 360, samples=seconds * 360)
    assert bool(device._state.machine.learnt) == remembered
    assert len(device.take_trace("energy")) < 150 * 128


def test_skipping_a_month_takes_few_ticks_and_keeps_the_time(bundle):
    counts, month = ecg(10), 30 * 86400 * 360
    device = Device(bundle, Adc(360, 200), trace=["energy"])
    device.in_blocks(counts, 64, 32)
    lib.ecg_skip(device._state, month)
    device.call(lib.ecg_push_block, counts[:32].tolist(), 32, samples=month + 32)
    device.in_blocks(counts[32:], 64, 32)
    samples = device.finish().beats.sample
    before, after = samples[samples < len(counts)], samples[samples > month]
    np.testing.assert_allclose(after[-8:] - month - len(counts), before[-8:], atol=1)
    assert len(device.take_trace("energy")) < 200 * 128


@pytest.mark.parametrize("rate_hz", [100, 250, 360, 2000])
def test_short_gaps_are_bridged_and_end_no_episode(bundle, rate_hz):
    adc, counts = Adc(rate_hz, 200), ecg(60, rate_hz, bpm=42, pattern="N")
    whole = CoreStream(bundle, adc).run([counts])
    for i, start in enumerate(range(rate_hz // 3, len(counts), rate_hz)):
        counts[start : start + 1 + i % 3 * (rate_hz > 100)] = GAP
    between = whole.beats.sample[20] + int(0.6 * rate_hz)
    counts[between : between + int(0.045 * rate_hz)] = GAP
    for found in CoreStream(bundle, adc).run([counts]), run_reference(bundle, adc, counts).findings:
        assert [edge[1:] for edge in found.edges] == [("bradycardia", True), ("bradycardia", False)]
        np.testing.assert_allclose(found.beats.sample, whole.beats.sample, atol=0.02 * rate_hz)


def test_a_bridge_is_a_straight_line(bundle):
    ramp = np.arange(0, 7200, 10, dtype=np.int32)
    holed = np.where((ramp > 3000) & (ramp < 3150), GAP, ramp)
    adc = Adc(360, 200)
    np.testing.assert_array_equal(resampled(bundle, adc, holed), resampled(bundle, adc, ramp))


@pytest.mark.parametrize(("lost", "period"), [(25, 3600), (1, 2), (12, 18)])
def test_longer_gaps_and_signal_that_is_mostly_missing_are_unusable(bundle, lost, period):
    counts = ecg(20)
    counts[(np.arange(len(counts)) - 1000) % period < lost] = GAP
    assert "unusable" in {
        edge.kind for edge in CoreStream(bundle, Adc(360, 200)).run([counts]).edges
    }


@pytest.mark.parametrize("gap", [0, 2, 400])
@pytest.mark.parametrize("torn", [3, 2900, 2**30])
def test_a_torn_first_sample_does_not_ring(bundle, gap, torn):
    adc, counts = Adc(360, 200), ecg(10) + 512
    at = gap and 1500 + gap
    counts[at - gap : at] = GAP
    intact = resampled(bundle, adc, counts)
    counts[at] = torn
    assert np.abs(resampled(bundle, adc, counts) - intact).max() < 4096 * 30  # microvolts


@pytest.mark.parametrize("rate_hz", [100, 360, 513.625, 2000])
@pytest.mark.parametrize("extra", [0, 1, 7])
def test_open_episodes_end_after_the_last_sample(bundle, rate_hz, extra):
    adc, ends = Adc(rate_hz, 200), []
    counts = np.r_[ecg(25, rate_hz, bpm=42, pattern="N"), np.full(extra, GAP, np.int32)]
    device = Device(bundle, adc)
    on_event = ffi.callback("void(void *, const ecg_event *)", lambda _, e: ends.append(e.sample))
    device._state.handlers.on_event = on_event  # the host's own would clip the position
    device.run([counts])
    assert ends[-1] == len(counts)
    assert run_reference(bundle, adc, counts).findings.edges[-1].sample == len(counts)


def test_a_flat_recording_is_unusable_from_end_to_end(bundle):
    edges = CoreStream(bundle, Adc(360, 200)).run([np.zeros(3601, np.int32)]).edges
    assert edges == [Edge(0, "unusable", True), Edge(3601, "unusable", False)]


def test_limits_can_change_while_it_runs(bundle):
    stream, counts = CoreStream(bundle, Adc(360, 200)), ecg(60, bpm=70, pattern="N")
    assert stream.push(counts[:10_000]).edges == []
    stream.set_limits(Limits(bradycardia_bpm=80))
    assert [edge.kind for edge in stream.push(counts[10_000:]).edges] == ["bradycardia"]


@pytest.mark.parametrize(
    ("path", "value"),
    [
        ("step_q24", 0),
        ("detector.inputs", 3),
        ("detector.outputs", 3),
        ("af.inputs", 3),
        ("af.outputs", 2),
        ("network.arena_bytes", 65535),
    ],
)
def test_init_refuses_a_configuration_that_would_hang_or_overrun(bundle, path, value):
    config, _kept = allocate("ecg_config", describe_config(bundle, Adc(360, 200)))
    state, handlers = ffi.new("ecg_state *"), ffi.new("ecg_handlers *")
    assert lib.ecg_init(state, config, handlers) == lib.ECG_OK
    part, _, member = path.rpartition(".")
    setattr(getattr(config[0], part) if part else config[0], member, value)
    assert lib.ecg_init(state, config, handlers) == lib.ECG_ERR_CONFIG
