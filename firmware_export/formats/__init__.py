"""Package formats. Each folder here is one: a `FORMAT`, and the templates in its `files/`."""

import importlib
import pkgutil
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from edge_ecg.bundle import Bundle
from edge_ecg.errors import InputError

DEFAULT_FORMAT = "cmake"


@dataclass(frozen=True)
class ForeignNetwork:
    """A network that another runtime runs."""

    description: dict[str, Any]  #: the `ecg_network` that calls it
    values: dict[str, Any]  #: for the format's templates
    flash_bytes: int  #: at least
    ram_bytes: int


@dataclass(frozen=True)
class Format:
    headers: str = "include"  #: the folder of the public header
    sources: str = "src"
    #: Replaces the core's layer tables.
    network: Callable[[Bundle], ForeignNetwork] | None = None


def format_names() -> list[str]:
    return sorted(module.name.replace("_", "-") for module in pkgutil.iter_modules(__path__))


def load_format(name: str) -> tuple[Format, Path]:
    """A format and its folder of templates."""
    if name not in format_names():
        raise InputError(f"There is no format '{name}'. Choose from: {', '.join(format_names())}.")
    module = name.replace("-", "_")
    found: Format = importlib.import_module(f"{__name__}.{module}").FORMAT
    return found, Path(__file__).parent / module / "files"
