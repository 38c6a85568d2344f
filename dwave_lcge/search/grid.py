"""The chip as lines of qubits, along which the arms of a cross run."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from dwave_lcge.hardware.graph import WorkingGraph
from dwave_lcge.hardware.topology import Topology
from dwave_lcge.support.arrays import BoolArray, IntArray

NOWHERE = -1  # in place of a qubit


class Grid(NamedTuple):
    """The geometry of the working graph. Direction 0 is back along a line, and 1 is forward."""

    orientation: IntArray  # [qubit] -> 0 if it is vertical, and 1 if horizontal
    line: IntArray  # [qubit] -> the line that it lies on
    ahead: IntArray  # [qubit, direction] -> the next qubit of its run, or NOWHERE
    aside: IntArray  # [qubit, direction] -> the odd-coupled qubit that reaches as far or further
    at_border: BoolArray  # [qubit, direction] -> whether the line ends here on an ideal chip too
    qubit_at: IntArray  # [line, cell] -> a working qubit, or NOWHERE
    line_cell: IntArray  # [line] -> the column or row of cells that it runs through
    first_line: IntArray  # the first vertical line, the first horizontal one, and the end
    nearby_lines: int  # how many lines away a line still counts as nearby

    @classmethod
    def from_graph(cls, graph: WorkingGraph) -> Grid:
        topology, layout = graph.topology, graph.topology.layout
        ahead, aside = _follow_lines(graph)
        works = np.isin(layout.qubit_at, graph.qubits)
        cells = np.concatenate([np.arange(count) for count in topology.cells])
        return cls(
            orientation=layout.orientation.astype(np.uint8),
            line=layout.line.astype(np.int32),
            ahead=ahead,
            aside=aside,
            at_border=_find_borders(topology),
            qubit_at=np.where(works, layout.qubit_at, NOWHERE).astype(np.int32),
            line_cell=np.repeat(cells, topology.lanes).astype(np.int32),
            first_line=np.cumsum([0, *topology.cells], dtype=np.int64) * topology.lanes,
            nearby_lines=max(topology.lanes * topology.span, 2 * topology.lanes),
        )


def _follow_lines(graph: WorkingGraph) -> tuple[IntArray, IntArray]:
    """Return ``Grid.ahead`` and ``Grid.aside``, from the couplers between parallel qubits."""
    layout = graph.topology.layout
    parallel = graph.couplers[np.equal(*layout.orientation[graph.couplers].T)]
    source, target = np.concatenate([parallel, parallel[:, ::-1]]).T
    advance = layout.start[target] - layout.start[source]
    is_straight = layout.line[source] == layout.line[target]
    ahead, aside = np.full((2, graph.topology.num_indices, 2), NOWHERE, dtype=np.int32)
    for direction, is_onward in enumerate([advance <= 0, advance >= 0]):
        ahead[source[is_onward & is_straight], direction] = target[is_onward & is_straight]
        aside[source[is_onward & ~is_straight], direction] = target[is_onward & ~is_straight]
    return ahead, aside


def _find_borders(topology: Topology) -> BoolArray:
    """Return ``Grid.at_border``: whether neither a qubit's line nor its twin goes on beyond it."""
    layout = topology.layout
    # Cell -1 is the layout's spare cell, which is empty.
    beyond = np.column_stack([layout.start - 1, layout.start + topology.span])
    at_border: BoolArray = layout.qubit_at[layout.line[:, None], beyond] < 0
    if topology.has_twins:
        at_border &= layout.qubit_at[layout.line[:, None] ^ 1, beyond] < 0
    return at_border
