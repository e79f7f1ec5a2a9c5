"""MATLAB files: PhysioBank's `val` with the .info beside it, or one array with a variable `fs`."""

import re
import struct
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import islice
from pathlib import Path

import numpy as np

from edge_ecg.errors import InputError
from edge_ecg.readers import names
from edge_ecg.readers.arrays import array_channels, stored_channels, timed_source
from edge_ecg.readers.source import Channel, Source, Values
from edge_ecg.readers.text.lines import line_blocks

_LEVEL_4_TYPES = {0: "<f8", 10: "<f4", 20: "<i4", 30: "<i2", 40: "<u2", 50: "u1"}
_LEVEL_4_HEADER = struct.Struct("<5i")
_MOST_VALUES_IN_MEMORY = 200_000_000
_INVALID = -32768
_RATE_NAME = re.compile(r"fs|sfreq|srate|sampl\w* ?(rate|freq\w*)|freq\w*")
_INFO_ROW = re.compile(
    r"^\s*\d+\s+(.*?)\s+([-+]?\d+\.?\d*(?:e[-+]?\d+)?)\s+-?\d+\s+(\S+)\s*$", re.MULTILINE
)


def _level_4(head: bytes) -> tuple[int, tuple[int, int], str, bytes] | None:
    """The first variable's offset, shape, type and name."""
    if len(head) <= _LEVEL_4_HEADER.size:
        return None
    kind, rows, columns, imaginary, name_size = _LEVEL_4_HEADER.unpack_from(head)
    name = head[_LEVEL_4_HEADER.size :][: max(name_size, 0)]
    if kind not in _LEVEL_4_TYPES or imaginary or not re.fullmatch(rb"\w{1,63}\0", name):
        return None
    return _LEVEL_4_HEADER.size + name_size, (rows, columns), _LEVEL_4_TYPES[kind], name[:-1]


def recognises(head: bytes) -> bool:
    return bool(re.match(rb"MATLAB \d", head) or _level_4(head))


def open_source(path: Path, rate_hz: float | None) -> Source:
    with path.open("rb") as file:
        first = _level_4(file.read(128))
    stated_hz = None
    if first and first[3] == b"val":
        offset, shape, dtype, _ = first
        channels = stored_channels(path, offset, shape, np.dtype(dtype), fortran=True)
    else:
        channels, stated_hz = _load(path)
    info = next((one for s in (".info", ".INFO") if (one := path.with_suffix(s)).is_file()), None)
    if info:
        return Source(_described(channels, info))
    if stated_hz:
        return Source([replace(one, rate_hz=stated_hz) for one in channels])
    source = timed_source(channels, rate_hz)
    if not rate_hz and source.channels[0].rate_hz is None:
        raise InputError(
            f"It gives no sampling rate. Put {path.stem}.info or {path.stem}.hea beside it, "
            "or give the rate with --fs HZ."
        )
    return source


def _load(path: Path) -> tuple[list[Channel], float | None]:
    """SciPy reads whole variables, so their size is checked first."""
    from scipy.io import loadmat, whosmat

    try:
        sizes = {
            name: int(np.prod(shape, dtype=object))
            for name, shape, kind in whosmat(path)
            if re.fullmatch(r"double|single|u?int\d+", kind)
        }
        signals = [name for name, size in sizes.items() if size > 99 and not names.is_time(name)]
        signals = [name for name in signals if name == "val" or names.ecg_rank(name)] or signals
        rates = [name for name in sizes if _RATE_NAME.fullmatch(names.words(name))]
        rates = [name for name in rates if sizes[name] == 1]
        if not signals or sum(sizes[name] for name in signals) > _MOST_VALUES_IN_MEMORY:
            raise InputError(
                f"It has no plain array of samples, or over {_MOST_VALUES_IN_MEMORY:,} values. "
                "Save the ECG as one numeric variable."
            )
        loaded = loadmat(path, variable_names=signals + rates)
        arrays = {name: loaded[name] for name in signals}
        stated_hz = float(loaded[rates[0]].item()) if len(rates) == 1 else None
    except InputError:
        raise
    except Exception as error:  # SciPy raises many kinds for a damaged file
        raise InputError(
            "The MATLAB file is truncated, damaged or of version 7.3. Save it again with -v7."
        ) from error
    channels = []
    for name, array in arrays.items():
        found = array_channels(array)
        labels = [name] if len(found) == 1 else [f"{name} {i}" for i in range(len(found))]
        channels += [replace(one, label=label) for one, label in zip(found, labels, strict=True)]
    return channels, stated_hz


def _described(channels: list[Channel], info: Path) -> list[Channel]:
    """With the rate, names and gains from the text that wfdb2mat prints."""
    text = "\n".join(line[:300] for lines in islice(line_blocks(info), 2) for line in lines)
    rate = re.search(r"Sampling frequency:\s*(\d+\.?\d*)", text, re.IGNORECASE)
    rows = _INFO_ROW.findall(text)
    if len(rows) != len(channels):
        raise InputError(
            f"{info.name} describes {len(rows)} signals, but the file holds {len(channels)}. "
            "Use the .info that was made with it."
        )
    return [
        Channel(
            label=label,
            rate_hz=float(rate[1]) if rate else None,
            values=partial(_valid, channel.values),
            per_mv=float(gain) / size if (size := names.millivolts_in(unit)) else None,
            unit=unit,
            integer=channel.integer,
        )
        for channel, (label, gain, unit) in zip(channels, rows, strict=True)
    ]


def _valid(values: Callable[[], Iterator[Values]]) -> Iterator[Values]:
    return (np.where(chunk == _INVALID, np.nan, chunk) for chunk in values())
