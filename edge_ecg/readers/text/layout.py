"""Works out a table's layout from its first lines: separator, columns, and where samples begin."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import islice, pairwise
from operator import eq

import numpy as np

from edge_ecg.errors import InputError
from edge_ecg.readers import names
from edge_ecg.readers.shapes import counter_modulus, holds_packets
from edge_ecg.readers.source import Values, check_channel_count
from edge_ecg.readers.text import preamble
from edge_ecg.readers.text.cells import (
    COMMENT,
    NUMBER,
    ClockParser,
    Dialect,
    NumberParser,
    decimal_mark,
    kind_of,
)
from edge_ecg.readers.text.dialects import find_dialect
from edge_ecg.readers.timing import DAY_S, pace_of

#: A line that stands for one sample that was not taken.
MISSING = re.compile(
    r"""[\s"',;]*(!+|\?|""|[-+]?(nan|inf)|#?n/?a|null|none|ovf|.{0,30}leads?[ _-]?off.{0,30})"""
    r"""[\s"',;]*""",
    re.IGNORECASE,
)
_SAMPLED_CELLS = 40_000
_RATE_COLUMN = re.compile(r"(fs|sampl\w* ?(rate|freq\w*)|frequency)( hz)?")


@dataclass(frozen=True)
class Field:
    """One column that is read."""

    index: int
    label: str
    unit: str
    parser: NumberParser | None  #: None for clock times
    first: Values  #: its values in the first rows


@dataclass(frozen=True)
class Layout:
    dialect: Dialect
    first_row: int  #: among the lines
    width: int
    signals: list[Field]
    packets: bool  #: the signals are successive samples of one lead
    time: Field | None
    unit_s: float | None
    wraps: tuple[float, ...]
    counter: bool  #: `time` counts samples
    rate_hz: float | None


def find_layout(head: list[str]) -> Layout:
    numbered = (
        (i, line)
        for i, line in enumerate(head)
        if re.search(r"\d", line) and not line.lstrip(' "').startswith(COMMENT)
    )
    lines = dict(islice(numbered, 2500))
    dialect, pattern = find_dialect(list(lines.values()))
    check_channel_count(len(pattern))
    lines = dict(islice(lines.items(), max(_SAMPLED_CELLS // len(pattern), 200)))
    cells = {i: dialect.split(line) for i, line in lines.items()}
    first_row = _first_row(head, cells, dialect, pattern)
    above = [line for line in head[max(first_row - 500, 0) : first_row] if line.strip(" ,;\t")]
    if above and re.fullmatch(r"([,;\t] *\d+)+[\s,;]*", above[-1]):
        above.pop()  # the counts of samples, under the headings
    rows = [row for i, row in cells.items() if i >= first_row]
    labels, units = (
        preamble.headings(above, dialect, len(pattern)) if len(pattern) > 1 else ([], [])
    )
    width = max(len(pattern), len(labels))
    check_channel_count(width)
    columns = [[row[i] if i < len(row) else "" for row in rows] for i in range(width)]
    if len(labels) == width - 1 and (pattern[0] == "t" or _counts(columns[0])):
        labels = ["", *labels]
    if width == 1:
        labels, units = [preamble.stated_lead(above)], []
    elif dialect.separator == "," and len(labels) < width:
        _refuse_split_decimals(columns)
    fields = _fields(columns, labels, units, dialect)
    layout = _assign_roles(fields, dialect, first_row, width, preamble.stated_rate(above))
    _refuse_interleaved(columns, layout)
    if common_unit := preamble.stated_unit(above):
        signals = [replace(one, unit=one.unit or common_unit) for one in layout.signals]
        layout = replace(layout, signals=signals)
    return layout


def _counts(cells: list[str]) -> bool:
    return counter_modulus(NumberParser()(cells)) is not None


def _first_row(head: list[str], cells: dict[int, list[str]], dialect: Dialect, pattern: str) -> int:
    """The first line of a run that looks like samples, or of the marks for lost ones before it."""
    wanted = [i for i, kind in enumerate(pattern) if kind in "nc"]

    def fits(row: list[str]) -> bool:
        found = [row[i] if i < len(row) else "" for i in wanted]
        good = [kind_of(cell) == pattern[i] for i, cell in zip(wanted, found, strict=True)]
        lost = [cell in ("", "-") or bool(MISSING.fullmatch(cell)) for cell in found]
        whole = all(one or other for one, other in zip(good, lost, strict=True))
        return any(good) and whole and (len(row) > 1 if len(pattern) > 1 else not any(row[1:]))

    def shape(row: list[str]) -> list[bool]:
        """Which cells have a label, as "Samples: 2500" above the samples would."""
        return [bool((found := NUMBER.fullmatch(cell[:64])) and found["prefix"]) for cell in row]

    usual = Counter(tuple(shape(row[:2])) for row in list(cells.values())[-100:]).most_common(1)[0][
        0
    ]
    alike = (i for i, row in cells.items() if fits(row) and all(map(eq, shape(row[:2]), usual)))
    fitting = list(islice(alike, 100))
    if not fitting:
        raise InputError("No column of numbers was found in it. Export the ECG as CSV.")
    # A lone number among the titles is followed by more text.
    runs = zip(fitting, fitting[3:], strict=False)
    first = next((i for i, j in runs if _all_samples(head[i:j], i, fitting)), fitting[0])
    numbers = [cell for cell in cells[first] if cell]
    if numbers == [str(i) for i in range(len(numbers))] and _is_numbered_header(cells, first):
        return first + 1
    if not cells[first][0] and all(cells[i][0] for i in fitting[1:]) and len(fitting) > 1:
        return fitting[1]  # no time or index: AcqKnowledge writes its counts of samples here

    def lost(line: str) -> bool:
        heading = len(pattern) > 1 and len(dialect.split(line)) >= len(pattern)
        return not line.strip() or (bool(MISSING.fullmatch(line[:200])) and not heading)

    while first and lost(head[first - 1]):
        first -= 1
    while not head[first].strip():
        first += 1
    return first


def _all_samples(lines: list[str], start: int, fitting: list[int]) -> bool:
    others = [line for i, line in enumerate(lines, start) if i not in fitting]
    worded = [line for line in others if re.search(r"[^\W\d]", line)]
    return all(MISSING.fullmatch(line[:200]) or line.startswith(COMMENT) for line in worded)


def _is_numbered_header(cells: dict[int, list[str]], first: int) -> bool:
    """pandas names columns 0, 1, 2 when they have no names."""
    below = [max(row, key=len) for i, row in islice(cells.items(), 20) if i > first and row]
    whole_and_near = all(re.fullmatch(r"-?\d\d?", cell) for cell in below[:3])
    return first == 0 and not whole_and_near and (len(cells[first]) > 1 or "." in "".join(below))


def _refuse_split_decimals(columns: list[list[str]]) -> None:
    for before, column in pairwise(columns):
        padded = sum(bool(re.fullmatch(r"0\d+", cell)) for cell in column)
        rising = np.mean(np.diff(NumberParser()(before)) > 0) > 0.9 if padded > 1 else True
        if (
            padded > 0.02 * len(column)
            and not rising
            and not any(re.match(r"0\d+$|.*\.", c) for c in before)
        ):
            raise InputError(
                "It seems to use commas both between columns and as the decimal mark, which is "
                "ambiguous. Export it with semicolons, or with decimal points."
            )


def _refuse_interleaved(columns: list[list[str]], layout: Layout) -> None:
    """A column that cycles through a few names means that the rows take turns among channels."""
    shared = layout.time is not None and np.mean(np.diff(layout.time.first) == 0) > 0.4
    for column in columns:
        count = len(set(column))
        cycles = 2 <= count <= 16 and len(column) > 4 * count and column[count:] == column[:-count]
        if cycles and (kind_of(column[0]) == "t" or (shared and count <= 3)):
            raise InputError(
                f"Its rows take turns among {count} channels. Give each channel its own column."
            )


def _fields(
    columns: list[list[str]], labels: Sequence[str], units: Sequence[str], dialect: Dialect
) -> list[Field]:
    """The columns that hold numbers or clock times."""
    found = [[m for cell in column if (m := NUMBER.fullmatch(cell[:65]))] for column in columns]
    marks = [decimal_mark([match["number"] for match in matches]) for matches in found]
    usual = next(filter(None, marks), "," if dialect.separator == ";" else ".")
    fields = []
    for i, column in enumerate(columns):
        label = labels[i] if i < len(labels) else ""
        unit = units[i].strip("()[]") if i < len(units) else ""
        filled = [cell for cell in column if cell and cell != "-" and not MISSING.fullmatch(cell)]
        parser = None
        if sum(kind_of(cell) == "c" for cell in filled[:50]) > len(filled[:50]) / 2:
            values = ClockParser()(column)
        elif len(found[i]) > len(filled) / 2 or (not filled and names.ecg_rank(label)):
            affixes = Counter((m["prefix"] or "", m["suffix"] or "") for m in found[i])
            ranked = [(bool(names.ecg_rank(key[0])), n, key) for key, n in affixes.items()]
            ranked = [entry for entry in ranked if entry[1] > len(found[i]) / 20]
            prefix, suffix = map(str.strip, max(ranked, default=(0, 0, ("", "")))[2])
            parser = NumberParser(marks[i] or usual, prefix, suffix)
            label, unit = label or prefix.strip(">:= "), unit or suffix
            values = parser(column)
        else:
            continue
        values[~(np.abs(values) < 1e30)] = np.nan
        if not (names.millivolts_in(unit) or names.seconds_in(unit)):
            unit = names.unit_in(label) or unit
        fields.append(Field(i, label, unit, parser, values))
    return fields


def _assign_roles(
    fields: list[Field], dialect: Dialect, first_row: int, width: int, rate_hz: float | None
) -> Layout:
    times: list[Field] = []
    signals: list[Field] = []
    counters = []
    for one in fields:
        steps = np.diff(one.first[np.isfinite(one.first)])
        modulus = counter_modulus(one.first)
        rising = len(steps) > 20 and np.mean(steps < 0) < 0.005 and np.mean(steps > 0) > 0.03
        if one.parser is None or names.is_time(one.label) or names.seconds_in(one.unit):
            (signals if names.is_heart_rate(one.label) else times).append(one)
        elif modulus:
            counters.append((one, modulus))
        elif _RATE_COLUMN.fullmatch(names.words(one.label)) and len(steps) and not steps.any():
            rate_hz = rate_hz or float(np.nanmax(one.first)) or None
        elif rising and len(fields) > 1 and not names.ecg_rank(one.label, one.unit):
            times.append(one)
        else:
            signals.append(one)
    if not signals:
        raise InputError(
            "This is not an ECG waveform: it holds only times or counts. Export the raw ECG."
        )
    named = [one for one in signals if names.ecg_rank(one.label, one.unit)]
    packets = len(named) in (0, 1, len(signals)) and holds_packets(
        np.column_stack([one.first for one in signals])
    )
    signals = [replace(one, label=one.label or f"column {one.index + 1}") for one in signals]
    layout = Layout(dialect, first_row, width, signals, packets, None, None, (), False, rate_hz)
    time = max(filter(_moves, times), key=_worth, default=None)
    if counters and time is None:
        counter, modulus = counters[0]
        return replace(layout, time=counter, wraps=(modulus,), counter=True)
    if time is None:
        return layout
    if time.parser is None:
        return replace(layout, time=time, unit_s=1.0, wraps=(3600.0, DAY_S / 2, DAY_S))
    return replace(layout, time=time, unit_s=_unit_s(time), wraps=(2.0**16, 2.0**32))


def _unit_s(time: Field) -> float | None:
    return names.seconds_in(time.unit) or names.time_unit_in(time.label)


def _moves(time: Field) -> bool:
    """Times that run backward count too, to be refused; those of whole seconds move seldom."""
    known = time.first[np.isfinite(time.first)]
    steps = np.diff(known)
    return bool(np.any(steps) and (np.all(steps >= 0) or pace_of(known) or pace_of(known[::-1])))


def _worth(time: Field) -> tuple[bool, float, bool, bool]:
    """The best of several time columns advances in every row, and says its unit."""
    told = time.parser is None or _unit_s(time) is not None
    only_counts = not told and counter_modulus(time.first) is not None
    share = round(float(np.mean(np.diff(time.first) > 0)), 1)
    return not only_counts, share, told, time.parser is not None
