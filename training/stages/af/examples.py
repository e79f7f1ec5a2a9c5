"""Signals of known rhythm, as the features that the core's AF scorer meets in them."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import msgspec
import numpy as np
from numpy.typing import NDArray

from edge_ecg.bundle import Bundle
from edge_ecg.bundle.front_end import FrontEnd, Scorer
from edge_ecg.core.config import Adc
from edge_ecg.core.rhythm import CLOCK_HZ, BeatSeries
from edge_ecg.core.stage_features import AF_FEATURES
from edge_ecg.core.stream import CoreStream
from edge_ecg.databases import Record, read_annotations, within
from edge_ecg.recording import FINE_COUNTS_PER_MV, to_counts
from edge_ecg.reference.rhythm import AF_LAG
from edge_ecg.synthetic import artefacts, generator, rhythms
from edge_ecg.synthetic.hearts import BEAT_CLOCK_S, Beats, without_wander
from edge_ecg.synthetic.noise import Noise
from edge_ecg.synthetic.segment import RATE_HZ, Segment
from training.data.beats import leads_of, reference_of, seed_of
from training.data.rhythm_labels import from_rhythms
from training.data.sources import source_of
from training.progress import progress_bar

#: The database of beat times with no waveform.
INTERVALS = "afdb-annotations"
#: By group, the share of the training that its other rhythms and its AF make up.
SHARES = {
    "intervals": (2.0, 2.2),
    "onset in intervals": (0.0, 0.15),
    "onset": (0.0, 0.15),
    "generated intervals": (0.05, 0.0),
    "long": (3.6, 1.3),
    "short": (0.6, 0.5),  # the first half minute after a start
    "hand-held": (3.0, 7.5),
    "hand-held, other": (0.3, 0.0),
    "resting": (0.3, 0.5),
    "sinus arrhythmia": (0.8, 0.0),
    "exercise": (3.0, 0.0),
    "settling": (0.6, 0.0),
    "setting off": (0.8, 0.0),
    "steady": (0.5, 0.0),  # as from a pacemaker or a simulator, with no P wave
    "ectopy": (0.35, 0.0),
    "atrial runs": (0.3, 0.0),
    "generated AF": (0.0, 0.3),
}
#: The rhythms that steady stretches are put into, as the databases have little of them.
_RETIMED: tuple[tuple[str, rhythms.Rhythm], ...] = (
    ("sinus arrhythmia", rhythms.sinus_arrhythmia),
    *[("exercise", rhythms.exercise)] * 2,
    *[("ectopy", rhythms.ectopy)] * 3,
    ("atrial runs", rhythms.paroxysms),
    ("atrial runs", rhythms.brady_tachy),
    ("generated AF", rhythms.fibrillation),
)
_LONG_S, _SHORT_S, _SHORT_EVERY_S = 120, 30, 120
_STRIP_S = 12  # a longer strip is hand-held, and a shorter one taken at rest
_CLIP_BEATS = 200
_NOISY_SHARE = 0.25  # of the time
_ONSET_BEATS = 20  # as many as the features are means of
_STARTS = 4  # of exercise and of a steady rate, for each long record
_P_WAVE_END_S = (-0.08, -0.055)  # from the R peak
_MOVING = ("exercise", "settling")
_NOISE, _CLARITY = AF_FEATURES.index("noise"), AF_FEATURES.index("clarity")
_MOST_CLARITY_GAINED = 12  # in the feature's steps: 9 dB
_PATTERNS, _PATTERN_BEATS = 12, 24  # for each record of beat times
#: The core measures the features only if it has a scorer. This one says nothing.
_SILENT = Scorer(1, 1, 1, (0, 0), (0, 0), ("young",))


class Examples(NamedTuple):
    """One row each time that the scorer would run."""

    group: str
    patient: str
    features: NDArray[np.int8]
    af: NDArray[np.bool_]


def gather(bundle: Bundle, records: Sequence[Record], noise: Noise, seed: int) -> list[Examples]:
    """All that these records give. `bundle` finds and labels the beats."""
    front_end = msgspec.structs.replace(bundle.manifest.front_end, af=_SILENT)
    found: list[Examples] = []
    with progress_bar("Finding beats", len(records)) as advance:
        for record in records:
            rng = np.random.default_rng(seed_of(record, seed))
            if record.database == INTERVALS:
                found += _of_beat_times(front_end, record, rng)
            else:
                for group, segment in _segments(bundle.manifest.front_end, record, noise, rng):
                    series = _through_core(bundle, segment)
                    rows = _rows(front_end, group, record, series, partial(_af_in, segment))
                    found.append(_underrated(rows, rng) if group in _MOVING else rows)
            advance()
    return [part for rows in found for part in _with_onsets_apart(rows)]


def _with_onsets_apart(rows: Examples) -> Iterator[Examples]:
    """The first beats of an episode are few, and a scorer that neglects them misses short ones."""
    other_before = np.convolve(np.r_[~rows.af, 0], np.ones(_ONSET_BEATS))[: len(rows.af)] > 0
    onset = rows.af & other_before
    yield rows._replace(features=rows.features[~onset], af=rows.af[~onset])
    if onset.any():
        group = "onset in intervals" if rows.group == "intervals" else "onset"
        yield Examples(group, rows.patient, rows.features[onset], rows.af[onset])


def _underrated(rows: Examples, rng: np.random.Generator) -> Examples:
    """The front end knows generated artefact, and rates the real thing as less noisy."""
    features = rows.features.copy()
    features[:, _NOISE] = features[:, _NOISE] * rng.random()
    features[:, _CLARITY] += int(rng.integers(_MOST_CLARITY_GAINED))
    return rows._replace(features=features)


def _af_in(segment: Segment, times_s: NDArray) -> NDArray:
    return segment.at(times_s)["af"]


def _rows(
    front_end: FrontEnd,
    group: str,
    record: Record,
    series: BeatSeries,
    af_at: Callable[[NDArray], NDArray],
) -> Examples:
    """The features trail the rhythm, so each row gets the rhythm of that much earlier."""
    rows, features = series.af_features(front_end)
    af = af_at(np.maximum(series.beats["time"][rows].astype(np.int64) - AF_LAG, 0) / CLOCK_HZ)
    return Examples(group, record.patient, features[~np.isnan(af)], af[~np.isnan(af)] == 1)


def _of_beat_times(
    front_end: FrontEnd, record: Record, rng: np.random.Generator
) -> Iterator[Examples]:
    """The AF database's unaudited beat times, and series that begin in ectopy, as few do."""
    reference, beats = read_annotations(record), read_annotations(record, "qrs")

    def af_at(times_s: NDArray) -> NDArray:
        # Where a header has no length, the last rhythm seems to end where it is marked.
        at = np.minimum(times_s * reference.rate_hz, reference.length - 1)
        return np.where(
            within(at, reference.rhythm("AFL")), np.nan, within(at, reference.rhythm("AFIB"))
        )

    yield _rows(front_end, "intervals", record, BeatSeries.of(beats.sample / beats.rate_hz), af_at)
    for _ in range(_PATTERNS):
        plan = rhythms.ectopy(rng.uniform(0.5, 0.9) * rng.normal(1, 0.012, _PATTERN_BEATS), rng)
        series = BeatSeries.of(np.cumsum(plan.intervals_s))
        yield _rows(front_end, "generated intervals", record, series, np.zeros_like)


def _segments(
    front_end: FrontEnd, record: Record, noise: Noise, rng: np.random.Generator
) -> Iterator[tuple[str, Segment]]:
    """Its first leads, a varied copy, short excerpts, and its beats in other rhythms."""
    leads, reference = leads_of(record), reference_of(record)
    labelled = from_rhythms(reference, leads[0], front_end)
    source = source_of(record, leads, labelled)
    versions = [source.with_signal(x) for x in source.millivolts.T[:2]]
    versions.append(generator.varied(source, noise, rng, _NOISY_SHARE))
    long = source.seconds > _LONG_S
    if reference.origin.labels != "strip class":
        group = "long"
    elif source.seconds < _STRIP_S:
        group = "resting"
    else:
        group = "hand-held" if {"N", "AFIB"} & {*reference.rhythms} else "hand-held, other"
    for version in versions if not np.isnan(source.truth["af"]).all() else ():
        yield group, version
        for start_s in np.arange(0, version.seconds - _SHORT_S, _SHORT_EVERY_S) if long else ():
            yield "short", version.excerpt(start_s, _SHORT_S)
    level = without_wander(source)
    for _ in range(_STARTS if long else 1):
        if (beats := Beats.cut(level, _CLIP_BEATS, rng)) and not beats.fibrillating:
            clip = generator.retimed(
                _with_small_p_waves(beats, rng), rhythms.setting_off, noise, rng, 0.5
            )
            yield "setting off", clip.excerpt(0, _SHORT_S)
    for _ in range(_STARTS if long else 0):
        beats = Beats.cut(level, _CLIP_BEATS, rng)
        if beats and not beats.fibrillating and rng.random() < 0.4:
            clip = generator.retimed(_with_small_p_waves(beats, rng), rhythms.steady, noise, rng, 0)
        else:
            clip = generator.Generator().segment(_SHORT_S, rng, {"simulator": 1})
        yield "steady", clip
    for group, rhythm in _RETIMED if long else [_RETIMED[rng.integers(len(_RETIMED))]]:
        if beats := Beats.cut(level, _CLIP_BEATS, rng):
            group = "generated AF" if beats.fibrillating else group
            clip = generator.retimed(beats, rhythm, noise, rng, _NOISY_SHARE)
            yield group, clip
            for start_s in np.arange(_SHORT_S, clip.seconds - _SHORT_S, _SHORT_S):
                yield group, clip.excerpt(start_s, _SHORT_S)
            if group in ("exercise", "sinus arrhythmia"):
                start = artefacts.after_settling(clip.excerpt(0, _SHORT_S), noise, rng)
                yield "settling", start.with_truth(0, _SHORT_S, af=0)


def _with_small_p_waves(beats: Beats, rng: np.random.Generator) -> Beats:
    """As a chest strap's lead, or a narrow band, gives them."""
    gain = np.interp(BEAT_CLOCK_S, _P_WAVE_END_S, [rng.random() ** 2, 1])
    return replace(beats, conducted=beats.conducted * gain[:, None])


def _through_core(bundle: Bundle, segment: Segment) -> BeatSeries:
    stream = CoreStream(bundle, Adc(RATE_HZ, FINE_COUNTS_PER_MV), trace=["context", "detection"])
    beats = stream.run([to_counts(segment.millivolts)]).beats
    # Detections that the model calls artefacts have a context but no beat.
    reported = np.searchsorted(stream.take_trace("detection"), beats.sample)
    classes = dict(zip(bundle.manifest.classes, bundle.manifest.aami, strict=True))
    aami = [classes[label] for label in beats.label.tolist()]
    contexts = stream.take_trace("context")
    contexts = contexts[reported.clip(max=len(contexts) - 1)]
    return BeatSeries.of(beats.sample / RATE_HZ, aami, beats.rr_ms > 0, contexts)
