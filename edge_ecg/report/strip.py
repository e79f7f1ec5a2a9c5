"""An ECG strip on the usual grid: small squares of 40 ms and 0.1 mV, large ones of five."""

from collections.abc import Iterable

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray
from scipy import signal

from edge_ecg.report.figures import CLASS_COLORS, INK, MUTED, plot_style

#: At 25 mm/s this fills the width of an A4 or letter page.
STRIP_S = 7.2
_MM_PER_S = 25
_HEIGHT_MM = 35
_LABEL_MM, _NOTE_MM = 4.5, 2.5  # kept free at the top and at the bottom


def without_wander(millivolts: NDArray, rate_hz: float) -> NDArray[np.float64]:
    """For display: each stretch between gaps (NaN), less its drift under 0.5 Hz."""
    highpass = signal.butter(1, 0.5, "highpass", fs=rate_hz, output="sos")
    shown = np.array(millivolts, np.float64)
    edges = np.flatnonzero(np.diff(np.isfinite(shown), prepend=False, append=False))
    for start, end in edges.reshape(-1, 2):
        part = shown[start:end] - np.median(shown[start:end])
        if len(part) > rate_hz:
            part = signal.sosfiltfilt(highpass, part, padtype="even", padlen=int(rate_hz) - 1)
        shown[start:end] = part
    return shown


def draw_strip(
    axes: Axes,
    millivolts: NDArray,
    rate_hz: float,
    *,
    start_s: float = 0.0,
    seconds: float | None = None,
    beats: Iterable[tuple[float, str]] = (),
    spans: Iterable[tuple[float, float]] = (),
    calibrated: bool = True,
) -> None:
    """Draw a signal whose first sample is at `start_s`, with NaN in its gaps.

    `beats` are (time in seconds, label) and `spans` are (start, end) to mark; those outside the
    strip are left out. The axes are in seconds and millivolts, so more can be drawn on them.
    """
    shown = without_wander(millivolts, rate_hz)
    seconds = seconds or max(len(shown) / rate_hz, 1.0)
    end_s = start_s + seconds
    valid = shown[np.isfinite(shown)]
    low, high = np.percentile(valid, [0.05, 99.95]) if len(valid) else (0.0, 0.0)
    room_mm = _HEIGHT_MM - _LABEL_MM - _NOTE_MM
    mm_per_mv = next((gain for gain in (10, 5) if (high - low) * gain <= room_mm), 2.5)
    bottom = (low + high) / 2 - (room_mm / 2 + _NOTE_MM) / mm_per_mv
    top = bottom + _HEIGHT_MM / mm_per_mv

    for step_mm, color, width in ((1, "#f9e1df", 0.3), (5, "#eeb0ab", 0.5)):
        times = start_s + np.arange(0, seconds * _MM_PER_S + 0.01, step_mm) / _MM_PER_S
        levels = bottom + np.arange(0, _HEIGHT_MM + 0.01, step_mm) / mm_per_mv
        lines = [[(at, bottom), (at, top), (np.nan, np.nan)] for at in times if len(times) < 2000]
        lines += [[(start_s, at), (end_s, at), (np.nan, np.nan)] for at in levels]
        axes.plot(*np.concatenate(lines).T, color=color, linewidth=width, zorder=0, snap=False)
    for first, last in spans:
        if first < end_s and last > start_s:
            axes.axvspan(first, last, color="#f2c94c", alpha=0.2, linewidth=0)
    axes.plot(start_s + np.arange(len(shown)) / rate_hz, shown, color=INK, linewidth=0.7)
    for time_s, label in beats:
        if start_s + 0.03 <= time_s <= end_s - 0.03:
            look = {"color": CLASS_COLORS.get(label, INK), "weight": 400 if label == "N" else 700}
            axes.text(time_s, top - 1 / mm_per_mv, label, look, size=8, ha="center", va="top")
    scale = f"{5 / mm_per_mv:g} mV" if calibrated else "gain unknown"
    note = f"large square: 0.2 s, {scale}"
    axes.text(0.997, 0.015, note, transform=axes.transAxes, size=6, color=MUTED, ha="right")
    axes.set(xlim=(start_s, end_s), ylim=(bottom, top), yticks=[])
    axes.set_aspect(mm_per_mv / _MM_PER_S)
    axes.spines[:].set_visible(False)


def strip_figure(
    millivolts: NDArray,
    rate_hz: float,
    *,
    start_s: float = 0.0,
    seconds: float = STRIP_S,
    beats: Iterable[tuple[float, str]] = (),
    spans: Iterable[tuple[float, float]] = (),
    calibrated: bool = True,
) -> Figure:
    """A figure that is all strip, at 25 mm/s. The arguments are those of `draw_strip`."""
    with plot_style():
        figure = Figure(figsize=(seconds * _MM_PER_S / 25.4, _HEIGHT_MM / 25.4))
        axes = figure.add_axes((0, 0, 1, 1), xticks=[])
        draw_strip(
            axes,
            millivolts[: round(seconds * rate_hz) + 1],
            rate_hz,
            start_s=start_s,
            seconds=seconds,
            beats=beats,
            spans=spans,
            calibrated=calibrated,
        )
        axes.set_axis_off()
    return figure
