"""The instruments themselves, on programs whose answers are known."""

import numpy as np
import pytest

from edge_ecg.errors import CheckError, InputError
from firmware_export.board import load_board, shipped_boards
from firmware_export.emulation import build_image, choose_target, run_image

# Three instructions a turn, of both widths where there are two.
SPIN = r"""
void spin(unsigned long turns)
{
#if defined(__riscv)
    __asm__ volatile("1: xori t0, t1, 99\n addi %0, %0, -1\n bnez %0, 1b" : "+r"(turns) : : "t0");
#elif defined(__aarch64__)
    __asm__ volatile("1: nop\n subs %0, %0, #1\n bne 1b" : "+r"(turns) : : "cc");
#else
    __asm__ volatile(".syntax unified\n 1: bl 2f\n 2: subs %0, #1\n bne 1b"
                     : "+l"(turns) : : "cc", "lr");
#endif
}
"""
LAPS = """
#include "board.h"
void spin(unsigned long turns);
int main(void)
{
    uint32_t turns;
    while (board_read(&turns, 4)) {
        board_lap();
        spin(turns);
        turns = board_lap();
        board_write(&turns, 4);
    }
    return 0;
}
"""
BOARDS = [load_board(name) for name in shipped_boards()]
COUNTING = [(board.name, "unicorn") for board in BOARDS if board.unicorn]
COUNTING += [(board.name, "qemu") for board in BOARDS if not board.linux]
FAILING = [
    ("cortex-m4", "unicorn"),
    ("cortex-m4", "qemu"),
    ("rv32imc", "qemu"),
    ("rpi-armv7", "qemu"),
]


@pytest.fixture
def build(tmp_path, needs):
    def build(board, emulator, harness, library="typedef int nothing;", compiler=None):
        if emulator == "qemu" or compiler == "gcc":
            needs(board)
        (tmp_path / "main.c").write_text(harness)
        (tmp_path / "work.c").write_text(library)
        target = choose_target(board, compiler, emulator)
        return build_image(target, [tmp_path / "main.c"], [tmp_path / "work.c"])

    return build


@pytest.mark.parametrize(("board", "emulator"), COUNTING)
def test_a_known_loop_is_counted_exactly(build, board, emulator):
    turns = np.array([1, 2, 3, 1000, 7, 2_000_000], "<u4")
    run = run_image(build(board, emulator, LAPS, SPIN), turns.tobytes())
    rest = np.frombuffer(run.output, "<u4") - 3 * turns
    assert len(set(rest)) == 1
    assert rest[0] < 12
    if emulator == "unicorn":
        assert 0 < run.by_function["spin"] - 3 * turns.sum() <= 6 * len(turns)
        assert run.by_group == {"work.c": run.by_function["spin"]}


@pytest.mark.parametrize(("board", "emulator"), FAILING)
def test_a_hung_image_times_out(build, board, emulator):
    image = build(board, emulator, 'int main(void) { for (;;) __asm__ volatile("nop"); }')
    with pytest.raises(CheckError, match=rf"{board} hung.*timed out after 0\.5 s"):
        run_image(image, timeout_s=0.5)


@pytest.mark.parametrize(("board", "emulator"), FAILING)
def test_a_crash_and_a_bad_status_are_reported(build, board, emulator):
    with pytest.raises(CheckError, match=f"{board} crashed"):
        run_image(build(board, emulator, "int main(void) { *(volatile int *)0xf0000000 = 1; }"))
    with pytest.raises(CheckError, match="stopped with status 9"):
        run_image(build(board, emulator, "int main(void) { return 9; }"))


@pytest.mark.parametrize("emulator", ["unicorn", "qemu"])
def test_a_stack_overflow_is_a_crash(build, emulator):
    deep = "int main(void) { volatile char a[20000]; for (int i = 20000; i--;) a[i] = 0; }"
    with pytest.raises(CheckError, match="crashed"):
        run_image(build("cortex-m0plus", emulator, deep))


@pytest.mark.parametrize("emulator", ["unicorn", "qemu"])
@pytest.mark.parametrize(
    ("older", "newer"), [("cortex-m0plus", "cortex-m4"), ("rpi-armv6", "rpi-armv7")]
)
def test_an_older_core_refuses_a_newer_instruction(build, emulator, older, newer):
    reverse_bits = """
    int main(void)
    {
    #ifdef __thumb__
        __asm__ volatile(".inst.w 0xfa90f0a0" : : : "r0");
    #else
        __asm__ volatile(".inst 0xe6ff0f30" : : : "r0");
    #endif
        return 0;
    }
    """
    run_image(build(newer, emulator, reverse_bits))
    with pytest.raises(CheckError, match="crashed"):
        run_image(build(older, emulator, reverse_bits))


def test_sizes_are_the_librarys_alone(build):
    main = "int work(int); char mine[999] = {1}; int main(void) { return work(mine[0]); }"
    work = """
        static volatile char filled[%d] = {1};
        static volatile char zeroed[%d];
        const char table[%d] = {1};
        int work(int i) { return table[i] + filled[i] + zeroed[i]; }
    """
    small, large = (
        build("cortex-m4", "unicorn", main, work % n) for n in [(8,) * 3, (48, 208, 1008)]
    )
    assert small.flash_bytes < 80
    assert large.flash_bytes - small.flash_bytes == pytest.approx(1040, abs=8)
    assert large.flash_by_symbol()["table"] == 1008
    assert sum(large.flash_by_symbol().values()) == large.flash_bytes
    assert large.static_bytes - small.static_bytes == 240


def test_compiler_helpers_count_as_flash(build):
    main = "int work(int, int); int main(void) { return work(0, 1); }"
    image = build("cortex-m0plus", "unicorn", main, "int work(int a, int b) { return a / b; }")
    assert sum(size for name, size in image.flash_by_symbol().items() if "div" in name) > 50


@pytest.mark.parametrize("compiler", ["zig", "gcc"])
@pytest.mark.parametrize("emulator", ["unicorn", "qemu"])
@pytest.mark.parametrize("board", ["cortex-m4", "rpi-armv7"])
def test_static_data_starts_as_declared(build, board, emulator, compiler):
    main = """
        volatile char zeroed[40000], set = SET;
        int main(void)
        {
            for (int i = 0; i < 40000; i++) {
                if (zeroed[i]++ != 0) return 1;
            }
            return set != SET;
        }
    """
    for value in "07":  # without and with initialised data
        assert (
            run_image(build(board, emulator, main.replace("SET", value), compiler=compiler)).output
            == b""
        )


def test_a_changed_header_is_compiled_again(build, tmp_path):
    main = '#include "board.h"\n#include "n.h"\nint main(void) { board_write(N, 1); return 0; }'
    for letter in "ab":
        (tmp_path / "n.h").write_text(f'#define N "{letter}"')
        assert run_image(build("cortex-m4", "unicorn", main)).output == letter.encode()


def test_a_compiler_error_is_quoted(build):
    with pytest.raises(InputError, match=r"main\.c:1.*nonsense"):
        build("cortex-m4", "unicorn", "int main(void) { return nonsense; }")
