"""The fitting of the AF scorer, and its validation by patient."""

import numpy as np
import pytest
import wfdb

from edge_ecg import synthetic
from edge_ecg.bundle import load_bundle
from edge_ecg.bundle.front_end import standard_front_end
from edge_ecg.core.rhythm import CLOCK_HZ, BeatSeries
from edge_ecg.databases import as_spans, find_records, read_annotations
from edge_ecg.errors import InputError
from edge_ecg.results import pair_edges
from edge_ecg.scoring.episodes import compare_af, spans_of
from edge_ecg.synthetic.noise import Noise
from training import af
from training.stages.af import AfStage, examples
from training.stages.af.fitting import fit


def test_beat_times_alone(data):
    """These records trained the scorer, so this only guards against regressions."""
    data(examples.INTERVALS)
    seconds = np.zeros(4)
    for record in find_records(f"{examples.INTERVALS}-train")[::3]:
        reference, beats = read_annotations(record), read_annotations(record, "qrs")
        edges = BeatSeries.of(beats.sample / beats.rate_hz).edges(standard_front_end())
        found = spans_of(pair_edges(edges, CLOCK_HZ), "af", reference.rate_hz)
        seconds += compare_af(reference, as_spans(found), 0)[0]
    hits, misses, false, rest = seconds
    assert hits / (hits + misses) > 0.95 and rest / (rest + false) > 0.97


def patients(folder, irregular_and_marked):
    for k, (irregular, marked) in enumerate(irregular_and_marked):
        spread = 0.2 if irregular else 0.01
        times = np.cumsum(0.8 * np.exp(np.random.default_rng(k).normal(0, spread, 130)))
        ecg = synthetic.render(times, "N" * len(times), times[-1] + 1, 128, seed=k)
        where = {"write_dir": str(folder)}
        wfdb.wrsamp(f"p{k}", 128, ["mV"], ["II"], ecg.millivolts[:, None], fmt=["16"], **where)
        notes = ["(AFIB" if marked else "(N", *[""] * len(times)]
        wfdb.wrann(f"p{k}", "atr", np.r_[0, ecg.sample], ["+", *ecg.label], aux_note=notes, **where)
    return find_records(folder)


@pytest.fixture
def only_the_records(monkeypatch):
    """Generated rhythms would teach AF whatever the records say."""
    monkeypatch.setattr(examples.Beats, "cut", lambda *arguments: None)


def held_out_seconds(records):
    stage = AfStage(hidden=8, steps=400, labelled_by="tiny")
    figures = [one.af.duration for one in af.cross_validate(stage, load_bundle(), records, 0)]
    return {
        name: sum(getattr(one, name) for one in figures)
        for name in ("true_positives", "false_negatives", "false_positives")
    }


def test_it_learns_from_other_patients(tmp_path, only_the_records):
    found = held_out_seconds(patients(tmp_path, [(k % 2, k % 2) for k in range(6)]))
    assert found["true_positives"] > 10 * (found["false_negatives"] + found["false_positives"])


def test_validation_never_trains_on_the_patient_it_scores(tmp_path, only_the_records):
    """Only one patient has AF, so nobody else can teach that."""
    with pytest.raises(InputError, match="needs both AF and other rhythms"):
        held_out_seconds(patients(tmp_path, [(True, True), (False, False), (False, False)]))


def test_fitting_repeats_with_its_seed(tmp_path):
    records = patients(tmp_path, [(True, True), (False, False)])
    first, again, other = (
        fit(examples.gather(load_bundle("tiny"), records, Noise(), seed), seed, 8, 100)
        for seed in (0, 0, 1)
    )
    assert first == again != other
