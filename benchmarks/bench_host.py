"""Detection and classification on the host, one thread"""

import time
from collections.abc import Callable, Iterator

from benchmarks.figure import Figure
from edge_ecg.bundle import load_bundle
from edge_ecg.core.config import Adc
from edge_ecg.core.stream import CoreStream
from edge_ecg.errors import require
from edge_ecg.files import database_folder
from edge_ecg.readers import read_recording

_TIMES_AS_FAST = 1.5


def _best_seconds(work: Callable[..., object], *arguments: object) -> float:
    times = []
    for _ in range(3):
        start = time.process_time()
        work(*arguments)
        times.append(time.process_time() - start)
    return min(times)


def run() -> Iterator[Figure]:
    """Each side gets every MIT-BIH record in memory, in the type that it takes."""
    detect = require("sleepecg", "emulation").detect_heartbeats
    bundle = load_bundle()
    ours = theirs = hours = 0.0
    for header in sorted(database_folder("mitdb").glob("*.hea")):
        recording = read_recording(header, lead=0)
        adc, counts = Adc(recording.rate_hz, recording.counts_per_mv), recording.counts()
        ours += _best_seconds(lambda a, c: CoreStream(bundle, a).run([c]), adc, counts)
        theirs += _best_seconds(detect, counts / adc.counts_per_mv, adc.rate_hz)
        hours += len(counts) / adc.rate_hz / 3600
    yield Figure("MIT-BIH", hours, "h")
    yield Figure("edge-ecg", ours, "s")
    yield Figure("SleepECG, detection alone", theirs, "s")
    yield Figure("Times as fast", theirs / ours, "times", at_least=_TIMES_AS_FAST)
