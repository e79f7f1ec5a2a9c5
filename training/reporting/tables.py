"""Tables of results, which the terminal, the model card and the report all show."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from rich import box
from rich.console import Console
from rich.table import Table as RichTable

from edge_ecg.scoring import Figures
from edge_ecg.scoring.evaluate import Evaluation
from training.learning.validation import Validation
from training.recipe.schema import Paper

_METRIC_NAMES = {"mean_f1": "Mean F1", "mean_mcc": "Mean MCC"}


@dataclass(frozen=True)
class Table:
    caption: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]

    def markdown(self) -> str:
        lines = [map(as_markdown, self.header), ["---"] * len(self.header)]
        lines += [map(as_markdown, row) for row in self.rows]
        body = "\n".join(f"| {' | '.join(cells)} |" for cells in lines)
        return f"{as_markdown(self.caption)}\n\n{body}" if self.caption else body


def as_markdown(text: str) -> str:
    """Text that stays text, on one line."""
    return re.sub(r"[\\`*|<>&\[\]#]|(?<!\w)_|_(?!\w)", r"\\\g<0>", " ".join(text.split()))


def show(tables: Iterable[Table], warnings: Iterable[str] = ()) -> None:
    console = Console(markup=False, highlight=False, emoji=False)
    console.width = console.width if console.is_terminal else 160
    for table in tables:
        shown = RichTable(*table.header, box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
        for row in table.rows:
            shown.add_row(*row)
        console.print(table.caption, shown, "", sep="\n")
    for warning in warnings:
        console.print(f"Note: {warning}")


def percent(share: float | None) -> str:
    return "-" if share is None else f"{100 * share:.2f}"


def metric_name(key: str) -> str:
    return _METRIC_NAMES.get(key, key.replace("_", " ").capitalize())


def metric_value(key: str, value: float) -> str:
    return f"{value:.3f}" if key.endswith("score") else percent(value)


def figures_table(caption: str, groups: Mapping[str, Mapping[str, Figures]]) -> Table:
    """A row for each class that occurs in each group of records."""

    def cell(figures: Figures, name: str) -> str:
        low_high = figures.intervals.get(name, ())
        wide = len(set(map(percent, low_high))) > 1  # one of no width says nothing
        within = " ({} to {})".format(*map(percent, low_high)) if wide else ""
        return percent(getattr(figures, name)) + within

    rows = [
        [
            group,
            name,
            f"{figures.true_positives + figures.false_negatives:,.0f}",
            *(cell(figures, figure) for figure in ("sensitivity", "predictivity", "f1")),
        ]
        for group, classes in groups.items()
        for name, figures in classes.items()
        if figures.sensitivity is not None
    ]
    header = ["Records", "Class", "Count", "Sensitivity", "Predictivity", "F1"]
    first = 1 if list(groups) == [""] else 0
    return Table(caption, header[first:], [row[first:] for row in rows])


def validation_tables(validations: Sequence[Validation], paper: Paper | None) -> list[Table]:
    """All protocols side by side, and then the recipe's own model by class under each."""
    if not validations:
        return []
    keys = list(validations[0].metrics)
    rows = [
        [
            found.protocol + (f" ({found.alternative})" if found.alternative else ""),
            "yes" if found.by_patient else "no",
            f"{found.examples:,}",
            *(metric_value(key, found.metrics[key]) for key in keys),
        ]
        for found in validations
    ]
    if paper:
        cells = [metric_value(key, paper.result) if key == paper.metric else "" for key in keys]
        rows.insert(0, ["as published", "no", "", *cells])
    header = ["Scored by", "New patients", "Examples", *map(metric_name, keys)]
    tables = [Table("On held-out examples, in percent; in float unless marked:", header, rows)]
    for found in (found for found in validations if not found.alternative):
        if found.ec57 and not paper:
            caption = f"By {found.protocol}, with EC57's rules and 95% intervals:"
            tables.append(figures_table(caption, found.ec57))
        else:
            tables.append(figures_table(f"By {found.protocol}:", {"": found.classes}))
    return tables


def start_notes(
    validations: Sequence[Validation], paper: Paper | None, evaluations: Mapping[str, Evaluation]
) -> list[str]:
    """What the scores leave out at the start of each record."""
    # A paper's protocols count every example, and the figures by EC57's rules are not shown.
    starts = {f"the EC57 figures by {v.protocol}": {*v.start_s} for v in validations if not paper}
    starts |= {name: {one.start_s for one in e.records} for name, e in evaluations.items()}
    scored: dict[float, list[str]] = {}
    for name, found in starts.items():
        if latest := max(found, default=0):
            scored.setdefault(latest, []).append(name + " (but for short records)" * (0 in found))
    return [
        f"The first {start_s:g} s of each record are not scored in {', '.join(names)}. "
        "Change that with --start."
        for start_s, names in scored.items()
    ]
