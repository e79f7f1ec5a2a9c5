"""Streams one signal out of a WFDB signal file, in any of the formats of signal(5).

The `wfdb` package is the oracle of the tests. It is not used here because it reads a file only
through a header that it accepts, and cannot read format 8 in pieces.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from edge_ecg.errors import InputError
from edge_ecg.readers.source import CHUNK, Values, gap

# format: (bits a sample, samples a group, bytes a group)
_PACKED = {
    8: (8, 1, 1),
    16: (16, 1, 2),
    24: (24, 1, 3),
    32: (32, 1, 4),
    61: (16, 1, 2),
    80: (8, 1, 1),
    160: (16, 1, 2),
    212: (12, 2, 3),
    310: (10, 3, 4),
    311: (10, 3, 4),
}
_FLAC_BITS = {508: 8, 516: 16, 524: 24}
FORMATS = {*_PACKED, *_FLAC_BITS}


@dataclass(frozen=True)
class Stored:
    """Where one signal lies. A frame of the file holds `per_frame` samples of each signal."""

    file: Path
    format: int
    offset: int
    per_frame: tuple[int, ...]
    index: int
    skew: int
    initial: int

    def frames_held(self) -> int:
        """How many frames the file has room for."""
        if not self.file.is_file():
            raise InputError(
                f"Its signal file {self.file.name} is missing. Put it beside the header."
            )
        if self.format in _FLAC_BITS:
            import soundfile

            try:
                samples = soundfile.info(self.file).frames
            except soundfile.SoundFileError as error:
                raise self._damaged() from error
            return max(samples - self.offset, 0) // self.per_frame[self.index]
        _, samples, size = _PACKED[self.format]
        held = max(self.file.stat().st_size - self.offset, 0) * samples // size
        return held // sum(self.per_frame)

    def values(self, frames: int) -> Iterator[Values]:
        """The signal's counts in the first `frames` frames, NaN where they are marked invalid."""
        flac = self.format in _FLAC_BITS
        bits = _FLAC_BITS[self.format] if flac else _PACKED[self.format][0]
        wanted = frames * self.per_frame[self.index]
        skewed = skip = min(self.skew * self.per_frame[self.index], wanted)
        last = float(self.initial)
        for samples in self._flac(wanted) if flac else self._packed(frames):
            values = samples.astype(np.float64)
            wanted -= len(values)
            if self.format == 8:  # first differences
                values = last + values.cumsum()
                last = values[-1] if len(values) else last
            else:
                values[samples == -(1 << (bits - 1))] = np.nan
            yield values[skip:]
            skip = max(skip - len(values), 0)
        if wanted:
            raise self._damaged()
        yield from gap(skewed)

    def _packed(self, frames: int) -> Iterator[NDArray]:
        _, samples, size = _PACKED[self.format]
        width, first = sum(self.per_frame), sum(self.per_frame[: self.index])
        step = max(CHUNK // width // samples, 1) * samples
        with self.file.open("rb") as file:
            file.seek(self.offset)
            for start in range(0, frames, step):
                count = min(step, frames - start) * width
                content = file.read(-(-count // samples) * size)
                flat = unpack(content + bytes(-len(content) % size), self.format)[:count]
                if len(flat) < count:
                    return
                yield flat.reshape(-1, width)[:, first : first + self.per_frame[self.index]].ravel()

    def _flac(self, wanted: int) -> Iterator[NDArray]:
        import soundfile

        try:
            with soundfile.SoundFile(self.file) as file:
                bits = {"PCM_S8": 8, "PCM_16": 16, "PCM_24": 24}.get(file.subtype)
                if bits is None or file.channels != len(self.per_frame):
                    raise self._damaged()
                file.seek(self.offset)
                while wanted and len(block := file.read(min(wanted, CHUNK), "int32", True)):
                    wanted -= len(block)
                    yield block[:, self.index] >> (32 - bits)
        except soundfile.SoundFileError as error:
            raise self._damaged() from error

    def _damaged(self) -> InputError:
        return InputError(
            f"Its signal file {self.file.name} is truncated or damaged. Copy it again."
        )


def unpack(content: bytes, format: int) -> NDArray:
    """Whole groups of bytes as signed samples."""
    if plain := {8: "i1", 16: "<i2", 32: "<i4", 61: ">i2"}.get(format):
        return np.frombuffer(content, plain)
    bits, _, size = _PACKED[format]
    sign = 1 << (bits - 1)
    if format in (80, 160):
        return np.frombuffer(content, f"<u{size}").astype(np.int32) - sign
    if size == 3:
        a, b, c = np.frombuffer(content, np.uint8).reshape(-1, 3).T.astype(np.int32)
        parts = [a | b << 8 | c << 16] if format == 24 else [a | b << 8, c | b >> 4 << 8]
    else:
        word = np.frombuffer(content, "<u4").astype(np.int64)
        if format == 311:
            parts = [word, word >> 10, word >> 20]
        else:
            parts = [word >> 1, word >> 17, (word >> 11 & 31) | word >> 27 << 5]
    return ((np.column_stack(parts).ravel() & (2 * sign - 1)) ^ sign) - sign
