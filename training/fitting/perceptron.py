"""Fits the core's small perceptrons (`ecg_scorer`). They need no TensorFlow."""

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit

from edge_ecg.bundle.front_end import Scorer

_LARGEST_WEIGHT = 127 / 32
_BATCH = 512


def fit_scorer(
    names: tuple[str, ...],
    features: NDArray,
    targets: NDArray,
    weights: NDArray | None,
    hidden: int,
    seed: int,
    steps: int = 20_000,
    decay: float = 0.02,
) -> Scorer:
    """Minimize cross-entropy by AdamW, with weights rounded to int8 for the last fifth.

    `features` are int8 rows, in sixteenths, with a column for each of `names`. `targets` (0 or 1)
    has a column for each output, and `weights` one entry for each row or for each target.
    """
    rng = np.random.default_rng(seed)
    wanted = np.asarray(targets, np.float32).reshape(len(features), -1)
    weight = np.ones(len(features)) if weights is None else weights
    weight = np.broadcast_to(np.reshape(weight, (len(features), -1)), wanted.shape)
    weight = (weight / weight.mean()).astype(np.float32)
    # Centred features train faster; the centre moves into the biases afterwards.
    center = (features.mean(axis=0) / 16).astype(np.float32)
    inputs, outputs = features.shape[1], wanted.shape[1]

    parameters = [
        rng.normal(0, 0.6 / np.sqrt(inputs), (inputs, hidden)).astype(np.float32),
        rng.normal(0, 1 / np.sqrt(hidden), (hidden, outputs)).astype(np.float32),
        np.zeros(hidden, np.float32),
        np.zeros(outputs, np.float32),
    ]
    moments = [(np.zeros_like(p), np.zeros_like(p)) for p in parameters]
    for step in range(steps):
        rows = rng.integers(len(features), size=_BATCH)
        x = features[rows] * np.float32(1 / 16) - center
        first, second = (_rounded(p) if step > 0.8 * steps else p for p in parameters[:2])
        units = np.maximum(x @ first + parameters[2], 0)
        error = (expit(units @ second + parameters[3]) - wanted[rows]) * weight[rows]
        back = (error @ second.T) * (units > 0)
        gradients = [x.T @ back, units.T @ error, back.sum(axis=0), error.sum(axis=0)]
        rate = 0.005 * min(step / 200, 1) * (1 + np.cos(np.pi * step / steps))
        for parameter, gradient, (mean, square) in zip(parameters, gradients, moments, strict=True):
            mean += 0.1 * (gradient - mean)
            square += 0.01 * (gradient**2 - square)
            parameter -= float(rate) * mean / (np.sqrt(square) + 1e-4)
            if parameter.ndim == 2:
                parameter *= float(1 - rate * decay)
                parameter.clip(-_LARGEST_WEIGHT, _LARGEST_WEIGHT, out=parameter)

    first, second = _rounded(parameters[0]), _rounded(parameters[1])
    biases = np.concatenate([parameters[2] - center @ first, parameters[3]])
    return Scorer(
        inputs,
        hidden,
        outputs,
        weights=tuple(np.rint(32 * np.hstack([first.T, second])).astype(int).ravel().tolist()),
        biases=tuple(np.rint(512 * biases).clip(-32767, 32767).astype(int).tolist()),
        cues=names,
    )


def _rounded(weights: NDArray[np.float32]) -> NDArray[np.float32]:
    return np.asarray(np.rint(32 * weights) / 32, np.float32)
