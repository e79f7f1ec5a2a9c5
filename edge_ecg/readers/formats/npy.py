"""NumPy's .npy: one lead, or several along the shorter axis. Pickles are never loaded."""

from pathlib import Path
from tokenize import TokenError

from numpy.lib import format as npy

from edge_ecg.errors import InputError
from edge_ecg.readers.arrays import stored_channels, timed_source
from edge_ecg.readers.source import Source


def recognises(head: bytes) -> bool:
    return head.startswith(npy.MAGIC_PREFIX)


def open_source(path: Path, rate_hz: float | None) -> Source:
    with path.open("rb") as file:
        try:
            old = npy.read_magic(file) == (1, 0)
            read_header = npy.read_array_header_1_0 if old else npy.read_array_header_2_0
            shape, fortran, dtype = read_header(file)
        except (ValueError, SyntaxError, TypeError, TokenError) as error:
            raise InputError("The .npy header is damaged. Save the array again.") from error
        return timed_source(stored_channels(path, file.tell(), shape, dtype, fortran), rate_hz)
