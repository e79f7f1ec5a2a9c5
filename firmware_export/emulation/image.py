"""A linked image: its segments, its symbols, and what the library takes of flash and RAM."""

import io
from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from edge_ecg.errors import require
from firmware_export.emulation.target import Target

#: Stands for the source file of what the compiler linked: division, memcpy and the like.
HELPERS = "compiler helpers"
_FLASH_SECTIONS = (".text", ".rodata")


class Symbol(NamedTuple):
    name: str
    address: int
    size: int
    is_function: bool
    source: str  #: the library's file, `HELPERS`, or "" for the harness


class Segment(NamedTuple):
    address: int
    load_address: int
    size: int
    content: bytes
    writable: bool
    executable: bool


def _read_elf(file: Path) -> Any:
    return require("elftools.elf.elffile", "emulation").ELFFile(io.BytesIO(file.read_bytes()))


@dataclass(frozen=True)
class Image:
    target: Target
    file: Path  #: ELF
    objects: dict[str, Path]  #: of the library, by the name of their source

    @cached_property
    def elf(self) -> Any:
        return _read_elf(self.file)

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

    @cached_property
    def symbols(self) -> list[Symbol]:
        """The functions and constants in flash, in order of address, one name for each."""
        exported = {
            symbol.name: source
            for source, file in self.objects.items()
            for symbol in _read_elf(file).get_section_by_name(".symtab").iter_symbols()
            if symbol["st_info"]["bind"] != "STB_LOCAL" and symbol["st_shndx"] != "SHN_UNDEF"
        }
        sections = {i: section.name for i, section in enumerate(self.elf.iter_sections())}
        found: dict[int, Symbol] = {}
        source = ""
        for symbol in self._table:
            kind, section = symbol["st_info"]["type"], sections.get(symbol["st_shndx"])
            if kind == "STT_FILE":
                source = Path(symbol.name).name
            if kind not in ("STT_FUNC", "STT_OBJECT"):
                continue
            if section == ".harness":
                owner = ""
            elif section not in _FLASH_SECTIONS:
                continue
            elif symbol["st_info"]["bind"] == "STB_LOCAL" and source in self.objects:
                owner = source
            else:
                owner = exported.get(symbol.name, HELPERS)
            is_function = kind == "STT_FUNC"
            address = symbol["st_value"] & ~int(is_function)  # Thumb sets the lowest bit
            if address not in found or symbol["st_size"] > found[address].size:
                found[address] = Symbol(symbol.name, address, symbol["st_size"], is_function, owner)
        return [found[address] for address in sorted(found)]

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
        sizes: Counter[str] = Counter()
        for symbol in self.symbols:
            if symbol.source:
                sizes[symbol.name] += symbol.size
        sizes["(padding and strings)"] = self.flash_bytes - sizes.total()
        return dict(sizes.most_common())
