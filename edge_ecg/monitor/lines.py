"""The serial format: one count a line, `!` for a sample with a lead off, `#` for a comment."""

import re
from typing import NamedTuple

import numpy as np

from edge_ecg.recording import GAP, Counts

LONGEST_LINE = 256
_COUNT = re.compile(rb"([-+]?\d{1,10})(?:\.0*)?")


class Parsed(NamedTuple):
    counts: Counts  #: with `GAP` for `!`, and for each unreadable line, which was once a sample
    readable: int  #: how many of them were a count or `!`
    unreadable: list[bytes]


class LineParser:
    """Bytes in, counts out. The result does not depend on how the bytes are cut."""

    def __init__(self) -> None:
        self._partial = b""
        self._flowing = False

    def restart(self, mid_line: bool | None = None) -> None:
        """Begin again after a break, dropping the rest of a line that it may have cut.

        Until the next count, unreadable lines (a banner, a heading) stand for no sample.
        """
        self._partial = b"#" if (self._partial if mid_line is None else mid_line) else b""
        self._flowing = False

    def feed(self, data: bytes) -> Parsed:
        *lines, partial = (self._partial + data).replace(b"\r", b"\n").split(b"\n")
        self._partial = partial[: LONGEST_LINE + 1]
        counts, readable, unreadable = [], 0, []
        for whole in lines:
            line = whole[:LONGEST_LINE].strip()
            fits = len(whole) <= LONGEST_LINE
            if line.startswith(b"#") or (fits and not line):
                continue
            if fits and (count := _count(line)) is not None:
                counts.append(count)
                readable += 1
                self._flowing = True
            else:
                counts += [GAP] * self._flowing
                unreadable.append(line)
        return Parsed(np.array(counts, np.int32), readable, unreadable)


def _count(line: bytes) -> int | None:
    if match := _COUNT.fullmatch(line):
        return count if GAP <= (count := int(match[1])) < -GAP else None
    return GAP if line == b"!" else None
