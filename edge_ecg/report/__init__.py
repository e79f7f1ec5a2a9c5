"""Offline HTML reports: the page shell, embedded figures and ECG strips that they all share."""

from edge_ecg.report.figures import CLASS_COLORS, figure_html, new_figure, plot_style
from edge_ecg.report.page import render_page
from edge_ecg.report.strip import draw_strip, strip_figure

__all__ = [
    "CLASS_COLORS",
    "draw_strip",
    "figure_html",
    "new_figure",
    "plot_style",
    "render_page",
    "strip_figure",
]
