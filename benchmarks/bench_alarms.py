"""The default model's false alarms on the test sets, with the hours behind them"""

from collections.abc import Iterator
from statistics import median

from benchmarks.figure import Figure
from edge_ecg.bundle import load_bundle
from edge_ecg.databases import find_records
from edge_ecg.events import HIGH_ALARMS
from edge_ecg.scoring.evaluate import evaluate

SETS = (
    *("ds2", "svdb-test", "paced-test", "nsrdb-test", "nstdb", "telehealth-test"),
    *("cinc2014-test", "cudb-test", "vfdb-test"),
)
_MEDIUM = ("pause", "v_run")  # the scorer judges these too


def run() -> Iterator[Figure]:
    bundle, every = load_bundle(), []
    for name in SETS:
        found = evaluate(bundle, find_records(name))
        alarms = [alarm for record in found.records for alarm in record.alarms]
        every += alarms
        yield Figure(f"{name}: hours", found.scored_s / 3600, "h")
        for priority in ("high", "medium"):
            some = [one for one in alarms if (one.kind in _MEDIUM) == (priority == "medium")]
            false, unjudged = (sum(one.true is truth for one in some) for truth in (False, None))
            yield Figure(f"{name}: {priority}, raised", len(some), "alarms")
            yield Figure(f"{name}: {priority}, false", false, "alarms", better="lower")
            yield Figure(f"{name}: {priority}, unjudged", unjudged, "alarms")
        awake = found.awake.share if found.awake else None
        yield Figure(f"{name}: waveform network awake", 100 * (awake or 0), "%")
    for kind in HIGH_ALARMS:
        if delays_s := [x for one in every if one.kind == kind and (x := one.delay_s) is not None]:
            yield Figure(f"{kind}: median delay", median(delays_s), "s")
