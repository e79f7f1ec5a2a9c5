"""Pre-training must hand the cascade a code that still holds the input."""

import numpy as np
import pytest
from scipy.special import expit

from training.architectures.belief_cascade import boltzmann_machine


def explained(code, sources):
    code = np.column_stack([code, np.ones(len(code))])
    slopes = np.linalg.solve(code.T @ code + np.eye(code.shape[1]), code.T @ sources)
    return 1 - (sources - code @ slopes).var(axis=0) / sources.var(axis=0)


def stack(visible, epochs):
    rng = np.random.default_rng(0)
    for depth, width in enumerate((40, 60, 40)):
        weights, biases = boltzmann_machine(visible, width, epochs, rng, gaussian=depth == 0)
        visible = expit(visible @ weights + biases)
    return visible


@pytest.mark.parametrize(("gain", "offset"), [(1, 0), (0.05, 3)])
def test_three_machines_keep_every_source_of_the_input(gain, offset):
    rng = np.random.default_rng(1)
    sources = rng.normal(size=(2000, 5))
    visible = (offset + gain * sources @ rng.normal(size=(5, 30))).astype(np.float32)
    assert explained(stack(visible, 5), sources).min() > 0.7
    assert explained(stack(visible, 0), sources).max() < 0.1


@pytest.mark.parametrize("rows", [1, 50])
def test_a_constant_input_gives_a_finite_code(rows):
    assert np.isfinite(stack(np.ones((rows, 4), np.float32), 2)).all()
