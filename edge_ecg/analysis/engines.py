"""Runs a bundle over a recording: in the core, through LiteRT, or as a host pipeline."""

from dataclasses import replace

import numpy as np

from edge_ecg.analysis.result import Analysis
from edge_ecg.bundle import Bundle
from edge_ecg.core.config import Adc
from edge_ecg.core.stream import CoreStream
from edge_ecg.errors import InputError
from edge_ecg.limits import Limits
from edge_ecg.recording import Recording
from edge_ecg.results import ARTEFACT, Findings, pair_edges

ENGINES = ("core", "litert")


def run_model(
    bundle: Bundle, leads: list[Recording], limits: Limits | None, engine: str
) -> Analysis:
    if engine not in ENGINES:
        raise InputError(f"There is no engine '{engine}'. Choose from: {', '.join(ENGINES)}.")
    limits = limits or Limits()
    manifest, recording, segments, notes = bundle.manifest, leads[0], None, []
    if manifest.host:
        from edge_ecg.host_pipeline import Segments, classify
        from edge_ecg.host_pipeline.extraction import choose_leads
        from edge_ecg.host_pipeline.naming import main_lead

        recording = choose_leads(manifest.host, leads)[main_lead(manifest.host)]
        found = classify(bundle, leads, limits=limits, litert=engine == "litert")
    stream = CoreStream(
        manifest.front_end if manifest.host else bundle,
        Adc(recording.rate_hz, recording.counts_per_mv),
        limits,
        trace=["context", "detection"] if engine == "litert" and not manifest.host else [],
    )
    if not manifest.host:
        if engine == "litert":
            findings, notes = _through_litert(bundle, stream, recording)
        else:
            findings = stream.run(recording.chunks())
        samples = stream.samples
    elif isinstance(found, Segments):
        segments, findings, samples = found, stream.run(recording.chunks()), stream.samples
        notes = ["This model labels segments, not beats, so every beat is Q (unclassified)."]
    else:
        findings, samples = found, sum(map(len, recording.chunks()))
    if manifest.host and found.undefined:
        name = max(found.undefined, key=found.undefined.__getitem__)
        notes.append(
            f"Features that were undefined took their training mean: {len(found.undefined)} in "
            f"all, most often {name} (rows: {found.undefined[name]})."
        )
    if not samples:
        raise InputError(f"{recording.name} holds no samples. Export or copy it again.")

    beats = findings.beats
    if recording.file_rate_hz:
        ratio = recording.file_rate_hz / recording.rate_hz
        middle = max(ratio - 1, 0) / 2  # of the samples that were averaged
        beats = replace(beats, sample=(beats.sample * ratio + middle).astype(np.int64))
    return Analysis(
        recording=recording,
        manifest=manifest,
        limits=limits,
        duration_s=samples / recording.rate_hz,
        beats=beats,
        events=pair_edges(findings.edges, recording.rate_hz),
        segments=segments,
        notes=(*recording.notes, *notes),
    )


def _through_litert(
    bundle: Bundle, stream: CoreStream, recording: Recording
) -> tuple[Findings, list[str]]:
    """The core's beats and features, labelled by LiteRT. Events stay those of the core."""
    from edge_ecg import features
    from edge_ecg.host_pipeline.inference import confidence_of
    from edge_ecg.network.litert import LiteRt

    manifest, runner = bundle.manifest, LiteRt(bundle.tflite)
    classes = np.array(manifest.classes)
    differing = 0

    def relabelled(found: Findings) -> Findings:
        nonlocal differing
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
        differing += int(np.sum(label != found.beats.label))
        confidence = confidence_of(manifest, scores)
        beats = replace(found.beats, label=label, confidence=confidence, scores=scores)
        return Findings(beats, found.edges)

    parts = [relabelled(stream.push(chunk)) for chunk in recording.chunks()]
    findings = Findings.join([*parts, relabelled(stream.finish())])
    return findings, [
        f"Labels are LiteRT's, and {differing:,} differ from the core's. Events follow the core's."
    ]
