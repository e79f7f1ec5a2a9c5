"""When the waveform network runs, and its peaks. Float reference of `ecg_wave.c`."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edge_ecg.bundle.waveform import Waveform
from edge_ecg.core.wave_model import INPUT_SCALE, streaming_network
from edge_ecg.network.streaming import FloatStream
from edge_ecg.reference import wave_inputs
from edge_ecg.reference.arithmetic import level
from edge_ecg.reference.state import LOOKAHEAD, STEP, TICK, Logits
from edge_ecg.reference.wave_inputs import MOST_LOUDNESS, PAST_TICKS, SCALE_STEPS, STEP_TICKS

_DELAY = wave_inputs.DELAY_STEPS * STEP
_STAY_AWAKE, _SPOT_CHECK = 2048, 102_400
_REACH = wave_inputs.REACH_STEPS * STEP
LONG_GAP = _REACH + LOOKAHEAD
_FIRST_START = LOOKAHEAD - STEP
_SILENT_TICKS = _REACH // TICK + PAST_TICKS  # before the signal, as the ring starts
_HOLD_STEPS = 5
_LEAST_PEAK = -64
_OVERDUE, _LONGEST_CALM = 180, 2048
_CALM = -24
_CHUNK_STEPS = 256  # inputs are worked out for this many at once


class Situation(NamedTuple):
    """What the other stages know that wakes the network, or lets it sleep."""

    unsettled: bool  #: no beats are being reported
    quiet: int  #: time since the last candidate as large as a beat
    rr_mean: float
    long_gap: bool


class WaveRunner:
    """Calls `weigh(time, logits)` for each step, and `offer(time, logits)` for each peak."""

    def __init__(self, waveform: Waveform, clean_uv: NDArray, raw_slopes_uv: NDArray) -> None:
        self.model, self._network = waveform, streaming_network(waveform)
        self._signal = np.pad(np.clip(clean_uv, -32768, 32767), (_SILENT_TICKS, 0))
        self._activity = wave_inputs.activity_level(raw_slopes_uv)
        self.now = self._until = self._next = 0
        self.usual: NDArray | None = None
        self._last_logit = self.noise_level = self.non_ecg = 0.0
        self._start_afresh(0)

    def _start_afresh(self, time: int) -> None:
        self._start = self._next = self.calm_since = time
        self._stream = FloatStream(self._network)
        self._chunk: list[tuple[NDArray, float]] = []
        self._peak: Logits | None = None
        self._peak_age = 0

    def wake(self) -> None:
        self._until = self.now + _STAY_AWAKE

    def heard(self, time: int) -> bool:
        return self._next - time > _DELAY + (_HOLD_STEPS + 3) * STEP

    def tick(
        self,
        situation: Callable[[], Situation],
        weigh: Callable[[int, Logits], None],
        offer: Callable[[int, Logits], None],
    ) -> None:
        end = (self.now + TICK) // STEP * STEP
        if end == self.now + TICK:
            unsettled, quiet, rr_mean, long_gap = situation()
            overdue = quiet > _LONGEST_CALM or level(quiet) > rr_mean + _OVERDUE
            if self.model.always_awake or unsettled or overdue:
                self.wake()
            elif end - self._next > _SPOT_CHECK:
                self._until = self.now + _STAY_AWAKE // 8
            if long_gap:
                self._until = self.now - TICK
        if not _FIRST_START <= self.now <= self._until:
            return
        if end - self._next > _REACH or self._next == self._start:
            self._start_afresh(end - _REACH)
        while self._next < end:
            levels, logits = self._step()
            time = self._next - STEP // 2 - _DELAY
            if self._next - self._start <= _DELAY:
                continue
            self._follow_peak(time, logits, offer)
            if logits.qrs > 0 and logits.noise < 0:
                usual = levels if self.usual is None else self.usual
                self.usual = usual + (levels - usual) / wave_inputs.USUAL_STEPS
            if self.now - time <= LOOKAHEAD:
                weigh(time, logits)
                if max(logits.fibrillation, logits.noise, logits.non_ecg) > _CALM:
                    self.wake()

    def _step(self) -> tuple[NDArray, Logits]:
        if not self._chunk:
            first = max(self._start, self._next - SCALE_STEPS * STEP)
            stop = (self._next + _REACH) // TICK + PAST_TICKS + _CHUNK_STEPS * STEP_TICKS
            x = self._signal[(first + _REACH) // TICK : stop]
            found = wave_inputs.shape_inputs(x[: len(x) // STEP_TICKS * STEP_TICKS])
            self._chunk = list(zip(*found, strict=True))[(self._next - first) // STEP :][::-1]
        shapes, scale = self._chunk.pop()
        levels = np.array([scale, self._activity[self.now // TICK]])
        louder = np.zeros(2) if self.usual is None else (levels - self.usual) / 16
        inputs = np.concatenate((shapes, louder.clip(-MOST_LOUDNESS, MOST_LOUDNESS)))
        self._next += STEP
        logits = (16 * self._stream.step(inputs * INPUT_SCALE)).tolist()
        return levels, Logits(*logits)

    def _follow_peak(self, time: int, logits: Logits, offer: Callable[[int, Logits], None]) -> None:
        if logits.qrs > max(self._last_logit, self._peak.qrs if self._peak else _LEAST_PEAK):
            self._peak, self._peak_age = logits, 0
        elif self._peak:
            self._peak_age += 1
            if self._peak_age == _HOLD_STEPS:
                offer(time - _HOLD_STEPS * STEP, self._peak)
                self._peak = None
        self._last_logit = logits.qrs
