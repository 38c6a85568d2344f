"""A model on its qubits, first without the couplings that hold its chains, and then with them.

Both are arrays, because choosing a strength builds many variants of one model.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from dwave_lcge.embeddings.problems import Problem
from dwave_lcge.sampling.ising import Ising
from dwave_lcge.sampling.qubit_table import QubitTable
from dwave_lcge.sampling.ranges import Ranges
from dwave_lcge.support.arrays import FloatArray, IntArray


class EmbeddedModel(NamedTuple):
    """An Ising model on the qubits of a table, with the couplings of its chains."""

    table: QubitTable
    fields: FloatArray  # by qubit
    pairs: IntArray  # the couplers in use, with those within chains first
    couplings: FloatArray  # by pair
    offset: float = 0.0

    def measure_load(self, ranges: Ranges) -> float:
        """Return the factor by which the model exceeds the ranges: above 1 it doesn't fit."""
        couplers = self.table.indices[self.pairs]
        return ranges.load_under_spin_reversal(
            self.table.graph.topology, couplers, self.fields, self.couplings
        )


class SplitBiases(NamedTuple):
    """An Ising model's biases, shared out over the qubits and couplers of its chains."""

    table: QubitTable
    ising: Ising  # the model before it was split
    fields: FloatArray  # by qubit
    chain_pairs: IntArray  # the couplers within chains
    edge_pairs: IntArray  # the couplers between chains that carry a coupling of the model
    couplings: FloatArray  # by edge pair

    @classmethod
    def from_ising(cls, ising: Ising, table: QubitTable) -> SplitBiases:
        """Split each linear bias evenly over its chain, and each coupling over its couplers."""
        owners = table.owner[table.pairs]
        edges = Problem(len(ising.linear), ising.edges).edge_indices(owners)
        carries_edge = edges < len(ising.edges)
        edges = edges[carries_edge]
        couplers_per_edge = np.bincount(edges, minlength=1)
        chain_lengths = np.bincount(table.owner, minlength=1)
        return cls(
            table,
            ising,
            fields=ising.linear[table.owner] / chain_lengths[table.owner],
            chain_pairs=table.pairs[np.equal(*owners.T)],
            edge_pairs=table.pairs[carries_edge],
            couplings=ising.quadratic[edges] / couplers_per_edge[edges],
        )

    @property
    def has_strained_chains(self) -> bool:
        """Whether the model has a chain that can break, and a coupling that isn't zero."""
        return bool(len(self.chain_pairs) and self.couplings.any())

    @property
    def chain_by_coupler(self) -> IntArray:
        """For each of ``chain_pairs``, the number of its chain."""
        return self.table.owner[self.chain_pairs[:, 0]]

    def sum_by_qubit(self, by_edge_pair: FloatArray) -> FloatArray:
        """Return for each qubit the sum of these values over its couplers to other chains."""
        ends = self.edge_pairs.T.ravel()
        return np.bincount(ends, np.tile(by_edge_pair, 2), len(self.table.owner)).astype(float)

    def sum_over_own_chain(self, by_qubit: FloatArray) -> FloatArray:
        """Return for each qubit the sum of these values over all qubits of its chain."""
        sums: FloatArray = np.bincount(self.table.owner, by_qubit).astype(float, copy=False)
        return sums[self.table.owner]

    def add_chains(self, strengths: FloatArray) -> EmbeddedModel:
        """Return the model in which each chain's couplers hold it with its strength."""
        pairs = np.concatenate([self.chain_pairs, self.edge_pairs])
        couplings = np.concatenate([-strengths[self.chain_by_coupler], self.couplings])
        return EmbeddedModel(self.table, self.fields, pairs, couplings)

    def times_power_of_two(self, exponent: int) -> SplitBiases:
        """Return it with the fields and the couplings scaled exactly. ``ising`` stays as it is."""
        return self._replace(
            fields=np.ldexp(self.fields, exponent), couplings=np.ldexp(self.couplings, exponent)
        )
