"""The measures beyond Holter beats: a finished model, end to end, on validation records."""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from edge_ecg.bundle import Bundle
from edge_ecg.databases import Record
from edge_ecg.databases.catalogue import LEARNING_S
from edge_ecg.recording import FINE_COUNTS_PER_MV, to_counts
from edge_ecg.scoring import QRS, class_counts
from edge_ecg.scoring.beats import LABELS
from edge_ecg.scoring.challenge import MISS_WEIGHT
from edge_ecg.scoring.evaluate import RecordScores, evaluate
from edge_ecg.scoring.running import Case, load_cases
from edge_ecg.synthetic import noise
from edge_ecg.synthetic.segment import qrs_amplitude
from training.data.beats import seed_of
from training.sweep.score import DRY, LETHAL, NOISE, Tally, f1_terms

#: Each minute of a noisy record starts with a burst this long, so recovery counts too.
_BURST_S, _PERIOD_S = 40, 60
#: These use no recorded noise: the Noise Stress Test stays a test.
_KINDS = (noise.motion, noise.footfalls, noise.hiss)
_SNR_DB = (12, 6, 0)  # of a sine as high as the QRS, as the Noise Stress Test defines it
_FADE_S = 0.5


class Measure(NamedTuple):
    part: str
    title: str
    databases: tuple[str, ...]  #: whose validation parts it is taken on
    terms: Callable[[RecordScores], tuple[float, float]]  #: a record's numerator and denominator
    noisy: bool = False


def _beats_found(record: RecordScores) -> tuple[float, float]:
    return f1_terms(*class_counts(record.matrix, QRS)[:3].tolist())


def _beats_labelled(record: RecordScores) -> tuple[float, float]:
    """Q counts as N: to withhold a label misses an ectopic beat, but raises no false one."""
    matrix, unlabelled, normal = np.array(record.matrix), LABELS.index("Q"), LABELS.index("N")
    matrix[:, normal] += matrix[:, unlabelled]
    matrix[:, unlabelled] = 0
    return f1_terms(*np.sum([class_counts(matrix, name) for name in "NSV"], 0)[:3].tolist())


def _fibrillation(record: RecordScores) -> tuple[float, float]:
    assert record.fibrillation
    seconds = record.fibrillation.duration
    return f1_terms(seconds.true_positives, seconds.false_negatives, seconds.false_positives)


def _alarm(record: RecordScores) -> tuple[float, float]:
    if not (verdict := record.challenge):
        return 0, 0
    return int(verdict.true == verdict.kept), MISS_WEIGHT if verdict.true > verdict.kept else 1


MEASURES = {
    "dry_qrs_f1": Measure(DRY, "QRS F1 on dry electrodes", ("telehealth",), _beats_found),
    "noise_label_f1": Measure(
        NOISE, "F1 of labelled beats in generated noise", ("qtdb",), _beats_labelled, True
    ),
    "bedside_qrs_f1": Measure(NOISE, "QRS F1 on hard bedside signals", ("cinc2014",), _beats_found),
    "vf_f1": Measure(LETHAL, "F1 of fibrillation by duration", ("cudb", "vfdb"), _fibrillation),
    "challenge_2015": Measure(LETHAL, "the Challenge 2015 score", ("cinc2015",), _alarm),
}


def take_measure(bundle: Bundle, name: str, records: Sequence[Record], key: str) -> Tally:
    """`key` stands for the records' content. A process reads them once for all its models."""
    measure, tally = MEASURES[name], Tally()
    for record in evaluate(bundle, _cases((*records,), measure.noisy, key)).records:
        before, terms = tally.get(record.patient, (0, 0)), measure.terms(record)
        tally[record.patient] = before[0] + terms[0], before[1] + terms[1]
    return tally


@lru_cache(maxsize=len(MEASURES))
def _cases(records: tuple[Record, ...], noisy: bool, key: str) -> list[Case]:
    return [with_noise(case) if noisy else case for case in load_cases(records)]


def with_noise(case: Case) -> Case:
    """Bursts of each kind at each strength in turn, where the record is scored."""
    recording, rng = case.recording, np.random.default_rng(seed_of(case.record, 0))
    millivolts, rate_hz = recording.millivolts(), recording.rate_hz
    beats = np.rint(case.reference.sample * rate_hz / case.reference.rate_hz).astype(np.int64)
    sine_rms = qrs_amplitude(np.nan_to_num(millivolts), rate_hz, beats) / np.sqrt(8)
    first_s = LEARNING_S if len(millivolts) > LEARNING_S * rate_hz else 0
    count, period = round(_BURST_S * rate_hz), round(_PERIOD_S * rate_hz)
    starts = range(round(first_s * rate_hz), len(millivolts) - count + 1, period)
    fade = np.minimum(np.minimum(np.arange(count), np.arange(count)[::-1]) / (_FADE_S * rate_hz), 1)
    bursts = itertools.cycle(itertools.product(_SNR_DB, _KINDS))
    for start, (snr_db, kind) in zip(starts, bursts, strict=False):
        size = sine_rms * 10 ** (-snr_db / 20)
        millivolts[start : start + count] += size * fade * kind(count, rate_hz, rng)
    chunks = [to_counts(millivolts)].__iter__
    noisy = replace(recording, counts_per_mv=FINE_COUNTS_PER_MV, chunks=chunks)
    return case._replace(recording=noisy)
