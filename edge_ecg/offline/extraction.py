"""From a recording to one row of features a beat or segment, for training and for inference."""

import sys
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import ArrayLike, NDArray

from edge_ecg.bundle.front_end import FrontEnd, standard_front_end
from edge_ecg.bundle.host import BeatWindow, HostPipeline
from edge_ecg.cache import remembered
from edge_ecg.errors import InputError
from edge_ecg.features import FeatureSet, locate, methods
from edge_ecg.features.methods.windows import Windows
from edge_ecg.limits import Limits
from edge_ecg.offline import teo
from edge_ecg.offline.conditioning import condition, qrs_height, rate_ratio
from edge_ecg.offline.core_pass import CorePass, run_core
from edge_ecg.offline.naming import lead_of, main_lead
from edge_ecg.offline.spans import Spans
from edge_ecg.parallel import run_each
from edge_ecg.recording import GAP, Recording, check_rate

Leads = Recording | Sequence[Recording]
_BATCH_SAMPLES = 1 << 18


@dataclass(frozen=True)
class Extraction:
    """One row a beat or segment. Positions are in the input's samples."""

    features: tuple[str, ...]
    values: NDArray[np.float32]  #: a column a feature; NaN marks what `standardize` fills in
    rate_hz: float
    sample: NDArray[np.int64]  #: the R peak, or the segment's start
    end: NDArray[np.int64]  #: just past the window
    usable: NDArray[np.bool_]  #: false if most of the window is lost, flat or noise
    beats: NDArray[np.int64]  #: every R peak
    rr_s: NDArray[np.float64]  #: the interval that ends at each; NaN after unusable signal
    core: CorePass  #: empty if beats were given and no device feature needed it

    def undefined(self) -> dict[str, int]:
        """For each feature that is undefined somewhere, in how many rows."""
        counts = np.isnan(self.values).sum(axis=0)
        return {name: int(n) for name, n in zip(self.features, counts, strict=True) if n}


def extract(
    pipeline: HostPipeline,
    features: Sequence[str],
    leads: Leads,
    *,
    beats: ArrayLike | None = None,
    front_end: FrontEnd | None = None,
    limits: Limits | None = None,
    cache: bool = False,
) -> Extraction:
    """Measure the named features. `beats`, in rising order, stand in for the locator."""
    wanted = _by_lead_and_set(pipeline, features)
    recordings = choose_leads(pipeline, leads)
    main = recordings[main_lead(pipeline)]
    check_rate(main.rate_hz)
    counts = main.counts()
    ratio = float(rate_ratio(pipeline, main.rate_hz))
    signal = condition(pipeline, counts, main.rate_hz, main.counts_per_mv)

    on_device = any(found.runs_on == "device" for sets in wanted.values() for found in sets)
    core = CorePass()
    if beats is None or on_device:
        core = run_core(front_end or standard_front_end(), main, counts, limits)
    unusable = Spans.of(counts == GAP) if beats is not None else core.unusable
    if beats is not None:
        peaks = _checked(beats, len(counts), main.name)
    elif pipeline.locator == "teo":
        peaks = np.rint(teo.find_beats(signal, pipeline.rate_hz) / ratio).astype(np.int64)
        peaks = peaks[(unusable.within(peaks, peaks + 1) == 0) & (peaks < len(counts))]
    else:
        peaks = core.beats
    rr_s = np.full(len(peaks), np.nan)
    whole = unusable.within(peaks[:-1], peaks[1:]) == 0
    rr_s[1:][whole] = np.diff(peaks)[whole] / main.rate_hz

    placed = np.minimum(np.rint(peaks * ratio).astype(np.int64), len(signal) - 1)
    windows = _cut(pipeline, signal, placed, rr_s)
    height = qrs_height(signal, placed, pipeline.rate_hz) if pipeline.gain == "qrs" else 1.0
    values = np.full((len(windows), len(features)), np.nan, np.float32)
    for place, sets in wanted.items():
        lead = recordings[place]
        x = signal
        if lead is not main:
            x = condition(pipeline, lead.counts(), lead.rate_hz, lead.counts_per_mv)
        if len(x) != len(signal) or lead.rate_hz != main.rate_hz:
            raise InputError(
                f"The leads {main.lead} and {lead.lead} of {main.name} differ in rate or length. "
                "Save them at one rate and length."
            )
        # Leads keep their signs and their sizes relative to one another.
        x /= abs(height) if pipeline.leads else height
        for rows, batch in windows.batches(x, _BATCH_SAMPLES):
            for found, (columns, indices) in sets.items():
                block: NDArray
                if found.runs_on == "device":
                    block = batch.typical(core.values(found, peaks[batch.own], main.rate_hz))
                elif cache and not found.sampled:
                    code = sys.modules[f"edge_ecg.features.{found.name}"], methods
                    block = remembered(partial(found.measure, batch), batch.digest, code)
                else:
                    block = found.measure(batch)
                values[rows, columns] = _columns(block, indices)

    start, end = (
        np.clip(np.rint(at / ratio), 0, len(counts)).astype(np.int64)
        for at in (windows.start, windows.start + windows.width)
    )
    usable = 2 * unusable.within(start, end) <= end - start
    sample = start if pipeline.segments else peaks
    return Extraction(tuple(features), values, main.rate_hz, sample, end, usable, peaks, rr_s, core)


def extract_many(
    pipeline: HostPipeline,
    features: Sequence[str],
    sources: Iterable[tuple[Leads, ArrayLike | None]],
    *,
    front_end: FrontEnd | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
) -> list[Extraction]:
    """`extract`, cached and in parallel, for pairs of leads and given beats (or None)."""
    work = partial(_extract_source, pipeline, features, front_end)
    outcomes = run_each(work, sources, scheduler=scheduler, jobs=jobs, description="Extracting")
    return [outcome.result() for outcome in sorted(outcomes, key=lambda outcome: outcome.index)]


def choose_leads(pipeline: HostPipeline, leads: Leads) -> list[Recording]:
    """The recordings that the pipeline names, in its order; or the first if it names none."""
    given = [leads] if isinstance(leads, Recording) else list(leads)
    if not given:
        raise InputError("There is no lead to analyse. Pass at least one.")
    if not pipeline.leads:
        return given[:1]
    by_name = {lead.lead.strip().lower(): lead for lead in reversed(given)}
    if missing := [name for name in pipeline.leads if name.lower() not in by_name]:
        has = ", ".join(lead.lead or "an unnamed lead" for lead in given)
        raise InputError(
            f"The model needs the leads {', '.join(missing)}, and {given[0].name} has {has}. "
            "Use a recording with those leads, or a single-lead model."
        )
    return [by_name[name.lower()] for name in pipeline.leads]


def _extract_source(
    pipeline: HostPipeline,
    features: Sequence[str],
    front_end: FrontEnd | None,
    source: tuple[Leads, ArrayLike | None],
) -> Extraction:
    return extract(pipeline, features, source[0], beats=source[1], front_end=front_end, cache=True)


def _by_lead_and_set(
    pipeline: HostPipeline, features: Sequence[str]
) -> dict[int, dict[FeatureSet, tuple[list[int], list[int]]]]:
    """The columns to fill, and their places in the set."""
    wanted: dict[int, dict[FeatureSet, tuple[list[int], list[int]]]] = defaultdict(dict)
    for column, name in enumerate(features):
        found, index = locate(name)
        columns, indices = wanted[lead_of(pipeline, name)].setdefault(found, ([], []))
        columns.append(column)
        indices.append(index)
    return wanted


def _checked(beats: ArrayLike, length: int, name: str) -> NDArray[np.int64]:
    peaks = np.asarray(beats, np.int64).ravel()
    if np.any(np.diff(peaks) < 0) or np.any((peaks < 0) | (peaks >= length)):
        raise InputError(
            f"The beats given for {name} are out of order or outside its {length} samples. "
            "Check that the annotations belong to this recording."
        )
    return peaks


def _cut(
    pipeline: HostPipeline, signal: NDArray, beats: NDArray[np.int64], rr_s: NDArray[np.float64]
) -> Windows:
    width = pipeline.width
    if isinstance(pipeline.window, BeatWindow):
        start = beats - pipeline.window.before
    else:
        # A rest of half a segment or more gets one that ends with the recording.
        count = (len(signal) + width // 2) // width
        width = min(width, len(signal))
        start = np.minimum(np.arange(count) * width, len(signal) - width)
    first, stop = np.arange(len(beats)), np.arange(1, len(beats) + 1)
    if pipeline.segments:
        first, stop = np.searchsorted(beats, [start, start + width])
    stretch = pipeline.gain == "window"
    return Windows(
        signal, pipeline.rate_hz, beats, rr_s, start, width, first, stop, pipeline.segments, stretch
    )


def _columns(block: NDArray, indices: list[int]) -> NDArray:
    """A waveform's samples past the end of a short recording are undefined."""
    if (short := max(indices) + 1 - block.shape[1]) > 0:
        block = np.pad(block, ((0, 0), (0, short)), constant_values=np.nan)
    return block[:, indices]
