"""Settings for common ECG front ends. Each TOML file here is one."""

import tomllib
from pathlib import Path

import msgspec

from edge_ecg.errors import InputError

_FOLDER = Path(__file__).parent


class Preset(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    title: str
    rate_hz: float
    counts_per_mv: float
    setup: str  #: Markdown for the export's README: what the figures assume, and what to push
    rails: tuple[int, int] | None = None
    backlog_ms: float | None = None


def preset_names() -> list[str]:
    return sorted(file.stem for file in _FOLDER.glob("*.toml"))


def load_preset(name: str) -> Preset:
    if name.lower() not in preset_names():
        raise InputError(f"There is no preset '{name}'. Choose from: {', '.join(preset_names())}.")
    text = (_FOLDER / f"{name.lower()}.toml").read_text(encoding="utf-8")
    return msgspec.convert(tomllib.loads(text), Preset)
