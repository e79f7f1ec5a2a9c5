"""Thresholds of the rhythm events."""

from typing import Annotated, get_type_hints

from msgspec import Meta, Struct

from edge_ecg.errors import InputError


class Limits(Struct, frozen=True, forbid_unknown_fields=True):
    """The fields of `ecg_limits`, with their defaults and the ranges that the core accepts.

    >>> Limits(pause_ms=2000).pause_ms
    2000
    """

    bradycardia_bpm: Annotated[int, Meta(ge=15, le=100)] = 50
    tachycardia_bpm: Annotated[int, Meta(ge=60, le=300)] = 120
    pause_ms: Annotated[int, Meta(ge=1500, le=30000)] = 3000
    v_run_beats: Annotated[int, Meta(ge=3, le=100)] = 3
    s_run_beats: Annotated[int, Meta(ge=3, le=100)] = 3
    pattern_cycles: Annotated[int, Meta(ge=2, le=50)] = 3
    af_percent: Annotated[int, Meta(ge=1, le=99)] = 50

    def __post_init__(self) -> None:
        for name, (low, high) in RANGES.items():
            value = getattr(self, name)
            if not isinstance(value, int) or isinstance(value, bool) or not low <= value <= high:
                raise InputError(
                    f"The limit {name} is {value!r}. Give a whole number from {low} to {high}."
                )
        if self.bradycardia_bpm >= self.tachycardia_bpm:
            raise InputError(
                f"The limit bradycardia_bpm ({self.bradycardia_bpm}) must be under "
                f"tachycardia_bpm ({self.tachycardia_bpm}). Change one of them."
            )


#: The lowest and highest value of each limit.
RANGES: dict[str, tuple[int, int]] = {
    name: (hint.__metadata__[0].ge, hint.__metadata__[0].le)
    for name, hint in get_type_hints(Limits, include_extras=True).items()
    if name in Limits.__struct_fields__
}


def parse_limits(pairs: tuple[str, ...]) -> Limits:
    """From the values of a command's `--limit NAME=VALUE` options."""
    values = {}
    for name, _, value in (pair.partition("=") for pair in pairs):
        if name not in RANGES or not (value.isdecimal() and len(value) < 10):
            raise InputError(
                f"--limit takes NAME=VALUE with a whole number. The names are {', '.join(RANGES)}."
            )
        values[name] = int(value)
    return Limits(**values)
