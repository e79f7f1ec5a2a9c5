"""The waveform network's convolutions for one step, by the tuned kernels and the plain one"""

from collections.abc import Iterator
from types import SimpleNamespace
from typing import Any, cast

import numpy as np

from benchmarks.bench_kernels import host_microseconds
from benchmarks.figure import Figure
from benchmarks.network_runs import run_networks
from edge_ecg.bundle.stage import load_stage
from edge_ecg.bundle.waveform import Waveform
from edge_ecg.core.wave_model import streaming_network
from edge_ecg.errors import CheckError
from edge_ecg.network import Network
from edge_ecg.network.streaming import StreamingNetwork
from firmware_export.emulation import choose_target

_NETWORKS = ("waveform", "waveform-large")
_BOARDS = ("cortex-m0plus", "cortex-m4", "cortex-m55", "rpi-aarch64")


class _OneStep:
    """The dense layers of a step as a `Network`, whose input and output are the whole arena."""

    def __init__(self, network: StreamingNetwork) -> None:
        self._network = network
        self.arena_bytes = network.describe("plain")["arena_bytes"]
        self.output = SimpleNamespace(offset=0, size=self.arena_bytes)
        self.inputs = {"arena": self.output}

    def describe(self, kernels: str) -> dict[str, Any]:
        layers = [layer["dense"] for layer in self._network.describe(kernels)["layers"]]
        return {"layers": layers, "layer_count": len(layers), "arena_bytes": self.arena_bytes}


def _steps() -> dict[str, Network]:
    """Each packaged waveform network."""
    networks = {name: streaming_network(load_stage(name, Waveform)) for name in _NETWORKS}
    return {name: cast(Network, _OneStep(one)) for name, one in networks.items()}


def run() -> Iterator[Figure]:
    steps, rng = _steps(), np.random.default_rng(0)
    for name, step in steps.items():
        for version, kernels in (("tuned", "host"), ("plain", "plain")):
            yield Figure(f"{name}, this machine, {version}", host_microseconds(step, kernels), "us")
    jobs = [
        (step, {"arena": rng.integers(-128, 128, (2, step.arena_bytes), np.int8)})
        for step in steps.values()
    ]
    for board in _BOARDS:
        target = choose_target(board)
        runs = zip(run_networks(target, jobs), run_networks(target, jobs, "plain"), strict=True)
        for name, (tuned, plain) in zip(steps, runs, strict=True):
            if not np.array_equal(tuned.scores, plain.scores):
                raise CheckError(f"The {target.board.kernels} kernel differs from the plain one.")
            for version, ran in (("tuned", tuned), ("plain", plain)):
                count = int(ran.instructions.max())
                yield Figure(f"{name}, {board}, {version}", count, "instructions", better="lower")
