"""The waveform network in Keras, its fit, and its conversion to int8.

It is a plain chain of dilated convolutions, which the core can run a step at a time. Each starts
as the identity plus a little noise, so it trains like a residual network and needs no additions.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from edge_ecg.core.wave_model import INPUT_SCALE
from edge_ecg.errors import require
from edge_ecg.reference.wave_inputs import DELAY_STEPS, INPUTS
from quantization.keras_models import convert
from training.fitting.training_loop import load_keras
from training.stages.waveform.targets import OUTPUTS, STEPS, Clips

TAPS = 3
#: The middle taps of all but the last add up to `DELAY_STEPS`. The last only looks back.
DILATIONS = (1, 1, 2, 4, 8, 12, 24)
BATCH = 16
_LEARNING_RATE = 0.02
_MOMENTUM, _SQUARES = 0.9, 0.99
_WEIGHT_DECAY = 0.01
#: Of each output's loss. Pacing is known only at beats, and beats fill few steps.
_LOSS_WEIGHTS = (3.0, 0.5, 0.15, 0.3, 0.5)


def keras_model(channels: Sequence[int], rng: np.random.Generator) -> Any:
    keras = load_keras()
    x = inputs = keras.Input((STEPS, 1, len(INPUTS)), batch_size=1, name="waveform")
    for depth, (width, dilation) in enumerate(zip(channels, DILATIONS, strict=True)):
        layer = keras.layers.Conv2D(width, (TAPS, 1), dilation_rate=(dilation, 1))
        kernel = rng.normal(0, (TAPS * x.shape[-1]) ** -0.5, (TAPS, 1, x.shape[-1], width))
        if depth:
            kernel *= 0.3
            kernel[1 + (dilation == max(DILATIONS)), 0] += np.eye(x.shape[-1], width)
        x = keras.layers.ReLU(6)(layer(x))
        layer.set_weights([kernel, np.full(width, 0.05)])
    head = keras.layers.Conv2D(len(OUTPUTS), 1)
    model = keras.Model(inputs, head(x))
    head.set_weights([rng.normal(0, 0.2, head.kernel.shape), np.full(len(OUTPUTS), -2.0)])
    return model


def logits(weights: Sequence[Any], x: Any) -> Any:
    """The model on clips, as the core starts it: the first step seems to have always been there.

    Products of matrices are several times as fast on a processor as small dilated convolutions.
    """
    tf = require("tensorflow", "training")
    steps = x.shape[1]
    for kernel, bias, dilation in zip(weights[::2], weights[1::2], DILATIONS, strict=False):
        x = tf.concat([tf.repeat(x[:, :1], (TAPS - 1) * dilation, axis=1), x], axis=1)
        taps = tf.concat([x[:, k * dilation : k * dilation + steps] for k in range(TAPS)], axis=2)
        flat = tf.reshape(taps, (-1, taps.shape[2])) @ tf.reshape(kernel, (-1, kernel.shape[-1]))
        x = tf.reshape(tf.nn.relu6(flat + bias), (-1, steps, kernel.shape[-1]))
    flat = tf.reshape(x, (-1, x.shape[2])) @ weights[-2][0, 0] + weights[-1]
    return tf.reshape(flat, (-1, steps, len(OUTPUTS)))


def _orthogonal(update: Any) -> Any:
    """The update with its singular values near 1, by Newton-Schulz steps (Jordan's Muon)."""
    tf = require("tensorflow", "training")
    x = tf.reshape(update, (-1, update.shape[-1]))
    x /= tf.norm(x) + 1e-12
    for _ in range(5):
        square = tf.transpose(x) @ x
        x = 3.4445 * x + x @ (-4.775 * square + 2.0315 * square @ square)
    return tf.reshape(x, update.shape)


def fit(
    model: Any,
    draw: Callable[[], Clips],
    rounds: int,
    passes: int,
    rng: np.random.Generator,
    report: Callable[[Any], None] = lambda losses: None,
) -> None:
    """Each round makes `passes` passes over fresh clips, and reports each output's mean loss."""
    tf = require("tensorflow", "training")
    weights = [tf.Variable(value) for value in model.get_weights()]
    means, squares = ([tf.Variable(tf.zeros_like(w)) for w in weights] for _ in range(2))

    @tf.function(jit_compile=True, autograph=False)
    def step(inputs: Any, targets: Any, rate: Any) -> Any:
        targets = tf.cast(targets, tf.float32)[:, :-DELAY_STEPS]
        known = ~tf.math.is_nan(targets)
        with tf.GradientTape() as tape:
            outputs = logits(weights, tf.cast(inputs, tf.float32) * INPUT_SCALE)[:, DELAY_STEPS:]
            errors = tf.nn.sigmoid_cross_entropy_with_logits(tf.where(known, targets, 0.0), outputs)
            losses = tf.reduce_mean(tf.where(known, errors, 0.0), axis=(0, 1))
            loss = tf.reduce_sum(losses * _LOSS_WEIGHTS)
        gradients, _ = tf.clip_by_global_norm(tape.gradient(loss, weights), 1.0)
        for weight, mean, square, gradient in zip(weights, means, squares, gradients, strict=True):
            mean.assign(_MOMENTUM * mean + (1 - _MOMENTUM) * gradient)
            if len(weight.shape) > 1:
                change = _orthogonal(_MOMENTUM * mean + (1 - _MOMENTUM) * gradient)
                weight.assign_sub(rate * (change + _WEIGHT_DECAY * weight))
            else:
                square.assign(_SQUARES * square + (1 - _SQUARES) * gradient**2)
                weight.assign_sub(0.2 * rate * mean / (tf.sqrt(square) + 1e-6))
        return losses

    for done in range(rounds):
        clips = draw()
        order = np.concatenate([rng.permutation(len(clips.inputs)) for _ in range(passes)])
        batches = order[: len(order) // BATCH * BATCH].reshape(-1, BATCH)
        losses = []
        for i, rows in enumerate(batches):
            rate = np.float32(_LEARNING_RATE * (1 - (done + i / len(batches)) / rounds))
            losses.append(step(clips.inputs[rows], clips.targets[rows], tf.constant(rate)))
        report(np.mean(losses, axis=0))
    model.set_weights([weight.numpy() for weight in weights])


def to_tflite(model: Any, clips: Clips) -> bytes:
    """In int8, calibrated on the clips, with an input as long as one of them."""
    inputs = clips.inputs.astype(np.float32)
    inputs[0, :2, 0] = -128, 127  # the whole range, which gives the core's own scale
    return convert(model, {"waveform": inputs * INPUT_SCALE})
