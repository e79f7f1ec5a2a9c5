"""Writes WFDB annotation files, in the MIT format of annot(5), an annotation at a time."""

import struct

_CODES = dict(zip("NLRaVFJASEj/Q~", range(1, 15), strict=True))
_CODES |= {'"': 22, "B": 25, "+": 28, "e": 34, "n": 35, "f": 38, "r": 41}
_SKIP, _AUX = 59, 63
_LONGEST_SKIP = 2**31 - 1

END = bytes(2)


def encode(step: int, symbol: str, note: str = "") -> bytes:
    """An annotation `step` samples after the one before. A symbol that WFDB lacks is a Q."""
    content = b""
    while step >= 1024:
        skip = min(step, _LONGEST_SKIP)
        content += struct.pack("<3H", _SKIP << 10, skip >> 16, skip & 0xFFFF)
        step -= skip
    if symbol not in _CODES:
        symbol, note = "Q", symbol
    content += struct.pack("<H", _CODES[symbol] << 10 | step)
    if text := note.encode(errors="replace")[:255]:
        content += struct.pack("<H", _AUX << 10 | len(text)) + text + bytes(len(text) % 2)
    return content


def opening(rate_hz: float) -> bytes:
    """What comes first in a file that is read without a header: its rate."""
    back_one_and_on = struct.pack("<4H", _SKIP << 10, 0xFFFF, 0xFFFF, 1)
    return encode(0, '"', f"## time resolution: {rate_hz:.12g}") + back_one_and_on
