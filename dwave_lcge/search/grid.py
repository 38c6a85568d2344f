"""The chip as lines of qubits, along which the arms of a cross run."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from dwave_lcge.hardware.graph import WorkingGraph

NOWHERE = -1


class Grid(NamedTuple):
    """The geometry of the working graph."""

    orientation: Any  # by qubit
    line: Any
    ahead: Any  # [qubit, direction] -> the next qubit of its run, or NOWHERE
    aside: Any  # [qubit, direction] -> the odd-coupled qubit that reaches as far or further
    at_border: Any  # [qubit, direction] -> whether the line ends here on an ideal chip too
    qubit_at: Any  # [line, cell] -> a working qubit, or NOWHERE
    cell_of: Any  # by line
    first_line: Any  # the first vertical line, the first horizontal one, and the end
    nearby: int  # how many lines away a nearby line is


def grid_of(graph: WorkingGraph) -> Grid:
    topology, layout = graph.topology, graph.topology.layout
    pairs = graph.couplers[np.equal(*layout.orientation[graph.couplers].T)]
    source, target = np.concatenate([pairs, pairs[:, ::-1]]).T
    advance = layout.start[target] - layout.start[source]
    straight = layout.line[source] == layout.line[target]
    ahead, aside = np.full((2, topology.num_indices, 2), NOWHERE, dtype=np.int32)
    for direction, onward in enumerate([advance <= 0, advance >= 0]):
        ahead[source[onward & straight], direction] = target[onward & straight]
        aside[source[onward & ~straight], direction] = target[onward & ~straight]

    # Index -1 is the spare cell, which is empty.
    beyond = np.column_stack([layout.start - 1, layout.start + topology.span])
    at_border = layout.qubit_at[layout.line[:, None], beyond] < 0
    if topology.has_twins:
        at_border &= layout.qubit_at[layout.line[:, None] ^ 1, beyond] < 0
    works = np.isin(layout.qubit_at, graph.qubits)
    cells = np.concatenate([np.arange(count) for count in topology.cells])
    return Grid(
        orientation=layout.orientation.astype(np.uint8),
        line=layout.line.astype(np.int32),
        ahead=ahead,
        aside=aside,
        at_border=at_border,
        qubit_at=np.where(works, layout.qubit_at, NOWHERE).astype(np.int32),
        cell_of=np.repeat(cells, topology.lanes).astype(np.int32),
        first_line=np.cumsum([0, *topology.cells], dtype=np.int64) * topology.lanes,
        nearby=max(topology.lanes * topology.span, 2 * topology.lanes),
    )
