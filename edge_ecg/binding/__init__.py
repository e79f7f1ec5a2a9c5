"""Turns plain Python descriptions into C structures, and C structures into NumPy arrays.

A description mirrors a C initializer: a dict for a struct, a sequence for an array or for what
a pointer points to, a `Symbol` for a function, a `Typed` for the target of a `void *`, and None
for a null pointer. The host allocates it (`allocate`) and the exporter prints it, so both run the
same constants.
"""

from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from edge_ecg.binding._native import ffi, lib

__all__ = ["Symbol", "Typed", "allocate", "dtype_of", "ffi", "lib"]


@dataclass(frozen=True)
class Symbol:
    """A function of the core. It is defined in the source file of the same name."""

    name: str


@dataclass(frozen=True)
class Typed:
    """A struct behind a `void *`."""

    ctype: str
    value: dict[str, Any]


def allocate(ctype: str, description: dict[str, Any]) -> tuple[Any, list[Any]]:
    """A pointer to the described struct, and the memory that must be kept while it is used."""
    kept: list[Any] = []
    return _initializer(ffi.typeof(f"{ctype} *"), description, kept), kept


def _initializer(ctype: Any, value: Any, kept: list[Any]) -> Any:
    if isinstance(value, Symbol):
        return ffi.addressof(lib, value.name)
    if isinstance(value, Typed):
        return _initializer(ffi.typeof(f"{value.ctype} *"), value.value, kept)
    if isinstance(value, np.ndarray):
        value = value.ravel().tolist()
    if ctype.kind == "struct":
        fields = dict(ctype.fields)
        return {name: _initializer(fields[name].type, v, kept) for name, v in value.items()}
    if ctype.kind == "primitive":
        return value
    if value is None:
        return ffi.NULL
    items = [value] if isinstance(value, dict) else value
    if isinstance(value, str):
        items = value.encode("ascii")
    elif ctype.item.kind != "primitive":
        items = [_initializer(ctype.item, item, kept) for item in items]
    if ctype.kind == "array":
        return items
    kept.append(ffi.new(ffi.getctype(ctype.item, "[]"), items))
    return kept[-1]


@cache
def dtype_of(ctype: str) -> np.dtype:
    """The NumPy type with the layout of a C integer, or an array or struct of them."""
    described = ffi.typeof(ctype)
    if described.kind == "array":
        return np.dtype((dtype_of(described.item.cname), (described.length,)))
    if described.kind == "struct":
        return np.dtype(
            {
                "names": [name for name, _ in described.fields],
                "formats": [dtype_of(field.type.cname) for _, field in described.fields],
                "offsets": [field.offset for _, field in described.fields],
                "itemsize": ffi.sizeof(described),
            }
        )
    return np.dtype({"char": "S1", "_Bool": "?"}.get(described.cname, described.cname[:-2]))
