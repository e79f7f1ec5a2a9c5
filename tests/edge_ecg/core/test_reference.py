import numpy as np

from edge_ecg import synthetic
from edge_ecg.core.config import Adc
from edge_ecg.core.stream import CoreStream
from edge_ecg.recording import GAP, to_counts
from edge_ecg.reference.pipeline import run_reference


def test_beats_and_episodes_agree_through_gaps_flat_lines_rails_and_artefacts(bundle):
    adc = Adc(250, 1000)
    counts = to_counts(synthetic.generate(90, 250, pattern="NNNNNNVVVNNNNSNNN").millivolts, 1000)
    counts[4000:4700] = GAP
    counts[9000:10500] = 77
    counts[15000:] += 200_000
    counts[19000:19100] = 209_000  # briefly at a rail
    counts[:400] += np.random.default_rng(0).integers(-15_000, 15_000, 400)
    fixed, exact = (
        CoreStream(bundle, adc).run([counts]),
        run_reference(bundle, adc, counts).findings,
    )
    assert fixed.beats.label.tolist() == exact.beats.label.tolist()
    np.testing.assert_allclose(fixed.beats.sample, exact.beats.sample, atol=1)
    np.testing.assert_allclose(fixed.beats.rr_ms, exact.beats.rr_ms, atol=2)
    assert [edge[1:] for edge in fixed.edges] == [edge[1:] for edge in exact.edges]
    np.testing.assert_allclose([e[0] for e in fixed.edges], [e[0] for e in exact.edges], atol=4)
    assert [edge.kind for edge in fixed.edges].count("unusable") == 8
