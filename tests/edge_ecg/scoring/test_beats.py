import re

import numpy as np
import pytest
import wfdb
from hypothesis import given
from hypothesis import strategies as st

from edge_ecg.databases import Annotations, as_spans, read_annotations
from edge_ecg.scoring import LABELS, class_figures, compare_beats, pair_beats


@pytest.mark.parametrize("record", ["104", "105", "203", "207", "208", "222", "232"])
def test_reproduces_what_bxb_prints(data, record):
    cases = data("../bxb-cases")
    case = wfdb.rdann(str(cases / record), "case")
    printed = (cases / f"{record}.txt").read_text()
    expected = np.zeros((7, 7), int)
    for label, cells in re.findall(r"^ (\w) \|(.*)$", printed, re.M):
        expected[LABELS.index(label), : len(cells.split())] = cells.split()

    reference = read_annotations(data("mitdb") / record)
    matrix = compare_beats(reference, case.sample, case.symbol).matrix

    assert matrix.tolist() == expected.tolist()
    for theirs, name in {"QRS": "QRS", " VEB": "V", "SVEB": "S"}.items():
        ours = class_figures(matrix, name)
        hits = ours.true_positives
        assert re.findall(rf"{theirs} (?:sens|posi).*\((\d+/\d+)\)", printed) == [
            f"{hits}/{hits + ours.false_negatives}",
            f"{hits}/{hits + ours.false_positives}",
        ]


def annotations(samples, symbols, fibrillation=(), unreadable=()):
    beats = np.array(samples, np.int64), np.array(list(symbols), "U1")
    return Annotations(360, 10**6, *beats, {}, as_spans(fibrillation), as_spans(unreadable))


def cells(reference, samples, labels, **options):
    found = compare_beats(reference, samples, list(labels), **{"start_s": 0} | options)
    return [LABELS[r] + LABELS[c].lower() for r, c in zip(found.row, found.column, strict=True)]


@pytest.mark.parametrize(
    ("offset", "expected"),
    [(54, ["Nn"]), (-54, ["Nn"]), (55, ["No", "On"]), (-55, ["On", "No"])],
)
def test_the_window_is_150_ms_inclusive(offset, expected):
    assert cells(annotations([1000], "N"), [1000 + offset], "N") == expected


def test_the_nearer_of_two_detections_is_the_match():
    assert cells(annotations([1000], "V"), [960, 1010], "NV") == ["On", "Vv"]


def test_a_match_across_five_minutes_counts_if_its_reference_beat_is_later():
    five = 108_000
    assert cells(annotations([five + 5], "N"), [five - 5], "N", start_s=300) == ["Nn"]
    reference = annotations([five - 5, five + 300], "NV")
    assert cells(reference, [five + 5, five + 300], "NV", start_s=300) == ["Vv"]


def test_fibrillation_is_skipped_and_unusable_signal_is_missed():
    reference = annotations([100, 5000], "NA", [(1000, 2000)], [(3000, 4000)])
    found = cells(reference, [100, 1500, 3500], "NVV", unusable=as_spans([(4500, 5500)]))
    assert found == ["Nn", "Xv", "Sx"]


def test_the_class_maps_differ_in_escape_beats():
    reference = annotations([100, 400, 700], "ejn")
    assert cells(reference, [100, 400, 700], "NNN") == ["Sn", "Sn", "Sn"]
    assert cells(reference, [100, 400, 700], "NNN", class_map="papers") == ["Nn", "Nn", "Sn"]


beats = st.lists(st.integers(0, 3000), max_size=30, unique=True).map(sorted)


@given(beats, beats)
def test_every_beat_is_counted_once_and_pairs_lie_within_the_window(reference, test):
    i, j = pair_beats(reference, test, 54)
    assert i[i >= 0].tolist() == list(range(len(reference)))
    assert j[j >= 0].tolist() == list(range(len(test)))
    assert all(abs(reference[a] - test[b]) <= 54 for a, b in np.c_[i, j] if min(a, b) >= 0)
