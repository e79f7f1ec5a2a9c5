"""Every request here goes to a loopback server that the test starts."""

import hashlib
import json
import random
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace

import pytest

from edge_ecg.databases import RECORD_SETS, Record, find_records, read_reference
from training.data import download

FILES = {
    "RECORDS": b"100\n",
    "100.hea": b"100 1 360 1000\n",
    "100.dat": random.Random(0).randbytes(200_000),
    "100.atr": b"\0\0",
}


def checksums(files):
    lines = (f"{hashlib.sha256(content).hexdigest()} {name}\n" for name, content in files.items())
    return "".join(lines).encode()


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        site = self.server.site
        name = self.path.split("/", 3)[3]
        start = int(self.headers.get("Range", "bytes=0-")[6:-1])
        site.requests.append((name, start))
        start *= site.ranges
        if refusals := site.refusals.get(name):
            self.send_response(refusals.pop(0))
            if site.retry_after:
                self.send_header("Retry-After", site.retry_after)
            self.send_header("Content-Length", "0")
            return self.end_headers()
        if name not in site.files or start >= site.fails_from:
            return self.send_error(404 if name not in site.files else 503)
        if start >= len(site.files[name]):
            return self.send_error(416)
        self.send_response(206 if start else 200)
        self.send_header("Content-Length", str(len(site.files[name]) - start))
        self.end_headers()
        self.wfile.write(site.files[name][start:][: site.cut_after])

    def log_message(self, *arguments):
        pass


@pytest.fixture(autouse=True)
def site(tmp_path, monkeypatch):
    server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
    listed = FILES | {"mitdbdir/index.htm": b"", "../outside.dat": b""}
    files = FILES | {"SHA256SUMS.txt": checksums(listed)}
    server.site = SimpleNamespace(
        files=files, requests=[], ranges=True, cut_after=None, fails_from=10**9
    )
    server.site.refusals, server.site.retry_after, server.site.pauses_s = {}, "", []
    monkeypatch.setattr(download, "time", SimpleNamespace(sleep=server.site.pauses_s.append))
    threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
    monkeypatch.setenv("EDGE_ECG_MIRROR", f"http://127.0.0.1:{server.server_port}")
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setenv("EDGE_ECG_DATA", str(tmp_path))
    yield server.site
    server.shutdown()
    server.server_close()


def contents(folder):
    return {file.name: file.read_bytes() for file in folder.iterdir()}


def status(edge_ecg_cli):
    return json.loads(edge_ecg_cli("data", "--json").out.splitlines()[0])["status"]


def interrupt(site, edge_ecg_cli):
    site.cut_after, site.fails_from = 70_000, 1
    result = edge_ecg_cli("data", "mitdb")
    site.cut_after, site.fails_from, site.requests = None, 10**9, []
    return result


def test_downloads_the_records_and_then_needs_no_server(site, tmp_path, edge_ecg_cli):
    assert status(edge_ecg_cli) == "absent"
    result = edge_ecg_cli("data", "mitdb")
    assert result.status == 0 and "Moody and Mark" in result.out
    assert contents(tmp_path / "mitdb") == site.files
    assert [path.name for path in tmp_path.iterdir()] == ["mitdb"]
    assert status(edge_ecg_cli) == "present"
    site.requests.clear()
    assert edge_ecg_cli("data", "mitdb").status == 0
    assert site.requests == []


def test_an_interrupted_download_is_no_database_and_resumes(site, tmp_path, edge_ecg_cli):
    result = interrupt(site, edge_ecg_cli)
    assert result.status == 2 and "503" in result.err
    assert not (tmp_path / "mitdb").exists() and status(edge_ecg_cli) == "interrupted"

    assert edge_ecg_cli("data", "mitdb").status == 0
    asked = dict(site.requests)
    assert "100.hea" not in asked and 50_000 < asked["100.dat"] <= 70_000
    assert contents(tmp_path / "mitdb") == site.files


@pytest.mark.parametrize("trouble", ["no ranges", "bad bytes", "too long", "drops"])
def test_recovers(site, tmp_path, edge_ecg_cli, trouble):
    interrupt(site, edge_ecg_cli)
    partial = tmp_path / ".mitdb.partial" / ".100.dat.partial"
    site.ranges = trouble != "no ranges"
    site.cut_after = 20_000 if trouble == "drops" else None
    if size := {"bad bytes": 1000, "too long": 300_000}.get(trouble):
        partial.write_bytes(bytes(size))
    assert edge_ecg_cli("data", "mitdb").status == 0
    assert contents(tmp_path / "mitdb") == site.files


def test_gives_up_on_a_connection_that_brings_nothing_new(site, edge_ecg_cli):
    site.ranges, site.cut_after = False, 20_000
    result = edge_ecg_cli("data", "mitdb")
    assert result.status == 2 and "connection failed" in result.err


def test_a_wrong_file_fails_the_check(site, tmp_path, edge_ecg_cli):
    site.files["100.dat"] = b"something else"
    result = edge_ecg_cli("data", "mitdb")
    assert result.status == 1 and "100.dat fails its checksum" in result.err
    assert not (tmp_path / "mitdb").exists()


def test_a_users_folder_is_used_in_place(site, tmp_path, edge_ecg_cli):
    (tmp_path / "mitdb").mkdir()
    (tmp_path / "mitdb" / "100.dat").write_bytes(b"my own cut")
    assert "in place" in edge_ecg_cli("data", "mitdb").out
    assert contents(tmp_path / "mitdb") == {"100.dat": b"my own cut"} and site.requests == []


def test_a_changed_file_is_reported_and_kept_and_a_missing_one_fetched(tmp_path, edge_ecg_cli):
    edge_ecg_cli("data", "mitdb")
    file = tmp_path / "mitdb" / "100.atr"
    file.write_bytes(b"edited")
    result = edge_ecg_cli("data", "mitdb")
    assert result.status == 1 and "100.atr" in result.err and file.read_bytes() == b"edited"
    file.unlink()
    assert edge_ecg_cli("data", "mitdb").status == 0
    assert file.read_bytes() == FILES["100.atr"]


def test_nested_files_go_into_one_folder(site, tmp_path, edge_ecg_cli):
    nested = {"training/cpsc_2018/g1/A0001.mat": b"a", "training/ptb-xl/g1/HR00001.mat": b"b"}
    site.files = nested | {"SHA256SUMS.txt": checksums(nested)}
    assert edge_ecg_cli("data", "cpsc2018").status == 0
    assert set(contents(tmp_path / "cpsc2018")) == {"A0001.mat", "SHA256SUMS.txt"}


@pytest.mark.parametrize(
    ("name", "paths", "kept"),
    [
        ("cinc2014", ["set-p/100.hea", "set-p2/1003.hea", "set-p2/1003.atr"], "1003.hea 1003.atr"),
        ("cinc2015", ["training/ALARMS", "training/a103l.mat", "entry/a.mat"], "ALARMS a103l.mat"),
        ("qtdb", ["sel30.dat", "sel30.pu0"], "sel30.dat"),
    ],
)
def test_only_the_records_are_fetched(site, tmp_path, edge_ecg_cli, name, paths, kept):
    files = dict.fromkeys(paths, b"x")
    site.files = files | {"SHA256SUMS.txt": checksums(files)}
    assert edge_ecg_cli("data", name).status == 0
    assert set(contents(tmp_path / name)) == {*kept.split(), "SHA256SUMS.txt"}


def test_the_dry_strips_come_from_a_dataverse(site, tmp_path, edge_ecg_cli):
    strip, listing = (
        b"0.1,0,0,0\r\n0.9,1,0,0\r\n",
        ":persistentId/?persistentId=doi:10.7910/DVN/QTG0EP",
    )
    md5 = hashlib.md5(strip).hexdigest()
    names = {7: "3_4.dat", 8: "readme.txt", 9: "../5_6.dat"}
    entries = [{"dataFile": {"id": n, "filename": names[n], "md5": md5}} for n in names]
    site.files = {listing: b"<html>", "datafile/7": strip + b"!"}
    assert "lists no file" in edge_ecg_cli("data", "telehealth").err
    site.files[listing] = json.dumps({"data": {"latestVersion": {"files": entries}}}).encode()
    assert "fails its checksum" in edge_ecg_cli("data", "telehealth").err
    site.files["datafile/7"] = strip
    assert edge_ecg_cli("data", "telehealth").status == 0
    [record] = find_records("telehealth")
    listed = Record("telehealth", "3")
    assert listed in RECORD_SETS["telehealth-test"] and listed.patient == record.patient
    assert (listed.path.name, read_reference(listed).sample.tolist()) == ("3_4", [1])
    site.requests.clear()
    assert "1 files match" in edge_ecg_cli("data", "telehealth").out and site.requests == []


@pytest.mark.parametrize("name", ["SHA256SUMS.txt", "100.dat"])
def test_a_busy_server_is_asked_again_after_ever_longer_pauses(site, tmp_path, edge_ecg_cli, name):
    site.refusals[name] = [429, 503, 500]
    assert edge_ecg_cli("data", "mitdb").status == 0 and site.pauses_s == [1, 2, 4]
    assert contents(tmp_path / "mitdb")["100.dat"] == FILES["100.dat"]


@pytest.mark.parametrize(("asked", "pause_s"), [("7", 7), ("86400", 120), ("soon", 1)])
def test_the_server_says_how_long_to_pause(site, edge_ecg_cli, asked, pause_s):
    site.refusals["100.hea"], site.retry_after = [429], asked
    assert edge_ecg_cli("data", "mitdb").status == 0 and site.pauses_s == [pause_s]


@pytest.mark.parametrize(("code", "pauses"), [(503, 5), (403, 0)])
def test_a_lasting_refusal_ends_in_one_message(site, edge_ecg_cli, code, pauses):
    site.refusals["100.hea"] = [code] * 9
    result = edge_ecg_cli("data", "mitdb")
    assert result.status == 2 and f"answered {code}" in result.err and len(site.pauses_s) == pauses


def test_a_database_without_a_download_says_where_it_is(site, edge_ecg_cli):
    result = edge_ecg_cli("data", "fieldwiz")
    assert result.status == 2 and "ASI_MasterThesis2020" in result.err and site.requests == []


def test_bad_usage(site, edge_ecg_cli):
    result = edge_ecg_cli("data", "mitdb", "nothing")
    assert result.status == 2 and "svdb" in result.err and site.requests == []
    site.files["SHA256SUMS.txt"] = b"<html>Please log in</html>"
    assert "lists no file" in edge_ecg_cli("data", "mitdb").err
