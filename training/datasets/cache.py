"""What was measured of a record is kept under its content and the code that measured it."""

import hashlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar

import joblib

from edge_ecg.files import cache_folder

Value = TypeVar("Value")
_MOST_BYTES = 2 << 30


def remembered(work: Callable[[], Value], inputs: Any, code: tuple[ModuleType, ...]) -> Value:
    """The result of `work`, which depends only on `inputs` and on those modules and packages."""
    value: Value = _memory().cache(_run, ignore=["work"])(work, inputs, _digest(code))
    return value


def trim() -> None:
    """Drop the entries that were used longest ago, down to a bounded size."""
    _memory().reduce_size(_MOST_BYTES)


def _run(work: Callable[[], Value], inputs: Any, digest: str) -> Value:
    return work()


def _memory() -> joblib.Memory:
    return joblib.Memory(cache_folder("examples"), verbose=0)


@cache
def _digest(code: tuple[ModuleType, ...]) -> str:
    files = []
    for file in (Path(str(module.__file__)) for module in code):
        package = file.parent.rglob("*") if file.name == "__init__.py" else [file]
        files += sorted(one for one in package if one.suffix in (".py", ".so", ".pyd"))
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()
