"""An evaluation as tables for a terminal."""

from collections.abc import Iterable, Iterator, Sequence

from msgspec.structs import astuple
from rich import box
from rich.table import Table

from edge_ecg.events import KINDS
from edge_ecg.scoring.alarms import Alarms
from edge_ecg.scoring.calibration import Calibration
from edge_ecg.scoring.challenge import Challenge, Verdict
from edge_ecg.scoring.episodes import Matches
from edge_ecg.scoring.evaluate import Evaluation, RecordScores
from edge_ecg.scoring.fibrillation import SHORTEST_S
from edge_ecg.scoring.figures import QRS, Figures, Share

_RUN_NAMES = {"couplet": "V couplets", "short": "V runs of 3 to 5", "long": "V runs of 6 or more"}


def describe(evaluation: Evaluation) -> Iterator[str | Table]:
    """Captions and tables. The gross figures come last, where a terminal leaves them in view."""
    beats = any(map(any, evaluation.matrix))
    classes = beats and any(record.classified for record in evaluation.records)
    names = [name for name in evaluation.classes if (beats if name == QRS else classes)]
    yield "By record, in percent (Se is sensitivity, +P positive predictivity):"
    yield _by_record(evaluation, [name for name in (QRS, "V", "S") if name in names])
    if evaluation.calibration:
        error = _percent(evaluation.calibration.error)
        yield f"Confidence, with an expected calibration error of {error}%:"
        yield _reliability(evaluation.calibration)
    episodes = {_RUN_NAMES[name]: runs for name, runs in evaluation.runs.items() if classes}
    episodes |= {"AF": evaluation.af.episodes} if evaluation.af else {}
    if episodes:
        yield "Episodes, in percent, with 95% intervals over patients:"
        yield _episodes(episodes)
    if classes:
        yield "Reference labels (rows) and the model's (columns). O is no beat, X unusable signal:"
        yield _table(
            ["", *evaluation.labels.lower()],
            (
                [label, *map(str, row)]
                for label, row in zip(evaluation.labels, evaluation.matrix, strict=True)
            ),
        )
    if evaluation.alarms and evaluation.alarms.all.raised:
        yield "High alarms. The delay runs from an episode's start until it is reported:"
        yield _alarms(evaluation.alarms)
    yield _table(["Figure", "Value"], _single_figures(evaluation, beats))
    if evaluation.challenge:
        yield "The monitor's alarms, as the Challenge 2015 scores them:"
        yield _challenge(evaluation.challenge)
    if (gross := _gross(evaluation, names)).rows:
        yield (
            f"Gross figures{evaluation.model and ' of ' + evaluation.model}, in percent, with 95% "
            f"intervals over patients (class map {evaluation.class_map}):"
        )
        yield gross


def _by_record(evaluation: Evaluation, names: list[str]) -> Table:
    vf = _has_fibrillation(evaluation)

    def cells(record: RecordScores) -> Iterator[str]:
        yield from (record.name, record.lead)
        for figures in (record.classes[name] for name in names):
            yield from (_count(figures), *_pair(figures))
        if evaluation.af:
            yield from _pair(record.af.duration) if record.af else ("-", "-")
        if vf:
            yield from _pair(record.fibrillation.duration) if record.fibrillation else ("-", "-")
        if evaluation.challenge:
            yield _verdict(record.challenge) if record.challenge else "-"
        yield from (str(len(record.alarms)), str(sum(one.true is False for one in record.alarms)))
        yield f"{record.unusable_s:.0f}"

    header = ["Record", "Lead", *(cell for name in names for cell in (name, "Se", "+P"))]
    header += ["AF Se", "+P"] if evaluation.af else []
    header += ["VF Se", "+P"] if vf else []
    header += ["Monitor's alarm"] if evaluation.challenge else []
    header += ["High alarms", "False", "Unusable s"]
    return _table(header, (list(cells(one)) for one in evaluation.records))


def _has_fibrillation(evaluation: Evaluation) -> bool:
    """Whether either side has any."""
    return evaluation.fibrillation is not None and evaluation.fibrillation.duration.f1 is not None


def _verdict(verdict: Verdict) -> str:
    return f"{str(verdict.true).lower()} {verdict.kind}, {'kept' if verdict.kept else 'suppressed'}"


def _alarms(alarms: Alarms) -> Table:
    rows = {KINDS[name].title: one for name, one in alarms.kinds.items() if one.raised}
    return _table(
        ["", "Raised", "False", "Not judged", "Raised in 24 h", "False in 24 h", "Median delay s"],
        (
            [
                title,
                *map(str, (one.raised, one.false, one.unjudged)),
                *map(_tenths, (one.raised_per_day, one.false_per_day, one.median_delay_s)),
            ]
            for title, one in (rows | {"All": alarms.all}).items()
        ),
    )


def _challenge(challenge: Challenge) -> Table:
    rows = {KINDS[name].title: one for name, one in challenge.kinds.items()}
    return _table(
        ["", "True, kept", "True, suppressed", "False, kept", "False, suppressed", "Score"],
        (
            [title, *map(str, astuple(one)[:-1]), _percent(one.score)]
            for title, one in (rows | {"All": challenge.all}).items()
        ),
    )


def _single_figures(evaluation: Evaluation, beats: bool) -> Iterator[tuple[str, str]]:
    yield "Hours scored", f"{evaluation.scored_s / 3600:.2f}"
    if alarms := evaluation.alarms:
        yield "False high alarms in 24 hours", _tenths(alarms.all.false_per_day)
        if beats:
            yield "Pauses over annotated beats", str(alarms.pauses_over_beats)
    if (vf := evaluation.fibrillation) and vf.episodes:
        yield f"Fibrillation of {SHORTEST_S:g} s or more that raises vf or vt", _share(vf.alarmed)
        yield "Median delay of that alarm, s", _tenths(vf.median_delay_s)
    if labels := evaluation.label_scores:
        shares = {"Beats in AF called S": labels.s_in_af, "Paced beats called Q": labels.paced_as_q}
        shares["Beats called Q"] = labels.as_q
        yield from ((title, _share(share)) for title, share in shares.items() if share.of)
        for name, false in labels.false_per_hour.items():
            rate = false if false.of else labels.called_per_hour[name]
            yield f"{'False ' if false.of else ''}{name} beats an hour", _tenths(rate.share)
    if evaluation.awake:
        yield "Time with the waveform network awake", f"{_percent(evaluation.awake.share)}%"


def _reliability(calibration: Calibration) -> Table:
    groups = [(one.name, one) for one in calibration.bins]
    groups += [(f"called {one.name}", one) for one in calibration.labels]
    return _table(
        ["Beats", "Count", "Mean confidence %", "Right %"],
        ([n, f"{g.beats:,}", _percent(g.confidence), _percent(g.accuracy)] for n, g in groups),
    )


def _episodes(episodes: dict[str, Matches]) -> Table:
    return _table(
        ["", "Found", "Sensitivity", "Confirmed", "Predictivity"],
        (
            [
                name,
                f"{one.found} of {one.reference}",
                _with_interval(one, "sensitivity"),
                f"{one.confirmed} of {one.reported}",
                _with_interval(one, "predictivity"),
            ]
            for name, one in episodes.items()
        ),
    )


def _gross(evaluation: Evaluation, names: list[str]) -> Table:
    rows = {name: evaluation.classes[name] for name in names}
    if evaluation.s_without_232:
        rows["S without 232"] = evaluation.s_without_232
    if evaluation.af:
        rows["AF seconds"] = evaluation.af.duration
    if evaluation.af_strips:
        rows["AF strips"] = evaluation.af_strips
    if evaluation.fibrillation and _has_fibrillation(evaluation):
        rows["VF seconds"] = evaluation.fibrillation.duration
    return _table(
        ["Class", "Count", "Sensitivity", "Predictivity", "Specificity", "F1", "MCC"],
        (
            [
                name,
                _count(one),
                _with_interval(one, "sensitivity"),
                _with_interval(one, "predictivity"),
                *map(_percent, (one.specificity, one.f1, one.mcc)),
            ]
            for name, one in rows.items()
        ),
    )


def _table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> Table:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 0, 0, 1))
    for index, name in enumerate(header):
        table.add_column(name, justify="right" if index else "left", overflow="fold")
    for row in rows:
        table.add_row(*row)
    return table


def _percent(share: float | None) -> str:
    return "-" if share is None else f"{100 * share:.2f}"


def _tenths(value: float | None) -> str:
    return "-" if value is None else f"{value:,.1f}"


def _share(share: Share) -> str:
    return f"{share.count:,.0f} of {share.of:,.0f} ({_percent(share.share)}%)"


def _count(figures: Figures) -> str:
    return f"{figures.true_positives + figures.false_negatives:,.0f}"


def _pair(figures: Figures) -> tuple[str, str]:
    return _percent(figures.sensitivity), _percent(figures.predictivity)


def _with_interval(figures: Figures | Matches, name: str) -> str:
    text = _percent(getattr(figures, name))
    if name in figures.intervals:
        text += " ({} to {})".format(*map(_percent, figures.intervals[name]))
    return text
