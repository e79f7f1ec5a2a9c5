"""Runs a host model over a recording, without TensorFlow."""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import special

from edge_ecg.bundle import Bundle
from edge_ecg.bundle.manifest import CONFIDENCE_STEPS, Manifest
from edge_ecg.core.rhythm import CLOCK_HZ, BeatSeries
from edge_ecg.errors import InputError
from edge_ecg.limits import Limits
from edge_ecg.network.graph import Value
from edge_ecg.network.litert import LiteRt, load_runner
from edge_ecg.offline.extraction import Extraction, Leads, extract
from edge_ecg.results import ARTEFACT, Beats, Edge, Findings

FARTHEST = 8.0  #: a standardized value lies within this many scales of its centre
_FROM_THE_SIGNAL = ("unusable", "pause", "asystole", "vf")  # others come from labelled beats
_PROBABILITIES = (1 / 256, -128)  # the scale and zero point after a softmax or sigmoid
_ROWS = 4096  # at a time, to bound memory


@dataclass(frozen=True)
class HostFindings(Findings):
    undefined: dict[str, int] = field(default_factory=dict)  #: by feature, how often filled in


@dataclass(frozen=True)
class Segments:
    """One entry a segment."""

    start_s: NDArray[np.float64]
    end_s: NDArray[np.float64]
    labels: list[tuple[str, ...]]  #: one class, several if multi-label, or none if not usable
    confidence: NDArray[np.float64]  #: that the likeliest class holds; 0 if not usable
    scores: NDArray[np.float64]  #: the network's probability of each class
    usable: NDArray[np.bool_]
    edges: list[Edge] = field(default_factory=list)  #: of the episodes that need no labels
    undefined: dict[str, int] = field(default_factory=dict)  #: by feature, how often filled in

    def __len__(self) -> int:
        return len(self.start_s)

    def counts(self) -> dict[str, int]:
        """In how many segments each class was found."""
        return dict(Counter(label for labels in self.labels for label in labels))


def standardize(values: ArrayLike, center: ArrayLike, scale: ArrayLike) -> NDArray[np.float32]:
    """The network's input. An undefined value takes the centre, and outliers are drawn in.

    >>> standardize([3.0, np.nan, 1e9], center=1.0, scale=2.0).tolist()
    [1.0, 0.0, 8.0]
    """
    scores = np.subtract(values, center, dtype=np.float32)
    scores /= np.asarray(scale, np.float32)
    return np.nan_to_num(scores, copy=False).clip(-FARTHEST, FARTHEST)


def classify(
    bundle: Bundle,
    leads: Leads,
    *,
    limits: Limits | None = None,
    beats: ArrayLike | None = None,
    cache: bool = False,
    litert: bool = False,
) -> HostFindings | Segments:
    """Label each beat or segment. `beats` and `cache` are as for `extract`."""
    manifest, pipeline = bundle.manifest, bundle.manifest.host
    if pipeline is None:
        raise InputError(f"The model {manifest.name} runs in the core. Use edge_ecg.analyze.")
    runner = (LiteRt if litert else load_runner)(bundle.tflite)
    tensors, output = runner.graph.inputs, runner.graph.outputs[0]
    sizes = {source.name: len(source.features) for source in manifest.inputs}
    if output.size != len(manifest.classes) or sizes != {k: v.size for k, v in tensors.items()}:
        raise InputError(
            f"The manifest of {manifest.name} does not match its network's inputs and outputs. "
            "Copy or build the bundle again."
        )
    features = [name for source in manifest.inputs for name in source.features]
    rows = extract(
        pipeline,
        features,
        leads,
        beats=beats,
        front_end=manifest.front_end,
        limits=limits,
        cache=cache,
    )
    parts = np.split(rows.values, np.cumsum(list(sizes.values()))[:-1], axis=1)
    scores = np.empty((len(rows.values), output.size), np.int8)
    for at in range(0, len(scores), _ROWS):
        inputs = {
            source.name: tensors[source.name].quantize(
                standardize(part[at : at + _ROWS], source.center, source.scale)
            )
            for source, part in zip(manifest.inputs, parts, strict=True)
        }
        scores[at : at + _ROWS] = runner.run(inputs)
    if pipeline.segments:
        return _segments(manifest, rows, scores, output)
    return _findings(manifest, rows, scores, limits)


def confidence_of(manifest: Manifest, scores: NDArray[np.int8]) -> NDArray[np.float64]:
    """The probability that each row's best score is right, as the core works it out."""
    second, best = np.sort(scores.astype(np.int64))[:, -2:].T
    return _calibrated(manifest, best - second)


def _calibrated(manifest: Manifest, margin: NDArray[np.int64]) -> NDArray[np.float64]:
    step = np.minimum(margin >> manifest.confidence.margin_shift, CONFIDENCE_STEPS - 1)
    return np.array(manifest.confidence.table)[step] / 255


def _findings(
    manifest: Manifest, rows: Extraction, scores: NDArray[np.int8], limits: Limits | None
) -> HostFindings:
    best = scores.argmax(axis=1)
    label = np.array(manifest.classes)[best]
    aami = np.array(list(manifest.aami.ljust(len(manifest.classes), "Q")))[best]
    real = label != ARTEFACT
    # The interval before an artefact belongs to the beat after it.
    joined = np.bincount(np.cumsum(real) - real, rows.rr_s)[: real.sum()]
    rr_ms = np.rint(1000 * np.nan_to_num(joined)).clip(0, 65535).astype(np.uint16)
    confidence = confidence_of(manifest, scores[real])
    beats = Beats(rows.sample[real], label[real], confidence, rr_ms, scores[real])

    contexts = rows.core.contexts[rows.core.nearest(beats.sample)] if len(rows.core.beats) else None
    series = BeatSeries.of(beats.sample / rows.rate_hz, aami[real], rr_ms > 0, contexts)
    edges = [edge for edge in rows.core.edges if edge.kind in _FROM_THE_SIGNAL] + [
        edge._replace(sample=round(edge.sample * rows.rate_hz / CLOCK_HZ))
        for edge in series.edges(manifest.front_end, limits)
        if edge.kind not in _FROM_THE_SIGNAL
    ]
    return HostFindings(beats, edges, rows.undefined(), changes=rows.core.changes)


def _segments(
    manifest: Manifest, rows: Extraction, scores: NDArray[np.int8], output: Value
) -> Segments:
    logits = output.dequantize(scores)
    over = logits - (manifest.thresholds or 0)
    likeliest = np.arange(len(over)), over.argmax(axis=1)
    if manifest.thresholds:
        probabilities, holds, margin = special.expit(logits), over >= 0, over[likeliest]
        right = _calibrated(manifest, np.rint(np.abs(margin) / output.scale).astype(np.int64))
        confidence = np.where(margin >= 0, right, 1 - right)
    else:
        probabilities, holds = special.softmax(logits, axis=1), np.zeros(logits.shape, bool)
        confidence = confidence_of(manifest, scores)
    if (output.scale, output.zero_point) == _PROBABILITIES:
        probabilities = logits
    holds[likeliest] = True
    holds[~rows.usable] = False
    return Segments(
        start_s=rows.sample / rows.rate_hz,
        end_s=rows.end / rows.rate_hz,
        labels=[tuple(np.array(manifest.classes)[row].tolist()) for row in holds],
        confidence=confidence * rows.usable,
        scores=probabilities,
        usable=rows.usable,
        # Without labels, ventricular beats would pass for the irregular rhythm of AF.
        edges=[edge for edge in rows.core.edges if edge.kind != "af"],
        undefined=rows.undefined(),
    )
