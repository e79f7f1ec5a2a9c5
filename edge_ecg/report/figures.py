"""Matplotlib figures in one style, embedded in a page. No pyplot, so no window and no state."""

import base64
import io
import warnings
from contextlib import AbstractContextManager
from typing import Any

import matplotlib
from markupsafe import Markup
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler
from matplotlib.text import Text

INK = "#1c2430"
MUTED = "#66707e"
#: By AAMI class. They can be told apart with any kind of colour vision.
CLASS_COLORS = {"N": "#44546a", "S": "#0072b2", "V": "#d55e00", "F": "#a0489c", "Q": "#8a8f98"}
#: The width of a page's content.
PAGE_INCHES = 7.2

_STYLE: Any = {
    "font.size": 8,
    "font.family": "sans-serif",
    "text.color": INK,
    "axes.labelcolor": MUTED,
    "axes.edgecolor": "#b6bdc7",
    "axes.titlesize": 9,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.prop_cycle": cycler(
        color=["#0072b2", "#d55e00", "#009e73", "#a0489c", "#e69f00", "#56b4e9", "#44546a"]
    ),
    "xtick.color": MUTED,
    "ytick.color": MUTED,
    "grid.color": "#e6e9ee",
    "legend.frameon": False,
    "lines.linewidth": 1.1,
    "svg.fonttype": "none",
    "svg.hashsalt": "edge-ecg",
}


def plot_style() -> AbstractContextManager[None]:
    """Draw inside `with plot_style():` to get the reports' look."""
    return matplotlib.rc_context(_STYLE)


def new_figure(width_in: float = PAGE_INCHES, height_in: float = 2.6) -> Figure:
    return Figure(figsize=(width_in, height_in), layout="constrained")


def figure_html(figure: Figure, description: str) -> Markup:
    """An `<img>` that holds the figure as SVG. Draw dense artists with `rasterized=True`."""
    for text in figure.findobj(Text):
        text.set_parse_math("\\mathdefault" in text.get_text())  # only the ticks of a log axis
    content = io.BytesIO()
    with plot_style(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the browser draws the text
        figure.savefig(content, format="svg", dpi=200, metadata={"Date": None, "Creator": None})
    encoded = base64.b64encode(content.getvalue()).decode()
    return Markup('<img alt="{}" src="data:image/svg+xml;base64,{}">').format(description, encoded)
