"""A model's learnt values as a blob, and the C that runs such a blob in place of the built-in ones.

Both follow from the configuration's description. Whatever is not named here as learnt or as the
device's own is the model's shape. That stays in the firmware, and a blob holds only a digest of it,
so no blob can change a loop's bounds or a layer's place in the arena.
"""

import struct
import zlib
from dataclasses import dataclass, field
from hashlib import sha256
from typing import Any

import numpy as np

from edge_ecg.binding import Symbol, Typed, ffi
from edge_ecg.core.stage_features import AF_FEATURES, DETECTOR_FEATURES
from edge_ecg.errors import InputError
from edge_ecg.features import feature_set
from firmware_export.generation.initializer import declared, device_size, has_pointers

_MAGIC, _FORMAT = b"ECGM", 1
_HEADER = struct.Struct("<4s5I")  # see `ecg_blob_header`
_CRC_FROM = 8
# Members of `ecg_config` that follow from the ADC or are the user's choice. They stay as exported.
_DEVICE = (
    *("shift", "bridge", "step_q24", "gain_q15", "reach", "rail_low", "rail_high", "lowpass"),
    *("delay", "limits", "critical_limits"),
)
# Learnt members, by name in any struct, on whose every value the core can run.
_ANY_VALUE = (
    *("weights", "biases", "constant", "table", "confidence"),
    *("zero_point", "input_zero_point", "low", "high", "fill"),
    *("logit_q8", "beat_logit", "fibrillation_logit"),
)
# A layout's digest takes in members' names. These had others in the first blobs.
_FIRST_NAMES = {
    "logit_q8": "odds_q8",
    "beat_logit": "beat_odds",
    "fibrillation_logit": "fibrillation_odds",
}
# The other learnt members, with the C that checks them.
_CHECKED = {
    "channels": "ecg_blob_channels_fit({value}, {count}, {packed})",
    "scalings": "ecg_blob_scalings_fit({value}, {count})",
    "multiplier": "{value} >= 0",
    "shift": "ecg_blob_within({value}, {least_shift}, 31)",
    "margin_shift": "{value} <= 8",
}


@dataclass(frozen=True)
class Part:
    declaration: str
    content: bytes
    alignment: int


@dataclass
class Blob:
    """The parts of a blob, and the lines of `ecg_load_model.c.j2`."""

    parts: list[Part] = field(default_factory=list)
    copies: list[str] = field(default_factory=list)
    copy_words: int = 0  #: on a 32-bit core
    checks: list[str] = field(default_factory=list)
    statements: list[str] = field(default_factory=list)
    shape: list[Any] = field(default_factory=list)

    @property
    def layout(self) -> int:
        """Equal for two models if the firmware of one can run the blob of the other."""
        return int.from_bytes(sha256(repr(self.shape).encode()).digest()[:4], "little")

    @property
    def size(self) -> int:
        used = _HEADER.size + sum(len(part.content) for part in self.parts)
        return used + -used % 4

    def to_bytes(self, version: int) -> bytes:
        header = _HEADER.pack(_MAGIC, 0, self.size, _FORMAT, self.layout, version)
        whole = (header + b"".join(part.content for part in self.parts)).ljust(self.size, b"\0")
        return _MAGIC + struct.pack("<I", zlib.crc32(whole[_CRC_FROM:])) + whole[_CRC_FROM:]


def describe_blob(config: dict[str, Any]) -> Blob:
    """The blob of an `ecg_config`."""
    sets = [use["compute"].name.removeprefix("ecg_feature_") for use in config.get("features", ())]
    # Weights mean nothing to code whose inputs differ.
    blob = Blob(
        shape=[DETECTOR_FEATURES, AF_FEATURES, [tuple(feature_set(name).names) for name in sets]]
    )
    own = {key: value for key, value in config.items() if key not in _DEVICE}
    _walk(blob, ffi.typeof("ecg_config"), own, "model->config", "")
    blob.parts.sort(key=lambda part: -part.alignment)  # so that no compiler pads them
    return blob


def read_header(content: bytes, name: str) -> tuple[int, int]:
    """The layout and the version of a blob that is whole."""
    if len(content) < _HEADER.size or not content.startswith(_MAGIC):
        raise InputError(f"{name} is not a model blob. Write one with `export --blob`.")
    _, crc, size, _, layout, version = _HEADER.unpack_from(content)
    if size != len(content) or crc != zlib.crc32(content[_CRC_FROM:]):
        raise InputError(f"{name} is damaged or cut short. Write it again with `export --blob`.")
    return layout, version


def _walk(blob: Blob, ctype: Any, values: dict[str, Any], target: str, name: str) -> None:
    """Take in a struct, whose copy in RAM is the C expression `target`."""
    for key, member in ctype.fields:
        value, inner = values.get(key), f"{name}_{_FIRST_NAMES.get(key, key)}".lstrip("_")
        if value is None:
            continue
        if key in _ANY_VALUE or key in _CHECKED:
            _add_part(blob, member.type, value, f"{target}.{key}", inner)
            if key in _CHECKED:
                facts = {
                    "count": np.size(value),
                    "packed": str(declared(ctype) == "ecg_packed").lower(),
                    "least_shift": 0 if "addends" in name else -31,  # or their sum could overflow
                }
                blob.checks.append(_CHECKED[key].format(value=f"in->{inner}", **facts))
        elif isinstance(value, Typed):
            _copy(blob, ffi.typeof(value.ctype), [value.value], f"{target}.{key}", inner)
        elif member.type.kind == "struct":
            _walk(blob, member.type, value, f"{target}.{key}", inner)
        elif member.type.kind == "array" and member.type.item.kind == "struct":
            for i, item in enumerate(value):
                _walk(blob, member.type.item, item, f"{target}.{key}[{i}]", f"{inner}_{i}")
        elif member.type.kind == "pointer" and has_pointers(member.type.item):
            items = [value] if isinstance(value, dict) else value
            _copy(blob, member.type.item, items, f"{target}.{key}", inner)
        else:
            plain = value.name if isinstance(value, Symbol) else np.asarray(value).tolist()
            blob.shape.append((inner, plain))


def _copy(blob: Blob, ctype: Any, items: list[dict[str, Any]], pointer: str, name: str) -> None:
    """Move the structs that `pointer` points to into RAM, where they can be changed."""
    if not items:
        return
    blob.copies.append(declared(ctype, f"{name}[{len(items)}]"))
    blob.copy_words += (len(items) * device_size(ctype) + 3) // 4
    for i in range(len(items)):
        blob.statements.append(f"own->{name}[{i}] = ((const {declared(ctype)} *){pointer})[{i}]")
    blob.statements.append(f"{pointer} = own->{name}")
    for i, item in enumerate(items):
        inner = (
            f"{name.removesuffix('s')}_{i}" if name.endswith("layers") or len(items) > 1 else name
        )
        _walk(blob, ctype, item, f"own->{name}[{i}]", inner.removesuffix("_parameters"))


def _add_part(blob: Blob, ctype: Any, value: Any, target: str, name: str) -> None:
    if ctype.kind == "primitive":
        stored, content = ctype, ffi.new(ffi.getctype(ctype, "*"), value)
    else:
        items = value.ravel().tolist() if isinstance(value, np.ndarray) else list(value)
        stored = ffi.typeof(ffi.getctype(ctype.item, f"[{len(items)}]"))
        content = ffi.new(stored, items)
    part = Part(declared(stored, name), bytes(ffi.buffer(content)), ffi.alignof(stored))
    blob.parts.append(part)
    blob.shape.append(part.declaration)
    if ctype.kind == "array":
        loop = f"for (int i = 0; i < {stored.length}; i++)"
        blob.statements.append(f"{loop} {target}[i] = in->{name}[i]")
    else:
        blob.statements.append(f"{target} = in->{name}")
