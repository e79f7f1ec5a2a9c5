import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edge_ecg.databases import Annotations, as_spans
from edge_ecg.scoring.episodes import compare_af, compare_runs, gross_matches

NOTHING = as_spans([])


def rhythms(**spans):
    named = {name: as_spans(pairs) for name, pairs in spans.items()}
    return Annotations(1, 100, np.empty(0, int), np.empty(0, "U1"), named, NOTHING, NOTHING)


def test_af_by_duration_and_by_episode():
    reference = rhythms(AFIB=[(0, 20), (30, 40), (50, 60)], AFL=[(70, 80)])
    reported = as_spans([(2, 8), (15, 35), (60, 65), (72, 78)])
    duration, episodes = compare_af(reference, reported, start_s=10)
    assert duration.tolist() == [10, 20, 15, 35]
    assert episodes.tolist() == [3, 2, 2, 1]
    matches = gross_matches(episodes)
    assert (matches.sensitivity, matches.predictivity) == (2 / 3, 1 / 2)
    assert compare_af(reference, reported, 10, skip_flutter=False)[0].tolist() == [10, 20, 21, 39]


spans = st.lists(st.integers(0, 120), unique=True, max_size=12).map(
    lambda cuts: as_spans(sorted(cuts)[: len(cuts) // 2 * 2])
)


@given(spans, spans, st.integers(0, 110))
def test_durations_are_those_of_a_count_second_by_second(wanted, reported, start):
    expected = [0] * 4
    for second in range(start, 100):
        true, called = (any(a <= second < b for a, b in side) for side in (wanted, reported))
        expected[2 * (not true) + (not called)] += 1
    assert compare_af(rhythms(AFIB=wanted), reported, start)[0].tolist() == expected


@pytest.mark.parametrize(
    ("reference", "test", "couplet", "short", "long"),
    [
        ("NVVNN", "NVVNN", [1, 1, 1, 1], [0, 0, 0, 0], [0, 0, 0, 0]),
        ("NVVNN", "NNVVN", [1, 0, 1, 0], [0, 0, 0, 0], [0, 0, 0, 0]),
        ("NVVNN", "NVVVN", [1, 1, 0, 0], [0, 0, 1, 0], [0, 0, 0, 0]),
        ("NVFVN", "NVVVN", [0, 0, 0, 0], [1, 1, 1, 1], [0, 0, 0, 0]),
        ("VVVVVV", "VVNVVV", [0, 0, 1, 1], [0, 0, 1, 1], [1, 0, 0, 0]),
        ("NVVN", "", [1, 0, 0, 0], [0, 0, 0, 0], [0, 0, 0, 0]),
    ],
)
def test_runs(reference, test, couplet, short, long):
    beats = 300 * np.arange(len(reference)), np.array(list(reference))
    annotations = Annotations(360, 10**4, *beats, {}, NOTHING, NOTHING)
    found = compare_runs(annotations, 300 * np.arange(len(test)) + 40, np.array(list(test)), 0)
    assert [counts.tolist() for counts in found.values()] == [couplet, short, long]
