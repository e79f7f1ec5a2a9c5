"""The whole pipeline in emulation: 5 minutes at 360 Hz, in blocks of 32."""

from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from benchmarks.figure import Figure
from edge_ecg.bundle import DEFAULT_MODEL, load_bundle, shipped_models
from edge_ecg.files import database_folder
from edge_ecg.readers import read_recording
from edge_ecg.recording import FINE_COUNTS_PER_MV, Recording, to_counts
from edge_ecg.synthetic import generate
from edge_ecg.synthetic.segment import clock
from edge_ecg.synthetic.waves import ventricular_waves
from firmware_export.board import shipped_boards
from firmware_export.verification.measure import Cost, measure

SECONDS, BLOCK, _RATE_HZ = 300, 32, 360
#: Nearly all normal beats, and many ectopic ones.
QUIET, BUSY = "100", "233"
_M4, _M0 = "cortex-m4", "cortex-m0plus"


class Build(NamedTuple):
    model: str
    board: str
    gcc: bool = False

    def __str__(self) -> str:
        return f"{self.model}, {self.board}" + ", GCC" * self.gcc


_TARGETS = {
    Build(DEFAULT_MODEL, _M4): {"instructions": 80_000, "flash": 24 * 1024, "RAM": 6 * 1024},
    Build(DEFAULT_MODEL, _M0): {"instructions": 170_000},
    Build(DEFAULT_MODEL, _M0, gcc=True): {"instructions": 200_000},
    Build("tiny", _M0): {"flash": 8_192, "RAM": 2_048},
}


def costs(build: Build) -> list[Cost]:
    """On each record."""
    return [
        measure(
            load_bundle(build.model),
            build.board,
            recording=read_recording(database_folder("mitdb") / record),
            seconds=SECONDS,
            compiler="gcc" if build.gcc else "zig",
            block=BLOCK,
        )
        for record in (QUIET, BUSY)
    ]


def run() -> Iterator[Figure]:
    builds = [Build(DEFAULT_MODEL, board, gcc) for board in (_M4, _M0) for gcc in (False, True)]
    builds += [Build(DEFAULT_MODEL, board) for board in shipped_boards() if board not in (_M4, _M0)]
    builds += [Build(name, _M4) for name in shipped_models() if name != DEFAULT_MODEL]
    builds.append(Build("tiny", _M0))
    with ProcessPoolExecutor() as pool:
        measured = dict(zip(builds, pool.map(costs, builds), strict=True))
    for build, (quiet, busy) in measured.items():
        found = {
            "flash": (quiet.flash_bytes, "bytes"),
            "RAM": (max(quiet.ram_bytes, busy.ram_bytes), "bytes"),
            "instructions": (quiet.instructions_per_second, "a second"),
            "cycles": (quiet.cycles_per_second, "a second"),
            f"instructions in record {BUSY}": (busy.instructions_per_second, "a second"),
        }
        for what, (value, unit) in found.items():
            if value:
                most = _TARGETS.get(build, {}).get(what)
                yield Figure(f"{build}: {what}", value, unit, most, better="lower")
    default = measured[Build(DEFAULT_MODEL, _M4)]
    push = max(cost.worst_push_instructions or 0 for cost in default)
    both = max(cost.worst_sample_instructions or 0 for cost in default)
    yield Figure("Longest push", push, "instructions", better="lower")
    yield Figure("Longest push with ecg_process", both, "instructions", better="lower")
    for name, x in _always_awake().items():
        recording = Recording(name, _RATE_HZ, FINE_COUNTS_PER_MV, [to_counts(x)].__iter__)
        cost = measure(load_bundle(), _M4, recording=recording, block=BLOCK)
        yield Figure(name, cost.instructions_per_second or 0, "a second", better="lower")


def _always_awake() -> dict[str, NDArray]:
    """A minute each of the signals that keep the waveform network running."""
    return {
        "Fibrillation": 0.5 * ventricular_waves(clock(60, _RATE_HZ), 5, np.random.default_rng(0)),
        "Heavy noise": generate(60, _RATE_HZ, noise_mv=0.4).millivolts,
        "250 a minute": generate(60, _RATE_HZ, bpm=250, pattern="N").millivolts,
    }
