"""Delimited text, as devices, loggers and spreadsheets write it."""

from itertools import chain
from pathlib import Path

from edge_ecg.readers.source import Source
from edge_ecg.readers.text.layout import find_layout
from edge_ecg.readers.text.lines import line_blocks, take_head
from edge_ecg.readers.text.rows import read_rows
from edge_ecg.readers.text.wide import is_wide, read_wide


def open_source(path: Path, rate_hz: float | None) -> Source:
    blocks = line_blocks(path)
    head = take_head(blocks)
    if is_wide(head):
        return read_wide(chain(head, chain.from_iterable(blocks)), rate_hz)
    layout = find_layout(head)
    return read_rows(layout, chain([head[layout.first_row :]], blocks), rate_hz)
