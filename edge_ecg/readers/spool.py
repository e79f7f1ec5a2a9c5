"""A column of numbers that moves to a temporary file once it is long."""

import tempfile
import weakref
from collections.abc import Iterator

import numpy as np

from edge_ecg.readers.source import CHUNK, Values

_IN_MEMORY_BYTES = 1 << 20


class Spool:
    def __init__(self) -> None:
        self._file = tempfile.SpooledTemporaryFile(_IN_MEMORY_BYTES)  # noqa: SIM115
        weakref.finalize(self, self._file.close)
        self._length = 0
        self.integer = True  #: all finite values are whole

    def __len__(self) -> int:
        return self._length

    def append(self, values: Values) -> None:
        self._file.seek(8 * self._length)
        self._file.write(np.asarray(values, np.float64).tobytes())
        self._length += len(values)
        self.integer = self.integer and not np.any(
            np.rint(values) != values, where=values == values
        )

    def read(self, start: int, stop: int) -> Values:
        """As a slice would, for indices from 0."""
        self._file.seek(8 * start)
        return np.frombuffer(self._file.read(8 * max(stop - start, 0)), np.float64).copy()

    def chunks(self) -> Iterator[Values]:
        return (self.read(start, start + CHUNK) for start in range(0, self._length, CHUNK))
