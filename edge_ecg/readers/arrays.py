"""Arrays of samples, in memory or stored raw in a file, as channels."""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from edge_ecg.errors import InputError
from edge_ecg.readers.shapes import table_of_beats
from edge_ecg.readers.source import CHUNK, Channel, Source, Values
from edge_ecg.readers.spool import Spool
from edge_ecg.readers.table import Column, Stamps, table_source
from edge_ecg.readers.timing import pace_of

_MOST_LEADS = 32
_SHORTEST_LEAD = 200


def _layout(shape: tuple[int, ...], dtype: np.dtype) -> tuple[int, int, bool]:
    """Leads, samples, and whether the leads are the first axis."""
    sizes = [size for size in shape if size != 1] or list(shape[:1])
    if dtype.kind not in "iuf":
        raise InputError(f"It holds values of type {dtype.name}. Give an array of real numbers.")
    if not sizes or min(sizes) <= 0:
        raise InputError("It holds no samples. Give an array with the ECG.")
    if len(sizes) == 1:
        return 1, sizes[0], True
    if len(sizes) > 2 or min(sizes) > _MOST_LEADS or max(sizes) < _SHORTEST_LEAD:
        raise table_of_beats(sizes[0], int(np.prod(sizes[1:], dtype=object)))
    return min(sizes), max(sizes), sizes[0] < sizes[1]


def _channels(
    leads: int, dtype: np.dtype, read: Callable[[int], Iterator[Values]]
) -> list[Channel]:
    labels = [f"signal {i}" for i in range(leads)]
    whole = dtype.kind != "f"
    return [Channel(label, None, partial(read, i), integer=whole) for i, label in enumerate(labels)]


def array_channels(array: NDArray) -> list[Channel]:
    """One lead, or several along the shorter axis."""
    leads, length, leads_first = _layout(array.shape, array.dtype)
    rows = array.reshape(leads, length) if leads_first else array.reshape(length, leads).T

    def read(lead: int) -> Iterator[Values]:
        for start in range(0, length, CHUNK):
            yield np.ma.filled(rows[lead, start : start + CHUNK].astype(np.float64), np.nan)

    return _channels(leads, array.dtype, read)


def stored_channels(
    path: Path, offset: int, shape: tuple[int, ...], dtype: np.dtype, fortran: bool
) -> list[Channel]:
    """As `array_channels`, for an array that lies at `offset` and is read piece by piece."""
    leads, length, leads_first = _layout(shape, dtype)
    held = (path.stat().st_size - offset) // dtype.itemsize
    if held < leads * length:
        raise InputError(
            f"Its header claims {leads * length:,} values, but it holds {held:,}: it is truncated. "
            "Copy it again."
        )

    def read(lead: int) -> Iterator[Values]:
        stride, first = (1, lead * length) if leads_first != fortran else (leads, 0)
        with path.open("rb") as file:
            file.seek(offset + first * dtype.itemsize)
            for start in range(0, length, CHUNK // stride):
                block = np.fromfile(file, dtype, min(CHUNK // stride, length - start) * stride)
                with np.errstate(invalid="ignore", over="ignore"):
                    values = block[lead % stride :: stride].astype(np.float64)
                yield values

    return _channels(leads, dtype, read)


def timed_source(channels: list[Channel], rate_hz: float | None) -> Source:
    """The channels, of which the first is taken as time if it only ever rises."""
    first = next(channels[0].values())[:4000]
    if len(channels) < 2 or not (np.all(first[1:] >= first[:-1]) and pace_of(first)):
        return Source(channels)
    spools = [Spool() for _ in channels]
    for spool, channel in zip(spools, channels, strict=True):
        for chunk in channel.values():
            spool.append(chunk)
    columns = [Column(one.label, "", spool) for one, spool in zip(channels, spools, strict=True)]
    return table_source(columns[1:], Stamps(spools[0]), stated_hz=None, asked_hz=rate_hz, notes=[])
