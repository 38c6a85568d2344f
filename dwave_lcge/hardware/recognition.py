"""Which lattice a bare list of qubits and couplers belongs to, in Ocean's labels."""

from __future__ import annotations

import contextlib
import itertools
import numbers
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from dwave_lcge.hardware.graph import WorkingGraph
from dwave_lcge.hardware.topology import MAX_QUBITS, Topology
from dwave_lcge.support.arrays import IntArray

_DEPTHS = range(1, 17)
_PROBES = 16  # couplers that rule out most shapes before any is laid out

Shape = tuple[str, list[int]]


def lattices(
    qubits: Sequence[Any], couplers: Sequence[Sequence[Any]], name: str | None = None
) -> list[WorkingGraph]:
    """The graph in every topology that holds it, the one that it fills best first."""
    if not len(couplers) or len(qubits) > MAX_QUBITS:
        return []
    probes = None
    if all(map(_is_index, qubits)):
        probes = np.array(couplers[:: -(-len(couplers) // _PROBES)])
        if probes.dtype.kind not in "iu" or not 0 <= probes.min() <= probes.max() <= max(qubits):
            return []
        ends = np.fromiter(itertools.chain.from_iterable(couplers), np.int64).reshape(-1, 2)
        shapes = _shapes_for_indices(int(max(qubits)), ends)
    else:
        shapes = _shapes_for_coordinates(qubits)
    found = {}
    for shape in shapes:
        with contextlib.suppress(ValueError, TypeError):
            topology = Topology.of(*shape)
            if topology not in found and (probes is None or topology.has_couplers(probes).all()):
                found[topology] = WorkingGraph.from_labels(topology, qubits, couplers, name)
    return sorted(found.values(), key=lambda graph: len(graph.topology.fabric()))


def recognise(
    qubits: Sequence[Any], couplers: Sequence[Sequence[Any]], name: str | None = None
) -> WorkingGraph | None:
    """For a search, which uses only the couplers given, any lattice that holds them will do."""
    return next(iter(lattices(qubits, couplers, name)), None)


def _is_index(label: Any) -> bool:
    whole = type(label) is int or isinstance(label, numbers.Integral)
    return whole and 0 <= label < MAX_QUBITS


def _shapes_for_indices(highest: int, couplers: IntArray) -> Iterator[Shape]:
    # In Chimera, the longest stride of a coupler is a row of cells.
    stride = int(np.abs(np.diff(couplers)).max())
    for depth in [4, *_DEPTHS]:
        cells = highest // (2 * depth) + 1
        if stride and stride % (2 * depth) == 0:
            columns = stride // (2 * depth)
            yield "chimera", [-(-cells // columns), columns, depth]
        yield "chimera", [1, cells, depth]
    # Elsewhere the horizontal qubits are the upper half of the indices.
    for size in itertools.count(2):
        if 12 * size * (size - 1) > highest:
            break
        if 24 * size * (size - 1) > highest:
            yield "pegasus", [size]
    for depth in _DEPTHS:
        for size in itertools.count(1):
            half = 2 * depth * size * (2 * size + 1)
            if half > highest:
                break
            if 2 * half > highest:
                yield "zephyr", [size, depth]


def _shapes_for_coordinates(qubits: Sequence[Any]) -> Iterator[Shape]:
    if not all(type(qubit) is tuple and all(map(_is_index, qubit)) for qubit in qubits):
        return
    if {len(qubit) for qubit in qubits} not in ({4}, {5}):
        return
    counts = (np.array(qubits).max(axis=0) + 1).tolist()
    if len(counts) == 4:
        yield "chimera", [counts[0], counts[1], counts[3]]
        yield "pegasus", [max(counts[1], counts[3] + 1)]
    else:
        yield "zephyr", [max(counts[1] // 2, counts[4]), counts[2]]
        yield "pegasus", [max(counts[1:3]) + 1]
