"""Feature extraction: all 50 interval, DWT, EMD and VMD features for all of MIT-BIH."""

import os
import tempfile
import time
from collections.abc import Iterator
from unittest import mock

from joblib.externals.loky import get_reusable_executor

from benchmarks.figure import Figure
from edge_ecg.bundle.host import Wavelet
from edge_ecg.databases import find_records, read_annotations
from edge_ecg.features.costs import set_costs
from edge_ecg.files import database_folder
from edge_ecg.offline import HostPipeline, extract_many, feature_names
from edge_ecg.readers import read_recording

PIPELINE = HostPipeline(denoiser=Wavelet())
SETS = ("intervals", "host_dwt", "emd", "vmd")


def extract_mitdb(jobs: int) -> int:
    """Extract at every annotated beat, and count them."""
    records = find_records(str(database_folder("mitdb")))
    sources = [(read_recording(each.path), read_annotations(each).sample) for each in records]
    found = extract_many(PIPELINE, feature_names(PIPELINE, SETS), sources, jobs=jobs)
    return sum(len(rows.values) for rows in found)


def run() -> Iterator[Figure]:
    for name, instructions in set_costs().items():
        yield Figure(f"Device set {name}, Cortex-M4", instructions, "instructions a beat")
    with tempfile.TemporaryDirectory() as empty, mock.patch.dict(os.environ, EDGE_ECG_CACHE=empty):
        # Worker processes that an earlier benchmark left would keep the usual cache.
        get_reusable_executor().shutdown()
        for label, at_most in (("first run", 20 * 60), ("from the cache", None)):
            began = time.perf_counter()
            beats = extract_mitdb(jobs=2)
            seconds = time.perf_counter() - began
            yield Figure(
                f"MIT-BIH, {label}", seconds, "s", at_most, f"{beats:,} beats, two processes"
            )
        get_reusable_executor().shutdown()
