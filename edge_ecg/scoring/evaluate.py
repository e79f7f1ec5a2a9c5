"""Scores a model end to end: raw samples, its own detections, and the int8 network."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from msgspec import Struct
from numpy.typing import NDArray

from edge_ecg.bundle import Bundle
from edge_ecg.bundle.front_end import FrontEnd
from edge_ecg.databases import AAMI, CATALOGUE, Annotations, Record
from edge_ecg.databases.catalogue import LEARNING_S, OWN_RECORDS
from edge_ecg.databases.records import listed
from edge_ecg.errors import InputError
from edge_ecg.limits import Limits
from edge_ecg.parallel import run_each
from edge_ecg.scoring.alarms import Alarms, RaisedAlarm, count_alarms, judge_alarms
from edge_ecg.scoring.beats import LABELS, compare_beats
from edge_ecg.scoring.calibration import Calibration, measure_calibration
from edge_ecg.scoring.challenge import Challenge, Verdict, judge_monitor_alarm, score_challenge
from edge_ecg.scoring.episodes import (
    RUN_LENGTHS,
    Matches,
    compare_af,
    compare_runs,
    gross_matches,
    spans_of,
)
from edge_ecg.scoring.fibrillation import Fibrillation, pool_fibrillation, score_fibrillation
from edge_ecg.scoring.figures import (
    QRS,
    Figures,
    Share,
    class_counts,
    class_figures,
    gross_figures,
    pool_shares,
)
from edge_ecg.scoring.labels import LabelScores, pool_labels, score_labels
from edge_ecg.scoring.leakage import leakage_warnings, usual_name
from edge_ecg.scoring.running import Case, open_case, run_case

_MOST_S_BEATS = "mitdb/232"  # holds three quarters of DS2's


class AfScores(Struct, frozen=True):
    duration: Figures  #: its counts are seconds
    episodes: Matches


class RecordScores(Struct, frozen=True):
    name: str  #: `database/record`
    patient: str
    lead: str
    start_s: float
    unusable_s: float  #: after `start_s`
    matrix: list[list[int]]
    classes: dict[str, Figures]
    af: AfScores | None  #: None without rhythm labels, or if the model does not look for AF
    scored_s: float = 0.0
    classified: bool = True  #: if not, the reference's beats are all Q and only QRS is scored
    alarms: list[RaisedAlarm] = []
    fibrillation: Fibrillation | None = None
    challenge: Verdict | None = None
    label_scores: LabelScores | None = None
    awake: Share | None = None
    events: dict[str, int] = {}  #: how many the model reported, by kind
    strip_rhythm: str = ""  #: where one rhythm is given for the whole record


class Evaluation(Struct, frozen=True, kw_only=True):
    """Gross figures, which pool all records' beats. `msgspec.to_builtins` makes it JSON."""

    model: str
    class_map: str
    labels: str = LABELS  #: of the matrix's rows (reference) and columns (model)
    matrix: list[list[int]]
    classes: dict[str, Figures]  #: QRS, and the AAMI classes if the model gives labels
    s_without_232: Figures | None
    af: AfScores | None
    runs: dict[str, Matches]  #: of ventricular beats: couplet, short and long
    calibration: Calibration | None
    scored_s: float = 0.0
    alarms: Alarms | None = None
    fibrillation: Fibrillation | None = None  #: None if no record's reference could mark it
    challenge: Challenge | None = None  #: of the records that have a monitor's alarm
    label_scores: LabelScores | None = None
    awake: Share | None = None  #: of the time, for a model with a waveform network
    af_strips: Figures | None = None  #: strips of AF against those of sinus rhythm
    records: list[RecordScores]
    warnings: list[str]


@dataclass(frozen=True)
class _Scored:
    scores: RecordScores
    af_counts: tuple[NDArray, NDArray] | None
    run_counts: dict[str, NDArray]
    #: For each reported beat: its confidence, whether it was right, and the class given.
    calls: tuple[NDArray, NDArray, NDArray]
    notes: list[str]  #: to warn of


def evaluate(
    model: Bundle | FrontEnd,
    records: Sequence[Record | Case],
    *,
    lead: str | int | None = None,
    class_map: str = "ec57",
    start_s: float | None = None,
    annotator: str = "atr",
    jobs: int = 1,
    limits: Limits | None = None,
) -> Evaluation:
    """Run a model on one lead (by default the first signal) of each record, and score it.

    Each record is scored by its database's rules. In most, scoring starts at five minutes, or at 0
    in a record of under ten. A bare front end gives no labels, and is scored on the rest.
    In a loop, pass what `running.load_cases` has read in place of the records.
    """
    items = {one.record if isinstance(one, Case) else one: one for one in records}
    if not items:
        raise InputError("There are no records to score. Name a set, a folder or a record.")
    if start_s is not None and not 0 <= start_s < np.inf:
        raise InputError(f"Scoring cannot start at {start_s:g} s. Give 0 or more seconds.")
    if isinstance(model, Bundle):
        _require_beat_model(model)
        model = Bundle(model.manifest, model.tflite)  # without what is cached, so that it pickles
    options = 0 if lead is None else lead, class_map, start_s, annotator, limits or Limits()
    work = partial(_score, model, *options)
    outcomes = run_each(work, items.values(), jobs=jobs, description="Scoring")
    by_index = {outcome.index: outcome.result() for outcome in outcomes}
    return _pooled(model, class_map, {one: by_index[index] for index, one in enumerate(items)})


def usual_start(reference: Annotations) -> float:
    """Seconds: the end of its database's learning period, if that leaves as much to score."""
    start_s = reference.origin.start_s
    return start_s if reference.length >= 2 * start_s * reference.rate_hz else 0.0


def _pooled(model: Bundle | FrontEnd, class_map: str, scored: dict[Record, _Scored]) -> Evaluation:
    labelled = isinstance(model, Bundle)
    scores = [one.scores for one in scored.values()]
    classified = {record: one for record, one in scored.items() if one.scores.classified}
    with_classes = [one.scores for one in classified.values()]
    others = [one.scores for r, one in classified.items() if usual_name(r) != _MOST_S_BEATS]
    with_af = [(one.af_counts, one.scores.patient) for one in scored.values() if one.af_counts]
    with_vf = [(one.fibrillation, one.patient) for one in scores if one.fibrillation]
    verdicts = [one.challenge for one in scores if one.challenge]
    awake = [one.awake for one in scores if one.awake]
    calls = [one.calls for one in classified.values()]
    scored_s = sum(one.scored_s for one in scores)

    def gross(name: str, some: list[RecordScores]) -> Figures:
        matrices = np.reshape([one.matrix for one in some], (-1, len(LABELS), len(LABELS)))
        return gross_figures(class_counts(matrices, name), [one.patient for one in some])

    return Evaluation(
        model=model.manifest.name if isinstance(model, Bundle) else "",
        class_map=class_map,
        matrix=np.sum([one.matrix for one in scores], axis=0).tolist(),
        classes={
            name: gross(name, scores if name == QRS else with_classes) for name in _classes(model)
        },
        s_without_232=(
            gross("S", others) if labelled and 0 < len(others) < len(classified) else None
        ),
        af=pool_af(*zip(*with_af, strict=True)) if with_af else None,
        runs={
            name: gross_matches(
                np.array([one.run_counts[name] for one in classified.values()]),
                [one.patient for one in with_classes],
            )
            for name in (RUN_LENGTHS if labelled else ())
        },
        calibration=(
            measure_calibration(*map(np.concatenate, zip(*calls, strict=True)))
            if labelled and calls
            else None
        ),
        scored_s=scored_s,
        alarms=count_alarms([alarm for one in scores for alarm in one.alarms], scored_s),
        fibrillation=pool_fibrillation(*zip(*with_vf, strict=True)) if with_vf else None,
        challenge=score_challenge(verdicts) if verdicts else None,
        label_scores=(
            pool_labels([one.label_scores for one in scores if one.label_scores])
            if labelled
            else None
        ),
        awake=pool_shares(awake) if awake else None,
        af_strips=score_strips(scores),
        records=scores,
        warnings=_warnings(model, scored),
    )


def pool_af(counts: Sequence[tuple[NDArray, NDArray]], patients: Sequence[str] = ()) -> AfScores:
    """Gross figures from what `compare_af` gave for each record."""
    duration, episodes = map(np.array, zip(*counts, strict=True))
    return AfScores(gross_figures(duration, patients), gross_matches(episodes, patients))


def score_strips(records: Sequence[RecordScores]) -> Figures | None:
    """A strip with any episode of AF counts as called AF."""
    strips = [one for one in records if one.af and one.strip_rhythm in ("AFIB", "N")]
    cells = [2 * (one.strip_rhythm == "N") + ("af" not in one.events) for one in strips]
    return gross_figures(np.eye(4)[cells], [one.patient for one in strips]) if strips else None


def _require_beat_model(bundle: Bundle) -> None:
    manifest = bundle.manifest
    if manifest.host and manifest.host.segments:
        raise InputError(
            f"The model {manifest.name} labels segments, and evaluate scores beats. "
            "Its model card has its figures; `edge-ecg build` measures them again."
        )
    if len(manifest.aami) != len(manifest.classes) or set(manifest.aami) - set(AAMI + "|"):
        raise InputError(
            f"The manifest of {manifest.name} lacks an AAMI class for each of its classes. "
            "Build the bundle again."
        )


def _classes(model: Bundle | FrontEnd) -> list[str]:
    return [QRS, *AAMI] if isinstance(model, Bundle) else [QRS]


def _score(
    model: Bundle | FrontEnd,
    lead: str | int,
    class_map: str,
    start_s: float | None,
    annotator: str,
    limits: Limits,
    item: Record | Case,
) -> _Scored:
    case = item if isinstance(item, Case) else open_case(item, lead, annotator)
    record, reference, recording = case
    notes = _notes(record, reference)
    duration_s = reference.length / reference.rate_hz
    if start_s is None:
        start_s = usual_start(reference)
        if start_s < reference.origin.start_s == LEARNING_S:
            notes.append("Too short for the five-minute learning period, and scored from the start")
    if start_s >= duration_s:
        raise InputError(f"{record} ends before {start_s:g} s. Start the scoring earlier.")
    output = run_case(model, case, limits)
    compared = slice(None if len(reference.sample) else 0)  # nothing, where no beat is marked
    sample, aami = output.sample[compared], output.aami[compared]

    unusable = spans_of(output.events, "unusable", reference.rate_hz)
    found = compare_beats(
        reference, sample, aami, start_s=start_s, class_map=class_map, unusable=unusable
    )
    af = spans_of(output.events, "af", reference.rate_hz)
    front_end = model.manifest.front_end if isinstance(model, Bundle) else model
    origin = reference.origin
    af_marked = reference.rhythms and (origin.healthy or origin.labels != "beats")
    af_counts = compare_af(reference, af, start_s) if af_marked and front_end.af else None
    scores = RecordScores(
        name=str(record),
        patient=record.patient,
        lead=recording.lead,
        start_s=start_s,
        unusable_s=float(np.diff((unusable / reference.rate_hz).clip(start_s)).sum()),
        matrix=found.matrix.tolist(),
        classes={
            name: class_figures(found.matrix * (reference.classified or name == QRS), name)
            for name in _classes(model)
        },
        af=pool_af([af_counts]) if af_counts else None,
        scored_s=duration_s - start_s,
        classified=reference.classified,
        alarms=judge_alarms(reference, output, start_s, limits),
        fibrillation=(
            score_fibrillation(reference, output, start_s)
            if "vf" in reference.origin.refutes
            else None
        ),
        challenge=judge_monitor_alarm(reference.alarm, output.events) if reference.alarm else None,
        label_scores=(
            score_labels(reference, output, found, start_s) if isinstance(model, Bundle) else None
        ),
        awake=output.awake,
        events=dict(Counter(event.kind for event in output.events if event.end_s > start_s)),
        strip_rhythm=next(iter(reference.rhythms), "") if origin.labels == "strip class" else "",
    )
    reported = found.test >= 0
    given = found.column[reported]
    calls = output.confidence[found.test[reported]], found.row[reported] == given, given
    return _Scored(scores, af_counts, compare_runs(reference, sample, aami, start_s), calls, notes)


def _notes(record: Record, reference: Annotations) -> list[str]:
    origin = reference.origin
    if origin == OWN_RECORDS and not len(reference.sample) and not reference.rhythms:
        raise InputError(f"The annotations of {record} hold no beats and no rhythms. Check them.")
    guessed = record.database not in CATALOGUE and origin != OWN_RECORDS
    notes = [caveat.rstrip(".") for caveat in reference.caveats]
    return notes + [f"Taken for records of {origin.title}, and scored by its rules"] * guessed


def _warnings(model: Bundle | FrontEnd, scored: dict[Record, _Scored]) -> list[str]:
    concerned: dict[str, list[Record]] = {}
    for record, one in scored.items():
        for note in one.notes:
            concerned.setdefault(note, []).append(record)
    return [
        *leakage_warnings(model, list(scored)),
        *(f"{note}: {listed(records)}." for note, records in concerned.items()),
        *(model.manifest.caveats if isinstance(model, Bundle) else []),
    ]
