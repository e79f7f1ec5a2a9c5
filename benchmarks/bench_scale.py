"""`edge-ecg analyze` on long recordings: time and peak memory of the whole command."""

import json
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

import edfio
import numpy as np

from benchmarks.figure import Figure
from edge_ecg.errors import CheckError
from edge_ecg.synthetic import generate

_RATE_HZ = 360
_PIECE_S = 600
_BEATS_AN_HOUR = 4000  # the generated ECG has a few more
# A child's peak memory starts at its parent's, so the parent must be a small process.
_LAUNCHER = """
import resource, subprocess, sys, time
start = time.perf_counter()
status = subprocess.run(sys.argv[1:]).returncode
used = resource.getrusage(resource.RUSAGE_CHILDREN)
unit = 1 if sys.platform == "darwin" else 1024
print([time.perf_counter() - start, used.ru_utime + used.ru_stime, used.ru_maxrss * unit / 1e6])
sys.exit(status)
"""


class _Cost(NamedTuple):
    wall_s: float
    cpu_s: float
    megabytes: float


def _command(*arguments: str | Path, status: int = 0) -> tuple[_Cost, list[str]]:
    command = [sys.executable, "-c", _LAUNCHER, sys.executable, "-m", "edge_ecg", *arguments]
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True)
    if done.returncode != status:
        raise CheckError(done.stderr.partition("\n")[0] or "A bad file was not refused.")
    *printed, cost = done.stdout.splitlines()
    return _Cost(*json.loads(cost)), printed


def _piece() -> np.ndarray:
    return np.rint(generate(_PIECE_S, _RATE_HZ).millivolts * 200).astype("<i2")


def _append(path: Path, content: bytes, hours: int) -> None:
    with path.open("ab") as file:
        file.writelines([content] * (hours * 3600 // _PIECE_S))


def _wfdb(folder: Path, hours: int) -> Path:
    _append(folder / "r.dat", _piece().tobytes(), hours)
    header = f"r 1 {_RATE_HZ} {hours * 3600 * _RATE_HZ}\nr.dat 16 200/mV 16 0 0 0 0 II\n"
    (folder / "r.hea").write_text(header)
    return folder / "r.hea"


def _edf(folder: Path, hours: int) -> Path:
    signal = edfio.EdfSignal(_piece() / 200, _RATE_HZ, label="ECG", physical_dimension="mV")
    content = edfio.Edf([signal]).to_bytes()
    (folder / "r.edf").write_bytes(content[:236] + b"%-8d" % (hours * 3600) + content[244:512])
    _append(folder / "r.edf", content[512:], hours)
    return folder / "r.edf"


def _csv(folder: Path, hours: int) -> Path:
    rows = [f".{i % _RATE_HZ / _RATE_HZ:.3f}"[2:] + f",{v / 200}\n" for i, v in enumerate(_piece())]
    with (folder / "r.csv").open("w") as file:
        file.write("time_s,ecg_mv\n")
        for second in range(hours * 3600):
            at = second % _PIECE_S * _RATE_HZ
            file.write(str(second).join(["", *rows[at : at + _RATE_HZ]]))
    return folder / "r.csv"


def _analyze(write: Callable[[Path, int], Path], hours: int, *options: str) -> _Cost:
    with tempfile.TemporaryDirectory() as folder:
        path = write(Path(folder), hours)
        cost, [line] = _command("analyze", path, "--json", "--out", folder, *options)
    if json.loads(line)["beats"] < hours * _BEATS_AN_HOUR:
        raise CheckError(f"Too few beats were found in {hours} h of {path.name}.")
    return cost


def _refusal(start: bytes, piece: bytes, count: int) -> _Cost:
    with tempfile.TemporaryDirectory() as folder:
        with (path := Path(folder, "junk")).open("wb") as file:
            file.writelines([start, *[piece] * count])
        return _command("analyze", path, "--out", folder, status=2)[0]


def _figures(name: str, cost: _Cost, most_s: float | None) -> Iterator[Figure]:
    yield Figure(f"{name}: time", cost.wall_s, "s", most_s)
    yield Figure(f"{name}: CPU time", cost.cpu_s, "s")
    yield Figure(f"{name}: memory", cost.megabytes, "MB", 300)


def run() -> Iterator[Figure]:
    quickest = min(_command("--help")[0] for _ in range(5))
    yield Figure("--help", quickest.wall_s, "s", 0.3, f"CPU {quickest.cpu_s:.2f} s")
    for name, write in (("WFDB", _wfdb), ("EDF", _edf)):
        day, days = _analyze(write, 24), _analyze(write, 240)
        yield from _figures(f"24 h {name}", day, 10)
        yield Figure(f"240 h {name}: CPU time over 24 h's", days.cpu_s / day.cpu_s, "times", 11)
        yield from _figures(f"240 h {name}", days, None)
    yield from _figures("24 h WFDB with --report", _analyze(_wfdb, 24, "--report"), None)
    yield from _figures("24 h CSV", _analyze(_csv, 24), 10)
    table = "".join(f"{i / _RATE_HZ:.3f},{v}\n" for i, v in enumerate(_piece())).encode()
    for name, start, piece, megabytes in (
        ("120 MB of []", b"[", b"[]," * 333_333, 120),
        ("a CSV and 1 GB of text", table, b"no sample, 1\n" * 76_923, 1000),
        ("a CSV and 1 GB of random bytes", table, np.random.default_rng(0).bytes(10**6), 1000),
    ):
        cost = _refusal(start, piece, megabytes)
        yield Figure(f"Refusing {name}", cost.wall_s, "s", 5, f"CPU {cost.cpu_s:.1f} s")
