"""Runs an image on Unicorn, a processor without peripherals, and counts every instruction."""

import ctypes
import importlib
import io
import sys
import threading
import time
from collections import Counter
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from edge_ecg.errors import InputError, require
from firmware_export.emulation.build import UNICORN_PORT
from firmware_export.emulation.image import Image
from firmware_export.emulation.run import Grouping, Run, check_status, failure, hung
from firmware_export.emulation.target import zig_program
from firmware_export.emulation.toolchain import make

_PAGE = 0x1000
_ADDRESS, _READ, _WRITE, _EXIT = 0, 4, 8, 12  # the port's registers
# architecture: Unicorn's name for it, its mode, the start of its CPU names, `enum encoding`
_ARCHITECTURES = {
    "thumb": ("ARM", "THUMB", "ARM", 1),
    "arm": ("ARM", "ARM", "ARM", 0),
    "aarch64": ("ARM64", "ARM", "ARM64", 0),
    "riscv32": ("RISCV", "RISCV32", "RISCV32", 2),
}
_ARRAYS = ("code", "groups", "known", "by_block", "by_group", "clock")


class _Counter(ctypes.Structure):
    _fields_ = (
        ("base", ctypes.c_uint64),
        ("halfwords", ctypes.c_uint64),
        *((name, ctypes.c_void_p) for name in _ARRAYS),
        ("encoding", ctypes.c_uint32),
        ("group", ctypes.c_uint32),
    )


@cache
def _counter_library() -> ctypes.CDLL:
    bare = ["-nostdlib", "-rtlib=none"] if sys.platform == "linux" else []
    command = [zig_program(), "cc", "-mcpu=baseline", "-O2", "-shared", "-fPIC", *bare]
    source = Path(__file__).with_name("counter.c")
    return ctypes.CDLL(str(make("counter.so", [*command, "-fno-stack-protector", source])))


class _Profile:
    """The memory of `counter.c`."""

    def __init__(self, image: Image, grouping: Grouping, encoding: int) -> None:
        segments = [segment for segment in image.segments if segment.executable]
        self.base = min(segment.address for segment in segments)
        halfwords = (max(s.address + s.size for s in segments) - self.base + 1) // 2
        self.code = np.zeros(2 * halfwords, np.uint8)
        for segment in segments:
            at = segment.address - self.base
            self.code[at : at + len(segment.content)] = np.frombuffer(segment.content, np.uint8)
        self.functions = [symbol for symbol in image.symbols if symbol.is_function]
        self.starts = [(symbol.address - self.base) // 2 for symbol in self.functions]
        named = [grouping(symbol) if symbol.source else "" for symbol in self.functions]
        self.names = list(dict.fromkeys([None, "", *named]))
        self.groups = np.ones(halfwords, np.uint8)
        for start, name in zip(self.starts, named, strict=True):
            self.groups[start:] = self.names.index(name)
        self.known = np.zeros(halfwords, np.uint32)
        self.by_block = np.zeros(halfwords, np.uint64)
        self.by_group = np.zeros(len(self.names), np.uint64)
        self.clock = np.zeros(_PAGE, np.uint8)
        pointers = [getattr(self, name).ctypes.data for name in _ARRAYS]
        self.counter = _Counter(self.base, halfwords, *pointers, encoding, 1)

    def by_function(self) -> dict[str, int]:
        totals: Counter[str] = Counter()
        counts = np.add.reduceat(self.by_block, self.starts).tolist()
        for symbol, count in zip(self.functions, counts, strict=True):
            if symbol.source and count:
                totals[symbol.name] += count
        return dict(totals.most_common())

    def by_name(self) -> dict[str, int]:
        counts = zip(self.names, self.by_group.tolist(), strict=True)
        return dict(Counter({name: n for name, n in counts if name and n}).most_common())


class _Port:
    """The other side of `boards/common/unicorn.c`."""

    def __init__(self, data: bytes) -> None:
        self.input = io.BytesIO(data)
        self.output = bytearray()
        self.status: int | None = None
        self.last_output = time.monotonic()
        self._address = self._delivered = 0

    def load(self, *_: Any) -> int:
        return self._delivered

    def store(self, engine: Any, register: int, _size: int, value: int, _user: None) -> None:
        if register == _ADDRESS:
            self._address = value
        elif register == _READ:
            chunk = self.input.read(value)
            engine.mem_write(self._address, chunk)
            self._delivered = len(chunk)
        elif register == _WRITE:
            self.output += engine.mem_read(self._address, value)
            self.last_output = time.monotonic()
        elif register == _EXIT:
            self.status = value
            engine.emu_stop()


def run_on_unicorn(image: Image, data: bytes, timeout_s: float, grouping: Grouping) -> Run:
    unicorn = require("unicorn", "emulation")
    board = image.target.board
    assert board.unicorn
    family, mode, cpus, encoding = _ARCHITECTURES[board.unicorn.architecture]
    constants = importlib.import_module(f"unicorn.{family.lower()}_const")
    cpu = getattr(constants, f"UC_CPU_{cpus}_{board.unicorn.cpu.upper()}", None)
    if cpu is None:
        raise InputError(
            f"Unicorn has no {board.unicorn.architecture} CPU '{board.unicorn.cpu}'. Correct the "
            f"[unicorn] table of the board {board.name}, or remove it."
        )
    engine = unicorn.Uc(getattr(unicorn, f"UC_ARCH_{family}"), getattr(unicorn, f"UC_MODE_{mode}"))
    engine.ctl_set_cpu_model(cpu)
    if board.unicorn.architecture == "arm":  # as Linux does, switch the vector unit on
        engine.reg_write(constants.UC_ARM_REG_C1_C0_2, 0xF << 20)
        engine.reg_write(constants.UC_ARM_REG_FPEXC, 1 << 30)
    _load(unicorn, engine, image)

    port, profile = _Port(data), _Profile(image, grouping, encoding)
    engine.mmio_map(UNICORN_PORT, _PAGE, port.load, None, port.store, None)
    engine.mem_map_ptr(UNICORN_PORT + _PAGE, _PAGE, unicorn.UC_PROT_READ, profile.clock.ctypes.data)
    _add_native_hook(unicorn, engine, profile.counter)

    errors: list[Exception] = []
    timed_out = not _emulate(engine, image.elf["e_entry"], port, timeout_s, errors)
    if timed_out or errors or port.status is None:
        counter = engine.reg_read(getattr(constants, f"UC_{family}_REG_PC"))
        where = f" in {image.function_at(counter)}"
        if timed_out:
            raise hung(image, timeout_s, where)
        raise failure(image, f"crashed{where}: {errors[0] if errors else 'the processor halted'}")
    check_status(image, port.status)
    return Run(bytes(port.output), profile.by_function(), profile.by_name())


def _load(unicorn: Any, engine: Any, image: Image) -> None:
    """Map only the pages that the image uses, so that a stray access faults."""
    pages: dict[int, int] = {}
    for segment in image.segments:
        access = unicorn.UC_PROT_READ | segment.writable * unicorn.UC_PROT_WRITE
        access |= segment.executable * unicorn.UC_PROT_EXEC
        for start, size, allowed in (
            (segment.address, segment.size, access),
            (segment.load_address, len(segment.content), unicorn.UC_PROT_READ),
        ):
            for page in range(start // _PAGE, -(-(start + size) // _PAGE) if size else 0):
                pages[page] = pages.get(page, 0) | allowed
    while pages:
        first = end = min(pages)
        access = pages[first]
        while pages.get(end) == access:
            del pages[end]
            end += 1
        engine.mem_map(first * _PAGE, (end - first) * _PAGE, access)
    for segment in image.segments:
        if segment.content:
            loaded = segment.address if image.target.board.linux else segment.load_address
            engine.mem_write(loaded, segment.content)


def _add_native_hook(unicorn: Any, engine: Any, counter: _Counter) -> None:
    """`Uc.hook_add` takes only Python functions, so this calls the C interface under it."""
    library = importlib.import_module(unicorn.Uc.__module__).uclib
    hook = ctypes.cast(_counter_library().count_block, ctypes.c_void_p)
    handle = ctypes.c_size_t()
    status = library.uc_hook_add(
        engine._uch, ctypes.byref(handle), unicorn.UC_HOOK_BLOCK, hook, ctypes.byref(counter), 1, 0
    )
    if status != unicorn.UC_ERR_OK:
        raise unicorn.UcError(status)


def _emulate(
    engine: Any, entry: int, port: _Port, timeout_s: float, errors: list[Exception]
) -> bool:
    """Run in a thread, so that a time-out or Ctrl-C can stop it. False if it timed out."""
    ended = threading.Event()

    def work() -> None:
        try:
            engine.emu_start(entry, UNICORN_PORT)
        except Exception as error:
            errors.append(error)
        finally:
            ended.set()

    port.last_output = time.monotonic()
    threading.Thread(target=work, daemon=True).start()
    try:
        while not ended.wait(0.1):
            if time.monotonic() - port.last_output > timeout_s:
                return False
        return True
    finally:
        while not ended.is_set():
            engine.emu_stop()
            ended.wait(0.1)
