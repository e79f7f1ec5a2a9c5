"""The tuned kernels on the processors that they are for, against TFLite Micro."""

import numpy as np
import pytest

from benchmarks.network_runs import run_networks
from edge_ecg.network import load_network
from firmware_export.board import load_board
from firmware_export.emulation import choose_target
from tests.edge_ecg.network import models

# A bound on instructions for each multiply-add of a large layer. Portable C takes over 8, so this
# shows that the tuned code is what was compiled.
BOARDS = {
    "cortex-m0plus": 5.5,
    "cortex-m4": 1.7,
    "cortex-m55": 0.4,
    "rv32imc": 5.5,
    "rpi-aarch64": 0.6,
    "rpi-armv7": 0.6,
}


@pytest.fixture(scope="module")
def cases():
    model = models.Model()
    contents = [
        model.finish(model.dense(model.input((4, 128)), 32)),
        *map(models.random_matrix_layer, range(12)),
        *map(models.random_network, range(1, 40, 4)),
        *models.awkward_networks(),
    ]
    networks = list(map(load_network, contents))
    jobs = [(network, models.random_inputs(network, 5)) for network in networks]
    return jobs, [models.tflite_micro(c, x) for c, (_, x) in zip(contents, jobs, strict=True)]


def check(target, cases, flags=()):
    jobs, expected = cases
    runs = run_networks(target, jobs, extra_flags=flags)
    for i, (run, scores) in enumerate(zip(runs, expected, strict=True)):
        np.testing.assert_array_equal(run.scores, scores, f"network {i}")
    return runs[0].instructions.max() / jobs[0][0].multiply_adds


@pytest.mark.parametrize("compiler", ["zig", "gcc"])
@pytest.mark.parametrize("board", BOARDS)
def test_kernels_on_their_board(board, compiler, cases, tool):
    if board == "cortex-m55":
        tool("qemu-system-arm")
    if compiler == "gcc":
        tool(f"{load_board(board).gcc.prefix}gcc")
    assert 0 < check(choose_target(board, compiler), cases) < BOARDS[board]


@pytest.mark.parametrize("level", ["-O0", "-Os"])
@pytest.mark.parametrize("compiler", ["zig", "gcc"])
@pytest.mark.parametrize("board", ["cortex-m0plus", "cortex-m4"])
def test_the_assembly_suits_other_build_options(board, compiler, level, cases, tool):
    if compiler == "gcc":
        tool("arm-none-eabi-gcc")
    flags = [level, "-fno-omit-frame-pointer", "-fno-sanitize=undefined"]
    assert check(choose_target(board, compiler), [part[:3] for part in cases], flags) < 8
