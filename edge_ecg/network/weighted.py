"""The layers with weights, and how their tables are packed for each set of kernels."""

import platform
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edge_ecg.binding import lib
from edge_ecg.network.arithmetic import Factor
from edge_ecg.network.layers import Floats, Layer, Offsets, Slide, table_entry, under_taps

KERNELS = ("host", "plain", "scalar", "dsp", "helium", "neon")
#: The channels and inputs in one tile of weights, for each tuned kernel. See `ecg_packed`.
_TILES = {"scalar": (4, 1), "dsp": (4, 4), "helium": (4, 16), "neon": (4, 16), "avx2": (8, 2)}
_WIDEST_TILE = max(width for _, width in _TILES.values())


@dataclass(frozen=True)
class Matrix:
    """A row of weights, a bias and a factor for each output channel."""

    weights: NDArray[np.int8]
    biases: NDArray[np.int64]
    scales: Floats  #: of the weights
    factors: tuple[Factor, ...]

    def real(self, input_scale: float) -> tuple[Floats, Floats]:
        return self.weights * self.scales[:, None], self.biases * self.scales * input_scale

    def describe_channels(self, zero_point: int = 0, multiple: int = 4) -> list[dict[str, Any]]:
        """A table of `ecg_channels`, with the input's zero point folded into the biases."""
        biases = self.biases - zero_point * self.weights.sum(axis=1, dtype=np.int64)
        rows = [(bias, *factor) for bias, factor in zip(biases, self.factors, strict=True)]
        rows += [(0, 0, 1)] * (-len(rows) % multiple)
        fours = np.reshape(rows, (-1, 4, 3)).transpose(0, 2, 1).tolist()
        return [dict(zip(("bias", "multiplier", "shift"), four, strict=True)) for four in fours]

    def for_tuned_kernels(self) -> "Matrix | None":
        """With the factors in the form of `ecg_packed`, or None if one is 1/2 or more."""
        live = np.array([factor.multiplier != 0 for factor in self.factors])
        factors = [factor if factor.multiplier else Factor(2**30, 1) for factor in self.factors]
        if min(factor.shift for factor in factors) < 1:
            return None
        return replace(
            self,
            weights=self.weights * live[:, None],
            biases=self.biases * live,
            factors=tuple(Factor(2 * times - 2**32, shift - 1) for times, shift in factors),
        )

    def tiles(self, lanes: int, width: int) -> NDArray[np.int8]:
        """The weights as [channel tile][input tile][channel][input], filled up with zeros."""
        channels, depth = self.weights.shape
        filled = np.pad(self.weights, [(0, -channels % lanes), (0, -depth % width)])
        return filled.reshape(len(filled) // lanes, lanes, -1, width).transpose(0, 2, 1, 3).copy()


@dataclass(frozen=True, eq=False)
class Weighted(Layer):
    matrix: Matrix

    @property
    def multiply_adds(self) -> int:
        return self.output.size * self.matrix.weights.shape[1]


@dataclass(frozen=True, eq=False)
class Dense(Weighted):
    """A dense layer, or a convolution whose windows are runs of the input, `step` apart."""

    step: int

    @property
    def positions(self) -> int:
        return self.output.size // len(self.matrix.weights)

    @property
    def reach(self) -> int:
        """How many bytes from the start of its input a kernel may read."""
        depth = self.matrix.weights.shape[1]
        return (self.positions - 1) * self.step + depth + -depth % _WIDEST_TILE

    def describe(self, offsets: Offsets, kernels: str) -> list[dict[str, Any]]:
        channel_count, depth = self.matrix.weights.shape
        zero_point = self.inputs[0].zero_point
        shape = {
            "input": offsets[self.inputs[0]],
            "output": offsets[self.output],
            "step": self.step,
            "positions": self.positions,
            "channel_count": channel_count,
        }
        kernels = self._host_kernels() if kernels == "host" else kernels
        tuned = self.matrix.for_tuned_kernels() if kernels in _TILES else None
        if tuned is None or self.clip.high < 127:
            tables = {
                "weights": self.matrix.weights,
                "channels": self.matrix.describe_channels(zero_point),
                "depth": depth,
                "clip": self.clip._asdict(),
            }
            return [table_entry("dense", "dense", tables | shape)]
        lanes, width = _TILES[kernels]
        tiles = tuned.tiles(lanes, width)
        stored = tiles.view(np.uint8) ^ (0x80 if kernels == "scalar" else 0)
        tables = {
            "weights": stored.ravel().view("<u4"),
            "channels": tuned.describe_channels(zero_point, lanes),
            "tiles": tiles.shape[1],
            "zero_point": self.clip.zero_point,
            "low": self.clip.low,
        }
        return [table_entry(f"dense_{kernels}", "packed", tables | shape)]

    def _host_kernels(self) -> str:
        if self.reach <= lib.ecg_kernel_avx2_reach():
            return "avx2"
        return "neon" if platform.machine().lower() in ("aarch64", "arm64") else "plain"

    def real(self, *inputs: Floats) -> Floats:
        weights, biases = self.matrix.real(self.inputs[0].scale)
        runs = np.arange(self.positions)[:, None] * self.step + np.arange(weights.shape[1])
        return inputs[0][:, runs].reshape(-1, weights.shape[1]) @ weights.T + biases


@dataclass(frozen=True, eq=False)
class Convolution(Weighted):
    """Any other convolution: in two dimensions, dilated, grouped or depthwise."""

    rows: Slide
    columns: Slide
    groups: int

    @property
    def _group_shape(self) -> tuple[int, int]:
        """Outputs and inputs."""
        channels, depth = self.matrix.weights.shape
        return channels // self.groups, depth // (self.rows.taps * self.columns.taps)

    def describe(self, offsets: Offsets, kernels: str) -> list[dict[str, Any]]:
        entry = self._entry(
            "convolution",
            offsets,
            weights=self.matrix.weights,
            channels=self.matrix.describe_channels(),
            rows=asdict(self.rows),
            columns=asdict(self.columns),
            groups=self.groups,
            group_inputs=self._group_shape[1],
            group_outputs=self._group_shape[0],
            input_zero_point=self.inputs[0].zero_point,
            clip=self.clip._asdict(),
        )
        return [entry]

    def real(self, *inputs: Floats) -> Floats:
        weights, biases = self.matrix.real(self.inputs[0].scale)
        outputs, depth = self._group_shape
        weights = weights.reshape(self.groups, outputs, -1, depth)
        sums = biases.reshape(self.groups, outputs)
        for tap, x in enumerate(
            under_taps(inputs[0], self.rows, self.columns, self.groups * depth)
        ):
            x = np.nan_to_num(x).reshape(-1, self.groups, depth)
            sums = sums + np.einsum("ngi,goi->ngo", x, weights[:, :, tap])
        return sums
