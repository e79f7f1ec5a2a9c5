"""Thresholds of the rhythm events."""

from typing import Annotated

from msgspec import Meta, Struct


class Limits(Struct, frozen=True, forbid_unknown_fields=True):
    """The fields of `ecg_limits`, with their defaults and ranges."""

    bradycardia_bpm: Annotated[int, Meta(ge=15, le=100)] = 50
    tachycardia_bpm: Annotated[int, Meta(ge=60, le=300)] = 120
    pause_ms: Annotated[int, Meta(ge=1500, le=30000)] = 3000
    v_run_beats: Annotated[int, Meta(ge=3, le=100)] = 3
    s_run_beats: Annotated[int, Meta(ge=3, le=100)] = 3
    pattern_cycles: Annotated[int, Meta(ge=2, le=50)] = 3
    af_percent: Annotated[int, Meta(ge=1, le=99)] = 50
