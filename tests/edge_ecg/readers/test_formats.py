"""The formats of other programs, archives, and the limits on all of them."""

import gc
import gzip
import io
import lzma
import struct
import tempfile
import zipfile
import zlib

import h5py
import mne
import numpy as np
import pandas
import pydicom
import pytest
import scipy.io

from edge_ecg.readers import read_leads, read_recording, source
from edge_ecg.readers.formats import json_file
from edge_ecg.readers.text import rows
from tests.edge_ecg.readers import writers
from tests.edge_ecg.readers.samples import assert_holds, ecg, refusal, write
from tests.edge_ecg.readers.test_binary import record
from tests.edge_ecg.readers.writers import MV, NAME, SECONDS, START, UV, WRITERS, saved


@pytest.mark.parametrize("kind", WRITERS)
def test_format(tmp_path, kind):
    recording = read_recording(WRITERS[kind](tmp_path))
    assert_holds(recording, seconds=SECONDS, calibrated=kind != "wav")
    assert recording.start == (None if kind == "wav" else START)
    assert NAME not in f"{recording.name} {recording.lead} {recording.notes}"
    assert NAME not in refusal(WRITERS[kind](tmp_path), lead="none")


def test_no_patient_field_reaches_an_output(tmp_path, edge_ecg_cli):
    path, out = writers.dicom(tmp_path), tmp_path / "out"
    done = edge_ecg_cli("analyze", path, "--report", "--out", out)
    written = [file.read_text("latin-1") for file in out.iterdir()]
    assert done.status == 0 and len(written) == 5
    assert not any(f"{NAME}^" in text or "Jane" in text for text in [done.out, *written])


def test_dicom_as_pydicom_reads_it():
    path = pydicom.examples.get_path("waveform")
    expected = pydicom.dcmread(path).waveform_array(0).T / 1000
    assert np.array([lead.millivolts() for lead in read_leads(path)]) == pytest.approx(expected)


@pytest.mark.parametrize("layout", [("MULTIPLEXED", "INT_16"), ("VECTORIZED", "IEEE_FLOAT_32")])
def test_brainvision_as_mne_reads_it(tmp_path, layout):
    path = writers.brainvision(tmp_path, *layout)
    expected = mne.io.read_raw_brainvision(path, verbose="error").get_data()[1] * 1000
    assert read_recording(path.with_suffix(".eeg")).millivolts() == pytest.approx(expected)


def test_wav_from_a_sound_card(tmp_path):
    times = np.arange(SECONDS * 44_100) / 44_100
    scipy.io.wavfile.write(tmp_path / "e.wav", 44_100, np.interp(times, *ecg(seconds=SECONDS)))
    recording = read_recording(tmp_path / "e.wav")
    found = recording.millivolts()
    expected = np.interp(np.arange(len(found)) / recording.rate_hz, *ecg(seconds=SECONDS))
    assert recording.file_rate_hz == 44_100 and np.corrcoef(found, expected)[0, 1] > 0.999


def test_parquet_of_packets(tmp_path):
    table = {"time_ms": np.arange(0, 4000, 80), "ecg": list(UV.reshape(-1, 20))}
    pandas.DataFrame(table).to_parquet(tmp_path / "e.parquet")
    assert_holds(read_recording(tmp_path / "e.parquet"), seconds=SECONDS)


@pytest.mark.parametrize("kind", ["ishne", "kardia"])
def test_a_file_cut_short_is_read_with_a_note(tmp_path, kind):
    path = WRITERS[kind](tmp_path)
    recording = read_recording(saved(path, path.read_bytes()[:-200]))
    assert recording.millivolts(3) == pytest.approx(MV[:750]) and "truncated" in recording.notes[1]


def test_an_archive_of_several_files(tmp_path):
    notes, header = write(tmp_path, "About the study", name="README.txt"), record(tmp_path)
    other = write(tmp_path, "fs=250", [str(-value) for value in UV], name="other.csv")
    path = writers.zipped(tmp_path, notes, other)
    assert "'other.csv' was read" in read_recording(path).notes[0]
    path = writers.zipped(tmp_path, other, header.with_suffix(".dat"), header.with_suffix(".hea"))
    assert_holds(read_recording(path), calibrated=True)
    assert np.array_equal(read_recording(path / f"Jane {NAME}/other.csv").counts(), -UV)
    assert "no such file in the archive" in refusal(path / "gone.csv")


def test_unpacked_files_stay_in_their_folder_and_go_with_the_recording(tmp_path, monkeypatch):
    (scratch := tmp_path / "a/b/scratch").mkdir(parents=True)
    monkeypatch.setattr(tempfile, "tempdir", str(scratch))
    np.save(content := io.BytesIO(), MV)
    with zipfile.ZipFile(tmp_path / "e.zip", "w") as archive:
        archive.writestr("../../../e.npy.xz", lzma.compress(content.getvalue()))
    recording = read_recording(tmp_path / "e.zip", rate_hz=250)
    gc.collect()
    assert_holds(recording, seconds=SECONDS)
    assert all(scratch in file.parents for file in tmp_path.rglob("e.npy*"))
    del recording
    gc.collect()
    assert not list(scratch.iterdir())


def test_hdf5_reads_no_other_file(tmp_path):
    other = writers.hdf5(tmp_path)
    with h5py.File(tmp_path / "links.h5", "w") as file:
        file["ecg"] = h5py.ExternalLink(other, "/")
        file.create_dataset("raw", (500,), "i2", external=[(other, 0, 1000)])
    assert "no list" in refusal(tmp_path / "links.h5", rate_hz=250)


@pytest.mark.parametrize("entity", ['"1 2 3"', 'SYSTEM "secret.txt"'])
def test_xml_loads_no_entity(tmp_path, entity):
    path = writers.aecg(tmp_path, f"<!DOCTYPE AnnotatedECG [<!ENTITY e {entity}>]>")
    assert "entities" in refusal(path)


def test_a_workbook_loads_no_entity(tmp_path):
    with (
        zipfile.ZipFile(writers.xlsx(tmp_path)) as book,
        zipfile.ZipFile(tmp_path / "bad.xlsx", "w") as copy,
    ):
        for name in book.namelist():
            doctype = b'<!DOCTYPE worksheet [<!ENTITY e "1">]><worksheet'
            copy.writestr(name, book.read(name).replace(b"<worksheet", doctype))
    assert "damaged" in refusal(tmp_path / "bad.xlsx")


def zeros_in(kind, folder):
    zeros = np.zeros(4_000_000)
    if kind == "gz":
        return saved(folder / "z", gzip.compress(zeros.tobytes(), 9))
    if kind == "zip":
        return writers.zipped(folder, saved(folder / "z.csv", zeros.tobytes()))
    path = folder / f"z.{kind}"
    if kind == "npz":
        np.savez_compressed(path, ecg=zeros)
    elif kind == "mat":
        scipy.io.savemat(path, {"a": {"ecg": zeros}}, do_compression=True)
    elif kind == "parquet":
        pandas.DataFrame({"ecg": zeros}).to_parquet(path)
    else:
        with h5py.File(path, "w") as file:
            file.create_dataset("ecg", (10**12,), "i2", chunks=(1000,))
    return path


@pytest.mark.parametrize("kind", ["gz", "zip", "npz", "mat", "parquet", "h5"])
def test_unpacked_size_is_limited(tmp_path, monkeypatch, kind):
    monkeypatch.setattr(source, "_UNPACKED_BYTES", (1 << 20, 1 << 30))
    assert "unpacks to over" in refusal(zeros_in(kind, tmp_path), rate_hz=250)


def nested(kind, folder):
    path = folder / "deep"
    if kind == "mat":  # cells within cells, deep enough to overflow SciPy's stack
        start = struct.pack("<10I", 6, 8, 1, 0, 5, 8, 1, 1, 1, 0)
        cells = b"".join(struct.pack("<2I", 14, 48 * i - 8) + start for i in range(50_000, 0, -1))
        packed = zlib.compress(cells)
        header = b"MATLAB 5.0".ljust(124) + b"\0\1IM" + struct.pack("<2I", 15, len(packed))
        return saved(path, header + packed)
    if kind == "h5":
        with h5py.File(path, "w") as file:
            file["itself"] = file["/"]
        return path
    texts = {"xml": "<AnnotatedECG>" * 100, "json": '{"a":' * 100 + "1" + "}" * 100}
    return saved(path, texts.get(kind, "[" * 10**5))


@pytest.mark.parametrize("kind", ["mat", "h5", "xml", "json", "brackets"])
def test_nesting_is_limited(tmp_path, kind):
    assert "64 levels" in refusal(nested(kind, tmp_path))


def test_packing_is_limited(tmp_path):
    content = writers.csv(tmp_path).read_bytes()
    for _ in range(4):
        content = gzip.compress(content)
    assert "packed over 3 times" in refusal(saved(tmp_path / "e.gz", content))


@pytest.mark.parametrize("item", ["[],", "{},", "[0],\n"])
def test_json_of_many_containers_is_refused_unparsed(tmp_path, monkeypatch, item):
    monkeypatch.setattr(json_file, "_documents", None)
    assert "3,000,000 lists" in refusal(saved(tmp_path / "e.json", "[" + item * 3_000_000))


@pytest.mark.parametrize("junk", [b"no sample here\n", b"\n", b"1,2,3,4\n", None])
def test_junk_after_a_table_is_refused_early(tmp_path, monkeypatch, junk):
    monkeypatch.setattr(rows, "MOST_JUNK", 500_000)
    monkeypatch.setattr(rows, "MOST_EMPTY", 500_000)
    tail = junk * (2_000_000 // len(junk)) if junk else np.random.default_rng(0).bytes(2_000_000)
    path = write(tmp_path, "time,ecg", [f"{t},{mv}" for t, mv in zip(*ecg(250, 60), strict=True)])
    message = refusal(saved(path, path.read_bytes() + tail))
    assert "holds no samples" in message and ("line 15,002" in message or not junk)


def test_room_that_a_logger_reserved_is_no_junk(tmp_path):
    path = writers.csv(tmp_path)
    assert_holds(read_recording(saved(path, path.read_bytes() + bytes(5_000_000))), seconds=SECONDS)


@pytest.mark.parametrize(
    ("content", "name"),
    [
        (b"\n<!DOCTYPE html><p>1,2", "web page"),
        (b'<?xml version="1.0"?><html lang="en">', "web page"),
        (b'<?xml version="1.0"?><!DOCTYPE RestingECG><RestingECG>', "GE MUSE"),
        (b'<?xml version="1.0"?><svg>', "not HL7 aECG"),
        (b"version https://git-lfs.github.com/spec/v1\nsize 12", "git lfs pull"),
        (bytes(16) + b"SCPECG" + b"\x01\x02" * 99, "SCP-ECG"),
        (b"\x80\x04\x95" + bytes(20), "pickle"),
        (b"TDSm" + bytes(20), "TDMS"),
    ],
)
def test_other_formats_are_named(tmp_path, content, name):
    assert name in refusal(saved(tmp_path / "ecg.edf", content))
