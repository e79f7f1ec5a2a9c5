from types import SimpleNamespace

import numpy as np
import pytest

from edge_ecg.bundle import load_bundle
from edge_ecg.core.config import Adc
from edge_ecg.core.stream import CoreStream
from edge_ecg.recording import FINE_COUNTS_PER_MV, to_counts
from edge_ecg.results import pair_edges


@pytest.fixture(scope="session")
def bundle():
    return load_bundle()


@pytest.fixture(scope="session")
def run(bundle):
    """The default model on millivolts: beat times, labels, intervals and events."""

    def analyze(millivolts, rate_hz=360, model=bundle):
        findings = CoreStream(model, Adc(rate_hz, FINE_COUNTS_PER_MV)).run([to_counts(millivolts)])
        beats, events = findings.beats, pair_edges(findings.edges, rate_hz)
        return SimpleNamespace(
            time_s=beats.sample / rate_hz,
            label=beats.label,
            rr_ms=beats.rr_ms,
            events=events,
            spans=lambda kind: np.array([e[:2] for e in events if e.kind == kind]).reshape(-1, 2),
        )

    return analyze
