"""Which compiler and emulator to use for a board, and whether this machine has them."""

import importlib.util
import shutil
from dataclasses import dataclass
from pathlib import Path

from edge_ecg.errors import InputError
from firmware_export.board import BOARD_FILE, Board, load_board

#: In order of preference. The first of each comes from PyPI.
COMPILERS = ("zig", "gcc")
EMULATORS = ("unicorn", "qemu")
_INSTALL_EXTRA = "pip install '.[emulation]'"


@dataclass(frozen=True)
class Target:
    board: Board
    compiler: str
    emulator: str

    def compiler_command(self) -> list[str]:
        """The C compiler, with the flags that select the board's processor."""
        zig, gcc = self.board.zig, self.board.gcc
        if self.compiler == "zig" and zig:
            return [zig_program(), "cc", "-target", zig.target, *zig.flags]
        assert gcc
        return [shutil.which(f"{gcc.prefix}gcc") or f"{gcc.prefix}gcc", *gcc.flags]


def zig_program() -> str:
    """The compiler in the `ziglang` package, or an empty string."""
    package = importlib.util.find_spec("ziglang")
    folder = package and package.origin and Path(package.origin).parent
    return (folder and shutil.which("zig", path=folder)) or ""


def how_to_install(board: Board, tool: str) -> str | None:
    """The command that brings one of the board's compilers or emulators; None if it is here."""
    if tool == "zig":
        return None if zig_program() else _INSTALL_EXTRA
    if tool == "unicorn":
        # zig compiles the instruction counter.
        return None if importlib.util.find_spec("unicorn") and zig_program() else _INSTALL_EXTRA
    if tool == "gcc":
        assert board.gcc
        program, package = f"{board.gcc.prefix}gcc", board.gcc.package
    else:
        assert board.qemu
        program, package = board.qemu.program, board.qemu.package
    if shutil.which(program):
        return None
    return f"sudo apt install {package}" if package else f"put {program} on the PATH"


def choose_compiler(board: Board, wanted: str | None = None, prefer: str = "zig") -> str:
    """`wanted`, or a compiler of the board's that is installed."""
    return _choose(board, [wanted] if wanted else [prefer, *COMPILERS])


def choose_target(
    board: str | Path | Board, compiler: str | None = None, emulator: str | None = None
) -> Target:
    """By default zig and Unicorn where they can run the core, else GCC and QEMU."""
    board = load_board(board)
    emulator = _choose(board, [emulator] if emulator else list(EMULATORS))
    prefer = "gcc" if emulator == "qemu" else "zig"
    return Target(board, choose_compiler(board, compiler, prefer), emulator)


def _choose(board: Board, tools: list[str]) -> str:
    described = [tool for tool in tools if getattr(board, tool)]
    if not described:
        others = [tool for tool in (*COMPILERS, *EMULATORS) if getattr(board, tool)]
        raise InputError(
            f"The board {board.name} cannot use {' or '.join(dict.fromkeys(tools))}: its "
            f"{BOARD_FILE} describes only {', '.join(others) or 'the memory'}."
        )
    for tool in described:
        if how_to_install(board, tool) is None:
            return tool
    raise InputError(
        f"The board {board.name} needs {described[0]}, which is not installed. "
        f"To get it: {how_to_install(board, described[0])}"
    )
