"""What `analyze` returns."""

import html
import os
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from edge_ecg import measures
from edge_ecg.analysis import outputs
from edge_ecg.bundle import beat_manifest
from edge_ecg.bundle.manifest import Manifest
from edge_ecg.errors import InputError
from edge_ecg.events import KINDS
from edge_ecg.limits import Limits
from edge_ecg.recording import Recording
from edge_ecg.results import ARTEFACT, EVENT_KINDS, Beats, Event, Stretch

if TYPE_CHECKING:
    import pandas
    from matplotlib.axes import Axes

    from edge_ecg.offline import Segments

#: The episodes that are made of ectopic beats.
PATTERN_KINDS = tuple(name for name, kind in KINDS.items() if kind.from_labels)


def aami_classes(labels: NDArray[np.str_], manifest: Manifest) -> NDArray[np.str_]:
    classes = np.full(len(labels), "Q")
    for label, aami in zip(manifest.classes, manifest.aami, strict=False):
        classes[labels == label] = aami
    return classes


@dataclass(frozen=True, repr=False, eq=False)
class Analysis:
    """The beats and events of one recording."""

    recording: Recording
    manifest: Manifest
    limits: Limits
    duration_s: float
    beats: Beats  #: arrays: `sample` at `rate_hz`, `label`, `confidence`, `rr_ms`
    events: list[Event]  #: each (start_s, end_s, kind)
    segments: "Segments | None"  #: for a model that labels segments
    notes: tuple[str, ...]  #: what to know about how the signal was read and analysed
    states: Sequence[Stretch] = ()  #: each (start_s, end_s, state, reason), end to end

    def __repr__(self) -> str:
        size = f"{self.duration_s:.1f} s, {len(self.beats)} beats, {len(self.events)} events"
        return f"<Analysis of {self.recording.name!r}: {size}>"

    def _repr_html_(self) -> str:
        """For a notebook: the summary, and a strip from just before the first beat."""
        from edge_ecg.report import figure_html, strip_figure
        from edge_ecg.report.strip import STRIP_S

        start_s = max(float(self.times_s[0]) - 0.5, 0.0) if len(self.beats) else 0.0
        [signal] = self.recording.excerpts([(start_s, STRIP_S)])
        strip = strip_figure(signal, self.recording.rate_hz, **self.strip_options(start_s, STRIP_S))
        title, *lines = map(html.escape, outputs.summary_lines(self.recording.name, self.summary()))
        picture = figure_html(strip, f"The ECG from {start_s:.1f} s, with each beat's label")
        return f"<div><p><b>{title}</b><br>{'<br>'.join(lines)}</p>{picture}</div>"

    @property
    def rate_hz(self) -> float:
        """The rate of the input."""
        return self.recording.file_rate_hz or self.recording.rate_hz

    @cached_property
    def times_s(self) -> NDArray[np.float64]:
        """The time of each beat."""
        return self.beats.sample / self.rate_hz

    @cached_property
    def aami(self) -> NDArray[np.str_]:
        """Each beat's class as N, S, V, F or Q, whatever the model's own labels."""
        return aami_classes(self.beats.label, beat_manifest(self.manifest))

    def summary(self) -> dict[str, Any]:
        """The headline figures, as `--json` prints them. A figure that is undefined is None."""
        of_beats = beat_manifest(self.manifest)
        labels = of_beats.classes
        usable_s = max(self.duration_s - measures.total_s(self.events, "unusable"), 0.0)
        af_s = measures.total_s(self.events, "af")
        af_known = usable_s and of_beats.front_end.af
        kinds = [event.kind for event in self.events]
        rr_ms = self.beats.rr_ms
        bounds = measures.rate_bounds(rr_ms, measures.episodes(self.times_s, rr_ms, self.events))
        nn_ms = measures.normal_intervals(self.times_s, rr_ms, self.aami, self.events)
        summary = {
            "rate_hz": self.rate_hz,
            "duration_s": round(self.duration_s, 3),
            "lead": self.recording.lead,
            "calibrated": self.recording.calibrated,
            "model": self.manifest.name,
            "beats": len(self.beats),
            "counts": {
                label: int(np.sum(self.beats.label == label))
                for label in labels
                if label != ARTEFACT
            },
            "usable_fraction": round(usable_s / self.duration_s, 4),
            "unusable_s": measures.unusable_by_reason(self.states),
            "heart_rate_bpm": measures.heart_rate(rr_ms, bounds),
            "af_fraction": round(min(af_s / usable_s, 1), 4) if af_known else None,
            "events": {kind: kinds.count(kind) for kind in EVENT_KINDS if kind in kinds},
            "hrv": measures.variability(self.times_s, nn_ms),
            "notes": list(self.notes),
        }
        if self.segments is not None:
            summary["segments"] = self.segments.counts()
        return summary

    def to_dataframe(self, table: str = "beats") -> "pandas.DataFrame":
        """The "beats", "events", "states" or "segments", with the columns of their CSV files."""
        import pandas

        tables = outputs.tables(self)
        if table not in tables:
            raise InputError(f"There is no table '{table}'. Choose from: {', '.join(tables)}.")
        return pandas.DataFrame(tables[table])

    def plot(
        self, start_s: float = 0.0, seconds: float = 10.0, axes: "Axes | None" = None
    ) -> "Axes":
        """Draw part of the ECG on a grid, with labels, on `axes` or in a new pyplot figure."""
        from edge_ecg.report import draw_strip

        if not (0 <= start_s < self.duration_s and seconds > 0):
            raise InputError(f"Choose a start from 0 to {self.duration_s:g} s, and some seconds.")
        seconds = min(seconds, self.duration_s - start_s)
        if axes is None:
            from matplotlib import pyplot

            axes = pyplot.figure(figsize=(12, 2.8), layout="constrained").add_subplot()
        [signal] = self.recording.excerpts([(start_s, seconds)])
        draw_strip(axes, signal, self.recording.rate_hz, **self.strip_options(start_s, seconds))
        axes.set_xlabel("Time (s)")
        if seconds > 20:
            axes.set_aspect("auto")
        return axes

    def strip_options(self, start_s: float, seconds: float) -> dict[str, Any]:
        """What the functions of `edge_ecg.report.strip` need to label a stretch."""
        near = slice(*np.searchsorted(self.times_s, [start_s, start_s + seconds]))
        return {
            "start_s": start_s,
            "seconds": seconds,
            "beats": list(zip(self.times_s[near], self.beats.label[near].tolist(), strict=True)),
            "calibrated": self.recording.calibrated,
        }

    def save(
        self,
        folder: str | os.PathLike[str],
        name: str | None = None,
        *,
        report: bool = False,
        states: bool = False,
    ) -> list[Path]:
        """Write the files of `edge-ecg analyze`, named after the recording by default."""
        name = name or self.recording.name
        return outputs.write_outputs(self, Path(folder), name, report, states)
