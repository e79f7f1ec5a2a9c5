"""Gradient descent on arrays in memory: seeded, and quick on one core."""

import contextlib
import functools
import math
import os
import random
from collections.abc import Sequence
from types import ModuleType
from typing import Annotated, Any, Literal

import numpy as np
from msgspec import Meta, field
from numpy.typing import NDArray

from edge_ecg.errors import CheckError, require
from training.parts import Count, Dropout, Share, Table
from training.progress import progress_bar

Loss = Literal["softmax", "sigmoid", "squared"]
_Weight = Annotated[float, Meta(ge=0, le=1e6)]
_STEPS_A_CALL = 50
_ROWS_A_PREDICTION = 8192
_ROWS_WORTH_XLA = 400_000
_MOST_SEED = 10**9  # as Keras draws them


class Fit(Table, frozen=True):
    """The recipe's `[fit]` table."""

    epochs: Annotated[float, Meta(gt=0, le=1e5)] = 10
    steps: Count | None = None  #: instead of `epochs`
    batch: Count = 256
    learning_rate: Annotated[float, Meta(gt=0, le=10)] = 0.003  #: the schedule's peak
    schedule: Literal["cosine", "constant"] = "cosine"  #: "cosine" begins with a short warm-up
    #: "z-score" is the plain mean and deviation, where "robust" first draws wild values in.
    scaling: Literal["robust", "z-score"] = "robust"
    weight_decay: Annotated[float, Meta(ge=0, le=10)] = 0.0  #: decoupled, as in AdamW
    label_smoothing: Dropout = 0.0
    natural: Share = 0.0  #: how far weights undo `data.cap`: 1 restores the natural mix
    balance: Share = 0.0  #: how far weights then level the classes: 1 makes them equal
    class_weights: dict[str, _Weight] = field(default_factory=dict)
    #: Further factors for the beats in noise, where a rare class is more often a false alarm.
    noisy_class_weights: dict[str, _Weight] = field(default_factory=dict)
    #: Further factors for the examples of a database or folder, by its name.
    database_weights: dict[str, _Weight] = field(default_factory=dict)
    #: Added after training.
    logit_offsets: dict[str, Annotated[float, Meta(ge=-50, le=50)]] = field(default_factory=dict)
    quantized_steps: Count | None = None  #: further steps, with int8's rounding

    def step_count(self, rows: int) -> int:
        return self.steps or math.ceil(self.epochs * rows / min(self.batch, rows))


@functools.cache
def load_keras() -> ModuleType:
    """Keras on TensorFlow with one thread, so that results do not depend on the core count."""
    os.environ.setdefault("TF_CPP_MIN_LOG_LEVEL", "3")
    os.environ.setdefault("TF_ENABLE_ONEDNN_OPTS", "0")
    os.environ["KERAS_BACKEND"] = "tensorflow"
    tf = require("tensorflow", "training")
    tf.get_logger().setLevel("ERROR")
    with contextlib.suppress(RuntimeError):  # the caller has already used TensorFlow
        tf.config.threading.set_intra_op_parallelism_threads(1)
        tf.config.threading.set_inter_op_parallelism_threads(1)
    return require("keras", "training")


def seed_model(model: Any, seed: int) -> None:
    """Draw an untrained model's weights, and its dropout and noise, from this seed alone.

    Keras's own seeds come from Python's global generator, which other threads draw on too: a Dask
    worker does at every heartbeat.
    """
    draws = random.Random(seed)
    for layer in (getattr(layer, "cell", layer) for layer in model.layers):
        for weight in layer.weights:
            kind = weight.name.removesuffix("_kernel")
            first = getattr(layer, f"{kind}_initializer", None)
            first = first or getattr(layer, "depthwise_initializer", None)
            if first and "seed" in (config := first.get_config()):
                seeded = type(first).from_config(config | {"seed": draws.randint(1, _MOST_SEED)})
                if layer.trainable:  # a fixed layer keeps the weights that it was given
                    weight.assign(seeded(weight.shape, weight.dtype))
        if generator := getattr(layer, "seed_generator", None):
            generator.state.assign([draws.randint(1, _MOST_SEED), 0])


def train_model(
    model: Any,
    inputs: Sequence[NDArray],
    targets: NDArray,
    weights: NDArray,
    fit: Fit,
    *,
    loss: Loss,
    seed: int,
    title: str = "Training",
) -> None:
    """Train a Keras model in place. `targets` has a row like the model's output for each example.

    For the softmax and sigmoid losses the model gives logits, and targets are probabilities:
    one-hot labels, or a teacher's soft ones.
    """
    keras = load_keras()
    import tensorflow as tf

    rows = len(targets)
    steps, batch = fit.step_count(rows), min(fit.batch, rows)
    if loss != "squared":
        choices = targets.shape[1] if loss == "softmax" else 2
        targets = targets * (1 - fit.label_smoothing) + fit.label_smoothing / choices
    warmup = steps // 30
    schedule = keras.optimizers.schedules.CosineDecay(
        fit.learning_rate / 10 if warmup else fit.learning_rate,
        steps - warmup,
        warmup_target=fit.learning_rate if warmup else None,
        warmup_steps=warmup,
    )
    rate = schedule if fit.schedule == "cosine" else fit.learning_rate
    optimizer = keras.optimizers.AdamW(rate, weight_decay=fit.weight_decay)
    optimizer.exclude_from_weight_decay(var_names=["bias"])
    variables = model.trainable_variables
    optimizer.build(variables)
    measure = {
        "softmax": tf.nn.softmax_cross_entropy_with_logits,
        "sigmoid": lambda y, z: tf.reduce_mean(tf.nn.sigmoid_cross_entropy_with_logits(y, z), -1),
        "squared": lambda y, z: tf.reduce_mean(tf.square(y - z), -1),
    }[loss]

    def step(x: list[Any], y: Any, weight: Any) -> Any:
        with tf.GradientTape() as tape:
            value = tf.reduce_mean(weight * measure(y, model(_fed(model, x), training=True)))
        optimizer.apply(tape.gradient(value, variables), variables)
        return value

    # XLA takes some seconds to compile, and then halves the time of small convolutions.
    convolves = any(isinstance(layer, keras.layers.Conv1D) for layer in model.layers)
    use_xla = convolves and steps * batch > _ROWS_WORTH_XLA
    compiled = tf.function(step, autograph=False, jit_compile=use_xla)

    def several_steps(x: list[Any], y: Any, weight: Any) -> Any:
        def one(k: Any, total: Any) -> tuple[Any, Any]:
            return k + 1, total + compiled([part[k] for part in x], y[k], weight[k])

        return tf.while_loop(lambda k, _: k < tf.shape(y)[0], one, (0, 0.0), parallel_iterations=1)[
            1
        ]

    def batches_of(array: NDArray) -> Any:
        return tf.TensorSpec((None, batch, *array.shape[1:]))

    signature = [[*map(batches_of, inputs)], batches_of(targets), batches_of(weights)]
    run = tf.function(several_steps, signature, autograph=False)
    arrays = [
        np.asarray(array, np.float32) for array in (*inputs, targets, weights / weights.mean())
    ]
    rng = np.random.default_rng(seed)
    order = np.empty(0, np.intp)
    with progress_bar(title, steps) as advance:
        for done in range(0, steps, _STEPS_A_CALL):
            count = min(_STEPS_A_CALL, steps - done)
            while len(order) < count * batch:
                order = np.concatenate([order, rng.permutation(rows)])
            taken, order = order[: count * batch].reshape(count, batch), order[count * batch :]
            *x, y, weight = (array[taken] for array in arrays)
            mean = float(run(x, y, weight)) / count
            if not math.isfinite(mean):
                raise CheckError("Training diverged. Lower fit.learning_rate in the recipe.")
            advance(count, f"loss {mean:.4f}")


def predict(model: Any, inputs: Sequence[NDArray]) -> NDArray[np.float32]:
    """A Keras model's outputs, for inputs in the order of its own."""
    starts = range(0, max(len(inputs[0]), 1), _ROWS_A_PREDICTION)
    batches = ([array[at : at + _ROWS_A_PREDICTION] for array in inputs] for at in starts)
    return np.concatenate([np.asarray(model(_fed(model, x), training=False)) for x in batches])


def _fed(model: Any, inputs: list[Any]) -> Any:
    return inputs if len(model.inputs) > 1 else inputs[0]
