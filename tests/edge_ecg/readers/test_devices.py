"""Each device's layout, written from a generated signal."""

import json

import numpy as np
import pytest

from edge_ecg.readers import read_recording
from tests.edge_ecg.readers.samples import assert_holds, ecg, lines, write


def counts(mv, gain=300, zero=512):
    return round(zero + gain * mv)


@pytest.mark.parametrize(
    ("rate_line", "unit_line", "value"),
    [
        ("Sample Rate,512.414 hertz", "Unit,µV", lambda text: text),
        ("Sample Rate,512.414 Hz", "Unit,µV", lambda text: text + ","),
        ("Messrate,512,414\xa0Hertz", "Einheit,µV", lambda text: text.replace(".", ",")),
        ('Fréquence,"512,414 hertz"', "Unité,µV", lambda text: f'"{text}"'.replace(".", ",")),
        (
            "Samplingsfrekvens,512,414 hertz",
            "Enhet,µV",
            lambda text: text.replace(".", ",").replace("-", "\u2212"),
        ),
        ("Fréquence;512;414 hertz", "Unité;µV", lambda text: text.replace(".", ";")),
        ("Frecuencia de muestreo,512,414 hercios", "Unidad,µV", lambda t: t.replace(".", ",")),
        ("Частота,512,414 герца", "Единица,мкВ", lambda text: text.replace(".", ",")),
        ("サンプルレート,512.414ヘルツ", "単位,µV", lambda text: text),
        ("采样速率,512.414赫兹", "单位,µV", lambda text: text),
        ("อัตราการสุ่ม,512.414 เฮิรตซ์", "หน่วย,µV", lambda text: text),
    ],
)
def test_apple_watch(tmp_path, rate_line, unit_line, value):
    above = ["Name,Jane Roe", 'Born,"May 17, 1961"', "Date,2024-03-01 09:00:00 +0100", "Symptoms,"]
    above += ["Version,1.90", 'Device,"Watch6,2"', rate_line, "", "", "Lead,Lead I", unit_line, ""]
    rows = lines(lambda i, t, mv: value(f"{mv * 1000 + i * 37 % 1000 / 1000:.3f}"), 512.414)
    recording = read_recording(write(tmp_path, above, rows))
    assert_holds(recording, 512.414, calibrated=True)
    assert "Roe" not in repr(recording) and "1961" not in recording.lead + str(recording.notes)


def test_polar_sensor_logger(tmp_path):
    def row(i, t, mv):
        arrived = (i // 73 + 1) * 73 / 130.16
        clock = f"2024-03-01T09:00:{arrived:06.3f}"
        return f"{clock};{599616 * 10**12 + round(t * 1e9)};{t * 1000};{mv * 1000:.0f}"

    heading = "Phone timestamp;sensor timestamp [ns];timestamp [ms];ecg [uV]"
    assert_holds(read_recording(write(tmp_path, heading, lines(row, 130.16))), 130.16)


def test_polar_ecg_logger(tmp_path):
    def row(i, t, mv):
        return f"{1709283600 * 10**9 + round(t * 1e9)},{mv}" + ",71,845" * (i % 130 == 0)

    assert_holds(read_recording(write(tmp_path, "time,ecg,hr,rr,marker", lines(row, 130))), 130)


def test_movesense_csv(tmp_path):
    rows = lines(lambda i, t, mv: f"{int(81234 + t * 1000)},{counts(mv, 2600, 0)}", 128)
    assert_holds(read_recording(write(tmp_path, "Timestamp,Count", rows)), 128, calibrated=False)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_movesense_json(tmp_path, encoding):
    values = [counts(mv, 2600, 0) for mv in ecg(128)[1]]
    packets = [
        {"ecg": {"Samples": values[i : i + 16], "Timestamp": 5000 + i * 1000 // 128}}
        for i in range(0, 1280, 16)
        if not 384 <= i < 640
    ]
    path = write(tmp_path, json.dumps({"data": packets}), name="ecg.json", encoding=encoding)
    assert_holds(read_recording(path), 128, missing=[(3, 5)])


@pytest.mark.parametrize("sensors", [["EDA", "ECGBIT"], ["RAW", "RAW"]])
def test_bitalino(tmp_path, sensors):
    columns = ["nSeq", "I1", "I2", "O1", "O2", "A1", "A2"]
    device = {"sensor": sensors, "column": columns, "sampling rate": 1000, "comments": "Jane Roe"}
    above = [
        "# OpenSignals Text File Format",
        "# " + json.dumps({"20:16": device}),
        "# EndOfHeader",
    ]
    rows = lines(lambda i, t, mv: f"{i % 16}\t0\t0\t0\t0\t{300 + i // 99}\t{counts(mv)}\t", 1000)
    del rows[4000:4009]  # a lost packet, which the counter shows
    recording = read_recording(write(tmp_path, above, rows))
    assert recording.lead.startswith("A2")
    assert (recording.rate_hz, len(recording.counts())) == (1000, 10_000)
    assert np.corrcoef(recording.counts()[4009:], ecg(1000)[1][4009:])[0, 1] > 0.9999


@pytest.mark.parametrize("formatted", [False, True])
def test_shimmer(tmp_path, formatted):
    names = [
        "Timestamp_Unix",
        "ECG_EMG_Status1",
        "ECG_IBI_LL_RA",
        "ECG_LA-RA_24BIT",
        "ECG_LL-RA_24BIT",
    ]
    heading = "".join(f"Shimmer_B64E_{name}_CAL\t" for name in names)
    units = ("yyyy/mm/dd hh:mm:ss.000" if formatted else "ms") + "\tno_units\tms\tmV\tmV\t"

    def row(i, t, mv):
        time = f"2024/03/01 09:00:{t:06.3f}" if formatted else f"{1709283600000 + t * 1000:.16E}"
        return f"{time}\t128.0\t-1.0\t{mv / 2 - 3}\t{mv + 7}\t"

    recording = read_recording(write(tmp_path, '"sep=\t"', heading, units, lines(row, 512)))
    assert "ECG_LL-RA" in recording.lead
    assert_holds(recording, 512, calibrated=True)


@pytest.mark.parametrize("heading", [True, False])
def test_openbci(tmp_path, heading):
    noise = np.random.default_rng(0).normal(0, 30, 2500)

    def row(i, t, mv):
        arrived = (i // 120 + 1) * 0.48
        signals = f"187500.02, {noise[i]:.2f}, {mv * 1000 + 45000:.2f}, {0.02 * (i % 10 == 0)}"
        return f"{i % 256:.1f}, {signals}, {1709283600 + arrived:.6f}, 09:00:{arrived:06.3f}"

    above = ["%OpenBCI Raw EXG Data", "%Number of channels = 3", "%Sample Rate = 250 Hz"]
    if heading:
        channels = ", ".join(f"EXG Channel {i}" for i in range(3))
        above.append(f"Sample Index, {channels}, Accel Channel 0, Timestamp, Timestamp (Formatted)")
    recording = read_recording(write(tmp_path, above, lines(row)))
    assert "by its signal" in recording.notes[0]
    assert_holds(recording, calibrated=True)


@pytest.mark.parametrize("resaved", [False, True])
def test_withings(tmp_path, resaved):
    def row(rate_hz):
        signal = ",".join(f"{mv * 1000:.0f}" for mv in ecg(rate_hz)[1])
        if resaved:
            return f"01.03.2024 09:00;1;{rate_hz};10;1;{signal};;Dr Roe"
        return f'"2024-03-01 09:00:00",1,{rate_hz},10,1,"{signal}",,"Dr Roe"'

    heading = "date,type,frequency,duration,wearposition,signal,doctor_assessment,doctor_name"
    path = write(tmp_path, heading.replace(",", ";" if resaved else ","), row(300), row(500))
    assert "2 recordings" in read_recording(path).notes[0]
    assert_holds(read_recording(path), 300, calibrated=True)
    assert_holds(read_recording(path, lead="1"), 500, calibrated=True)


BANNER = ["ets Jul 29 2019 12:21:46", "rst:0x1 (POWERON_RESET),boot:0x13", "AD8232 ready", ""]


@pytest.mark.parametrize(
    "row",
    [
        lambda value: f"{value}",
        lambda value: f"{value},",
        lambda value: f"ECG:{value}",
        lambda value: f"ECG: {value} LO: 0",
        lambda value: f"Min:0,Max:1023,ecg:{value}",
        lambda value: f"0 1023 {value}",
        lambda value: f">ecg:{value}",
    ],
)
def test_arduino_log(tmp_path, row):
    rows = lines(lambda i, t, mv: "!" if t < 1 or 5 <= t < 6 else row(counts(mv)))
    for at in (2000, 1000, 500):
        rows.insert(at, "BPM: 72")
    recording = read_recording(write(tmp_path, BANNER, rows, end="\r\n"), rate_hz=250)
    assert_holds(recording, missing=[(0, 1), (5, 6)])


def test_arduino_serial_monitor_stamps(tmp_path):
    def row(i, t, mv):
        return f"14:03:{(i // 10 + 1) * 0.04:06.3f} -> {'!' if 5 <= t < 6 else counts(mv)}"

    assert_holds(read_recording(write(tmp_path, lines(row))), missing=[(5, 6)])


def test_arduino_millis_without_heading(tmp_path):
    rows = lines(lambda i, t, mv: "!" if 5 <= t < 6 else f"{1000 + 4 * i},{counts(mv)}")
    assert_holds(read_recording(write(tmp_path, BANNER, rows)), missing=[(5, 6)])
