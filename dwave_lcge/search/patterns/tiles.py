"""The chip as a grid of tiles that are all alike. A qubit is a kind in a tile."""

from __future__ import annotations

import functools
from typing import NamedTuple

import numpy as np

from dwave_lcge.hardware.graph import WorkingGraph
from dwave_lcge.hardware.topology import Topology
from dwave_lcge.support.arrays import IntArray


class Shapes(NamedTuple):
    """The paths from a qubit of each kind, as rows of (dx, dy, change of kind), sorted by kind."""

    kind: IntArray
    length: IntArray
    offsets: IntArray  # [shape, index], padded with the first qubit


def tiles_of(topology: Topology) -> IntArray:
    """[qubit] -> (x, y, kind)."""
    layout, lanes = topology.layout, topology.lanes
    side = topology.span if topology.family == "pegasus" else 1
    # A step along Zephyr takes each line onto its twin.
    merged = 2 if topology.family == "zephyr" else 1
    track = (layout.across % side * lanes + layout.line % lanes) // merged
    x, y = np.where(
        layout.orientation, (layout.start, layout.across), (layout.across, layout.start)
    )
    return np.column_stack(
        [x // side, y // side, layout.orientation * side * lanes // merged + track]
    )


def working_qubits(graph: WorkingGraph) -> IntArray:
    """[x, y, kind] -> the qubit, or -1."""
    tiles = tiles_of(graph.topology)
    qubit_at = np.full(tiles.max(axis=0) + 1, -1)
    qubit_at[tuple(tiles[graph.qubits].T)] = graph.qubits
    return qubit_at


@functools.lru_cache(maxsize=4)
def steps_of(topology: Topology) -> IntArray:
    """[kind, neighbour] -> (dx, dy, change of kind), on a chip without borders."""
    model = Topology.of(
        topology.family,
        [5, *([5] if topology.family == "chimera" else []), *topology.shape[1:][-1:]],
    )
    tiles, couplers = tiles_of(model), WorkingGraph.ideal(model).couplers
    here, there = tiles[np.concatenate([couplers, couplers[:, ::-1]]).T]
    middle = np.flatnonzero((here[:, :2] == tiles[:, :2].max(axis=0) // 2).all(axis=1))
    middle = middle[np.argsort(here[middle, 2], kind="stable")]
    steps: IntArray = (there - here)[middle].reshape(tiles[:, 2].max() + 1, -1, 3)
    return steps


@functools.lru_cache(maxsize=8)
def shapes_of(topology: Topology, longest: int) -> Shapes:
    steps = steps_of(topology)
    kind, paths = np.arange(len(steps)), np.zeros((len(steps), longest, 3), np.int64)
    found = [(kind, np.ones(len(kind), np.int64), paths)]
    for length in range(1, longest):
        ends = paths[:, length - 1, None] + steps[kind + paths[:, length - 1, 2]]
        kind, paths = np.repeat(kind, steps.shape[1]), np.repeat(paths, steps.shape[1], axis=0)
        paths[:, length] = ends.reshape(-1, 3)
        new = (paths[:, :length] != paths[:, length, None]).any(axis=2).all(axis=1)
        kind, paths = kind[new], paths[new]
        found.append((kind, np.full(len(kind), length + 1), paths))
    kind, lengths, paths = map(np.concatenate, zip(*found, strict=True))
    order = np.argsort(kind, kind="stable")
    return Shapes(kind[order], lengths[order], paths[order])
