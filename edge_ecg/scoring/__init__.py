"""Scoring against reference annotations, by the rules of ANSI/AAMI EC57."""

from edge_ecg.scoring.beats import LABELS, Comparison, compare_beats, pair_beats, window_samples
from edge_ecg.scoring.figures import (
    QRS,
    Figures,
    bootstrap,
    class_counts,
    class_figures,
    gross_figures,
)

__all__ = [
    "LABELS",
    "QRS",
    "Comparison",
    "Figures",
    "bootstrap",
    "class_counts",
    "class_figures",
    "compare_beats",
    "gross_figures",
    "pair_beats",
    "window_samples",
]
