"""Reads a table's rows, once, into spools."""

import re
from collections import Counter
from collections.abc import Iterable

import numpy as np

from edge_ecg.readers.source import Source, Values, gap
from edge_ecg.readers.spool import Spool
from edge_ecg.readers.table import Column, Stamps, table_source
from edge_ecg.readers.text.cells import COMMENT, ClockParser, kind_of, trimmed
from edge_ecg.readers.text.layout import MISSING, Layout

#: In a table without time, this many empty rows together are samples that were lost.
_EMPTY_ROWS_OF_A_GAP = 5
_WORD = re.compile(r"[^\W\d_]{2}")
_SAMPLE, _LOST, _EMPTY, _COMMENT, _MESSAGE = range(5)


def read_rows(layout: Layout, blocks: Iterable[list[str]], rate_hz: float | None) -> Source:
    reader = _Reader(layout)
    for lines in filter(None, blocks):
        reader.take(lines)
    labelled = zip(layout.signals, reader.signals, strict=False)
    columns = [Column(field.label, field.unit, spool) for field, spool in labelled]
    stamps = None
    if layout.time:
        stamps = Stamps(reader.stamps, layout.unit_s, layout.wraps, layout.counter)
    notes = reader.notes()
    return table_source(columns, stamps, stated_hz=layout.rate_hz, asked_hz=rate_hz, notes=notes)


class _Reader:
    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        self.fields = [*layout.signals, *filter(None, [layout.time])]
        self.parsers = [field.parser or ClockParser() for field in self.fields]
        self.signals = [Spool() for _ in (layout.signals[:1] if layout.packets else layout.signals)]
        self.stamps = Spool()
        self.seen: Counter[int] = Counter()
        self.first_line: dict[int, int] = {}
        self.line = layout.first_row + 1
        self.empty_run = 0

    def take(self, lines: list[str]) -> None:
        values = self._parse_quickly(lines)
        if values is None:
            values, kinds = self._parse(lines)
        else:
            kinds = np.where(
                np.isfinite(values[:, : len(self.layout.signals)]).any(1), _SAMPLE, _LOST
            )
        values[~(np.abs(values) < 1e30)] = np.nan
        for kind in set(kinds.tolist()):
            self.seen[kind] += int(np.sum(kinds == kind))
            self.first_line.setdefault(kind, self.line + int(np.argmax(kinds == kind)))
        self.line += len(lines)
        if self.layout.time:
            self._store(values[(kinds == _SAMPLE) | (kinds == _LOST) & np.isfinite(values[:, -1])])
        else:
            self._store_untimed(values[kinds <= _EMPTY], kinds[kinds <= _EMPTY] == _EMPTY)

    def _parse_quickly(self, lines: list[str]) -> Values | None:
        """NumPy's parser, for a block of plain numbers in rows of one width."""
        parsers = [field.parser for field in self.fields]
        marks = {parser.decimal if parser and parser.plain else None for parser in parsers}
        separator = self.layout.dialect.separator
        text = "\n".join(lines)
        if marks == {","} and separator != "," and "." not in text:
            text = text.replace(",", ".")
        elif marks != {"."}:
            return None
        blanks = separator in ("", " ")
        if '"' in text or "->" in text or not lines[0].strip():
            return None
        if not blanks and text.count(separator) != len(lines) * lines[0].count(separator):
            return None
        used = [field.index for field in self.fields]
        try:
            values = np.loadtxt(
                text.split("\n"),
                delimiter=None if blanks else separator,
                usecols=None if blanks else used,
                comments=None,
                ndmin=2,
            )
        except ValueError:
            return None
        if len(values) != len(lines) or (blanks and values.shape[1] != self.layout.width):
            return None
        return values[:, used] if blanks else values

    def _parse(self, lines: list[str]) -> tuple[Values, np.ndarray]:
        layout = self.layout
        rows = [layout.dialect.split(line) for line in lines]
        values = np.column_stack(
            [
                parse([row[field.index] if field.index < len(row) else "nan" for row in rows])
                for field, parse in zip(self.fields, self.parsers, strict=True)
            ]
        )
        signals = values[:, : len(layout.signals)]
        kinds = np.full(len(rows), _SAMPLE)
        odd = ~np.isfinite(values).all(axis=1) | (np.array([*map(len, rows)]) > layout.width)
        for i in np.flatnonzero(odd):
            kinds[i] = self._kind(lines[i], trimmed(rows[i]), values[i])
            if kinds[i] != _SAMPLE:
                signals[i] = np.nan
        return values, kinds

    def _kind(self, line: str, cells: list[str], values: Values) -> int:
        """What a row that is not all numbers stands for."""
        layout = self.layout
        if MISSING.fullmatch(line[:200]):
            return _LOST
        if not cells:
            return _EMPTY
        if cells[0].startswith(COMMENT):
            return _COMMENT
        if layout.time and np.isnan(values[-1]):
            stamp = cells[layout.time.index] if layout.time.index < len(cells) else ""
            if stamp and not MISSING.fullmatch(stamp[:200]):
                return _MESSAGE
        if np.isfinite(values[: len(layout.signals)]).any():
            # Two rows run together where a line end was lost.
            extra = [kind_of(cell) for cell in cells[layout.width :]]
            return _LOST if "n" in extra and layout.width <= 2 else _SAMPLE
        others = [cell for cell in cells if kind_of(cell) != "c" and not MISSING.fullmatch(cell)]
        return _MESSAGE if _WORD.search(" ".join(others)) else _LOST

    def _store_untimed(self, values: Values, empty: np.ndarray) -> None:
        filled = np.flatnonzero(~empty)
        if not len(filled):
            self.empty_run += len(empty)
            return
        runs = np.diff(filled, prepend=-1) - 1
        runs[0] += self.empty_run
        self.empty_run = len(empty) - 1 - int(filled[-1])
        runs[runs < _EMPTY_ROWS_OF_A_GAP] = 0
        if runs.any():
            self.seen[_LOST] += int(runs.sum())
            self.first_line.setdefault(_LOST, self.first_line[_EMPTY])
        for missing in gap(int(runs[0])):
            self._store(missing[:, None].repeat(values.shape[1], axis=1))
        places = np.arange(1, len(filled)).repeat(runs[1:])
        self._store(np.insert(values[filled], places, np.nan, axis=0))

    def _store(self, values: Values) -> None:
        count = len(self.layout.signals)
        if self.layout.packets:
            self.signals[0].append(values[:, :count].ravel())
        else:
            for spool, column in zip(self.signals, values.T, strict=False):
                spool.append(column)
        if self.layout.time:
            self.stamps.append(values[:, -1].repeat(count if self.layout.packets else 1))

    def notes(self) -> list[str]:
        texts = {
            _LOST: "Rows without a value (a lead off, or a sample lost) count as a gap",
            _MESSAGE: "Lines of text among the samples were skipped",
        }
        notes = [
            f"{text}: {self.seen[kind]:,}, from line {self.first_line[kind]:,}."
            for kind, text in texts.items()
            if self.seen[kind]
        ]
        if self.layout.packets:
            notes.append(f"Each row was read as {len(self.layout.signals)} successive samples.")
        return notes
