"""Work out the topology from bare lists of qubits and couplers in Ocean's labels."""

from __future__ import annotations

import contextlib
import itertools
import math
import numbers
from collections.abc import Hashable, Iterator, Sequence
from typing import NamedTuple, TypeGuard

import numpy as np

from dwave_lcge.hardware.graph import WorkingGraph
from dwave_lcge.hardware.topology import MAX_QUBITS, Topology
from dwave_lcge.support.arrays import IntArray

_USUAL_DEPTH = 4  # that of real chips, which is tried first
_DEPTHS = range(1, 17)  # of Chimera and Zephyr: all that are tried
# This many couplers are tested first, which rules out most shapes without laying them out.
_PROBE_COUPLERS = 16


class _Guess(NamedTuple):
    """A topology that may hold the graph. Its shape has not been checked."""

    family: str
    shape: list[int]


def recognise_all(
    qubits: Sequence[Hashable], couplers: Sequence[Sequence[Hashable]], name: str | None = None
) -> list[WorkingGraph]:
    """Return the working graph in every topology that holds it, the smallest topology first."""
    if not len(couplers) or len(qubits) > MAX_QUBITS:
        return []
    probes = None
    if _are_indices(qubits):
        highest = int(max(qubits))
        probes = np.array(couplers[:: math.ceil(len(couplers) / _PROBE_COUPLERS)])
        if probes.dtype.kind not in "iu" or not 0 <= probes.min() <= probes.max() <= highest:
            return []
        ends = np.fromiter(itertools.chain.from_iterable(couplers), np.int64).reshape(-1, 2)
        guesses = _guess_from_indices(highest, ends)
    else:
        guesses = _guess_from_coordinates(qubits)
    found = {}
    for guess in guesses:
        with contextlib.suppress(ValueError, TypeError):  # the guess was wrong
            topology = Topology.from_shape(guess.family, guess.shape)
            if topology not in found and (probes is None or topology.has_couplers(probes).all()):
                found[topology] = WorkingGraph.from_labels(topology, qubits, couplers, name)
    return sorted(found.values(), key=lambda graph: len(graph.topology.fabric()))


def recognise(
    qubits: Sequence[Hashable], couplers: Sequence[Sequence[Hashable]], name: str | None = None
) -> WorkingGraph | None:
    """Return the working graph in the smallest topology that holds it, or None.

    It may not be the chip's true topology. A search uses only the couplers given, so any will do.
    """
    return next(iter(recognise_all(qubits, couplers, name)), None)


def _are_indices(labels: Sequence[object]) -> TypeGuard[Sequence[int]]:
    """Tell whether all are whole numbers that could be a chip's linear indices."""
    return all(
        # The first test is much quicker than the second.
        (type(label) is int or isinstance(label, numbers.Integral)) and 0 <= int(label) < MAX_QUBITS
        for label in labels
    )


def _guess_from_indices(highest: int, couplers: IntArray) -> Iterator[_Guess]:
    """Yield the topologies in which ``highest`` could be the highest working qubit."""
    # In Chimera, the largest difference between a coupler's qubits is one row of cells.
    stride = int(np.abs(np.diff(couplers)).max())
    for depth in [_USUAL_DEPTH, *_DEPTHS]:
        qubits_per_cell = 2 * depth
        cells = highest // qubits_per_cell + 1
        if stride and stride % qubits_per_cell == 0:
            columns = stride // qubits_per_cell
            yield _Guess("chimera", [math.ceil(cells / columns), columns, depth])
        yield _Guess("chimera", [1, cells, depth])
    # In Pegasus and Zephyr the horizontal qubits are the upper half of the indices, so the highest
    # qubit lies in that half.
    for size in itertools.count(2):
        half = 12 * size * (size - 1)
        if half > highest:
            break
        if 2 * half > highest:
            yield _Guess("pegasus", [size])
    for depth in _DEPTHS:
        for size in itertools.count(1):
            half = 2 * depth * size * (2 * size + 1)
            if half > highest:
                break
            if 2 * half > highest:
                yield _Guess("zephyr", [size, depth])


def _guess_from_coordinates(qubits: Sequence[Hashable]) -> Iterator[_Guess]:
    """Yield, for each kind of coordinates of this length, the shape that their ranges suggest."""
    tuples = [qubit for qubit in qubits if type(qubit) is tuple and _are_indices(qubit)]
    if len(tuples) < len(qubits) or set(map(len, tuples)) not in ({4}, {5}):
        return
    # How many values each coordinate takes. The letters are Ocean's.
    counts = (np.array(tuples).max(axis=0) + 1).tolist()
    if len(counts) == 4:
        i, j, _u, k = counts
        yield _Guess("chimera", [i, j, k])
        _u, w, _k, z = counts
        yield _Guess("pegasus", [max(w, z + 1)])
    else:
        _u, w, k, _j, z = counts
        yield _Guess("zephyr", [max(w // 2, z), k])
        _t, y, x, _u, _k = counts  # nice coordinates
        yield _Guess("pegasus", [max(y, x) + 1])
