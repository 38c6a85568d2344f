"""An embedding as arrays over its qubits."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from dwave_lcge.hardware.graph import WorkingGraph
from dwave_lcge.hardware.labels import to_indices
from dwave_lcge.support.arrays import IntArray


@dataclass(frozen=True, eq=False)
class QubitTable:
    """The qubits of some chains, numbered chain by chain, and all couplers between them."""

    graph: WorkingGraph
    variables: list[Hashable]  # by chain
    labels: list[Hashable]  # by qubit number: its label on the sampler
    indices: IntArray  # by qubit number: its linear index on the chip
    owner: IntArray  # by qubit number: the number of its chain
    pairs: IntArray  # the couplers, in qubit numbers

    @classmethod
    def from_chains(
        cls, graph: WorkingGraph, chains: Mapping[Hashable, Sequence[Hashable]]
    ) -> QubitTable:
        """Number the qubits in the order in which the chains list them."""
        labels = [qubit for chain in chains.values() for qubit in chain]
        indices = to_indices(graph.topology, graph.style, labels)
        numbers = np.full(graph.topology.num_indices, -1)
        numbers[indices] = np.arange(len(indices))
        pairs = numbers[graph.couplers]
        is_between_used = np.minimum(*pairs.T) >= 0
        lengths = np.array([len(chain) for chain in chains.values()], int)
        owner = np.repeat(np.arange(len(chains)), lengths)
        return cls(graph, list(chains), labels, indices, owner, pairs[is_between_used])

    @property
    def couplers(self) -> IntArray:
        """The couplers, in linear indices."""
        return self.indices[self.pairs]

    def count_votes(self, states: IntArray) -> IntArray:
        """Turn spins as [read, qubit] into their sums as [read, chain]."""
        first_qubits = np.flatnonzero(np.diff(self.owner, prepend=-1))
        return np.add.reduceat(states, first_qubits, axis=1, dtype=np.int32)

    def broken_share(self, votes: IntArray) -> float:
        """Return the share of chains whose qubits disagree, over all reads."""
        return float((np.abs(votes) < np.bincount(self.owner)).mean())

    def take_first_chains(self, count: int) -> QubitTable:
        """Return the table of the first ``count`` chains alone."""
        end = int(np.searchsorted(self.owner, count))
        return QubitTable(
            self.graph,
            self.variables[:count],
            self.labels[:end],
            self.indices[:end],
            self.owner[:end],
            self.pairs[self.pairs.max(axis=1) < end],
        )
