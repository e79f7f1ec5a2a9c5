"""The files that `analyze` writes."""

import csv
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from edge_ecg import annotation_file, measures
from edge_ecg.bundle import beat_manifest
from edge_ecg.files import atomic_file
from edge_ecg.results import REASONS, Stretch

if TYPE_CHECKING:
    from edge_ecg.analysis.result import Analysis
    from edge_ecg.report.study import Study

SUFFIXES = (".beats.csv", ".events.csv", ".states.csv", ".segments.csv", ".eecg", ".html")
_ROWS = 1 << 14  # at a time, to bound memory

Table = dict[str, NDArray]


def tables(analysis: "Analysis") -> dict[str, Table]:
    beats, events, segments = analysis.beats, analysis.events, analysis.segments
    found: dict[str, Table] = {
        "beats": {
            "sample": beats.sample,
            "time_s": analysis.times_s,
            "label": beats.label,
            "confidence": beats.confidence,
        },
        "events": {
            "start_s": np.array([event.start_s for event in events], float),
            "end_s": np.array([event.end_s for event in events], float),
            "kind": np.array([event.kind for event in events], str),
        },
        "states": {
            name: np.array([getattr(one, name) for one in analysis.states], kind)
            for name, kind in Stretch.__annotations__.items()
        },
    }
    if segments is not None:
        found["segments"] = {
            "start_s": segments.start_s,
            "end_s": segments.end_s,
            "label": np.array(["+".join(labels) or "unusable" for labels in segments.labels], str),
            "confidence": segments.confidence,
            **{
                f"p_{name}": np.where(segments.usable, segments.scores[:, i], np.nan)
                for i, name in enumerate(analysis.manifest.classes)
            },
        }
    return found


def write_outputs(
    analysis: "Analysis", folder: Path, name: str, report: bool, states: bool
) -> list[Path]:
    """No file is replaced until all have been written."""
    paths: list[Path] = []
    with ExitStack() as stack:

        def temporary(suffix: str) -> Path:
            paths.append(folder / (name + suffix))
            return stack.enter_context(atomic_file(paths[-1]))

        for kind, table in tables(analysis).items():
            if states or kind != "states":
                _write_csv(temporary(f".{kind}.csv"), table)
        _write_annotations(temporary(".eecg"), analysis)
        if report:
            from edge_ecg.report.holter import holter_page

            temporary(".html").write_text(holter_page(study_of(analysis)), encoding="utf-8")
    return paths


def study_of(analysis: "Analysis") -> "Study":
    from edge_ecg.report.study import Study

    return Study(
        recording=analysis.recording,
        manifest=beat_manifest(analysis.manifest),
        limits=analysis.limits,
        duration_s=analysis.duration_s,
        beats=analysis.beats,
        times_s=analysis.times_s,
        aami=analysis.aami,
        events=analysis.events,
        segments=analysis.segments,
        summary=(summary := analysis.summary()),
        unusable=spoken_reasons(summary["unusable_s"]),
    )


def spoken_reasons(unusable_s: dict[str, float]) -> str:
    """
    >>> spoken_reasons({"lead_off": 90.0, "gap": 0.2})
    'lead off 1 min 30 s, lost samples 0.2 s'
    """
    return ", ".join(
        f"{REASONS[why]} {measures.spoken_duration(s)}" for why, s in unusable_s.items()
    )


def summary_lines(name: str, summary: dict[str, Any]) -> list[str]:
    """A title, and what to know at a glance."""

    def listed(counts: dict[str, int]) -> str:
        return ", ".join(f"{name} {count:,}" for name, count in counts.items() if count)

    rate = summary["heart_rate_bpm"]
    lines = [
        f"{name}: {measures.spoken_duration(summary['duration_s'])} of {summary['lead']} "
        f"at {summary['rate_hz']:.6g} Hz, {100 * summary['usable_fraction']:.1f}% usable"
    ]
    if summary["beats"]:
        mean = f", {rate['mean']:.0f} bpm" if rate["mean"] else ""
        lines.append(f"Beats: {summary['beats']:,} ({listed(summary['counts'])}){mean}")
    else:
        lines.append("No beats: the signal is unusable. Check the lead and the rate.")
    if summary["unusable_s"]:
        lines.append(f"Unusable: {spoken_reasons(summary['unusable_s'])}")
    if "segments" in summary:
        lines.append(f"Segments: {listed(summary['segments']) or 'none usable'}")
    lines.append(f"Events: {listed(summary['events']) or 'none'}")
    lines += [f"Note: {note}" for note in summary["notes"]]
    return lines


def as_text(cell: str) -> str:
    """A spreadsheet runs a cell that starts like a formula, unless an apostrophe comes first."""
    return "'" + cell if cell.lstrip().startswith(("=", "+", "-", "@")) else cell


def _cells(name: str, values: NDArray) -> list[Any]:
    if values.dtype.kind == "f":
        digits = 4 if name.endswith("_s") else 3
        return [f"{value:.{digits}f}" if value == value else "" for value in values.tolist()]
    return (
        [as_text(cell) for cell in values.tolist()] if values.dtype.kind == "U" else values.tolist()
    )


def _write_csv(path: Path, table: Table) -> None:
    with path.open("w", encoding="utf-8", errors="replace", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(table)
        for start in range(0, len(next(iter(table.values()))), _ROWS):
            columns = [_cells(name, one[start : start + _ROWS]) for name, one in table.items()]
            writer.writerows(zip(*columns, strict=True))


def _write_annotations(path: Path, analysis: "Analysis") -> None:
    """The beats alone, so that a reader which takes every annotation for a beat is right."""
    beats, previous = analysis.beats, 0
    with path.open("wb") as file:
        file.write(annotation_file.opening(analysis.rate_hz))
        for start in range(0, len(beats), _ROWS):
            samples, labels = (one[start : start + _ROWS] for one in (beats.sample, beats.label))
            steps = np.diff(samples, prepend=previous).tolist()
            file.writelines(map(annotation_file.encode, steps, labels.tolist()))
            previous = samples[-1]
        file.write(annotation_file.END)
