"""The parts that a recipe recombines. Each kind is one module in its part's folder."""

import functools
import importlib
import operator
import pkgutil
from typing import Annotated, Any

from msgspec import Meta, Struct

Count = Annotated[int, Meta(ge=1, le=1_000_000)]
Width = Annotated[int, Meta(ge=1, le=4096)]
Share = Annotated[float, Meta(ge=0, le=1)]
Dropout = Annotated[float, Meta(ge=0, lt=1)]


class Table(Struct, frozen=True, forbid_unknown_fields=True):
    """A table of a recipe."""


class Part(Table, frozen=True, tag_field="kind"):
    """A table whose `kind` chooses the class that reads it."""

    @property
    def kind(self) -> str:
        return str(self.__struct_config__.tag)


def kinds_in(package: str) -> dict[str, type[Part]]:
    """The parts that a package's modules define, by kind."""
    found = {}
    for entry in pkgutil.iter_modules(importlib.import_module(package).__path__):
        module = importlib.import_module(f"{package}.{entry.name}")
        for value in vars(module).values():
            is_part = isinstance(value, type) and issubclass(value, Part)
            if is_part and value.__module__ == module.__name__:
                found[str(value.__struct_config__.tag)] = value
    return found


def any_kind_in(package: str) -> Any:
    """The union of a package's parts, as a field's type."""
    return functools.reduce(operator.or_, kinds_in(package).values())
