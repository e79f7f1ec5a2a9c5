"""The score's parts beyond Holter beats, on generated databases."""

from dataclasses import replace
from types import SimpleNamespace

import msgspec
import numpy as np
import pytest
from click.testing import CliRunner

from edge_ecg.bundle import Bundle, load_bundle
from edge_ecg.databases import TEST_RECORDS, Record, find_records
from edge_ecg.errors import InputError
from edge_ecg.scoring.beats import LABELS
from edge_ecg.scoring.evaluate import evaluate
from edge_ecg.scoring.running import load_cases
from edge_ecg.synthetic.segment import qrs_amplitude
from training.extraction.cohort import Cohort
from training.sweep import measures, rating, steps
from training.sweep.rating import check_parts, model_key, rate_all
from training.sweep.score import PARTS, ratio
from training.sweep.shipped import shipped_entries

pytestmark = pytest.mark.usefixtures("generated_data")


@pytest.fixture(scope="module")
def tiny():
    return next(model for model in shipped_entries() if model.entry.name == "tiny")


def rated(model, *arguments, **options):
    (found,), notes = rate_all([model], *arguments, **options)
    return found.entry.score, " ".join(notes)


def test_each_part_is_what_evaluate_gives_and_the_score_is_their_mean(tiny):
    score, notes = rated(tiny, PARTS)
    dry = evaluate(tiny.bundle, find_records("telehealth-validation")).classes["QRS"].f1
    assert score.parts["dry"].value == pytest.approx(dry) and dry > 0.9
    # It has no waveform network, and tells a true asystole from a false one.
    assert score.parts["lethal"].measures == {"vf_f1": 0, "challenge_2015": 1}
    noise = score.parts["noise"].value
    assert 0.5 < noise < 1
    assert score.value == pytest.approx((tiny.entry.score.value + dry + noise + 0.5) / 4)
    assert "does without cinc2014, vfdb" in notes and "has no part" not in notes


def test_a_missed_true_alarm_weighs_as_in_the_challenge(tiny, monkeypatch):
    monkeypatch.setattr("edge_ecg.scoring.challenge.FITTING", {"asystole": ()})
    records = find_records("cinc2015-validation")
    tally = measures.take_measure(tiny.bundle, "challenge_2015", records, "")
    assert ratio(tally) == evaluate(tiny.bundle, records).challenge.all.score == 1 / 6


def test_without_the_databases_the_score_says_what_is_left(tiny, monkeypatch, tmp_path):
    monkeypatch.setenv("EDGE_ECG_DATA", str(tmp_path))
    score, notes = rated(tiny, PARTS)
    assert score == tiny.entry.score
    assert "no part for dry, noise, lethal" in notes and "edge-ecg data telehealth qtdb" in notes
    with pytest.raises(InputError, match="edge-ecg data telehealth"):
        check_parts(["dry"])


def test_only_the_parts_asked_for_count(tiny):
    score, notes = rated(tiny, ["dry"])
    assert [*score.parts] == ["dry"] and score.value == score.parts["dry"].value and not notes


def test_records_that_any_model_saw_or_is_tested_on_count_for_none(tiny):
    manifest = tiny.bundle.manifest
    manifest = msgspec.structs.replace(manifest, training={"patients": ["telehealth/1"]})
    other = replace(tiny, bundle=Bundle(manifest, tiny.bundle.tflite))
    for models in ([tiny, other], [other, tiny]):
        found, notes = rate_all(models, ["dry"])
        assert [[*m.entry.score.parts["dry"].tallies["dry_qrs_f1"]] for m in found] == [
            ["telehealth/11"]
        ] * 2
        assert "1 of 2 in telehealth" in notes[0]
    tested = Cohort((), {"mine": tuple(find_records("telehealth-validation"))})
    assert "no part for dry" in rated(tiny, ["holter", "dry"], tested)[1]


def test_in_noise_q_costs_only_an_ectopic_beat_and_a_wrong_class_costs_twice():
    def terms(*cells):
        matrix = np.zeros((len(LABELS),) * 2, int)
        for truth, given in cells:
            matrix[LABELS.index(truth), LABELS.index(given)] += 1
        return measures.MEASURES["noise_label_f1"].terms(SimpleNamespace(matrix=matrix))

    assert terms("NN", "NQ", "VV") == (6, 6)
    assert terms("NV") == terms("VQ") == (0, 2) and terms("NO") == terms("OQ") == (0, 1)


def test_noise_comes_in_bursts_of_the_stated_strength():
    (case,) = load_cases(find_records("qtdb/sel306"))
    clean = case.recording.millivolts()
    added = measures.with_noise(case).recording.millivolts() - clean
    minutes = added[: 4 * 60 * 250].reshape(4, -1)
    sine_power = qrs_amplitude(clean, 250, case.reference.sample) ** 2 / 8
    snr_db = 10 * np.log10(sine_power / minutes[:, : 40 * 250].var(axis=1))
    assert snr_db == pytest.approx([12, 12, 12, 6], abs=0.5)
    assert np.abs(minutes[:, 40 * 250 :]).max() < 1e-4


def test_stored_scores_rank_without_a_database_and_only_the_same_weights(
    tiny, monkeypatch, tmp_path
):
    monkeypatch.setattr(rating, "STORED", tmp_path / "stored.json")
    models, _ = rate_all([tiny], PARTS)
    rating.store(models)
    monkeypatch.setenv("EDGE_ECG_DATA", str(tmp_path))
    score, notes = rated(tiny, PARTS, stored=True)
    assert score.value == pytest.approx(models[0].entry.score.value) and "stored" in notes
    other = replace(tiny, bundle=load_bundle("small"))
    assert [*rated(other, PARTS, stored=True)[0].parts] == ["holter"]


def test_scores_are_not_stored_with_a_database_missing(tiny, monkeypatch, tmp_path):
    monkeypatch.setattr(rating, "STORED", tmp_path / "stored.json")
    monkeypatch.setattr(steps, "shipped_entries", lambda: [tiny])
    result = CliRunner().invoke(steps.main, ["--store", "--jobs", "1"])
    assert result.exit_code == 1 and "Nothing was stored" in result.output
    assert not rating.STORED.exists()


def test_the_package_has_validation_scores_for_each_ranked_shipped_model():
    stored, advice = rating.read_stored(), "Run: python -m training.sweep.steps --store"
    assert {model_key(m.bundle) for m in shipped_entries() if m.entry.score} == {*stored}, advice
    for tallies in stored.values():
        assert tallies.keys() == measures.MEASURES.keys()
        assert not any(Record(*p.split("/")) in TEST_RECORDS for t in tallies.values() for p in t)
