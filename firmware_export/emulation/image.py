"""A linked image: its segments, its symbols, and what the library takes of flash and RAM."""

import io
import re
from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from edge_ecg.errors import require
from firmware_export.emulation.origins import Origin, read_spans
from firmware_export.emulation.target import Target

#: Stands for the source file of what the compiler adds: division, memcpy, outlined code.
HELPERS = "compiler helpers"
_FLASH_SECTIONS = (".text", ".rodata")


class Symbol(NamedTuple):
    name: str
    address: int
    size: int
    is_function: bool
    is_harness: bool


class Segment(NamedTuple):
    address: int
    load_address: int
    size: int
    content: bytes
    writable: bool
    executable: bool


@dataclass(frozen=True)
class Image:
    target: Target
    file: Path  #: ELF

    @cached_property
    def elf(self) -> Any:
        elftools = require("elftools.elf.elffile", "emulation")
        return elftools.ELFFile(io.BytesIO(self.file.read_bytes()))

    @cached_property
    def segments(self) -> list[Segment]:
        return [
            Segment(
                address=segment["p_vaddr"],
                load_address=segment["p_paddr"],
                size=segment["p_memsz"],
                content=segment.data(),
                writable=bool(segment["p_flags"] & 2),
                executable=bool(segment["p_flags"] & 1),
            )
            for segment in self.elf.iter_segments("PT_LOAD")
            if segment["p_memsz"]
        ]

    @cached_property
    def _table(self) -> list[Any]:
        return list(self.elf.get_section_by_name(".symtab").iter_symbols())

    def address(self, name: str) -> int:
        """Of a symbol of the linker script."""
        return int(next(symbol["st_value"] for symbol in self._table if symbol.name == name))

    def size_of(self, name: str) -> int:
        """The bytes of a variable; 0 if there is none of that name."""
        return max((int(s["st_size"]) for s in self._table if s.name == name), default=0)

    @cached_property
    def symbols(self) -> list[Symbol]:
        """The functions and constants in flash, in order of address, one name for each."""
        sections = {i: section.name for i, section in enumerate(self.elf.iter_sections())}
        found: dict[int, Symbol] = {}
        for symbol in self._table:
            kind, section = symbol["st_info"]["type"], sections.get(symbol["st_shndx"])
            if kind in ("STT_FUNC", "STT_OBJECT") and section in (".harness", *_FLASH_SECTIONS):
                is_function, size = kind == "STT_FUNC", symbol["st_size"]
                at = symbol["st_value"] & ~int(is_function)  # Thumb sets the lowest bit
                if at not in found or size > found[at].size:
                    found[at] = Symbol(symbol.name, at, size, is_function, section == ".harness")
        return [found[address] for address in sorted(found)]

    @cached_property
    def code_start(self) -> int:
        return int(self.elf.get_section_by_name(".harness")["sh_addr"])

    @cached_property
    def code_halfwords(self) -> int:
        """From `code_start` to the end of the library's code."""
        end = max(segment.address + segment.size for segment in self.segments if segment.executable)
        return (end - self.code_start + 1) // 2

    @cached_property
    def origins(self) -> list[tuple[slice, Origin]]:
        """Halfwords of the library's code, and their function. Later entries override earlier."""
        functions = [s for s in self.symbols if s.is_function and not s.is_harness]
        spans = [(s.address, s.address + s.size, Origin(s.name, HELPERS)) for s in functions]
        for start, end, origin in read_spans(self.elf, {s.address for s in functions}):
            if origin.source.endswith(".c") and origin.source != "memory.c":
                spans.append((start, end, origin))
        base = self.code_start
        return [(slice((a - base) // 2, (b - base) // 2), origin) for a, b, origin in spans]

    def by_function(self, amounts: NDArray) -> Counter[str]:
        """Sum an amount for each halfword over the library's source functions, inlined or not."""
        owners = np.zeros(self.code_halfwords, np.intp)
        for i, (halfwords, _) in enumerate(self.origins):
            owners[halfwords] = i + 1
        sums = np.bincount(owners, amounts, len(self.origins) + 1)[1:]
        totals: Counter[str] = Counter()
        for (_, origin), total in zip(self.origins, sums, strict=True):
            totals[re.sub(r"^OUTLINED_.*", "(outlined code)", origin.function)] += int(total)
        return +totals

    def function_at(self, address: int) -> str:
        """The name of the function that holds an address, for messages."""
        names = [s.name for s in self.symbols if s.address <= address < s.address + s.size]
        return names[0] if names else f"the code at {address:#x}"

    @property
    def flash_bytes(self) -> int:
        """Code, constants and initial data of the library and of the helpers that it needs."""
        sections = [self.elf.get_section_by_name(name) for name in _FLASH_SECTIONS]
        return sum(section["sh_size"] for section in sections if section) + self._data_bytes

    @property
    def static_bytes(self) -> int:
        """RAM that the library keeps for itself, outside the caller's state."""
        zeroed = self.address("board_library_end") - self.address("board_library_bss")
        return self._data_bytes + zeroed

    @property
    def _data_bytes(self) -> int:
        return self.address("board_library_data_end") - self.address("board_library_data")

    def flash_by_symbol(self) -> dict[str, int]:
        """Bytes of each of the library's functions and constants, largest first."""
        sizes = self.by_function(np.full(self.code_halfwords, 2))
        for symbol in self.symbols:
            if not symbol.is_function and not symbol.is_harness:
                sizes[symbol.name] += symbol.size
        sizes["(padding and strings)"] = self.flash_bytes - sizes.total()
        return dict(sizes.most_common())
