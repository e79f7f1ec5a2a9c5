"""The monitor's state. One thread steps it with readings; the web server asks and tells it."""

import math
import threading
import time
from collections.abc import Callable, Collection, Mapping, Sequence
from datetime import datetime
from typing import Protocol

import msgspec
import numpy as np

from edge_ecg.bundle import Bundle
from edge_ecg.bundle.front_end import FrontEnd
from edge_ecg.core.vitals import HeartRate
from edge_ecg.limits import RANGES
from edge_ecg.monitor.alarms import Alarms, Message
from edge_ecg.monitor.detector import Beat, Detector
from edge_ecg.monitor.history import Episode, History, listed
from edge_ecg.monitor.hub import MOST_VIEWERS, Hub, Viewer
from edge_ecg.monitor.keeper import Keeper
from edge_ecg.monitor.outlet import Outlet
from edge_ecg.monitor.recorder import Block, Recorder
from edge_ecg.monitor.settings import SYMPTOM, TITLES, Settings, changed, differences
from edge_ecg.monitor.source import Clock, Mask, Reading, Source, no_counts
from edge_ecg.monitor.store import Store
from edge_ecg.monitor.vitals import SignalWatch, Trend
from edge_ecg.recording import GAP, Counts
from edge_ecg.results import Edge

#: Of the messages. It rises only if a field goes or changes its meaning.
API_VERSION = 1
#: This long without a step, and detection has hung.
STALE_S = 2.0
_HEARTBEAT_S = 0.45
_HISTORY_S = 20


class Fallible(Protocol):
    @property
    def trouble(self) -> str:
        """What the user should know, or nothing."""


class Session:
    def __init__(
        self,
        source: Source,
        model: Bundle | FrontEnd,
        settings: Settings,
        *,
        outputs: Sequence[Outlet] = (),
        recorder: Recorder | None = None,
        store: Store | None = None,
        clock: Clock = time.monotonic,
        wall_clock: Callable[[], float] = time.time,
    ) -> None:
        self.source, self._given = source, settings
        self._clock, self._wall_clock = clock, wall_clock
        self._rate_hz = source.rate_hz
        manifest = model.manifest if isinstance(model, Bundle) else None
        self._model_name = manifest.name if manifest else None
        self._classes = dict(zip(manifest.classes, manifest.aami, strict=True)) if manifest else {}
        self._caveats = manifest.caveats if manifest else []
        self._lock = threading.Lock()
        self._hub = Hub()
        self._news: list[Message] = []
        self._alarms = Alarms(settings, self._news.append, clock)
        self._history, self._trend = History(source.rate_hz), Trend()
        parts = (self._alarms, self._history, self._trend)
        self._keeper = Keeper(store, settings, *parts, clock, wall_clock) if store else None
        self.settings = self._keeper.restore() if self._keeper else settings
        self._news.insert(0, self._introduce())
        self._detector = Detector(model, self.settings.limits, source)
        self._signal = SignalWatch(self._alarms, settings.unusable_s)
        self._heart = HeartRate()
        self._outputs, self._recorder = outputs, recorder
        self._tape = Outlet("recording", recorder.add, recorder.flush) if recorder else None
        saving = self._keeper.outlet if self._keeper else None
        self.outlets = [*outputs, *filter(None, [self._tape, saving])]
        #: By kind of warning, what may be in trouble. Of one kind, the last that is speaks.
        self.watched: list[tuple[str, Fallible | None]] = [
            *(("output", output) for output in outputs),
            ("recording", self._tape),
            ("recording", recorder),
            ("state", self._keeper),
        ]
        self.end_reason: str | None = None
        self._symptom = False
        self._beats = 0
        self._warnings: dict[str, str] = {}
        self._began_at = self._stepped_at = clock()
        self._status_at = -math.inf
        self._to_come = 0  # samples of the reading in hand that are not yet taken

    def step(self, reading: Reading) -> None:
        """Take a reading, a second at a time so that fast input raises the same alarms."""
        second = round(self._rate_hz)
        self._to_come = len(reading.counts) + reading.missing
        self._signal.stalled = reading.stalled
        if not self._to_come:
            self._advance(no_counts())
        for start in range(0, len(reading.counts), second):
            part = slice(start, start + second)
            self._advance(
                reading.counts[part], None if reading.lost is None else reading.lost[part]
            )
        for start in range(0, reading.missing, second):
            gap = np.full(min(second, reading.missing - start), GAP, np.int32)
            self._advance(gap, gap == GAP)

    def finish(self, reason: str) -> None:
        """Report the last beats, and end every stream."""
        self.end_reason = reason
        with self._lock:
            self._take(no_counts(), *self._detector.finish())
            self._publish(no_counts())
            if self._keeper:
                self._keeper.save(self.settings, last=True)
            end = [{"type": "end", "reason": reason, "samples": self._history.samples}]
            for output in self._outputs:
                output.put(end)
            self._hub.publish(end)
            self._hub.close()

    def acknowledge(self, ids: Collection[int] | None = None) -> None:
        with self._lock:
            self._alarms.acknowledge(ids)

    def silence(self, seconds: float | None = None) -> None:
        with self._lock:
            self._alarms.silence(self.settings.silence_s if seconds is None else seconds)

    def change(self, bed: str | None, limits: Mapping[str, object]) -> Settings:
        """Name the bed, or set some limits. A bad value is an InputError, and changes nothing."""
        with self._lock:
            before, self.settings = self.settings, changed(self.settings, bed, limits)
            now = {"settings": msgspec.to_builtins(self.settings)}
            self._news.append(
                {"type": "settings", **now, "changes": differences(before, self.settings)}
            )
            return self.settings

    def mark_symptom(self) -> None:
        """At the next step."""
        with self._lock:
            self._symptom = True

    def forget(self) -> None:
        """Drop the trend and the events that have ended, as for a new patient."""
        with self._lock:
            self._history.forget()
            self._trend.forget()
            self._news.append({"type": "forgotten"})

    def sounding(self) -> tuple[str, str] | None:
        """The kind and priority of the alarm that should be heard now."""
        with self._lock:
            alarm = self._alarms.sounding()
            return (alarm.kind, alarm.priority) if alarm else None

    def watch(self) -> Viewer | None:
        """A stream that begins with the last seconds, or None if there are too many."""
        with self._lock:
            if len(self._hub) >= MOST_VIEWERS:
                return None
            history = {"type": "history", **self._history.latest(_HISTORY_S).describe()}
            viewer = Viewer([self._introduce(), history])
            self._hub.add(viewer)
            self._status_at = -math.inf
            return viewer

    def status(self) -> Message:
        with self._lock:
            return self._status()

    def recorded_all(self) -> bool:
        """False if part of the signal that should have been recorded was not."""
        return not (self._recorder and self._recorder.failed) and not (
            self._tape and self._tape.trouble
        )

    def idle_s(self) -> float:
        """How long ago the last step was."""
        return self._clock() - self._stepped_at

    def events(self) -> list[Message]:
        """The listed episodes, the latest first."""
        with self._lock:
            episodes = sorted(self._history.episodes.values(), key=lambda each: -each.start)
            return [self._describe(episode) for episode in episodes]

    def event(self, number: int) -> Message | None:
        """One episode, with its strip."""
        with self._lock:
            if (episode := self._history.episodes.get(number)) is None:
                return None
            strip = self._history.strip(episode).describe()
            return self._describe(episode) | {"strip": strip, "complete": bool(episode.strip)}

    def trend(self, seconds: float) -> Message:
        with self._lock:
            return self._trend.describe(self._now_s, seconds)

    @property
    def _now_s(self) -> float:
        return self._history.samples / self._rate_hz

    def _advance(self, counts: Counts, lost: Mask | None = None) -> None:
        self._detector.set_limits(self.settings.limits)
        beats, edges = self._detector.push(counts, lost)
        with self._lock:
            if self._keeper and not self._history.samples:
                self._keeper.wait()
            self._to_come -= len(counts)
            self._stepped_at = self._clock()
            if self._symptom:
                self._symptom, end = False, self._detector.samples
                edges += [Edge(max(end - 1, 0), SYMPTOM, True), Edge(end, SYMPTOM, False)]
            self._signal.note_input(self._detector.input_fault)
            self._take(counts, beats, edges)
            since_s = self._detector.since / self._rate_hz
            self._signal.update(self._now_s, self._detector.state, since_s, self._beats > 0)
            if self._signal.fault:
                self._heart.forget()
            self._alarms.tick(self._now_s)
            self._gather_warnings()
            if self._keeper:
                self._keeper.save(self.settings)
            self._publish(counts)

    def _take(self, counts: Counts, beats: list[Beat], edges: list[Edge]) -> None:
        first, gain = self._history.samples, self.source.counts_per_mv
        self._history.counts_per_mv = gain
        self._history.add(counts, beats)
        if self._tape and gain is not None:
            ongoing = [Edge(each.start, kind, True) for kind, each in self._history.open.items()]
            began, limits = self._wall_time(first), self.settings.limits
            self._tape.put(Block(first, began, gain, counts, beats, edges, ongoing, limits))
        for beat in beats:
            time_s = beat.sample / self._rate_hz
            self._beats += 1
            self._heart.add(time_s, beat.rr_ms)
            self._trend.add(time_s, beat, self._classes.get(beat.label) == "V")
            facts = {"label": beat.label, "confidence": round(beat.confidence, 3)}
            facts |= {"rr_ms": beat.rr_ms or None}
            self._news.append({"type": "beat", **self._place(beat.sample), **facts})
        for sample, kind, active in edges:
            if active:
                cause = self._signal.fault if kind == "unusable" else None
                episode = self._history.begin(kind, sample, self._place(sample)["time"], cause)
            else:
                episode = self._history.end(kind, sample)
            facts = {"id": episode.id, "kind": kind, "active": active}
            self._news.append({"type": "event", **self._place(sample), **facts})
            if kind not in ("unusable", SYMPTOM):
                self._alarms.update(kind, active, sample / self._rate_hz)

    def _gather_warnings(self) -> None:
        troubles = {kind: part.trouble for kind, part in self.watched if part and part.trouble}
        warnings = self.source.warnings | troubles
        for kind, text in (self._warnings | warnings).items():
            reworded = kind != "rate" and text != self._warnings.get(kind)  # a rate wavers
            if reworded or (kind in warnings) != (kind in self._warnings):
                active = kind in warnings
                self._news.append({"type": "warning", "kind": kind, "active": active, "text": text})
        self._warnings = warnings

    def _publish(self, counts: Counts) -> None:
        news = self._news.copy()
        self._news.clear()
        if news:
            self._status_at = -math.inf
            for output in self._outputs:
                output.put(news)
        if not len(self._hub):
            return
        stream = [message for message in news if message["type"] != "start"]
        if len(counts):
            first = self._history.samples - len(counts)
            stream.insert(0, {"type": "samples", "sample": first, "counts": listed(counts)})
        if not self._to_come and self._clock() - self._status_at >= _HEARTBEAT_S:
            self._status_at = self._clock()
            stream.append(self._status())
        self._hub.publish(stream)

    def _introduce(self) -> Message:
        return {
            "type": "start",
            "version": API_VERSION,
            "source": self.source.name,
            "live": self.source.speed is None,
            "speed": self.source.speed if self.source.speed != math.inf else None,
            "rate_hz": self._rate_hz,
            "model": self._model_name,
            "classes": self._classes,
            "caveats": self._caveats,
            "packet_s": round(max(self.source.packet_s, self.source.step_s), 3),
            "titles": TITLES | {SYMPTOM: "Symptom"},
            "settings": msgspec.to_builtins(self.settings),
            "given_limits": msgspec.to_builtins(self._given.limits),
            "ranges": RANGES,
            "kept": self._keeper is not None,
        }

    def _status(self) -> Message:
        episodes, measured = self._history.open, self.source.measured_rate_hz
        beating = self._signal.state == "good" and self._detector.state != "fibrillation"
        recording = self._recorder and "recording" not in self._warnings and self._recorder.name
        return {
            "type": "status",
            "uptime_s": round(self._clock() - self._began_at, 3),
            **self._place(self._history.samples),
            "source": self.source.name,
            "bed": self.settings.bed,
            "signal": self._signal.state,
            "state": self._detector.state,
            "reason": self._detector.reason or None,
            "signal_s": round(self._now_s - self._signal.since_s, 1),
            "usable_fraction": self._history.usable_fraction(60) if self._beats else None,
            "heart_rate_bpm": self._heart.bpm(self._now_s) if beating else None,
            "beats": self._beats,
            "episodes": list(episodes),
            **self._alarms.describe(),
            "warnings": self._warnings,
            "rate_hz": self._rate_hz,
            "measured_rate_hz": None if measured is None else round(measured, 2),
            "counts_per_mv": self.source.counts_per_mv,
            "calibrated": self.source.calibrated,
            "recording": recording or None,
            "viewers": len(self._hub),
        }

    def _describe(self, episode: Episode) -> Message:
        return {
            "id": episode.id,
            "kind": episode.kind,
            "cause": episode.cause,
            "time": episode.time,
            "start_s": round(episode.start / self._rate_hz, 3),
            "end_s": None if episode.end is None else round(episode.end / self._rate_hz, 3),
        }

    def _wall_time(self, sample: int) -> float:
        """Counted back from now, so that the drift of the source's clock does not add up."""
        ago_s = (self._history.samples + self._to_come - sample) / self._rate_hz
        return self._wall_clock() - ago_s / (self.source.speed or 1)

    def _place(self, sample: int) -> Message:
        moment = None
        if self.source.speed is None:
            moment = datetime.fromtimestamp(self._wall_time(sample)).astimezone()
        return {
            "sample": sample,
            "time_s": round(sample / self._rate_hz, 3),
            "time": moment and moment.isoformat(timespec="milliseconds"),
        }
