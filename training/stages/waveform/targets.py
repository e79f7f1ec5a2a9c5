"""From a segment to what the network learns from: its inputs, and the truth at every step."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import signal

from edge_ecg.filters import Filters
from edge_ecg.reference import wave_inputs
from edge_ecg.synthetic.generator import Generator
from edge_ecg.synthetic.segment import STEP_HZ, UNCLASSIFIED, Segment

#: As bundles name them. The fourth is the truth's `non_ecg`.
OUTPUTS = ("qrs", "fibrillation", "noise", "foreign", "paced")
STEPS = 16 * STEP_HZ  #: of a clip
_ON_BEAT_S, _NEAR_BEAT_S = 0.04, 0.08  # a step between the two counts neither way
_SILENT_STEPS = 20  # that the network sees before a stream begins


class Clips(NamedTuple):
    inputs: NDArray[np.int8]  #: clip, step, input
    targets: NDArray[np.float16]  #: clip, step, output: a probability, or NaN if unknown


def clips_of(generator: Generator, filters: Filters, rng: np.random.Generator, count: int) -> Clips:
    inputs = np.empty((count, STEPS, len(wave_inputs.INPUTS)), np.int8)
    targets = np.empty((count, STEPS, len(OUTPUTS)), np.float16)
    for i in range(count):
        inputs[i], targets[i] = _clip_of(generator.segment(STEPS / STEP_HZ, rng), filters, rng)
    return Clips(inputs, targets)


def _clip_of(
    segment: Segment, filters: Filters, rng: np.random.Generator
) -> tuple[NDArray, NDArray]:
    steps, truth = len(segment.truth), segment.truth
    raw = signal.sosfilt(filters.lowpass, 1000 * segment.millivolts)[::2]
    clean = np.rint(signal.sosfilt(filters.clean, raw)).clip(-32768, 32767)

    clock_s = (np.arange(steps) + 0.5) / STEP_HZ - filters.delay_s
    beats_s = np.r_[-1, segment.beats_s, steps]
    after = np.searchsorted(beats_s, clock_s)
    nearest = after - (clock_s - beats_s[after - 1] < beats_s[after] - clock_s)
    apart_s = np.abs(clock_s - beats_s[nearest])
    on_beat = apart_s <= _ON_BEAT_S
    qrs = np.where(truth["marked"] & (on_beat | (apart_s > _NEAR_BEAT_S)), on_beat, np.nan)
    symbols = np.r_[[UNCLASSIFIED], segment.symbols, [UNCLASSIFIED]][nearest]
    paced = np.where(on_beat & ~np.isin(symbols, [UNCLASSIFIED, "f"]), symbols == "/", np.nan)
    noisy = truth["noise"]
    targets = np.stack([qrs, truth["fibrillation"], noisy, truth["non_ecg"], paced], axis=1)

    # The core follows the loudness at the network's own beats. Here the true ones stand in,
    # with some missed and a few made up.
    unmarked = ~truth["marked"] & (truth["fibrillation"] != 1) & (noisy != 1)
    heard = on_beat | (unmarked & (rng.random(steps) < 0.1))
    heard &= rng.random(steps) < rng.choice([1, 1, 0.6])
    heard |= rng.random(steps) < rng.choice([0, 0, 0.05]) * (
        (noisy > 0.5) | (truth["fibrillation"] == 1)
    )
    heard &= ~(noisy > 0.5) | (rng.random() < 0.3)
    if rng.random() < 0.12:  # a gap, or the end of the recording
        lost = slice(first := int(rng.integers(steps)), first + int(rng.integers(3, 80)))
        clean[4 * lost.start : 4 * lost.stop] = 0
        targets[max(lost.start - 1, 0) : lost.stop + 1], heard[lost] = np.nan, False

    # It starts before the stream does, or is woken in the middle of it.
    start = 0 if rng.random() < 0.3 else _SILENT_STEPS + int(rng.integers(6, 80))
    lead_in = (_SILENT_STEPS * wave_inputs.STEP_TICKS + wave_inputs.PAST_TICKS, 0)
    heard = np.pad(heard, (_SILENT_STEPS, 0))
    inputs = wave_inputs.of_signal(np.pad(clean, lead_in), np.pad(raw, lead_in), heard, start)
    inputs = np.pad(inputs, [(0, start), (0, 0)])[:steps]
    targets = np.pad(targets, [(_SILENT_STEPS, start), (0, 0)], constant_values=np.nan)
    targets = targets[start:][:steps]
    targets[max(steps + _SILENT_STEPS - start - wave_inputs.DELAY_STEPS, 0) :] = np.nan

    # What it took for usual may have been an artefact, or a lead that has since moved.
    beating = np.diff(segment.beats_s, prepend=0, append=steps / STEP_HZ).max() < 2.5
    if rng.random() < 0.2 and beating:
        wrong = (
            rng.choice([-1, -1, -1, 1]) * rng.uniform(8, 80) * np.array([1, rng.uniform(0.5, 1)])
        )
        misled = inputs[: int(rng.uniform(0.2, 2) * steps), -2:]
        misled[:] = (misled + wrong).clip(-wave_inputs.MOST_LOUDNESS, wave_inputs.MOST_LOUDNESS)
    return np.rint(inputs), targets
