"""Prints a description (see `edge_ecg.binding`) as C constants with designated initializers.

The C types come from the binding, so a new field of the core needs no change here.
"""

import textwrap
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edge_ecg.binding import Symbol, Typed, ffi
from firmware_export.generation.text import escaped

_WIDTH = 100
_INDENT = "    "
_SMALLEST_POINTER_BYTES = 4


@dataclass
class Constants:
    """Definitions in C, and what they need and hold."""

    definitions: list[str] = field(default_factory=list)
    functions: set[str] = field(default_factory=set)  #: named by a `Symbol`
    types: set[str] = field(default_factory=set)  #: of the structs
    #: The arrays that hold no pointers, by C expression, with a row of bytes for each element.
    tables: dict[str, NDArray[np.uint8]] = field(default_factory=dict)
    size_bytes: int = 0  #: of all definitions, on a 32-bit core

    @property
    def text(self) -> str:
        return "\n\n".join(self.definitions) + "\n"


def print_constants(ctype: str, name: str, description: dict[str, Any]) -> Constants:
    """Define `const CTYPE NAME`, after a static object for each thing that it points to."""
    printer = _Printer()
    struct = ffi.typeof(ctype)
    body = printer.value(struct, description, "", name, "")
    printer.constants.definitions.append(f"const {ctype} {name} = {body};")
    printer.constants.size_bytes += device_size(struct)
    return printer.constants


def device_size(ctype: Any) -> int:
    """`sizeof` with 32-bit pointers."""
    return _layout(ctype)[0]


def _layout(ctype: Any) -> tuple[int, int]:
    """Size and alignment."""
    if ctype.kind == "array":
        size, alignment = _layout(ctype.item)
        return size * ctype.length, alignment
    if ctype.kind == "struct":
        size, alignment = 0, 1
        for _, member in ctype.fields:
            member_size, member_alignment = _layout(member.type)
            size += -size % member_alignment + member_size
            alignment = max(alignment, member_alignment)
        return size + -size % alignment, alignment
    size = _SMALLEST_POINTER_BYTES if has_pointers(ctype) else ffi.sizeof(ctype)
    return size, size


def has_pointers(ctype: Any) -> bool:
    if ctype.kind == "struct":
        return any(has_pointers(member.type) for _, member in ctype.fields)
    if ctype.kind == "array":
        return has_pointers(ctype.item)
    return ctype.kind in ("pointer", "function")


def declared(ctype: Any, name: str = "") -> str:
    """Every struct of the core has a typedef of its own name."""
    return str(ffi.getctype(ctype, name)).removeprefix("struct ")


def _element_bytes(array: Any, values: Any) -> NDArray[np.uint8]:
    items = np.ravel(values).tolist() if isinstance(values, np.ndarray) else values
    content = bytes(ffi.buffer(ffi.new(array, items)))
    return np.frombuffer(content, np.uint8).reshape(array.length, -1)


def _number(ctype: Any, value: Any) -> str:
    if ctype.cname == "_Bool":
        return "true" if value else "false"
    if ctype.cname == "char":
        return f"'{escaped(value.decode() if isinstance(value, bytes) else value)}'"
    number = int(ffi.new(ffi.getctype(ctype, "*"), value)[0])  # refuses what does not fit
    return {-(2**31): "INT32_MIN", 2**31 - 1: "INT32_MAX"}.get(number, str(number))


def _braces(items: list[str], indent: str, *, fill: bool, taken: int) -> str:
    """On the current line, of which `taken` columns are used, or else as an indented block."""
    line = ", ".join(items)
    if "\n" not in line and taken + len(line) + 3 <= _WIDTH:
        return "{" + line + "}"
    inner = indent + _INDENT
    lines = textwrap.wrap(line + ",", _WIDTH - len(inner)) if fill else [i + "," for i in items]
    return "{\n" + "".join(f"{inner}{text}\n" for text in lines) + indent + "}"


class _Printer:
    """In these methods `name` suggests identifiers, and `path` is the value's C expression."""

    def __init__(self) -> None:
        self.constants = Constants()
        self._names: dict[tuple[str, str], str] = {}

    def value(self, ctype: Any, value: Any, name: str, path: str, indent: str) -> str:
        if isinstance(value, Symbol):
            self.constants.functions.add(value.name)
            return value.name
        if isinstance(value, Typed):
            return "&" + self._object(ffi.typeof(value.ctype), value.value, name)
        if isinstance(value, np.ndarray):
            value = value.ravel().tolist()
        if ctype.kind == "struct":
            return self._struct(ctype, value, name, path, indent)
        if ctype.kind in ("primitive", "enum"):
            return _number(ctype, value)
        if isinstance(value, str):
            return f'"{escaped(value)}"'
        if ctype.kind == "array":
            return self._array(ctype, value, name, path, indent)
        if isinstance(value, dict):
            return "&" + self._object(ctype.item, value, name)
        if value is None or len(value) == 0:
            return "NULL"
        return self._object(ffi.typeof(ffi.getctype(ctype.item, f"[{len(value)}]")), value, name)

    def _struct(self, ctype: Any, value: dict[str, Any], name: str, path: str, indent: str) -> str:
        self.constants.types.add(declared(ctype))
        members = dict(ctype.fields)
        items = []
        for key in sorted(value, key=list(members).index):
            member, member_path = members[key].type, path and f"{path}.{key}"
            inner = name if isinstance(value[key], Typed) and name else f"{name}_{key}".lstrip("_")
            text = self.value(member, value[key], inner, member_path, indent + _INDENT)
            items.append(f".{key} = {text}")
            if member.kind == "array" and path and not has_pointers(member):
                self.constants.tables[member_path] = _element_bytes(member, value[key])
        return _braces(items or ["0"], indent, fill=False, taken=self._taken(name, indent))

    def _array(self, ctype: Any, values: Any, name: str, path: str, indent: str) -> str:
        item, inner = ctype.item, indent + _INDENT
        if item.kind == "struct" and not has_pointers(item):
            return self._rows(item, values, indent)
        items = [
            self.value(item, value, f"{name.removesuffix('s')}_{i}", path and f"{path}[{i}]", inner)
            for i, value in enumerate(values)
        ]
        return _braces(
            items, indent, fill=item.kind == "primitive", taken=self._taken(name, indent)
        )

    def _rows(self, struct: Any, values: list[dict[str, Any]], indent: str) -> str:
        """A table of small structs, one a line under the members' names."""
        self.constants.types.add(declared(struct))
        inner = indent + _INDENT
        lines = [f"/* {', '.join(key for key, _ in struct.fields)} */"]
        for row in values:
            cells = [
                self.value(member.type, row[key], key, "", inner)
                if key in row
                else ("0" if member.type.kind == "primitive" else "{0}")
                for key, member in struct.fields
            ]
            lines.append(_braces(cells, inner, fill=False, taken=len(inner)) + ",")
        return "{\n" + "".join(f"{inner}{line}\n" for line in lines) + indent + "}"

    @staticmethod
    def _taken(name: str, indent: str) -> int:
        """A generous guess at what precedes an initializer on its line."""
        return len(indent) + 18 if indent else len(name) + 40

    def _object(self, ctype: Any, value: Any, name: str) -> str:
        """Define a static object, unless an equal one exists, and return its name."""
        while name in self._names.values():
            name += "_"
        plain = not has_pointers(ctype)
        body = self.value(ctype, value, name, "" if plain else name, "")
        key = (ctype.cname, body if plain else name)
        if key not in self._names:
            self._names[key] = name
            self.constants.definitions.append(f"static const {declared(ctype, name)} = {body};")
            self.constants.size_bytes += device_size(ctype)
            if plain and ctype.kind == "array":
                self.constants.tables[name] = _element_bytes(ctype, value)
        return self._names[key]
