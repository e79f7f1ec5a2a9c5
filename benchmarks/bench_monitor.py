"""The monitor: a 500 Hz sensor on a pseudo-terminal, recording, and viewers on loopback"""

import json
import os
import signal
import statistics
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path
from unittest import mock

import httpx
import numpy as np
import psutil

from benchmarks.browser import chromium_page
from benchmarks.figure import Figure
from benchmarks.monitor_rig import Monitor, Sensor, wait_for
from benchmarks.simulated_sensors import H10, BlueZ, h10_packets
from edge_ecg.bundle import load_bundle
from edge_ecg.core.config import Adc
from edge_ecg.core.stream import CoreStream
from edge_ecg.errors import InputError
from edge_ecg.monitor.demo import demo_recording
from edge_ecg.readers import read_recording
from edge_ecg.recording import Counts
from firmware_export.generation.streaming import as_lines

_RATE_HZ, _GAIN, _PACKET = 500, 1000, 5
_LIVE_S, _CROWD_S, _VIEWERS, _HOURS = 40, 20, 20, 72
_LONGEST_REPLAY_S = 900
_MB = 1e6
# When each beat's label was first drawn, and when the headline changed, in seconds since 1970.
_WATCH_PAGE = """() => {
    window.seen = {};
    const note = (id, read, options) => {
        const node = document.getElementById(id);
        new MutationObserver(() => (seen[read(node)] ??= Date.now() / 1000)).observe(node, options);
    };
    note("trace", (node) => node.dataset.beat, {attributeFilter: ["data-beat"]});
    note("headline", (node) => node.textContent, {childList: true});
}"""


class _PacedSensor(Sensor):
    """Sends a packet every 10 ms, as a USB serial adapter does, and notes when."""

    def __init__(self, path: Path, seconds: float, stamped: bool) -> None:
        super().__init__(path)
        self._stamped = stamped
        self.counts = demo_recording(_RATE_HZ).counts(seconds)
        self.sent_at: list[float] = []
        self.thread = threading.Thread(target=self._stream, daemon=True)

    def _stream(self) -> None:
        began = time.monotonic()
        for number, packet in enumerate(self.counts.reshape(-1, _PACKET)):
            time.sleep(max(began + number * _PACKET / _RATE_HZ - time.monotonic(), 0))
            lines = as_lines(packet).splitlines(keepends=True)
            if self._stamped:
                ms = (1000 * n // _RATE_HZ for n in range(number * _PACKET, (number + 1) * _PACKET))
                lines = [b"%d,%b" % pair for pair in zip(ms, lines, strict=True)]
            self.send(b"".join(lines))
            self.sent_at.append(time.time())


@contextmanager
def _live(
    seconds: float, *more: str, stamped: bool = False
) -> Iterator[tuple[_PacedSensor, Monitor, Path]]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        sensor = _PacedSensor(folder / "tty", seconds, stamped)
        options = ("--serial", sensor.path, "--fs", _RATE_HZ, "--gain", _GAIN, *more)
        try:
            with Monitor(folder, *options, "--record", folder / "recorded") as monitor:
                yield sensor, monitor, folder / "recorded"
        finally:
            sensor.unplug()


def _core_share(monitor: Monitor, sensor: _PacedSensor) -> float:
    """The monitor's CPU time while the sensor sends, in percent of that time."""
    process = psutil.Process(monitor.process.pid)
    process.cpu_percent()
    sensor.thread.start()
    sensor.thread.join()
    return float(process.cpu_percent())


def _peak_mb(monitor: Monitor) -> float:
    status = Path(f"/proc/{monitor.process.pid}/status").read_text()
    return int(status.split("VmHWM:")[1].split()[0]) * 1024 / _MB


def _deciding_packets(counts: Counts) -> dict[int, int]:
    """For each beat, the packet that lets the core label it."""
    core = CoreStream(load_bundle(), Adc(_RATE_HZ, _GAIN))
    packets = enumerate(counts.reshape(-1, _PACKET))
    return {beat: n for n, packet in packets for beat in core.push(packet).beats.sample.tolist()}


def _one_viewer() -> Iterator[Figure]:
    with chromium_page(800, 480) as page, _live(_LIVE_S) as (sensor, monitor, _):
        page.goto(monitor.url)
        page.wait_for_selector("#headline:text('No signal')")
        page.evaluate(_WATCH_PAGE)
        yield Figure("CPU, one viewer", _core_share(monitor, sensor), "% of a core", 3)
        seen = page.evaluate("seen")
        yield Figure("Peak memory", _peak_mb(monitor), "MB", 150)

        deciding = _deciding_packets(sensor.counts).items()
        delays = [seen[str(beat)] - sensor.sent_at[n] for beat, n in deciding if str(beat) in seen]
        name = "Deciding sample to drawn label"
        yield Figure(f"{name}, median", 1000 * statistics.median(delays), "ms", 250)
        yield Figure(f"{name}, worst", 1000 * max(delays), "ms", 250)

        shown = wait_for(lambda: page.evaluate("seen['No signal']"))
        yield Figure("Stalled sensor to alarm on the page", shown - sensor.sent_at[-1], "s", 3)
        monitor.process.send_signal(signal.SIGSTOP)
        frozen = time.time()
        shown = wait_for(lambda: page.evaluate("seen['Connection lost']"))
        yield Figure("Frozen server to alarm on the page", shown - frozen, "s", 3)


def _watch(url: str, wanted: Counts) -> int:
    """How many of the wanted samples one viewer did not get."""
    got = np.full(len(wanted), np.nan)
    with (
        suppress(httpx.HTTPError),
        httpx.stream("GET", f"{url}api/stream", trust_env=False, timeout=30) as response,
    ):
        for line in filter(None, response.iter_lines()):
            message = json.loads(line.removeprefix("data: "))
            if message["type"] == "samples":
                place = got[message["sample"] :][: len(message["counts"])]
                place[:] = message["counts"][: len(place)]
                if message["sample"] + len(place) >= len(wanted):
                    break
    return int(np.count_nonzero(got != wanted))


def _many_viewers() -> Iterator[Figure]:
    with ThreadPoolExecutor(_VIEWERS) as pool, _live(_CROWD_S) as (sensor, monitor, _):
        viewers = [pool.submit(_watch, monitor.url, sensor.counts) for _ in range(_VIEWERS)]
        wait_for(lambda: monitor.status()["viewers"] == _VIEWERS)
        yield Figure(f"CPU, {_VIEWERS} viewers", _core_share(monitor, sensor), "% of a core")
        lost = sum(viewer.result() for viewer in viewers)
        yield Figure(f"Samples lost, {_VIEWERS} viewers", lost, "samples", 0)


def _cost(
    name: str, monitor: Monitor, send: Callable[[], object], limited: bool = True
) -> Iterator[Figure]:
    """CPU and memory while `send` runs, with one viewer of the stream."""
    process = psutil.Process(monitor.process.pid)
    with monitor.client.stream("GET", "/api/stream") as response, ThreadPoolExecutor(1) as pool:
        process.cpu_percent()
        sending, parts = pool.submit(send), response.iter_bytes()
        while not sending.done():
            next(parts)
        share = process.cpu_percent()
    if monitor.status()["beats"] < _CROWD_S / 2:
        raise InputError(f"The monitor found too few beats with {name}. Use an idle machine.")
    yield Figure(f"CPU, {name}", share, "% of a core", 3 if limited else None)
    yield Figure(f"Peak memory, {name}", _peak_mb(monitor), "MB", 150 if limited else None)


def _other_lines_and_model() -> Iterator[Figure]:
    with _live(_CROWD_S, stamped=True) as (sensor, monitor, _):
        yield from _cost("time,value lines", monitor, sensor.thread.run)
    with _live(_CROWD_S, "--model", "large") as (sensor, monitor, _):
        yield from _cost("the large model", monitor, sensor.thread.run, limited=False)


def _ads1115() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as name:
        options = ("--ads1115", "--record", Path(name, "recorded"))
        with Monitor(Path(name), *options, module="benchmarks.simulated_sensors") as monitor:
            yield from _cost("--ads1115", monitor, lambda: time.sleep(_CROWD_S))


def _polar() -> Iterator[Figure]:
    def send() -> None:
        for packet in h10_packets(demo_recording(130).counts(_CROWD_S)):
            time.sleep(73 / 130)
            bluez.send(strap, packet)

    with (
        tempfile.TemporaryDirectory() as name,
        BlueZ(Path(name), strap := H10()) as bluez,
        mock.patch.dict(os.environ, bluez.environment),
        Monitor(Path(name), "--ble", "--record", Path(name, "recorded")) as monitor,
    ):
        wait_for(lambda: strap.streaming)
        yield from _cost("--ble", monitor, send)


def _killed() -> Iterator[Figure]:
    """Watches the header for the worst moment to be killed, and then is."""
    with _live(10) as (sensor, monitor, folder):
        sensor.thread.start()
        record = wait_for(lambda: min(folder.glob("*Z.hea"), default=None))
        behind = []
        while sensor.thread.is_alive():
            behind.append(len(sensor.sent_at) * _PACKET - int(record.read_text().split()[3]))
            time.sleep(0.01)
        monitor.process.kill()
        monitor.process.wait()
        behind.append(len(sensor.counts) - len(read_recording(record).counts()))
    yield Figure("Signal that kill -9 would lose, worst", max(behind) / _RATE_HZ, "s", 2)


def _three_days() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as name:
        options = ("--demo", "--speed", "max", "--record", Path(name, "kept"), "--keep-hours", 2)
        with Monitor(Path(name), *options) as monitor:
            process, began = psutil.Process(monitor.process.pid), time.monotonic()
            hours, memory = [0.0], [0]
            while hours[-1] < _HOURS:
                if time.monotonic() - began > _LONGEST_REPLAY_S:
                    raise InputError(f"Only {hours[-1]:.0f} h were replayed. Use an idle machine.")
                with monitor.client.stream("GET", "/api/stream") as response:
                    next(response.iter_bytes())
                for path in ("/api/events", "/api/trend"):
                    monitor.client.get(path).raise_for_status()
                time.sleep(0.3)
                hours.append(monitor.status()["time_s"] / 3600)
                memory.append(process.memory_info().rss)
            speed = hours[-1] * 3600 / sum(process.cpu_times()[:2])
    early, late = np.interp([6, _HOURS], hours, memory) / _MB
    yield Figure(f"Memory after {_HOURS} h of replay", late, "MB", 150)
    yield Figure("Its growth since hour 6", late - early, "MB", 1)
    yield Figure("Speed of that replay", speed, "times real time")


def run() -> Iterator[Figure]:
    sources = (_other_lines_and_model, _ads1115, _polar)
    for part in (_one_viewer, *sources, _many_viewers, _killed, _three_days):
        yield from part()
