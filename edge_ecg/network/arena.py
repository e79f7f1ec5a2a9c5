"""Places every tensor in one arena. Tensors that are never needed together share bytes."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from edge_ecg.network.graph import Value
from edge_ecg.network.layers import Join, Layer

ALIGNMENT = 4


class _Part(NamedTuple):
    """A tensor's bytes, and the first and last step at which it is needed."""

    value: Value
    start: int
    end: int
    born: int
    dies: int


def plan(inputs: Iterable[Value], layers: Sequence[Layer], output: Value) -> dict[Value, int]:
    """The offset of each tensor: the best that first fit finds in a few orders."""
    blocks = _blocks(inputs, layers, output)
    orders = (
        sorted(blocks, key=lambda block: -max(part.end for part in block)),
        sorted(blocks, key=lambda block: min(part.born for part in block)),
        sorted(blocks, key=lambda block: -max(part.dies for part in block)),
    )
    best = min(map(_first_fit, orders), key=lambda parts: max(part.end for part in parts))
    return {part.value: part.start for part in best}


def _blocks(inputs: Iterable[Value], layers: Sequence[Layer], output: Value) -> list[list[_Part]]:
    """Groups of tensors that move together, since they lie inside a reshape or concatenation."""
    born = dict.fromkeys(inputs, -1) | {layer.output: step for step, layer in enumerate(layers)}
    dies = born | {value: step for step, layer in enumerate(layers) for value in layer.inputs}
    dies[output] = len(layers)
    blocks = {value: [_Part(value, 0, value.size, born[value], dies[value])] for value in born}
    block_of = {value: value for value in born}
    for layer in layers:
        if not isinstance(layer, Join) or layer.rows > 1:
            continue
        for value, start in layer.parts():
            owner = block_of[value]
            if owner is layer.output or owner.size != value.size:
                continue  # it already lies in something larger, and will be copied
            for part in _moved(blocks.pop(owner), start):
                blocks[layer.output].append(part)
                block_of[part.value] = layer.output
    return list(blocks.values())


def _moved(block: list[_Part], by: int) -> list[_Part]:
    return [part._replace(start=part.start + by, end=part.end + by) for part in block]


def _first_fit(blocks: list[list[_Part]]) -> list[_Part]:
    placed: list[_Part] = []
    for block in blocks:
        # Open ranges of offsets at which a part of the block would cover a needed tensor.
        taken = [
            (other.start - part.end, other.end - part.start)
            for part in block
            for other in placed
            if part.born <= other.dies and other.born <= part.dies
        ]
        offset = 0
        for low, high in sorted(taken):
            if low < offset < high:
                offset = high + -high % ALIGNMENT
        placed += _moved(block, offset)
    return placed
