"""Which source function each byte of code came from, after inlining. Read from DWARF."""

from collections.abc import Iterator
from pathlib import PurePath
from typing import Any, NamedTuple

_CODE = ("DW_TAG_subprogram", "DW_TAG_inlined_subroutine")


class Origin(NamedTuple):
    function: str
    source: str  #: the name of its .c file


class Span(NamedTuple):
    start: int
    end: int
    origin: Origin


def read_spans(elf: Any, entries: set[int]) -> Iterator[Span]:
    """The functions that begin at `entries`, each followed by what was inlined into it.

    Small helpers from headers are left as part of their callers.
    """
    if not elf.has_dwarf_info(strict=True):
        return
    reader = _Reader(elf.get_dwarf_info(relocate_dwarf_sections=False))
    for unit in reader.dwarf.iter_CUs():
        for entry in unit.get_top_DIE().iter_children():
            # The linker leaves records of the functions that it dropped.
            if entry.tag in _CODE and any(start in entries for start, _ in reader.ranges(entry)):
                yield from reader.spans(entry)


class _Reader:
    def __init__(self, dwarf: Any) -> None:
        self.dwarf = dwarf
        self._range_lists = dwarf.range_lists()

    def spans(self, entry: Any) -> Iterator[Span]:
        if entry.tag in _CODE and (origin := self._origin(entry)):
            yield from (Span(start, end, origin) for start, end in self.ranges(entry))
        for child in entry.iter_children():
            yield from self.spans(child)

    def ranges(self, entry: Any) -> Iterator[tuple[int, int]]:
        attributes = entry.attributes
        if "DW_AT_high_pc" in attributes:
            low, high = attributes["DW_AT_low_pc"].value & ~1, attributes["DW_AT_high_pc"]
            yield low, high.value + (0 if high.form == "DW_FORM_addr" else low)
        elif "DW_AT_ranges" in attributes:
            low_pc = entry.cu.get_top_DIE().attributes.get("DW_AT_low_pc")
            base, offset = low_pc.value if low_pc else 0, attributes["DW_AT_ranges"].value
            for part in self._range_lists.get_range_list_at_offset(offset, entry.cu):
                if hasattr(part, "base_address"):
                    base = part.base_address
                else:
                    shift = 0 if part.is_absolute else base
                    yield shift + part.begin_offset, shift + part.end_offset

    def _origin(self, entry: Any) -> Origin | None:
        inlined = entry.tag != "DW_TAG_subprogram"
        while "DW_AT_abstract_origin" in entry.attributes:
            entry = entry.get_DIE_from_attribute("DW_AT_abstract_origin")
        name, file = (entry.attributes.get(key) for key in ("DW_AT_name", "DW_AT_decl_file"))
        if name is None or name.value.startswith(b"OUTLINED_"):
            return None
        if inlined and file:
            header = self.dwarf.line_program_for_CU(entry.cu).header
            if header.file_entry[file.value - (header.version < 5)].name.endswith(b".h"):
                return None
        source = entry.cu.get_top_DIE().attributes["DW_AT_name"].value.decode(errors="replace")
        return Origin(name.value.decode(), PurePath(source).name)
