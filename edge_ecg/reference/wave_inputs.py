"""What the waveform network sees at each step. Float reference of `ecg_wave_inputs.c`.

Values are in sixteenths of an octave, and all are ratios, so that the gain drops out.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.signal import lfilter

from edge_ecg.arithmetic import level

STEP_TICKS = 4
WIDTHS = (1, 2, 4, 8)
#: In the order of `enum ecg_wave_input`.
INPUTS = (
    *(f"{kind}_{width}" for width in WIDTHS for kind in ("edge", "peak")),
    *("signal", "slope", "loudness", "raw_loudness"),
)
PAST_TICKS = 3 * max(WIDTHS)
DELAY_STEPS = 28  #: by which the network's outputs trail its inputs
SCALE_STEPS = 48
REACH_STEPS = 57  #: a fresh start lies this far back
ACTIVITY_TICKS = 64
USUAL_STEPS = 8
MOST_LOUDNESS = 64
LEAST_SCALE = 2.0  # microvolts a step

Floats = NDArray[np.float64]


def step_sizes(microvolts: Floats) -> Floats:
    """The inputs but the two loudnesses, in microvolts, in a row for each step.

    The signal has `PAST_TICKS` before the first step, and a whole number of steps.
    """
    running = np.cumsum(microvolts)

    def mean(width: int, before: int) -> Floats:
        """Of `width` ticks, `before` widths back, in a row for each step."""
        newest = running[PAST_TICKS - before * width : len(running) - before * width]
        oldest = running[PAST_TICKS - (before + 1) * width : len(running) - (before + 1) * width]
        return (newest - oldest).reshape(-1, STEP_TICKS) / width

    ones = np.ones(STEP_TICKS)
    sizes = []
    for width in WIDTHS:
        new, middle, old = (mean(width, before) for before in range(3))
        sizes += [np.abs(new - middle) @ ones, np.abs(new - 2 * middle + old) @ ones]
    signed = np.column_stack([mean(1, 0) @ ones / STEP_TICKS, (mean(2, 0) - mean(2, 1)) @ ones])
    return np.column_stack([*sizes, signed])


def over_scale(sizes: Floats, scale: Floats) -> Floats:
    floors = [1 / 16] * 2 * len(WIDTHS) + [1, 1]
    inputs = np.minimum(16 * np.log2(np.abs(sizes) / scale[:, None] + floors), 127)
    return np.where(sizes < 0, -inputs, inputs)


def shape_inputs(microvolts: Floats) -> tuple[Floats, Floats]:
    """`step_sizes` as the network takes them from a fresh start, and the level of their scale."""
    sizes = step_sizes(microvolts)
    length = np.minimum(sizes[:, 0], 65535)
    total = np.cumsum(np.r_[np.full(SCALE_STEPS, length[:REACH_STEPS].mean()), length])
    scale = (total[SCALE_STEPS:] - total[:-SCALE_STEPS]) / SCALE_STEPS + LEAST_SCALE
    return over_scale(sizes, scale), level(scale)


def activity_level(slopes: Floats) -> Floats:
    """At each tick, the level of the input's recent mean absolute slope, mains hum included."""
    mean = lfilter([1 / ACTIVITY_TICKS], [1, 1 / ACTIVITY_TICKS - 1], slopes)
    return level(STEP_TICKS * mean + LEAST_SCALE)


def of_signal(
    microvolts: Floats, raw_microvolts: Floats, heard: NDArray[np.bool_], start: int
) -> Floats:
    """Every input from the step `start` on, where the network starts afresh.

    `heard` has the steps at which it finds a clean beat. The signal has `PAST_TICKS` more at first.
    """
    shapes, late_scale = shape_inputs(microvolts[start * STEP_TICKS :])
    scale = np.r_[np.full(start, late_scale[0]), late_scale]
    activity = activity_level(np.abs(np.diff(raw_microvolts, prepend=0)))[
        PAST_TICKS + STEP_TICKS - 1 :: STEP_TICKS
    ]
    levels = np.column_stack([scale, activity])
    known = np.r_[np.zeros(DELAY_STEPS, bool), heard[:-DELAY_STEPS]]
    loudness = np.zeros_like(levels)
    if known.any():
        first = levels[known][0]
        usual = first + lfilter(
            [1 / USUAL_STEPS], [1, 1 / USUAL_STEPS - 1], levels[known] - first, 0
        )
        seen = np.cumsum(known) - known
        loudness = (levels - usual[seen - 1]) * (seen > 0)[:, None] / 16
    return np.column_stack([shapes, loudness[start:].clip(-MOST_LOUDNESS, MOST_LOUDNESS)])
