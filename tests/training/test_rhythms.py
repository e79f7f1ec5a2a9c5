"""Retimed clips, and beat labels that come from rhythm marks."""

import numpy as np
import pytest

from edge_ecg import synthetic
from edge_ecg.binding import dtype_of
from edge_ecg.bundle.front_end import standard_front_end
from edge_ecg.core.config import Adc
from edge_ecg.databases import Annotations, as_spans
from edge_ecg.recording import FINE_COUNTS_PER_MV, to_counts
from training.data import rhythms
from training.data.retime import retimed_clips
from training.data.rhythm_labels import from_rhythms
from training.labels.aami import Aami

RATE_HZ = 128
SINUS = synthetic.generate(200, RATE_HZ, pattern="N")


def clips(rhythm, count=4, ecg=SINUS, early=0):
    known = RATE_HZ, ecg.sample - early, ecg.label
    rng = np.random.default_rng(0)
    return list(retimed_clips(ecg.millivolts[:, None], *known, count, rng, rhythm))


@pytest.mark.parametrize("rhythm", rhythms.SHARES)
def test_every_rhythm_gives_finite_clips_with_a_symbol_for_each_beat(rhythm):
    made = clips(rhythm)
    assert len(made) == 4
    for x, sample, symbol in made:
        assert np.isfinite(x).all() and len(sample) == len(symbol) == 200
        assert np.diff(sample).min() >= 0.25 * RATE_HZ and sample[-1] < len(x)
        assert set(symbol) <= set("NAVL/")


def test_marks_lie_on_the_r_peaks_even_if_the_records_marks_are_early():
    for x, sample, _ in clips(rhythms.sinus_arrhythmia, early=8):
        peaks = np.abs(x[sample[:, None] + np.arange(-12, 13)]).argmax(axis=1) - 12
        assert np.abs(peaks).max() <= 2


def test_exercise_changes_gradually_and_paroxysms_abruptly():
    own_s, rng = np.full(200, 0.8), np.random.default_rng(0)
    for _ in range(20):
        assert np.abs(np.diff(np.log(rhythms.exercise(own_s, rng).intervals_s))).max() < 0.15
        plan = rhythms.paroxysms(own_s, rng)
        assert np.median(plan.intervals_s[plan.symbols != "N"]) < 0.65


def test_a_record_that_is_short_or_never_in_sinus_rhythm_gives_no_clips():
    assert not clips(rhythms.ectopy, ecg=synthetic.generate(60, RATE_HZ, pattern="N"))
    assert not clips(rhythms.ectopy, ecg=synthetic.generate(400, RATE_HZ, pattern="NV"))


def labelled(database, marks):
    ecg = synthetic.generate(60, RATE_HZ, pattern="N" * 14 + "V" * 6)
    none, spans = as_spans([]), {name: as_spans([0, 60 * RATE_HZ]) for name in marks}
    reference = Annotations(RATE_HZ, 60 * RATE_HZ, np.empty(0), np.empty(0), spans, none, none)
    lead = to_counts(ecg.millivolts), Adc(RATE_HZ, FINE_COUNTS_PER_MV)
    found = from_rhythms(reference, database, *lead, standard_front_end())
    truth = ecg.label[np.abs(found.sample[:, None] - ecg.sample).argmin(axis=1)]
    return {label: set(found.symbol[truth == label].tolist()) - {""} for label in "NV"}


def test_a_rhythm_labels_only_the_beats_that_it_vouches_for():
    assert labelled("nsrdb", []) == labelled("afdb", ["AFIB"]) == {"N": {"N"}, "V": set()}
    assert labelled("afdb", ["N"]) == labelled("cinc2017", ["OTHER"]) == {"N": set(), "V": set()}
    assert labelled("vfdb", ["VT"])["V"] == {"V"}


@pytest.mark.parametrize(("noise_as_q", "expected"), [(True, "|QQN"), (False, "|||N")])
def test_false_detections_in_noise_can_be_learnt_as_q(noise_as_q, expected):
    contexts = np.zeros(4, dtype_of("ecg_context"))
    contexts["clarity"], contexts["noise"] = [1500, 600, 1500, 600], [-64, -64, 30, 30]
    labels = Aami(artefact=True, noise_as_q=noise_as_q)
    targets = labels.of_detections(np.array([*"|||N"]), contexts)
    assert "".join(labels.classes[k] for k in targets.argmax(axis=1)) == expected
