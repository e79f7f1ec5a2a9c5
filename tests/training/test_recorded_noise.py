"""Real artefact, taken from recordings with as little of their hearts as can be."""

import numpy as np
import pytest

from edge_ecg import synthetic
from edge_ecg.synthetic import noise
from edge_ecg.synthetic.segment import RATE_HZ, Segment
from training.data.recorded_noise import loud_stretches, without_beats

ECG = synthetic.generate(60, RATE_HZ, pattern="N", noise_mv=0.002)


def test_taking_the_beats_away_leaves_the_gait_even_if_the_marks_wander():
    rng = np.random.default_rng(0)
    gait = 0.1 * noise.gait(len(ECG.millivolts), RATE_HZ, rng)
    marks_s = ECG.sample / RATE_HZ + rng.choice([0, 0.028], len(ECG.sample))
    left = without_beats(Segment.of((ECG.millivolts + gait)[:, None], marks_s))
    inner = slice(3 * RATE_HZ, -3 * RATE_HZ)
    assert np.corrcoef(left[inner], gait[inner])[0, 1] > 0.85
    assert abs(np.corrcoef(left[inner], ECG.millivolts[inner])[0, 1]) < 0.15


def test_only_loud_stretches_without_marks_are_taken():
    x = ECG.millivolts.copy()
    for start_s in (10, 30):
        x[start_s * RATE_HZ :][: 4 * RATE_HZ] += 4 * np.sin(np.arange(4 * RATE_HZ) / 10)
    source = Segment.of(x[:, None], ECG.sample / RATE_HZ).with_truth(25, 50, marked=False)
    [taken] = loud_stretches(source)
    assert taken == pytest.approx(x[30 * RATE_HZ : 34 * RATE_HZ])
