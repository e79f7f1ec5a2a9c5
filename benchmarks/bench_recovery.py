"""Recovery: whether every beat is found from 3 s after a large artefact"""

from collections.abc import Iterator, Sequence

import numpy as np

from benchmarks.figure import Figure
from edge_ecg.bundle import Bundle, load_bundle
from edge_ecg.core.config import Adc
from edge_ecg.core.stream import CoreStream
from edge_ecg.databases import Record, find_records, read_reference, read_signal
from edge_ecg.recording import FINE_COUNTS_PER_MV, to_counts
from edge_ecg.synthetic import noise

_CLIP_S, _CLIPS = 30, 20  # of each record
_ARTEFACT_S, _GRACE_S = 2, 3
_MATCH_S = 0.15


def beats_missed(model: Bundle, records: Sequence[Record], artefact_at_s: int) -> np.ndarray:
    """In each clip, after 2 s of electrode motion of 1 to 15 mV and 3 s more."""
    rng, missed = np.random.default_rng(0), []
    for record in records:
        recording, truth = read_signal(record), read_reference(record)
        rate, whole = round(recording.rate_hz), recording.millivolts(_CLIPS * _CLIP_S)
        for start_s in range(0, _CLIPS * _CLIP_S, _CLIP_S):
            clip = whole[start_s * rate :][: _CLIP_S * rate].copy()
            jolt = noise.motion(10 * rate, rate, rng)[-_ARTEFACT_S * rate :]
            clip[artefact_at_s * rate :][: len(jolt)] += rng.uniform(1, 15) * jolt
            found = CoreStream(model, Adc(rate, FINE_COUNTS_PER_MV)).run([to_counts(clip)])
            found_s = np.r_[found.beats.sample / rate, np.inf]
            beats_s = truth.sample / truth.rate_hz - start_s
            due = beats_s[
                (beats_s > artefact_at_s + _ARTEFACT_S + _GRACE_S) & (beats_s < _CLIP_S - 1)
            ]
            missed.append(sum(np.abs(found_s - beat).min() > _MATCH_S for beat in due))
    return np.array(missed)


def run() -> Iterator[Figure]:
    for where, at_s in (("at the start", 0), ("after 10 s", 10)):
        whole = 100 * float(np.mean(beats_missed(load_bundle(), find_records("ds2"), at_s) == 0))
        name = f"ds2 clips with no beat missed, artefact {where}"
        yield Figure(name, whole, "%", at_least=99, better="higher")
