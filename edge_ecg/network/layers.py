"""One class for each kernel of the core: its table, and its twin in floating point."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from edge_ecg.binding import Symbol, Typed
from edge_ecg.network.arithmetic import Factor, logistic_table, softmax_exponentials
from edge_ecg.network.graph import Value

Floats = NDArray[np.float64]
Offsets = Mapping[Value, int]


class Clip(NamedTuple):
    """As `ecg_clip`."""

    zero_point: int
    low: int = -128
    high: int = 127


@dataclass(frozen=True, eq=False)
class Layer(ABC):
    name: str  #: of the TFLite operator that it comes from
    inputs: tuple[Value, ...]  #: those in the arena
    output: Value
    clip: Clip

    @property
    def multiply_adds(self) -> int:
        return 0

    @property
    def work(self) -> int:
        """A rough cost in multiply-adds, to refuse a model that would all but hang."""
        return self.multiply_adds + 16 * self.output.size

    @abstractmethod
    def describe(self, offsets: Offsets, kernels: str) -> list[dict[str, Any]]:
        """Its entries in the table of `ecg_layer`: most often one."""

    @abstractmethod
    def real(self, *inputs: Floats) -> Floats:
        """The result before clipping, for inputs with a flat row for each example."""

    def _entry(self, kernel: str, offsets: Offsets, **fields: Any) -> dict[str, Any]:
        places = {"input": offsets[self.inputs[0]], "output": offsets[self.output]}
        return table_entry(kernel, kernel, places | fields)


def table_entry(kernel: str, struct: str, fields: dict[str, Any]) -> dict[str, Any]:
    return {"run": Symbol(f"ecg_kernel_{kernel}"), "parameters": Typed(f"ecg_{struct}", fields)}


@dataclass(frozen=True)
class Slide:
    """As `ecg_slide`."""

    inputs: int
    outputs: int = 1
    taps: int = 1
    stride: int = 1
    dilation: int = 1
    padding: int = 0

    @property
    def span(self) -> int:
        """From the first tap of the first window to the last of the last."""
        return (self.outputs - 1) * self.stride + (self.taps - 1) * self.dilation + 1

    def under(self, tap: int) -> NDArray[np.int64]:
        """The input under a tap at each position; `inputs` itself in the padding."""
        at = np.arange(self.outputs) * self.stride + tap * self.dilation - self.padding
        return np.where((at >= 0) & (at < self.inputs), at, self.inputs)


def under_taps(x: Floats, rows: Slide, columns: Slide, channels: int) -> Iterator[Floats]:
    """For each tap, what is under it as [example][row][column][channel]; NaN in the padding."""
    image = x.reshape(len(x), rows.inputs, columns.inputs, channels)
    image = np.pad(image, [(0, 0), (0, 1), (0, 1), (0, 0)], constant_values=np.nan)
    for row, column in np.ndindex(rows.taps, columns.taps):
        yield image[:, rows.under(row)[:, None], columns.under(column)]


@dataclass(frozen=True, eq=False)
class Pool(Layer):
    rows: Slide
    columns: Slide
    channel_count: int
    average: bool

    @property
    def work(self) -> int:
        return self.output.size * self.rows.taps * self.columns.taps

    def describe(self, offsets: Offsets, kernels: str) -> list[dict[str, Any]]:
        entry = self._entry(
            "pool",
            offsets,
            rows=asdict(self.rows),
            columns=asdict(self.columns),
            channel_count=self.channel_count,
            average=int(self.average),
            low=self.clip.low,
            high=self.clip.high,
        )
        return [entry]

    def real(self, *inputs: Floats) -> Floats:
        taps = list(under_taps(inputs[0], self.rows, self.columns, self.channel_count))
        return np.nanmean(taps, axis=0) if self.average else np.nanmax(taps, axis=0)


@dataclass(frozen=True, eq=False)
class Mean(Layer):
    outer: int
    count: int
    inner: int

    def describe(self, offsets: Offsets, kernels: str) -> list[dict[str, Any]]:
        entry = self._entry(
            "mean",
            offsets,
            factor=Factor.of(self.inputs[0].scale / self.output.scale).over(self.count)._asdict(),
            outer=self.outer,
            count=self.count,
            inner=self.inner,
            input_zero_point=self.inputs[0].zero_point,
            clip=self.clip._asdict(),
        )
        return [entry]

    def real(self, *inputs: Floats) -> Floats:
        return inputs[0].reshape(-1, self.count, self.inner).mean(axis=1)


@dataclass(frozen=True, eq=False)
class Add(Layer):
    addends: tuple[Value, Value]  #: the inputs, and any constant

    def describe(self, offsets: Offsets, kernels: str) -> list[dict[str, Any]]:
        common_scale = 2 * max(addend.scale for addend in self.addends)
        addends = [
            {
                "constant": None if addend.data is None else addend.data.view(np.int8),
                "factor": Factor.of(addend.scale / common_scale)._asdict(),
                "input": offsets.get(addend, 0),
                "count": addend.size,
                "zero_point": addend.zero_point,
            }
            for addend in self.addends
        ]
        fields = {
            "addends": addends,
            "factor": Factor.of(common_scale / (2**20 * self.output.scale))._asdict(),
            "output": offsets[self.output],
            "count": self.output.size,
            "clip": self.clip._asdict(),
        }
        return [table_entry("add", "add", fields)]

    def real(self, *inputs: Floats) -> Floats:
        constants = [a.dequantize(a.data.view(np.int8)) for a in self.addends if a.data is not None]
        first, second = (np.tile(x, self.output.size // x.shape[-1]) for x in (*inputs, *constants))
        return first + second


@dataclass(frozen=True, eq=False)
class Pad(Layer):
    """Puts real zeros before and after each row."""

    rows: int
    before: int
    after: int

    def describe(self, offsets: Offsets, kernels: str) -> list[dict[str, Any]]:
        entry = self._entry(
            "copy",
            offsets,
            rows=self.rows,
            width=self.inputs[0].size // self.rows,
            step=self.output.size // self.rows,
            before=self.before,
            after=self.after,
            fill=self.output.zero_point,
        )
        return [entry]

    def real(self, *inputs: Floats) -> Floats:
        rows = inputs[0].reshape(-1, self.inputs[0].size // self.rows)
        return np.pad(rows, [(0, 0), (self.before, self.after)])


@dataclass(frozen=True, eq=False)
class Join(Layer):
    """Concatenation, or with one input a reshape. An input already in its place costs nothing."""

    rows: int = 1

    def parts(self) -> Iterator[tuple[Value, int]]:
        """Each input, and where it starts in a row of the output."""
        start = 0
        for value in self.inputs:
            yield value, start
            start += value.size // self.rows

    def describe(self, offsets: Offsets, kernels: str) -> list[dict[str, Any]]:
        return [
            self._entry(
                "copy",
                offsets,
                input=offsets[value],
                output=offsets[self.output] + start,
                rows=self.rows,
                width=value.size // self.rows,
                step=self.output.size // self.rows,
            )
            for value, start in self.parts()
            if self.rows > 1 or offsets[value] != offsets[self.output] + start
        ]

    def real(self, *inputs: Floats) -> Floats:
        return np.hstack([x.reshape(-1, x.shape[1] // self.rows) for x in inputs])


@dataclass(frozen=True, eq=False)
class Rescale(Layer):
    """The same real values on another scale, clipped: also a ReLU that stands alone."""

    factor: Factor

    def describe(self, offsets: Offsets, kernels: str) -> list[dict[str, Any]]:
        steps = [self.factor.times(x - self.inputs[0].zero_point) for x in range(-128, 128)]
        table = np.clip(np.add(steps, self.clip.zero_point), self.clip.low, self.clip.high)
        return [self._entry("lookup", offsets, table=table, count=self.output.size)]

    def real(self, *inputs: Floats) -> Floats:
        return inputs[0]


@dataclass(frozen=True, eq=False)
class Logistic(Layer):
    def describe(self, offsets: Offsets, kernels: str) -> list[dict[str, Any]]:
        table = logistic_table(self.inputs[0].scale, self.inputs[0].zero_point)
        return [self._entry("lookup", offsets, table=table, count=self.output.size)]

    def real(self, *inputs: Floats) -> Floats:
        return (1 + np.tanh(inputs[0] / 2)) / 2


@dataclass(frozen=True, eq=False)
class Softmax(Layer):
    beta: float
    width: int

    def describe(self, offsets: Offsets, kernels: str) -> list[dict[str, Any]]:
        table = softmax_exponentials(self.beta * self.inputs[0].scale)
        entry = self._entry(
            "softmax",
            offsets,
            exponentials=table,
            exponential_count=len(table),
            rows=self.output.size // self.width,
            width=self.width,
        )
        return [entry]

    def real(self, *inputs: Floats) -> Floats:
        rows = self.beta * inputs[0].reshape(-1, self.width)
        shares = np.exp(rows - rows.max(axis=1, keepdims=True))
        return shares / shares.sum(axis=1, keepdims=True)
