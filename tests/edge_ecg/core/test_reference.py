import numpy as np
import pytest

from edge_ecg import synthetic
from edge_ecg.core.config import Adc
from edge_ecg.core.stream import CoreStream
from edge_ecg.readers import read_recording
from edge_ecg.recording import GAP, to_counts
from edge_ecg.reference.pipeline import run_reference
from edge_ecg.scoring import pair_beats, window_samples


def test_beats_and_episodes_agree_through_gaps_flat_lines_and_a_jump(bundle):
    adc = Adc(250, 1000)
    counts = to_counts(synthetic.generate(90, 250, pattern="NNNNNNVVVNNNNSNNN").millivolts, 1000)
    counts[4000:4700] = GAP
    counts[9000:10500] = 77
    counts[15000:] += 200_000
    fixed, exact = (
        CoreStream(bundle, adc).run([counts]),
        run_reference(bundle, adc, counts).findings,
    )
    assert fixed.beats.label.tolist() == exact.beats.label.tolist()
    np.testing.assert_allclose(fixed.beats.sample, exact.beats.sample, atol=1)
    np.testing.assert_allclose(fixed.beats.rr_ms, exact.beats.rr_ms, atol=2)
    assert [edge[1:] for edge in fixed.edges] == [edge[1:] for edge in exact.edges]
    np.testing.assert_allclose([e[0] for e in fixed.edges], [e[0] for e in exact.edges], atol=4)
    assert [edge.kind for edge in fixed.edges].count("unusable") == 6


@pytest.mark.parametrize("record", ["105", "200", "232"])
def test_99_percent_of_labels_agree_on_real_records(bundle, data, record):
    recording = read_recording(data("mitdb") / record)
    adc, counts = Adc(recording.rate_hz, recording.counts_per_mv), recording.counts(600)
    fixed = CoreStream(bundle, adc).run([counts]).beats
    exact = run_reference(bundle, adc, counts).findings.beats
    i, j = pair_beats(exact.sample, fixed.sample, window_samples(adc.rate_hz))
    assert np.mean((i >= 0) & (j >= 0) & (exact.label[i] == fixed.label[j])) >= 0.99
