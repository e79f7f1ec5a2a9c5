"""JSON with lists of samples: Movesense's packets, or one list with its rate as Withings sends."""

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from edge_ecg.errors import InputError
from edge_ecg.readers import names
from edge_ecg.readers.source import Source
from edge_ecg.readers.spool import Spool
from edge_ecg.readers.table import Column, Stamps, table_source
from edge_ecg.readers.text.lines import line_blocks

_LARGEST_BYTES = 128 << 20
_SAMPLES = re.compile(r"samples|signal|values|data|e[ck]g( \w+)?")
_RATE = re.compile(r"(fs|sampl\w* ?(rate|freq\w*)|frequency)( hz)?")


def recognises(head: bytes) -> bool:
    return bool(re.match(rb'[\xbb-\xff]{0,3}[\s\[]*\{\s*"', head[:400].replace(b"\0", b"")))


def open_source(path: Path, rate_hz: float | None) -> Source:
    if path.stat().st_size > _LARGEST_BYTES:
        raise InputError(f"The limit for JSON is {_LARGEST_BYTES >> 20} MB. Export it as CSV.")
    signals: dict[str, tuple[Spool, Spool]] = {}
    rates = set()
    try:
        for parents, fields in _objects(list(_documents(path)), ""):
            rates |= {v for key, v in fields.items() if _RATE.fullmatch(key) and _is_number(v)}
            times = [v for key, v in fields.items() if names.is_time(key) and _is_number(v)]
            for key, value in fields.items():
                if _SAMPLES.fullmatch(key) and _is_samples(value):
                    values, stamps = signals.setdefault(f"{parents} {key}", (Spool(), Spool()))
                    values.append(np.array(value, np.float64))
                    stamps.append(np.full(len(value), times[0] if times else np.nan, np.float64))
    except (ValueError, RecursionError, OverflowError) as error:
        raise InputError("The JSON is truncated or damaged. Export it again.") from error
    possible = [key for key in signals if not names.is_other_signal(key)]
    named = [key for key in possible if names.ecg_rank(key)]
    if len(named or possible) != 1:
        raise InputError(
            f"This JSON holds {len(named or possible)} lists of samples that could be the ECG "
            "waveform, and one is needed. Export the ECG as CSV."
        )
    values, stamps = signals[(named or possible)[0]]
    column = Column("ECG" if named else "signal", "", values)
    stated_hz = float(rates.pop()) if len(rates) == 1 else None
    return table_source([column], Stamps(stamps), stated_hz=stated_hz, asked_hz=rate_hz, notes=[])


def _documents(path: Path) -> Iterator[Any]:
    """One document, or several in a row."""
    text = "\n".join("\n".join(lines) for lines in line_blocks(path, _LARGEST_BYTES))
    decoder, start, at = json.JSONDecoder(), re.compile(r"[^\s,]"), 0
    while found := start.search(text, at):
        document, at = decoder.raw_decode(text, found.start())
        yield document


def _objects(value: Any, parents: str) -> Iterator[tuple[str, dict[str, Any]]]:
    if isinstance(value, dict):
        fields = {names.words(key): item for key, item in value.items()}
        yield parents, fields
        for key, item in fields.items():
            yield from _objects(item, f"{parents} {key}")
    elif isinstance(value, list) and not _is_samples(value):
        for item in value:
            yield from _objects(item, parents)


def _is_number(value: Any) -> bool:
    return type(value) in (int, float) and 0 <= value < 1e30


def _is_samples(value: Any) -> bool:
    return isinstance(value, list) and {*map(type, value)} - {type(None)} in (
        {int},
        {float},
        {int, float},
    )
