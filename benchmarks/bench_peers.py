"""Open beat detectors on our test records: the same lead, the same scorer"""

import warnings
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from numpy.typing import NDArray

from benchmarks.figure import Figure
from edge_ecg.databases import Record, find_records
from edge_ecg.errors import require
from edge_ecg.parallel import run_each
from edge_ecg.scoring import QRS, class_figures, compare_beats
from edge_ecg.scoring.evaluate import usual_start
from edge_ecg.scoring.running import open_case

SETS = ("telehealth-test", "cinc2014-test", "nstdb", "ds2")


def _neurokit(method: str, x: NDArray, rate_hz: float) -> NDArray:
    """With the filter that goes with the method. Khamis's has its own inside."""
    nk = require("neurokit2", "dev")
    x = nk.ecg_clean(x, rate_hz, method) if method == "neurokit" else x
    return np.asarray(nk.ecg_findpeaks(x, round(rate_hz), method)["ECG_R_Peaks"])


def _sleepecg(x: NDArray, rate_hz: float) -> NDArray:
    return np.asarray(require("sleepecg", "emulation").detect_heartbeats(x, rate_hz))


PEERS: dict[str, Callable[[NDArray, float], NDArray]] = {
    "NeuroKit2": partial(_neurokit, "neurokit"),
    "NeuroKit2 khamis2016": partial(_neurokit, "khamis2016"),
    "SleepECG": _sleepecg,
}


def matrix_of(peer: str, record: Record) -> NDArray:
    _, reference, recording = open_case(record)
    with warnings.catch_warnings(action="ignore"):
        found = PEERS[peer](np.nan_to_num(recording.millivolts()), recording.rate_hz)
    sample = np.sort(np.rint(found * (reference.rate_hz / recording.rate_hz)).astype(np.int64))
    labels = np.full(len(sample), "N")
    return compare_beats(reference, sample, labels, start_s=usual_start(reference)).matrix


def run() -> Iterator[Figure]:
    for name in SETS:
        for peer in PEERS:
            outcomes = run_each(partial(matrix_of, peer), find_records(name), description=peer)
            figures = class_figures(np.sum([one.result() for one in outcomes], axis=0), QRS)
            for share in ("sensitivity", "predictivity"):
                yield Figure(f"{peer}, {name}: qrs_{share}", 100 * getattr(figures, share), "%")
