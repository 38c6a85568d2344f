"""Runs: the maximal connected pieces of the lines of qubits."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from dwave_lcge.hardware.graph import WorkingGraph
from dwave_lcge.support.arrays import IntArray


@dataclass(frozen=True, eq=False)
class Runs:
    """The runs of a working graph, numbered along each line in turn."""

    qubits: list[list[int]]  # by run, in order along the line
    run_of: IntArray  # by linear index; -1 for a broken qubit
    line: IntArray  # by run
    crossings: IntArray  # (vertical run, horizontal run) for each coupler between the two kinds
    sides: IntArray  # pairs of parallel runs that odd couplers join

    @classmethod
    def from_graph(cls, graph: WorkingGraph) -> Runs:
        """Cut the graph's lines into runs, at each broken qubit and coupler."""
        topology = graph.topology
        layout = topology.layout
        # Walk along each line. A run goes on while a coupler leads to the line's next qubit.
        ordered = graph.qubits[np.lexsort((layout.start[graph.qubits], layout.line[graph.qubits]))]
        successive = topology.pair_keys(np.column_stack([ordered[:-1], ordered[1:]]))
        continues = np.isin(successive, topology.pair_keys(graph.couplers), assume_unique=True)
        continues &= np.diff(layout.line[ordered]) == 0
        begins = np.concatenate([[True], ~continues])
        run_of = np.full(topology.num_indices, -1)
        run_of[ordered] = np.cumsum(begins) - 1

        # Vertical runs have the lower numbers, so sorting puts them first.
        pairs = np.sort(run_of[graph.couplers], axis=1)
        perpendicular = np.not_equal(*layout.orientation[graph.couplers].T)
        return cls(
            qubits=[run.tolist() for run in np.split(ordered, np.flatnonzero(begins)[1:])],
            run_of=run_of,
            line=layout.line[ordered[begins]],
            crossings=pairs[perpendicular],
            sides=topology.sorted_pairs(pairs[~perpendicular & np.not_equal(*pairs.T)]),
        )

    def __len__(self) -> int:
        return len(self.qubits)

    def expand(self, chains: Iterable[Iterable[int]]) -> list[list[int]]:
        """Turn chains of runs into chains of qubits."""
        return [[qubit for run in chain for qubit in self.qubits[run]] for chain in chains]
