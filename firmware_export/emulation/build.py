"""Compiles and links a complete image: start-up code, I/O, a harness and the library."""

import os
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from edge_ecg.files import cache_folder, write_atomically
from firmware_export import flags
from firmware_export.board import COMMON
from firmware_export.emulation.image import Image
from firmware_export.emulation.target import Target
from firmware_export.emulation.toolchain import BuildError, digest, forget_old_builds, make

#: Where `boards/common/unicorn.c` finds the emulator.
UNICORN_PORT = 0x60000000
#: The rate of a timer that ticks once an instruction. See `boards/common/start.c`.
_INSTRUCTION_HZ = 3_906_250
# There is no C library, so nothing may lean on one.
_BARE = ("-fno-stack-protector", "-fno-unwind-tables", "-fno-asynchronous-unwind-tables")
_HARNESS_FLAGS = (*flags.COMMON_FLAGS, "-Os", "-fno-builtin", "-ffreestanding")


def build_image(
    target: Target,
    harness: Sequence[Path],
    library: Sequence[Path] = (),
    *,
    include: Sequence[Path] = (),
    extra_flags: Sequence[str] = (),
) -> Image:
    """Only `library` and the compiler's helpers count towards the image's sizes and profile.

    The sources' own folders are searched for headers. `extra_flags` go last, for every source.
    """
    board = target.board
    if target.emulator == "unicorn":
        io, defines = ["unicorn.c"], [f"BOARD_UNICORN={UNICORN_PORT:#x}"]
        tick_hz = _INSTRUCTION_HZ
    else:
        assert board.qemu
        io, defines = list(board.qemu.sources), list(board.qemu.defines)
        tick_hz = board.qemu.tick_hz or 0
    support = [board.file(name) for name in (board.startup, "start.c", *io)]
    support_flags = [f"-D{define}" for define in (*defines, f"BOARD_TICK_HZ={tick_hz}")]
    folders = [*include, *(source.parent for source in (*harness, *library))]
    placed = ["-fno-pic", "-fno-pie"]

    objects = compile_library(target, library, folders, [*placed, *extra_flags])
    others = [
        *_compile(target, support, [board.folder, COMMON], [*placed, *support_flags], True),
        *_compile(target, harness, [*folders, COMMON], [*placed, *extra_flags], True),
    ]
    if target.compiler == "gcc":
        others += _compile(target, [COMMON / "memory.c"], [], [*placed, "-ffreestanding"], False)
    script = "\n".join(board.file(name).read_text() for name in (board.memory, "sections.ld"))
    script_file = cache_folder("firmware").resolve() / f"{digest([script])}.ld"
    write_atomically(script_file, script)
    file = link(target, "image.elf", ["-static", "-T", script_file, *others, *objects])
    forget_old_builds()
    return Image(target, file, dict(zip((path.name for path in library), objects, strict=True)))


def compile_library(
    target: Target, sources: Sequence[Path], include: Sequence[Path], extra_flags: Sequence[str]
) -> list[Path]:
    """An object file for each source, with the flags that exports recommend."""
    return _compile(target, sources, include, extra_flags, False)


def link(target: Target, name: str, arguments: Sequence[str | Path]) -> Path:
    """Link with the compiler's helpers, and no C library."""
    command = [*target.compiler_command(), "-nostdlib", *flags.LINK_FLAGS, *arguments]
    if target.compiler == "gcc":
        return make(name, [*command, "-Wl,--build-id=none", "-lgcc"])
    command += ["-Os", "-g"]  # without -g, zig strips the symbols
    try:
        # zig takes seconds to build its helpers, and many images need none.
        return make(name, [*command, "-rtlib=none", "-Wl,--no-undefined"])
    except BuildError:
        return make(name, [*command, "-rtlib=compiler-rt"])


def _compile(
    target: Target,
    sources: Sequence[Path],
    include: Sequence[Path],
    extra_flags: Sequence[str],
    is_harness: bool,
) -> list[Path]:
    folders = list(dict.fromkeys(folder.resolve() for folder in include))
    headers = digest(file for folder in folders for file in sorted(folder.rglob("*.h")))
    search = [f"-I{folder}" for folder in folders]

    def one(source: Path) -> Path:
        usual = (*flags.COMMON_FLAGS, flags.optimization(source.name))
        command = [*target.compiler_command(), *(_HARNESS_FLAGS if is_harness else usual)]
        command += [*_BARE, "-g0", *extra_flags, "-c"]
        name = f"{source.stem}.harness.o" if is_harness else f"{source.stem}.o"
        return make(name, [*command, source.resolve()], also=headers, unhashed=search)

    with ThreadPoolExecutor(min(os.cpu_count() or 1, 8)) as pool:
        return list(pool.map(one, sources))
