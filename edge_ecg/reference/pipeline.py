"""The whole pipeline in floating point, on a recording in memory."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray

from edge_ecg import features, filters
from edge_ecg.bundle import Bundle
from edge_ecg.bundle.front_end import PLAIN_ARBITER, FrontEnd
from edge_ecg.bundle.manifest import CONFIDENCE_STEPS
from edge_ecg.core.config import Adc
from edge_ecg.limits import Limits
from edge_ecg.recording import Counts
from edge_ecg.reference.arbiter import Arbiter
from edge_ecg.reference.beats import BeatTracker
from edge_ecg.reference.detector import Detector
from edge_ecg.reference.evidence import Evidence
from edge_ecg.reference.faults import FLAT_SLOPE, Faults
from edge_ecg.reference.machine import Machine
from edge_ecg.reference.rhythm import Rhythm
from edge_ecg.reference.signal import SETTLING_TICKS, UNITS_PER_UV, filter_ticks, resample
from edge_ecg.reference.state import DetectorLevels, Episodes, Ring
from edge_ecg.reference.times import LOOKAHEAD_Q10, SECOND_Q10, TICK_Q10
from edge_ecg.reference.wave import WaveRunner
from edge_ecg.results import ARTEFACT, Beats, Change, Edge, Findings

_LONGEST_BRIDGE = 64  # time for which samples can wait to be filled in


@dataclass(frozen=True)
class Reference:
    findings: Findings
    contexts: NDArray  #: a `FLOAT_CONTEXT` for each classified detection
    stages: dict[str, NDArray[np.float64]]  #: a value a tick, named and scaled as the core's traces


def run_reference(
    model: Bundle | FrontEnd, adc: Adc, counts: Counts, limits: Limits | None = None
) -> Reference:
    """What the core would report if it had floating point and the network's unrounded sums."""
    return _Run(model, adc, counts, limits or Limits()).result()


def _classify(bundle: Bundle, context: NDArray) -> tuple[str, str, float, NDArray]:
    """Label, AAMI class, confidence and scores."""
    manifest, network = bundle.manifest, bundle.network
    inputs = {}
    for source in manifest.inputs:
        tensor = network.inputs[source.name]
        scaled = (features.compute(source.features, context[None]) - source.center) / source.scale
        # Saturation of outliers is part of the model; rounding is not.
        low, high = (tensor.scale * (end - tensor.zero_point) for end in (-128, 127))
        inputs[source.name] = np.clip(scaled, low, high).reshape(1, *tensor.shape[1:])
    scores = network.run_float(inputs).ravel()
    best = int(scores.argmax())
    margin = round((scores[best] - np.sort(scores)[-2]) / network.output.scale)
    step = min(margin >> manifest.confidence.margin_shift, CONFIDENCE_STEPS - 1)
    return (
        manifest.classes[best],
        manifest.aami[best],
        manifest.confidence.table[step] / 255,
        scores,
    )


class _Run:
    def __init__(self, model: Bundle | FrontEnd, adc: Adc, counts: Counts, limits: Limits) -> None:
        self._bundle = model if isinstance(model, Bundle) else None
        front_end = model.manifest.front_end if isinstance(model, Bundle) else model
        self._adc, self._samples = adc, len(counts)
        self._filters = filters.design(front_end, adc.rate_hz)
        self._delay = round(self._filters.delay_s * SECOND_Q10)

        values = resample(counts, adc, self._filters)
        self._end, self._now = len(values) * TICK_Q10, 0
        # As ecg_finish: the last value is held while the look-ahead drains.
        values = np.r_[values, np.full(LOOKAHEAD_Q10 // TICK_Q10, values[-1] if len(values) else 0)]
        self._missing = np.where(
            np.isnan(values), "lead_off", np.where(np.isinf(values), "rail", "")
        )
        self._moving = np.isfinite(values)
        self._values = np.where(self._moving, values, 0)
        self._ring = ring = Ring(np.zeros(len(values)))
        self._filter()

        self._last_fault = ""  # that was going on at the newest tick of the signal
        self._rows: list[tuple] = []
        self._contexts: list[NDArray] = []
        self._episodes = episodes = Episodes()
        self._beats = beats = BeatTracker(ring, front_end.af, episodes, self._report)
        runner = WaveRunner(front_end.waveform, ring) if front_end.waveform else None
        evidence = Evidence(ring, Faults(), beats, episodes, runner, front_end.critical_rates)
        self._evidence, levels = evidence, DetectorLevels()
        self._rhythm = Rhythm(front_end, limits, episodes)
        self._machine = Machine(self._delay, limits, evidence, beats, self._rhythm, episodes)
        scorer = front_end.arbiter or PLAIN_ARBITER
        arbiter = Arbiter(scorer, runner, evidence, beats) if runner else None
        parts = ring, beats, levels, evidence, self._machine, arbiter
        self._detector = Detector(front_end.detector, *parts)

    def _filter(self) -> None:
        self._stages = filter_ticks(self._values, self._moving, self._filters)
        self._ring.write(0, self._stages["clean"] / UNITS_PER_UV)

    def _take(self, tick: int) -> None:
        """The filters have run ahead. A flat line stops them, so there they run again."""
        faults, missing = self._evidence.faults, str(self._missing[tick])
        if self._now >= self._end:  # a held value is no flat line
            faults.flat_ticks, missing = 0, self._last_fault
        value, beats = float(self._values[tick]), self._detector.levels.beats
        moving, slope = faults.tick(self._now, value, missing, beats)
        if self._now < self._end:
            self._last_fault = faults.reason if faults.going_on else ""
        if moving != self._moving[tick]:
            still = (np.abs(np.diff(self._values[tick:])) < FLAT_SLOPE).cumprod().sum()
            self._moving[tick : tick + 1 + still] = moving
            self._filter()
        self._evidence.take_slope(slope)
        if self._evidence.runner:
            self._evidence.runner.take_slope(slope / UNITS_PER_UV)

    def _tick(self, tick: int) -> None:
        self._now = now = tick * TICK_Q10
        evidence, detector, machine = self._evidence, self._detector, self._machine
        self._take(tick)
        detector.finder.tick(now, float(self._stages["energy"][tick]))
        if runner := evidence.runner:
            blank = not self._moving[max(tick - SETTLING_TICKS + 2, 0) : tick + 1].all()
            runner.now, blank_for = now, (now - evidence.faults.since) * blank
            offer = partial(detector.finder.offer, now)
            runner.tick(
                machine,
                detector.levels,
                self._beats.waiting,
                blank_for,
                evidence.take_logits,
                offer,
            )
        evidence.tick(now, machine, detector.levels)
        detector.tick(now)
        fault = evidence.faults.at(time := now - LOOKAHEAD_Q10)
        self._beats.tick(time, fault)
        if fault:
            detector.levels.last_beat = time
        machine.tick(now)
        self._rhythm.tick(now)

    def result(self) -> Reference:
        for tick in range(len(self._values)):
            self._tick(tick)
        self._now += TICK_Q10
        self._beats.release(0)
        self._machine.finish(self._end + self._delay + _LONGEST_BRIDGE)

        width = len(self._bundle.manifest.classes) if self._bundle else 0
        types = ("int64", "U1", "float64", "uint16", "float64")
        *fields, scores = (
            np.array([row[i] for row in self._rows], kind) for i, kind in enumerate(types)
        )
        beats = Beats(*fields, scores=scores.reshape(len(self._rows), width))  # type: ignore[misc]
        contexts = np.array(self._contexts, features.FLOAT_CONTEXT)
        edges = [Edge(self._position(at), kind, on) for at, kind, on in self._episodes.edges]
        changes = [Change(self._position(at), *what) for at, *what in self._machine.changes]
        return Reference(Findings(beats, edges, changes=changes), contexts, self._stages)

    def _position(self, time: int) -> int:
        sample = ((time - self._delay) * self._adc.step_q24 + 2**26) >> 27
        return min(max(sample, 0), self._samples)

    def _report(self, alone: bool) -> None:
        time, context, faults = self._beats.time, self._beats.context, self._evidence.faults
        hidden = faults.lasts(self._now) and time >= faults.since
        if hidden or not self._machine.admit(alone, faults.at(self._now - LOOKAHEAD_Q10)):
            return
        self._beats.note_history(self._machine.linked)
        self._contexts.append(context.copy())
        label, aami, confidence, scores = (
            _classify(self._bundle, context) if self._bundle else ("Q", "Q", 0.0, np.empty(0))
        )
        if label == ARTEFACT:
            return
        rr = self._machine.beat(self._now, time)
        self._rows.append((self._position(time), label, confidence, round(rr / 1.024), scores))
        self._rhythm.beat(time, rr, aami, context)
