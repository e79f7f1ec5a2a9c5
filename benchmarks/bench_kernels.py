"""The network's kernels alone. Instructions are counted in emulation, and are not cycles."""

import time
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from benchmarks.figure import Figure
from benchmarks.network_runs import run_networks
from edge_ecg.binding import allocate, ffi, lib
from edge_ecg.bundle import load_bundle
from edge_ecg.errors import CheckError, require
from edge_ecg.network import Network, load_network
from firmware_export.emulation import choose_target
from quantization.keras_models import convert

#: CMSIS-NN 99f736a with GCC 12.2 at -O3: the CNN, the DNN, and how many times fewer is the aim.
CMSIS_NN = {
    "cortex-m0plus": (274_900, 49_600, 1.3),
    "cortex-m4": (108_100, 21_300, 1.3),
    "cortex-m55": (18_500, 6_800, 1.0),
}


def baseline_networks() -> dict[str, Network]:
    """The shapes that CMSIS-NN was measured on, with 22,956 and 6,146 multiply-adds."""
    keras = require("keras", "training")
    keras.utils.set_random_seed(0)
    layers = keras.layers

    def dense(*widths: int) -> list[Any]:
        return [*(layers.Dense(width, "relu") for width in widths), layers.Dense(5)]

    def converted(shape: tuple[int, ...], stack: list[Any]) -> Network:
        model = keras.Sequential([keras.Input(shape, name="x"), *stack])
        return load_network(
            convert(model, {"x": np.random.default_rng(0).normal(size=(50, *shape))})
        )

    convolutions = [
        layers.Conv1D(channels, taps, strides=2, activation="relu")
        for channels, taps in ((8, 7), (12, 5), (12, 5))
    ]
    return {
        "CNN": converted((96, 2), [*convolutions, layers.Flatten(), *dense(12)]),
        "DNN": converted((50,), dense(58, 29, 46)),
    }


def _inputs(network: Network) -> dict[str, NDArray[np.int8]]:
    rng = np.random.default_rng(0)
    return {name: rng.integers(-60, 60, (4, x.size), np.int8) for name, x in network.inputs.items()}


def host_microseconds(network: Network, kernels: str) -> float:
    """The best of several runs of a table that holds the network many times over."""
    description, repeats = network.describe(kernels), 200
    table, _kept = allocate("ecg_network", description)
    layers = ffi.new("ecg_layer[]", list(table[0].layers[0 : table[0].layer_count]) * repeats)
    table[0].layers, table[0].layer_count = layers, len(layers)
    arena = ffi.new("int8_t[]", network.arena_bytes)
    times = []
    for _ in range(50):
        start = time.perf_counter()
        lib.ecg_network_run(table, arena)
        times.append(time.perf_counter() - start)
    return min(times) / repeats * 1e6


def run() -> Iterator[Figure]:
    networks = baseline_networks() | {"default model": load_bundle().network}
    for kernels in ("host", "plain"):
        microseconds = host_microseconds(networks["default model"], kernels)
        yield Figure(f"default model, this machine, {kernels} kernels", microseconds, "us")
    jobs = [(network, _inputs(network)) for network in networks.values()]
    for board, (*baselines, times_fewer) in CMSIS_NN.items():
        for compiler in ("gcc", "zig"):
            runs = run_networks(choose_target(board, compiler), jobs)
            for name, job, ran, cmsis in zip(networks, jobs, runs, [*baselines, 0], strict=True):
                if not np.array_equal(ran.scores, job[0].run(job[1], "plain")):
                    raise CheckError(f"The {name} on {board} differs from the plain kernels.")
                yield Figure(
                    f"{name}, {board}, {compiler}",
                    int(ran.instructions.max()),
                    "instructions",
                    cmsis / times_fewer if cmsis else None,
                    f"CMSIS-NN {cmsis:,}" if cmsis else "",
                    better="lower",
                )
            code = runs[0].kernel_bytes
            yield Figure(f"kernel code, {board}, {compiler}", code, "bytes", better="lower")
