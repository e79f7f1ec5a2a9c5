import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from quantization.confidence import fit_confidence, score_margins


def chances(confidence, margins, scale):
    steps = np.rint(margins / scale).astype(int) >> confidence.margin_shift
    return np.array(confidence.table)[np.minimum(steps, 15)] / 255


def test_an_overconfident_model_gets_its_true_chances():
    rng = np.random.default_rng(0)
    margins = rng.uniform(0, 12, 50_000)
    truth = 1 / (1 + np.exp(-margins / 3))
    fitted = fit_confidence(margins, rng.random(len(margins)) < truth, 0.1)
    assert np.abs(chances(fitted, margins, 0.1) - truth).mean() < 0.015


def test_without_examples_the_table_is_the_models_own_word():
    nothing, margins = np.empty(0), np.array([0.05, 0.5, 0.95])
    logits = fit_confidence(nothing, nothing, 0.05)
    np.testing.assert_allclose(chances(logits, margins, 0.05), [0.51, 0.62, 0.72], atol=0.06)
    shares = fit_confidence(nothing, nothing, 1 / 256, probabilities=True)
    np.testing.assert_allclose(chances(shares, margins, 1 / 256), [0.525, 0.75, 0.975], atol=0.02)


@given(st.lists(st.tuples(st.floats(0, 100), st.booleans())), st.floats(1e-3, 2))
def test_the_table_always_rises(examples, scale):
    margins, right = np.reshape(examples, (-1, 2)).T
    table = fit_confidence(margins, right, scale).table
    assert 0 <= table[0] <= table[-1] <= 255
    assert list(table) == sorted(table)


def test_margins_do_not_wrap_in_int8():
    assert score_margins(np.array([[-128, 127, -128], [5, 1, 5]], np.int8)).tolist() == [255, 0]
