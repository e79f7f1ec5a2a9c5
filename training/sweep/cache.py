"""Finished work, kept as JSON under a hash of all that it came from, so that a sweep resumes."""

from importlib import metadata
from pathlib import Path
from typing import Any

import msgspec

from edge_ecg.cache import digest
from edge_ecg.files import write_atomically


class _Entry(msgspec.Struct):
    key: str
    value: msgspec.Raw


def key_of(*inputs: Any) -> str:
    """Of structs, plain data and bytes, and of this version of edge-ecg."""
    return digest(msgspec.json.encode([metadata.version("edge-ecg"), inputs], enc_hook=str))


def store(file: Path, key: str, value: Any) -> None:
    write_atomically(file, msgspec.json.encode({"key": key, "value": value}))


def recall(file: Path, key: str, kind: Any) -> Any:
    """What was kept under this key; None if the file is missing, damaged or of other inputs."""
    try:
        kept = msgspec.json.decode(file.read_bytes(), type=_Entry)
        return msgspec.json.decode(kept.value, type=kind) if kept.key == key else None
    except (FileNotFoundError, msgspec.MsgspecError, UnicodeDecodeError):
        return None
