"""An evaluation as tables for a terminal."""

from collections.abc import Iterable, Iterator, Sequence

from rich import box
from rich.table import Table

from edge_ecg.scoring.calibration import Calibration
from edge_ecg.scoring.episodes import Matches
from edge_ecg.scoring.evaluate import Evaluation, RecordScores
from edge_ecg.scoring.figures import QRS, Figures

_RUN_NAMES = {"couplet": "V couplets", "short": "V runs of 3 to 5", "long": "V runs of 6 or more"}


def describe(evaluation: Evaluation) -> Iterator[str | Table]:
    """Captions and tables. The gross figures come last, where a terminal leaves them in view."""
    beats = any(map(any, evaluation.matrix))
    yield "By record, in percent (Se is sensitivity, +P positive predictivity):"
    yield _by_record(evaluation, beats)
    if evaluation.calibration:
        error = _percent(evaluation.calibration.error)
        yield f"Confidence, with an expected calibration error of {error}%:"
        yield _reliability(evaluation.calibration)
    episodes = {_RUN_NAMES[name]: runs for name, runs in evaluation.runs.items() if beats}
    episodes |= {"AF": evaluation.af.episodes} if evaluation.af else {}
    if episodes:
        yield "Episodes, in percent, with 95% intervals over patients:"
        yield _episodes(episodes)
    if beats:
        yield "Reference labels (rows) and the model's (columns). O is no beat, X unusable signal:"
        yield _table(
            ["", *evaluation.labels.lower()],
            (
                [label, *map(str, row)]
                for label, row in zip(evaluation.labels, evaluation.matrix, strict=True)
            ),
        )
    yield (
        f"Gross figures{evaluation.model and ' of ' + evaluation.model}, in percent, with 95% "
        f"intervals over patients (class map {evaluation.class_map}):"
    )
    yield _gross(evaluation, beats)


def _by_record(evaluation: Evaluation, beats: bool) -> Table:
    names = [name for name in (QRS, "V", "S") if name in evaluation.classes and beats]

    def cells(record: RecordScores) -> Iterator[str]:
        yield from (record.name, record.lead)
        for figures in (record.classes[name] for name in names):
            yield from (_count(figures), *_pair(figures))
        if evaluation.af:
            yield from _pair(record.af.duration) if record.af else ("-", "-")
        yield f"{record.unusable_s:.0f}"

    header = ["Record", "Lead", *(cell for name in names for cell in (name, "Se", "+P"))]
    header += ["AF Se", "+P"] if evaluation.af else []
    return _table([*header, "Unusable s"], (list(cells(one)) for one in evaluation.records))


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


def _gross(evaluation: Evaluation, beats: bool) -> Table:
    rows = dict(evaluation.classes) if beats else {}
    if evaluation.s_without_232:
        rows["S without 232"] = evaluation.s_without_232
    if evaluation.af:
        rows["AF seconds"] = evaluation.af.duration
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


def _count(figures: Figures) -> str:
    return f"{figures.true_positives + figures.false_negatives:,.0f}"


def _pair(figures: Figures) -> tuple[str, str]:
    return _percent(figures.sensitivity), _percent(figures.predictivity)


def _with_interval(figures: Figures | Matches, name: str) -> str:
    text = _percent(getattr(figures, name))
    if name in figures.intervals:
        text += " ({} to {})".format(*map(_percent, figures.intervals[name]))
    return text
