import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from sklearn import metrics

from edge_ecg.scoring import LABELS, class_counts, class_figures, gross_figures
from edge_ecg.scoring.calibration import measure_calibration


def matrix(**cells):
    counts = np.zeros((7, 7), int)
    for (row, column), count in cells.items():
        counts[LABELS.index(row), LABELS.index(column.upper())] = count
    return counts


@given(st.integers(0, 1000), st.sampled_from("NSV"))
def test_figures_are_scikit_learns_where_every_beat_is_found(seed, name):
    truth, given = np.random.default_rng(seed).integers(3, size=(2, 200))
    ours = class_figures(metrics.confusion_matrix(truth, given, labels=range(7)), name)
    truth, given = truth == LABELS.index(name), given == LABELS.index(name)
    assert (ours.sensitivity, ours.specificity, ours.predictivity, ours.f1, ours.mcc) == (
        pytest.approx(metrics.recall_score(truth, given)),
        pytest.approx(metrics.recall_score(~truth, ~given)),
        pytest.approx(metrics.precision_score(truth, given)),
        pytest.approx(metrics.f1_score(truth, given)),
        pytest.approx(metrics.matthews_corrcoef(truth, given)),
    )


def test_which_calls_are_false_positives():
    cells = matrix(Vv=1, Fv=2, Qv=4, Ov=8, Xv=16, Qs=32, Fs=64, Vx=128, Nn=256, No=512)
    assert class_counts(cells, "V").tolist() == [1, 128, 8 + 16, 32 + 64 + 256]
    assert class_counts(cells, "S")[2] == 64
    assert class_counts(cells, "QRS")[:3].tolist() == [359, 128 + 512, 8 + 16]


def test_what_nothing_defines_is_none():
    figures = class_figures(matrix(Nn=5), "V")
    assert (figures.sensitivity, figures.predictivity, figures.f1, figures.mcc) == (None,) * 4
    assert class_figures(matrix(Nn=5), "QRS").specificity is None


def test_intervals_agree_with_scipys_bootstrap():
    hits, misses = np.random.default_rng(1).integers(1, 100, (2, 20))
    ours = gross_figures(np.c_[hits, misses, hits, hits], [f"p{i}" for i in range(20)])
    theirs = stats.bootstrap(
        (hits, misses),
        lambda h, m, axis: h.sum(axis) / (h + m).sum(axis),
        paired=True,
        method="percentile",
        random_state=0,
    )
    assert ours.intervals["sensitivity"] == pytest.approx(theirs.confidence_interval, abs=0.01)


def test_a_patients_records_are_drawn_together():
    counts = np.array([[10, 0, 0, 0], [0, 10, 0, 0]] * 2)
    assert gross_figures(counts, list("aabb")).intervals["sensitivity"] == (0.5, 0.5)
    assert gross_figures(counts, list("abab")).intervals["sensitivity"] == (0, 1)
    assert gross_figures(counts, list("aaaa")).intervals == {}


def test_a_class_that_one_patient_has_gets_no_interval():
    counts = np.array([[5, 5, 0, 9], [0, 0, 1, 9], [0, 0, 0, 9]])
    intervals = gross_figures(counts, list("abc")).intervals
    assert "sensitivity" not in intervals and "specificity" in intervals


def test_calibration_error_weighs_each_bin_by_its_beats():
    confidence = np.repeat([0.75, 1.0], [4, 12])
    right = np.array([1, 0, 0, 0] + [1] * 12, bool)
    measured = measure_calibration(confidence, right, np.repeat([2, 0], [4, 12]))
    assert measured.error == pytest.approx(4 / 16 * 0.5)
    assert [(one.name, one.beats) for one in measured.bins] == [
        ("0.7 to 0.8", 4),
        ("0.99 to 1", 12),
    ]
    assert [(one.name, one.accuracy) for one in measured.labels] == [("N", 1), ("V", 0.25)]
