"""The card's figures beyond beat labels: dry electrodes, the bedside and lethal rhythms."""

from collections.abc import Iterator, Mapping

from edge_ecg.scoring.evaluate import Evaluation
from edge_ecg.scoring.fibrillation import SHORTEST_S
from training.reporting.tables import Table, percent


def alarm_tables(evaluations: Mapping[str, Evaluation]) -> Iterator[Table]:
    """Only those that the test sets can fill."""
    for table in (_alarms(evaluations), _fibrillation(evaluations), _challenge(evaluations)):
        if table.rows:
            yield table


def _tenths(value: float | None) -> str:
    return "-" if value is None else f"{value:,.1f}"


def _alarms(evaluations: Mapping[str, Evaluation]) -> Table:
    header = ["Records", "Hours", "Raised", "False", "False in 24 h", "Pauses over beats"]
    awake = any(found.awake for found in evaluations.values())
    rows = [
        [
            name,
            f"{found.scored_s / 3600:.2f}",
            f"{alarms.all.raised:,}",
            "-" if alarms.all.false_per_day is None else f"{alarms.all.false:,}",
            _tenths(alarms.all.false_per_day),
            f"{alarms.pauses_over_beats:,}" if any(map(any, found.matrix)) else "-",
            *([percent(found.awake.share if found.awake else None)] * awake),
        ]
        for name, found in evaluations.items()
        if (alarms := found.alarms)
    ]
    caption = "High alarms. One is false only where the reference labels can refute it:"
    return Table(caption, header + ["Waveform network awake, %"] * awake, rows)


def _fibrillation(evaluations: Mapping[str, Evaluation]) -> Table:
    rows = [
        [
            name,
            f"{vf.alarmed.count:,.0f} of {vf.alarmed.of:,.0f}",
            _tenths(vf.median_delay_s),
            percent(vf.duration.sensitivity),
            percent(vf.duration.specificity),
        ]
        for name, found in evaluations.items()
        if (vf := found.fibrillation) and vf.episodes
    ]
    caption = (
        f"Ventricular fibrillation or flutter: the episodes of {SHORTEST_S:g} s or more that raise "
        "vf or vt, and vf by duration, in percent:"
    )
    header = ["Records", "Episodes alarmed", "Median delay, s", "Sensitivity", "Specificity"]
    return Table(caption, header, rows)


def _challenge(evaluations: Mapping[str, Evaluation]) -> Table:
    rows = [
        [
            name,
            f"{one.true_kept} of {one.true_kept + one.true_suppressed}",
            f"{one.false_suppressed} of {one.false_suppressed + one.false_kept}",
            percent(one.score),
        ]
        for name, found in evaluations.items()
        if (one := found.challenge and found.challenge.all)
    ]
    header = ["Records", "True alarms kept", "False alarms suppressed", "Score"]
    return Table(
        "Bedside monitors' alarms, from one lead, by Challenge 2015's rules:", header, rows
    )
