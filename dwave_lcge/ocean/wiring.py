"""An embedding as arrays, and a model laid on it, for building many variants quickly."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from dwave_lcge.hardware.graph import WorkingGraph
from dwave_lcge.hardware.labels import to_indices
from dwave_lcge.hardware.topology import IntArray


@dataclass(frozen=True, eq=False)
class Wiring:
    """The qubits of the chains, numbered chain by chain, and all couplers between them."""

    graph: WorkingGraph
    variables: list[Hashable]
    labels: list[Hashable]  # by number, as are the next two
    qubits: IntArray  # linear indices
    owner: IntArray
    pairs: IntArray  # in numbers

    @classmethod
    def of(cls, graph: WorkingGraph, chains: Mapping[Hashable, Any]) -> Wiring:
        labels = [qubit for chain in chains.values() for qubit in chain]
        qubits = to_indices(graph.topology, graph.style, labels)
        number = np.full(graph.topology.num_indices, -1)
        number[qubits] = np.arange(len(qubits))
        pairs = number[graph.couplers]
        owner = np.repeat(np.arange(len(chains)), np.array(list(map(len, chains.values())), int))
        return cls(graph, list(chains), labels, qubits, owner, pairs[np.minimum(*pairs.T) >= 0])

    @property
    def couplers(self) -> IntArray:
        return self.qubits[self.pairs]


class LaidModel(NamedTuple):
    """An Ising model whose couplings are spread evenly over the couplers between their chains."""

    wiring: Wiring
    linear: Any  # by variable
    links: IntArray  # the couplers within chains
    crossings: IntArray  # the couplers that carry a coupling
    couplings: Any  # by crossing

    @classmethod
    def of(cls, wiring: Wiring, linear: Any, edges: IntArray, quadratic: Any) -> LaidModel:
        owners = np.sort(wiring.owner[wiring.pairs], axis=1)
        weights = np.array([len(linear), 1])
        keys, edge_keys = owners @ weights, np.sort(edges, axis=1) @ weights
        order = np.argsort(edge_keys)
        carries = np.isin(keys, edge_keys)
        edge = order[np.searchsorted(edge_keys[order], keys[carries])]
        couplings = quadratic[edge] / np.bincount(edge, minlength=1)[edge]
        return cls(
            wiring, linear, wiring.pairs[np.equal(*owners.T)], wiring.pairs[carries], couplings
        )

    def per_qubit(self, values: Any) -> Any:
        """The sum over each qubit's crossings."""
        ends = self.crossings.T.ravel()
        return np.bincount(ends, np.tile(values, 2), len(self.wiring.owner)).astype(float)

    def per_chain(self, values: Any) -> Any:
        """For each qubit, the sum over the qubits of its chain."""
        return np.bincount(self.wiring.owner, values)[self.wiring.owner]
