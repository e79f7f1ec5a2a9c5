"""All that a sweep found, and its CSV and JSON files."""

import csv
import io
from dataclasses import dataclass, field
from decimal import Decimal
from importlib import metadata
from typing import Any

import msgspec

from edge_ecg.analysis.outputs import as_text as without_formula
from edge_ecg.scoring import QRS
from firmware_export.emulation import Target
from training.extraction.cohort import Cohort
from training.learning.validation import ECTOPIC
from training.sweep.entries import COSTS, FLOAT, INT8, Budget, Entry, front, nothing_fits
from training.sweep.measures import MEASURES
from training.sweep.score import HOLTER, HOLTER_MEASURES, difference
from training.sweep.space import as_text
from training.sweep.winner import Winner
from training.train import to_plain

FORMAT = 1
_ABOUT = (
    "name",
    "precision",
    "shipped",
    "family",
    "features",
    "weights",
    "detects_af",
    "detects_vf",
)
_FIGURES = ("sensitivity", "predictivity", "f1")


@dataclass(frozen=True)
class Comparison:
    title: str
    target: Target
    budget: Budget
    cohort: Cohort | None  #: None if there are no records, and only shipped bundles compete
    protocol: str  #: that scored the candidates
    entries: list[Entry]  #: the most accurate first
    winner: Winner | None
    notes: list[str] = field(
        default_factory=list
    )  #: for the user, such as what the score leaves out

    @property
    def parts(self) -> list[str]:
        """Of the score. Every ranked entry has the same."""
        return next(([*entry.score.parts] for entry in self.entries if entry.score), [])

    @property
    def work(self) -> str:
        """The figure of `Cost` for computation: cycles, where the board's can be counted."""
        timed = any(entry.cost and entry.cost.cycles_per_second for entry in self.entries)
        return "cycles_per_second" if timed else "instructions_per_second"

    def check(self) -> Winner:
        """The winner. Raises `CheckError` if nothing fits, or its firmware is not exact."""
        if not self.winner:
            raise nothing_fits(self.entries, self.budget, self.target.board.name)
        self.winner.verification.check()
        return self.winner

    def won(self, entry: Entry) -> bool:
        return bool(self.winner and self.winner.entry == entry)

    def behind(self, entry: Entry, part: str | None = None) -> tuple[float, float] | None:
        """The interval of its score, or of one part, less the winner's."""
        best = self.winner and self.winner.entry.score
        return difference(entry.score, best, part) if best and entry.score else None

    def losses(self) -> list[tuple[Entry, Entry]]:
        """The float and int8 entries of each candidate that has both."""
        scored = {(e.name, e.precision): e for e in self.entries if e.score and not e.shipped}
        return [
            (scored[name, FLOAT], entry)
            for (name, precision), entry in scored.items()
            if precision == INT8 and (name, FLOAT) in scored
        ]

    def as_json(self) -> bytes:
        tests = self.winner.evaluations if self.winner else {}
        kept = ("classes", "matrix", "s_without_232")
        ranked_by = (
            HOLTER_MEASURES if self.parts == [HOLTER] else f"mean of {', '.join(self.parts)}"
        )
        content = {
            "format": FORMAT,
            "version": metadata.version("edge-ecg"),
            "board": self.target.board.name,
            "compiler": self.target.compiler,
            "emulator": self.target.emulator,
            "budget": self.budget,
            "ranked_by": ranked_by,
            "parts": self.parts,
            "notes": self.notes,
            "protocol": self.protocol,
            "records": [str(record) for record in self.cohort.train] if self.cohort else [],
            "winner": self.winner and self.winner.entry.title,
            "test": {name: {key: getattr(e, key) for key in kept} for name, e in tests.items()},
            "entries": [{"title": e.title, **msgspec.structs.asdict(e)} for e in self.entries],
        }
        return msgspec.json.encode(to_plain(content)) + b"\n"

    def as_csv(self) -> str:
        """A row for each entry. Shares are 0 to 1, and what is not known is empty."""
        axes = dict.fromkeys(axis for entry in self.entries for axis in entry.settings)
        fronts = {figure: front(self.entries, figure) for figure in COSTS}
        rows = []
        for entry in self.entries:
            score, cost = entry.score, entry.cost
            row: dict[str, Any] = {key: getattr(entry, key) for key in _ABOUT}
            row |= {f"axis_{axis}": _setting(entry.settings.get(axis, "")) for axis in axes}
            row |= {"winner": self.won(entry), "fits": cost and self.budget.holds(cost)}
            row["score"] = score and score.value
            row |= _ends("score", score.interval if score else None)
            row |= _ends("against_winner", self.behind(entry))
            for part in self.parts:
                row[part] = score and score.parts[part].value
                row |= _ends(part, score.parts[part].interval if score else None)
                row |= _ends(f"{part}_against_winner", self.behind(entry, part))
            values = [part.measures for part in score.parts.values()] if score else []
            row |= {name: next((v[name] for v in values if name in v), None) for name in MEASURES}
            for label, figure in ((c, f) for c in (QRS, *ECTOPIC) for f in _FIGURES):
                found, name = score.classes[label] if score else None, f"{label.lower()}_{figure}"
                row[name] = getattr(found, figure, None)
                row |= _ends(name, found.intervals.get(figure) if found else None)
            row |= {figure: getattr(cost, figure, None) for figure in COSTS}
            row["front"] = " ".join(COSTS[f] for f, members in fronts.items() if entry in members)
            rows.append(row | {"error": entry.error})
        text = io.StringIO()
        cells = [[*map(_cell, row.values())] for row in rows]
        csv.writer(text, lineterminator="\n").writerows([[*map(_cell, rows[0])], *cells])
        return text.getvalue()


def _ends(name: str, interval: tuple[float, float] | None) -> dict[str, float | None]:
    return dict(zip((f"{name}_low", f"{name}_high"), interval or (None, None), strict=True))


def _setting(value: Any) -> Any:
    """A number stays one, so that a negative one is not taken for a formula."""
    return Decimal(repr(value)) if type(value) in (int, float) else as_text(value)


def _cell(value: Any) -> Any:
    if isinstance(value, str):
        return without_formula(value)
    if isinstance(value, bool):
        return int(value)
    return round(value, 5) if isinstance(value, float) else value
