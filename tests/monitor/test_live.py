"""Live sources and their faults, on a clock that the test moves."""

import numpy as np
import pytest

from benchmarks.monitor_rig import Sensor, wait_for
from edge_ecg.errors import InputError
from edge_ecg.monitor.alarms import Alarms
from edge_ecg.monitor.ports import SerialPort
from edge_ecg.monitor.settings import Settings
from edge_ecg.monitor.vitals import SignalWatch
from edge_ecg.recording import GAP, to_counts
from edge_ecg.synthetic import generate
from firmware_export.generation.streaming import as_lines
from tests.monitor.rig import GAIN, RATE_HZ, Bedside, Clock, core_beats, ecg, ecg_with_pause, pairs


@pytest.fixture
def beating():
    bedside = Bedside()
    bedside.send(ecg(12, pattern="N"))
    assert bedside.status["signal"] == "good"
    assert bedside.status["heart_rate_bpm"] == pytest.approx(72, abs=2)
    return bedside


def assert_not_healthy(bedside, signal):
    assert (bedside.status["signal"], bedside.status["heart_rate_bpm"]) == (signal, None)
    assert bedside.alarms == [signal]
    assert bedside.status["sound"]


def assert_recovers(bedside):
    bedside.send(ecg(10, pattern="N"))
    assert bedside.status["signal"] == "good"
    assert bedside.status["heart_rate_bpm"] == pytest.approx(72, abs=2)
    assert bedside.alarms == []


def test_live_beats_are_those_of_the_whole_signal():
    counts, bedside = ecg(30), Bedside()
    bedside.wait(4)  # the first sample is sample 0, however late
    bedside.send(counts)
    bedside.session.finish("ended")
    assert pairs(bedside.messages) == core_beats(counts)
    truth = generate(30, RATE_HZ).sample
    assert np.abs([sample for sample, _ in pairs(bedside.messages)] - truth).max() <= 0.15 * RATE_HZ


def test_a_stalled_source_shows_in_2_s_and_time_keeps_running(beating):
    beating.wait(2)
    assert_not_healthy(beating, "no_signal")
    beating.wait(18)
    assert beating.status["time_s"] == pytest.approx(32, abs=0.01)
    assert_recovers(beating)
    [event] = beating.session.events()
    assert (event["kind"], event["cause"]) == ("unusable", "no_signal")
    assert (event["start_s"], event["end_s"]) == pytest.approx((12, 32), abs=1)


def test_a_late_burst_is_no_stall(beating):
    beating.step(as_lines(ecg(5)), seconds=5)
    assert beating.status["time_s"] == 17
    assert "no_signal" not in [message.get("kind") for message in beating.messages]


def test_samples_lost_while_the_monitor_slept_become_a_gap(beating):
    assert beating.step(as_lines(ecg(2)), seconds=60).missing == 58 * RATE_HZ


def test_a_file_poured_in_may_wait_for_the_outputs_and_a_live_signal_may_not(beating):
    assert not beating.step(as_lines(ecg(20))).more
    assert beating.step(as_lines(ecg(60))).more
    assert beating.step(as_lines(ecg(5)), seconds=600).missing == 0


@pytest.mark.parametrize(
    ("counts", "seconds"),
    [([GAP] * 5, 0.5), ([GAP, GAP, 3, 900, 7], 1), ([512] * 5, 2.2)],
    ids=["flag", "flickering flag", "flat line"],
)
def test_lead_off_shows_at_once(beating, counts, seconds):
    beating.send(np.tile(counts, round(seconds * RATE_HZ / 5)))
    assert_not_healthy(beating, "lead_off")
    beating.send(np.tile(counts, 4 * RATE_HZ))
    assert_not_healthy(beating, "lead_off")
    assert_recovers(beating)


def test_counts_that_jump_to_a_rail_are_lead_off_and_a_clipped_peak_is_signal():
    bedside = Bedside(rails=(0, 1023))
    assert bedside.step(b"0\n1\n1023\n1023\n").counts.tolist() == [GAP, 1, GAP, GAP]
    assert bedside.step(b"900\n1023\n1030\n900\n").counts.tolist() == [900, 1023, 1023, 900]


def test_lasting_noise_raises_its_alarm(beating):
    noise = to_counts(np.random.default_rng(0).standard_normal(30 * RATE_HZ), GAIN)
    beating.send(noise[: 8 * RATE_HZ])
    assert "unusable" not in beating.alarms
    beating.send(noise[8 * RATE_HZ :])
    assert "unusable" in beating.alarms
    assert beating.status["heart_rate_bpm"] is None


def test_noise_with_brief_usable_stretches_is_one_alarm():
    messages, changes = [], {}
    watch = SignalWatch(Alarms(Settings(), messages.append, Clock()), unusable_s=10)
    for second, noisy in enumerate(([True] * 4 + [False] * 3) * 5 + [False] * 9):
        watch.update(second + 1, "unusable" if noisy else "beats", second // 7 * 7, any_beats=True)
        changes = {each["change"]: second + 1 for each in messages} | changes
    assert (changes, len(messages)) == ({"raised": 16, "ended": 38, "cleared": 38}, 3)


def test_garbage_alone_is_no_signal(beating):
    rng = np.random.default_rng(1)
    for _ in range(50):
        beating.step(rng.bytes(1000) + b"\n7\n\xff" * (rng.random() < 0.2))
    assert_not_healthy(beating, "no_signal")
    assert [each["kind"] for each in beating.messages if "change" in each] == ["no_signal"]
    assert "--baud" in beating.status["warnings"]["garbage"]
    assert beating.status["time_s"] == pytest.approx(17, abs=0.01)
    beating.step(b"\n")
    assert_recovers(beating)
    beating.send(ecg(25))
    assert beating.status["warnings"] == {}


def test_a_garbled_line_moves_no_beat():
    counts, bedside = ecg(20), Bedside()
    bedside.send(counts[:2500])
    bedside.step(b"\x00\xfe4\n", seconds=0)
    bedside.send(counts[2501:])
    bedside.session.finish("ended")
    counts[2500] = GAP
    assert pairs(bedside.messages) == core_beats(counts)


def test_one_bad_line_a_second_loses_no_beat():
    counts, bedside = ecg(120), Bedside()
    rows = as_lines(counts).splitlines(keepends=True)
    rows[100::RATE_HZ] = [b"5\xfe2\n"] * 120
    for start in range(0, len(rows), RATE_HZ):
        bedside.step(b"".join(rows[start : start + RATE_HZ]), seconds=1)
    bedside.session.finish("ended")
    found, clean = (
        [at for at, _ in each] for each in (pairs(bedside.messages), core_beats(counts))
    )
    np.testing.assert_allclose(found, clean, atol=2)
    assert not {"unusable", "lead_off"} & {each.get("kind") for each in bedside.messages}


def test_a_flat_line_is_no_good_signal_and_has_a_duration():
    bedside = Bedside()
    bedside.send(ecg_with_pause(length_s=15)[: 32 * RATE_HZ], per_step=RATE_HZ)
    assert (bedside.status["signal"], bedside.status["heart_rate_bpm"]) == ("flat", None)
    assert bedside.status["signal_s"] == pytest.approx(12, abs=0.2)


@pytest.mark.parametrize(("per_step", "warned"), [(25, False), (24, True), (50, True)])
def test_the_true_rate_is_measured(per_step, warned):
    bedside = Bedside()
    bedside.send(ecg(40), per_step)
    assert bedside.status["measured_rate_hz"] == pytest.approx(10 * per_step, rel=1e-3)
    assert (f"{10 * per_step} Hz, not 250" in bedside.status["warnings"].get("rate", "")) == warned


@pytest.mark.parametrize("gain", [100, 40_000])
def test_the_gain_is_estimated_once_an_ecg_comes(gain):
    made, bedside = generate(20, RATE_HZ), Bedside(gain=None)
    bedside.send(np.full(RATE_HZ, GAP))
    assert_not_healthy(bedside, "lead_off")
    bedside.send(to_counts(made.millivolts + 50, gain))
    bedside.session.finish("ended")
    assert 0.7 < bedside.status["counts_per_mv"] / gain < 1.5
    assert not bedside.status["calibrated"]
    found = np.array([sample for sample, _ in pairs(bedside.messages)]) - RATE_HZ
    assert np.abs(found[-20:] - made.sample[-20:]).max() <= 0.15 * RATE_HZ


def test_unplugging_and_replugging(tmp_path):
    bedside = Bedside(port=SerialPort(str(tmp_path / "tty"), 115200))

    def send(counts):
        for part in np.array_split(counts, len(counts) // 250):
            wanted = bedside.status["sample"] + len(part)
            sensor.send(as_lines(part))
            wait_for(lambda: bedside.step(seconds=0) and bedside.status["sample"] >= wanted)  # noqa: B023

    bedside.step()
    assert_not_healthy(bedside, "no_signal")
    assert "Waiting for" in bedside.status["warnings"]["port"]
    for _ in range(2):
        sensor = Sensor(tmp_path / "tty")
        bedside.wait(0.2)
        send(ecg(10, pattern="N"))
        assert bedside.status["heart_rate_bpm"] == pytest.approx(72, abs=2)
        assert (bedside.alarms, bedside.status["warnings"]) == ([], {})
        sensor.unplug()
        bedside.wait(0.3)
        assert_not_healthy(bedside, "no_signal")
        assert "unplugged" in bedside.status["warnings"]["port"]


def test_a_port_in_use_and_a_plain_file_are_refused(tmp_path):
    sensor = Sensor(tmp_path / "tty")
    first = SerialPort(str(sensor.path), 115200)
    with pytest.raises(InputError, match="Another program is using"):
        SerialPort(str(sensor.path), 115200)
    first.close()
    sensor.unplug()
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match="did not open as a serial port"):
        SerialPort(str(tmp_path / "file"), 115200)
