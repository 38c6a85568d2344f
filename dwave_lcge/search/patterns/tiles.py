"""The chip as a grid of tiles that are all alike.

A qubit is given by its tile's x and y, and by its *kind*: its number within the tile.
"""

from __future__ import annotations

import functools
from typing import NamedTuple

import numpy as np

from dwave_lcge.hardware.graph import WorkingGraph
from dwave_lcge.hardware.topology import Topology
from dwave_lcge.support.arrays import IntArray

MISSING = -1  # in place of a qubit that is broken or off the chip
_MODEL_SIZE = 5  # of an ideal chip whose middle tile has all of its couplers


class Shapes(NamedTuple):
    """The paths that a chain may take from its first qubit, sorted by that qubit's kind."""

    kind: IntArray  # [shape] -> the kind of its first qubit
    length: IntArray  # [shape] -> its qubits
    offsets: IntArray  # [shape, index] -> (dx, dy, change of kind) from there, padded with zeros


def tile_coordinates(topology: Topology) -> IntArray:
    """Return [qubit] -> (x, y, kind)."""
    layout, lanes = topology.layout, topology.lanes
    side = topology.span if topology.family == "pegasus" else 1  # of a tile, in the chip's cells
    # A step along Zephyr takes each line onto its twin, so both have the same kind.
    lines_per_kind = 2 if topology.family == "zephyr" else 1
    track = (layout.across % side * lanes + layout.line % lanes) // lines_per_kind
    kind = layout.orientation * side * lanes // lines_per_kind + track
    x = np.where(layout.orientation, layout.start, layout.across)
    y = np.where(layout.orientation, layout.across, layout.start)
    return np.column_stack([x // side, y // side, kind])


def qubits_by_tile(graph: WorkingGraph) -> IntArray:
    """Return [x, y, kind] -> the working qubit, or ``MISSING``."""
    coordinates = tile_coordinates(graph.topology)
    qubit_at = np.full(coordinates.max(axis=0) + 1, MISSING)
    qubit_at[tuple(coordinates[graph.qubits].T)] = graph.qubits
    return qubit_at


@functools.lru_cache(maxsize=4)
def coupler_steps(topology: Topology) -> IntArray:
    """Return [kind, coupler] -> (dx, dy, change of kind), on a chip without borders."""
    sizes = [_MODEL_SIZE, _MODEL_SIZE] if topology.family == "chimera" else [_MODEL_SIZE]
    depth = [] if topology.family == "pegasus" else [topology.shape[-1]]
    model = Topology.from_shape(topology.family, sizes + depth)
    coordinates, couplers = tile_coordinates(model), WorkingGraph.ideal(model).couplers
    here, there = coordinates[np.concatenate([couplers, couplers[:, ::-1]]).T]
    middle_tile = coordinates[:, :2].max(axis=0) // 2
    from_middle = np.flatnonzero((here[:, :2] == middle_tile).all(axis=1))
    by_kind = from_middle[np.argsort(here[from_middle, 2], kind="stable")]
    kinds = coordinates[:, 2].max() + 1
    steps: IntArray = (there - here)[by_kind].reshape(kinds, -1, 3)
    return steps


@functools.lru_cache(maxsize=8)
def chain_shapes(topology: Topology, max_length: int) -> Shapes:
    """Return all paths of up to ``max_length`` distinct qubits, from a qubit of each kind."""
    steps = coupler_steps(topology)
    kinds, degree = steps.shape[:2]
    kind = np.arange(kinds)
    paths = np.zeros((kinds, max_length, 3), np.int64)
    by_length = [Shapes(kind, np.ones(kinds, np.int64), paths)]
    for length in range(1, max_length):
        # Extend each path by each coupler of its last qubit, and drop those that turn back.
        ends = paths[:, length - 1, None] + steps[kind + paths[:, length - 1, 2]]
        kind = np.repeat(kind, degree)
        paths = np.repeat(paths, degree, axis=0)
        paths[:, length] = ends.reshape(-1, 3)
        is_new = (paths[:, :length] != paths[:, length, None]).any(axis=2).all(axis=1)
        kind, paths = kind[is_new], paths[is_new]
        by_length.append(Shapes(kind, np.full(len(kind), length + 1), paths))
    shapes = Shapes(*map(np.concatenate, zip(*by_length, strict=True)))
    order = np.argsort(shapes.kind, kind="stable")
    return Shapes(shapes.kind[order], shapes.length[order], shapes.offsets[order])
