"""`edge-ecg review` on 24 hours at 360 Hz (DS1's records, over and over), in Chromium"""

import re
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import cycle, islice
from pathlib import Path

import psutil
from playwright.sync_api import Page

from benchmarks.browser import chromium_page
from benchmarks.figure import Figure
from edge_ecg.databases import DS1, read_signal
from edge_ecg.errors import CheckError

_RATE_HZ, _HALF_HOUR_S, _HALF_HOURS = 360, 1800, 48
_JUMPS = 15
# From a key to the first frame after all that it set off, in ms.
_TIME_KEY = """async ([key, typed]) => {
    const began = performance.now();
    if (typed) {
        document.getElementById("time").value = typed;
        document.getElementById("go").requestSubmit();
    } else document.body.dispatchEvent(new KeyboardEvent("keydown", { key, bubbles: true }));
    await new Promise((done) => new MutationObserver((_, watcher) => {
        if (document.body.ariaBusy === "false") done(watcher.disconnect());
    }).observe(document.body, { attributes: true }));
    await new Promise((done) => requestAnimationFrame(() => setTimeout(done)));
    if (document.getElementById("message").className) throw new Error(`${key} was refused`);
    return performance.now() - began;
}"""


def _write_day(folder: Path) -> Path:
    with (folder / "day.dat").open("wb") as file:
        for record in islice(cycle(DS1), _HALF_HOURS):
            file.write(read_signal(record).counts(_HALF_HOUR_S).astype("<i2").tobytes())
    length = _HALF_HOURS * _HALF_HOUR_S * _RATE_HZ
    header = f"day 1 {_RATE_HZ} {length} 09:00:00 01/03/2025\nday.dat 16 200/mV 16 0 0 0 0 II\n"
    (folder / "day.hea").write_text(header)
    return folder / "day.hea"


@contextmanager
def _opened(page: Page, source: Path) -> Iterator[psutil.Process]:
    command = [sys.executable, "-m", "edge_ecg", "review", str(source), "--port", "0"]
    command += ["--out", str(source.with_name("reviewed"))]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        try:
            found = (re.search(r"http://\S+", line) for line in process.stderr or ())
            if not (address := next(filter(None, found), None)):
                raise CheckError("`edge-ecg review` did not start.")
            page.goto(address[0])
            page.wait_for_selector("body[aria-busy=false]")
            yield psutil.Process(process.pid)
        finally:
            process.kill()


def _opening(name: str, began: float, server: psutil.Process) -> Figure:
    cpu = f"server's CPU {sum(server.cpu_times()[:2]):.1f} s"
    return Figure(f"{name}, until the page is drawn", time.monotonic() - began, "s", 10, cpu)


def _peak(name: str, server: psutil.Process) -> Figure:
    kilobytes = Path(f"/proc/{server.pid}/status").read_text().split("VmHWM:")[1].split()[0]
    return Figure(name, int(kilobytes) * 1024 / 1e6, "MB", 300)


def _slowest(page: Page, name: str, keys: list[str], at_most: float | None = 200) -> Figure:
    """A key that holds a colon is a time to go to."""
    before_s = _cpu_s()
    taken_ms = [page.evaluate(_TIME_KEY, [key, key * (":" in key)]) for key in keys]
    cpu_ms = 1000 * (_cpu_s() - before_s) / len(keys)
    usual = f"median {statistics.median(taken_ms):.0f} ms; mean CPU with Chromium's {cpu_ms:.0f} ms"
    return Figure(f"{name}, slowest", max(taken_ms), "ms", at_most, usual)


def _cpu_s() -> float:
    children = psutil.Process().children(recursive=True)
    return float(sum(sum(child.cpu_times()[:2]) for child in children))


def run() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as folder, chromium_page(1366, 768) as page:
        source, began = _write_day(Path(folder)), time.monotonic()
        with _opened(page, source) as server:
            yield _opening("First opening", began, server)
            yield _slowest(page, "Jump to a time", [f"{7 * n % 24}:30" for n in range(_JUMPS)])
            yield _slowest(page, "Jump to an event", ["e"] * _JUMPS)
            yield _slowest(page, "Jump by least confidence", ["l"] * _JUMPS)
            yield _slowest(page, "Zoom out to the whole day, and back", [*"-" * 14, "0"])
            yield _slowest(page, "Relabel a beat, and save", ["l", *"vnvnv"], None)
            yield _slowest(page, "Relabel the largest family, and undo", [*"]vzyz"], None)
            yield _peak("Server's peak memory", server)
            with page.expect_download(timeout=300_000):
                page.click("[data-do=report]")
            yield _peak("The same, after a report", server)
        began = time.monotonic()
        with _opened(page, source) as server:
            yield _opening("Opening it again", began, server)
