"""Runs a bundle over a recording: in the core, through LiteRT, or as a host pipeline."""

from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from edge_ecg.analysis.result import PATTERN_KINDS, Analysis, aami_classes
from edge_ecg.bundle import DEFAULT_MODEL, Bundle, beat_manifest, load_bundle
from edge_ecg.core.config import Adc
from edge_ecg.core.rhythm import CLOCK_HZ, BeatSeries
from edge_ecg.core.stream import CoreStream
from edge_ecg.errors import InputError
from edge_ecg.limits import Limits
from edge_ecg.recording import Recording
from edge_ecg.results import ARTEFACT, Findings, pair_edges, stretches_of

if TYPE_CHECKING:
    from edge_ecg.offline import Segments

ENGINES = ("core", "litert")


class _Run(NamedTuple):
    recording: Recording
    samples: int
    findings: Findings
    segments: "Segments | None"
    notes: list[str]


def run_model(
    bundle: Bundle, leads: list[Recording], limits: Limits | None, engine: str
) -> Analysis:
    if engine not in ENGINES:
        raise InputError(f"There is no engine '{engine}'. Choose from: {', '.join(ENGINES)}.")
    limits = limits or Limits()
    run = _on_host if bundle.manifest.host else _in_core
    recording, samples, findings, segments, notes = run(bundle, leads, limits, engine == "litert")
    if not samples:
        raise InputError(f"{recording.name} holds no samples. Export or copy it again.")

    beats = findings.beats
    if recording.file_rate_hz:
        ratio = recording.file_rate_hz / recording.rate_hz
        # The middle of the samples that were averaged, or the nearest of those that were raised.
        middle = (ratio - 1) / 2 if ratio > 1 else 0.5
        beats = replace(beats, sample=(beats.sample * ratio + middle).astype(np.int64))
    return Analysis(
        recording=recording,
        manifest=bundle.manifest,
        limits=limits,
        duration_s=samples / recording.rate_hz,
        beats=beats,
        events=pair_edges(findings.edges, recording.rate_hz),
        segments=segments,
        notes=(*recording.notes, *notes, *beat_manifest(bundle.manifest).caveats),
        states=stretches_of(findings.changes, samples, recording.rate_hz),
    )


def _in_core(bundle: Bundle, leads: list[Recording], limits: Limits, litert: bool) -> _Run:
    [recording] = leads
    adc = Adc(recording.rate_hz, recording.counts_per_mv)
    stream = CoreStream(bundle, adc, limits, trace=["context", "detection"] if litert else [])
    if litert:
        findings = _relabelled(bundle, stream, recording)
        findings = _with_own_patterns(findings, bundle, limits, recording.rate_hz)
    else:
        findings = stream.run(recording.chunks())
    return _Run(recording, stream.samples, findings, None, [])


def _on_host(bundle: Bundle, leads: list[Recording], limits: Limits, litert: bool) -> _Run:
    from edge_ecg.offline import Segments, classify
    from edge_ecg.offline.extraction import choose_leads
    from edge_ecg.offline.naming import main_lead

    manifest = bundle.manifest
    assert manifest.host
    recording = choose_leads(manifest.host, leads)[main_lead(manifest.host)]
    found = classify(bundle, leads, limits=limits, litert=litert)
    notes = []
    if found.undefined:
        name = max(found.undefined, key=found.undefined.__getitem__)
        notes.append(
            f"Features that were undefined took their training mean: {len(found.undefined)} in "
            f"all, most often {name} (rows: {found.undefined[name]})."
        )
    if not isinstance(found, Segments):
        return _Run(recording, sum(map(len, recording.chunks())), found, None, notes)
    beats = _in_core(load_bundle(), [recording], limits, litert=False)
    notes.append(
        f"This model labels segments. The beats and events are those of the model {DEFAULT_MODEL}."
    )
    return beats._replace(segments=found, notes=notes)


def _relabelled(bundle: Bundle, stream: CoreStream, recording: Recording) -> Findings:
    """The core's beats and features, labelled by LiteRT."""
    from edge_ecg import features
    from edge_ecg.network.litert import LiteRt
    from edge_ecg.offline.inference import confidence_of

    manifest, runner = bundle.manifest, LiteRt(bundle.tflite)
    classes = np.array(manifest.classes)

    def relabelled(found: Findings) -> Findings:
        contexts, detected = stream.take_trace("context"), stream.take_trace("detection")
        if not len(found.beats):
            return found
        contexts = contexts[np.isin(detected, found.beats.sample.astype(np.uint32))]
        inputs = {
            source.name: runner.graph.inputs[source.name].quantize(
                (features.compute(source.features, contexts) - np.array(source.center))
                / source.scale
            )
            for source in manifest.inputs
        }
        scores = runner.run(inputs)
        label = classes[np.where(classes == ARTEFACT, -256, scores.astype(int)).argmax(axis=1)]
        confidence = confidence_of(manifest, scores)
        beats = replace(found.beats, label=label, confidence=confidence, scores=scores)
        return replace(found, beats=beats)

    parts = [relabelled(stream.push(chunk)) for chunk in recording.chunks()]
    return Findings.join([*parts, relabelled(stream.finish())])


def _with_own_patterns(found: Findings, bundle: Bundle, limits: Limits, rate_hz: float) -> Findings:
    """Runs and patterns again, from these labels. The other episodes stay the core's."""
    beats, manifest = found.beats, bundle.manifest
    aami = aami_classes(beats.label, manifest)
    series = BeatSeries.of(beats.sample / rate_hz, aami, beats.rr_ms > 0)
    edges = [edge for edge in found.edges if edge.kind not in PATTERN_KINDS] + [
        edge._replace(sample=round(edge.sample * rate_hz / CLOCK_HZ))
        for edge in series.edges(manifest.front_end, limits)
        if edge.kind in PATTERN_KINDS
    ]
    return replace(found, edges=edges)
