"""Removes the conversions at a TFLite model's ends, so that the core's int8 goes straight in.

They are there for float or uint8 inputs and outputs, and for an input that is concatenated.
"""

import struct

import tflite

from edge_ecg.network.graph import Graph, Value, damaged, read_graph

# Where the schema keeps these fields in the tables of a subgraph and of a tensor.
_TENSORS, _OPERATORS, _NAME = 4, 10, 10


def strip_conversions(content: bytes) -> bytes:
    """The same model, where each input or output that was only converted is its int8 tensor."""
    graph = read_graph(content)
    for _ in range(2 * (len(graph.inputs) + len(graph.outputs))):
        if (found := _find(graph)) is None:
            break
        try:
            content = _remove(bytearray(content), graph, *found)
        except (struct.error, LookupError, TypeError, ValueError) as error:
            raise damaged("its tables are not in order") from error
        graph = read_graph(content)
    return content


def _find(graph: Graph) -> tuple[int, Value, Value] | None:
    """A conversion's index, its side at the model's end, and its int8 side."""
    read = [value for op in graph.operations for value in op.inputs]
    for index, op in enumerate(graph.operations):
        if op.name not in ("QUANTIZE", "DEQUANTIZE") or not len(op.inputs) == len(op.outputs) == 1:
            continue
        source, target = op.inputs[0], op.outputs[0]
        if source is None or read.count(source) != 1 or source in graph.outputs:
            continue
        if source in graph.inputs.values():
            if target.is_int8 and target not in graph.outputs:
                return index, source, target
        elif target in graph.outputs and source.is_int8 and not target.is_int8:
            return index, target, source
    return None


def _remove(content: bytearray, graph: Graph, index: int, outer: Value, inner: Value) -> bytes:
    """Edits in place: the two tensors swap descriptions, and the outer index takes over."""
    subgraph = tflite.Model.GetRootAs(content, 0).Subgraphs(0)
    kept, dropped = graph.values.index(outer), graph.values.index(inner)
    for operator in map(subgraph.Operators, range(subgraph.OperatorsLength())):
        for indices in (operator.InputsAsNumpy(), operator.OutputsAsNumpy()):
            indices[indices == dropped] = kept
    _take_name(content, subgraph.Tensors(dropped), subgraph.Tensors(kept))
    order = list(range(len(graph.values)))
    order[kept], order[dropped] = dropped, kept
    _reorder(content, subgraph, _TENSORS, order)
    _reorder(content, subgraph, _OPERATORS, [i for i in range(len(graph.operations)) if i != index])
    return bytes(content)


def _take_name(content: bytearray, tensor: tflite.Tensor, other: tflite.Tensor) -> None:
    """Without a signature an input is known by its tensor's name, so keep that if it can be.

    An offset points only forwards. The converter writes an input's name after all later tensors.
    """
    own, wanted = tensor._tab.Offset(_NAME), other._tab.Offset(_NAME)
    if own and wanted:
        distance = other._tab.Indirect(other._tab.Pos + wanted) - (tensor._tab.Pos + own)
        if distance > 0:
            struct.pack_into("<I", content, tensor._tab.Pos + own, distance)


def _reorder(content: bytearray, subgraph: tflite.SubGraph, field: int, order: list[int]) -> None:
    """Rewrites a vector of tables, whose entries are offsets from their own places."""
    start = subgraph._tab.Vector(subgraph._tab.Offset(field))
    old = struct.unpack_from(f"<{max(order, default=-1) + 1}I", content, start)
    new = [old[was] + 4 * (was - now) for now, was in enumerate(order)]
    struct.pack_into(f"<{len(new) + 1}I", content, start - 4, len(new), *new)
