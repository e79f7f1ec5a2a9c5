"""When the waveform network runs, and its peaks. Float reference of `ecg_wave.c`."""

from collections import deque
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from edge_ecg.arithmetic import level
from edge_ecg.bundle.waveform import Waveform
from edge_ecg.core.wave_model import INPUT_SCALE, streaming_network
from edge_ecg.network.streaming import FloatStream
from edge_ecg.reference import wave_inputs
from edge_ecg.reference.state import DetectorLevels, Logits, Ring, Situation
from edge_ecg.reference.times import LOOKAHEAD_Q10, STEP_Q10, TICK_Q10
from edge_ecg.reference.wave_inputs import MOST_LOUDNESS, PAST_TICKS, SCALE_STEPS, STEP_TICKS

_DELAY = wave_inputs.DELAY_STEPS * STEP_Q10
_STAY_AWAKE, _SPOT_CHECK = 2048, 102_400
_REACH = wave_inputs.REACH_STEPS * STEP_Q10
_FORGET_SIZE_Q10 = 10240
_FIRST_START = LOOKAHEAD_Q10 - STEP_Q10
_HOLD_STEPS = 5
_LEAST_PEAK = -64
_OVERDUE, _LONGEST_CALM = 180, 2048
CALM, _MAYBE_VF = -24, -48
_STRONG_HUM = 256  # level: the input moves twice as much as the filtered signal


class WaveRunner:
    """Calls `weigh(logits)` for each step, and `offer(time, logits)` for each peak."""

    def __init__(self, waveform: Waveform, ring: Ring) -> None:
        self.model, self._network, self._ring = waveform, streaming_network(waveform), ring
        self._activity = self._raw_over_clean = self.fibrillation = 0.0
        self.now = self._until = self._next = 0
        self.usual: NDArray | None = None
        self._last_logit = self.noise_level = self.non_ecg = 0.0
        self._start_afresh(0)

    def _start_afresh(self, time: int) -> None:
        self._start = self._next = time
        self._stream = FloatStream(self._network)
        self._lengths: deque[float] = deque()
        self._peak: Logits | None = None
        self._peak_age = 0

    def take_slope(self, microvolts: float) -> None:
        self._activity += (microvolts - self._activity) / wave_inputs.ACTIVITY_TICKS

    def wake(self) -> None:
        self._until = self.now + _STAY_AWAKE

    def heard(self, time: int) -> bool:
        return self._next - time > _DELAY + (_HOLD_STEPS + 3) * STEP_Q10

    @property
    def awake(self) -> bool:
        return self.now <= self._until

    def tick(
        self,
        situation: Situation,
        detector: DetectorLevels,
        beat_waits: bool,
        blank_for: int,
        weigh: Callable[[Logits], None],
        offer: Callable[[int, Logits], None],
    ) -> None:
        """`blank_for` is the length of a fault that is going on, or else 0."""
        end = (self.now + TICK_Q10) // STEP_Q10 * STEP_Q10
        if end == self.now + TICK_Q10:
            quiet = self.now - detector.last_strong
            overdue = quiet > _LONGEST_CALM or level(quiet) > detector.rr_mean + _OVERDUE
            settled = beat_waits and situation.linked and not situation.withholding
            if self.model.always_awake or overdue or not settled:
                self.wake()
            elif end - self._next > _SPOT_CHECK:
                self._until = self.now + _STAY_AWAKE // 8
            if blank_for > _REACH + LOOKAHEAD_Q10 and not situation.withholding:
                self._until = self.now - TICK_Q10
            if situation.unusable_for > _FORGET_SIZE_Q10:
                self.usual = None
        if not _FIRST_START <= self.now <= self._until:
            return
        if end - self._next > _REACH or self._next == self._start:
            self._start_afresh(end - _REACH)
        while self._next < end:
            levels, logits = self._step()
            time = self._next - STEP_Q10 // 2 - _DELAY
            if self._next - self._start <= _DELAY:
                continue
            self._follow_peak(time, logits, offer)
            if logits.qrs > 0 and logits.noise < 0:
                usual = levels if self.usual is None else self.usual
                self.usual = usual + (levels - usual) / wave_inputs.USUAL_STEPS
            if self.now - time <= LOOKAHEAD_Q10:
                weigh(logits)
                if max(logits.fibrillation, logits.noise, logits.non_ecg) > CALM:
                    self.wake()

    def _step(self) -> tuple[NDArray, Logits]:
        caught_up = self._next - self._start > _REACH
        hum = caught_up and self._raw_over_clean > _STRONG_HUM and self.fibrillation > _MAYBE_VF
        x = self._ring.copy(self._next, PAST_TICKS + 1, PAST_TICKS + STEP_TICKS + 1)
        sizes = wave_inputs.step_sizes((x[1:] + x[:-1]) / 2 if hum else x[1:])
        if self._next == self._start:
            ahead = self._ring.copy(self._next, 1, wave_inputs.REACH_STEPS * STEP_TICKS + 1)
            guess = np.abs(np.diff(ahead)).sum() / wave_inputs.REACH_STEPS
            self._lengths = deque([guess] * SCALE_STEPS, SCALE_STEPS)
        self._lengths.append(sizes[0, 0])
        scale = sum(self._lengths) / SCALE_STEPS + wave_inputs.LEAST_SCALE
        levels = level([scale, STEP_TICKS * self._activity + wave_inputs.LEAST_SCALE])
        self._raw_over_clean = float(levels[1] - levels[0])
        louder = np.zeros(2) if self.usual is None else (levels - self.usual) / 16
        shapes = wave_inputs.over_scale(sizes, np.array([scale]))[0]
        inputs = np.concatenate((shapes, louder.clip(-MOST_LOUDNESS, MOST_LOUDNESS)))
        self._next += STEP_Q10
        return levels, Logits(*(16 * self._stream.step(inputs * INPUT_SCALE)).tolist())

    def _follow_peak(self, time: int, logits: Logits, offer: Callable[[int, Logits], None]) -> None:
        if logits.qrs > max(self._last_logit, self._peak.qrs if self._peak else _LEAST_PEAK):
            self._peak, self._peak_age = logits, 0
        elif self._peak:
            self._peak_age += 1
            if self._peak_age == _HOLD_STEPS:
                offer(time - _HOLD_STEPS * STEP_Q10, self._peak)
                self._peak = None
        self._last_logit = logits.qrs
