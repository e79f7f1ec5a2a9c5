"""Models that run on a host or Pi only: a denoiser, a beat locator, a window and feature sets.

Training and inference share `extract`, so the two cannot drift.
"""

from edge_ecg.bundle.host import TWELVE_LEADS, BeatWindow, HostPipeline, Segment
from edge_ecg.offline.extraction import Extraction, extract, extract_many
from edge_ecg.offline.inference import Segments, classify, standardize
from edge_ecg.offline.naming import feature_names

__all__ = [
    "TWELVE_LEADS",
    "BeatWindow",
    "Extraction",
    "HostPipeline",
    "Segment",
    "Segments",
    "classify",
    "extract",
    "extract_many",
    "feature_names",
    "standardize",
]
