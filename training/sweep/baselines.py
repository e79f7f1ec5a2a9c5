"""The stated figures of other systems."""

from pathlib import Path

import msgspec
from msgspec import Struct


class System(Struct, frozen=True):
    name: str
    method: str
    classes: dict[str, tuple[float, float]]


class Baselines(Struct, frozen=True):
    systems: list[System]
    osea_costs: dict[str, dict[str, int]]  #: by board, some fields of `Cost`


def load_baselines() -> Baselines:
    return msgspec.toml.decode(Path(__file__).with_suffix(".toml").read_bytes(), type=Baselines)
