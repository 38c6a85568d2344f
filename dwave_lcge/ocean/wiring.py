"""An embedding as arrays, and a model laid on it, for building many variants quickly."""

from __future__ import annotations

import hashlib
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import dimod
import numpy as np

from dwave_lcge.hardware.graph import WorkingGraph
from dwave_lcge.hardware.labels import to_indices
from dwave_lcge.hardware.topology import IntArray
from dwave_lcge.ocean.ranges import Ranges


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


@dataclass(frozen=True)
class Ising:
    """A model's biases by number, without its offset. Equal models have equal hashes."""

    linear: Any = field(compare=False)
    edges: IntArray = field(compare=False)  # sorted, with the lower variable first
    quadratic: Any = field(compare=False)
    digest: bytes

    @classmethod
    def of(cls, spins: Any, variables: list[Hashable]) -> Ising:
        linear, (rows, columns, quadratic), _ = spins.to_numpy_vectors(variables)
        if not (np.isfinite(linear).all() and np.isfinite(quadratic).all()):
            raise ValueError("the model has a bias that is not a finite number")
        edges = np.sort(np.column_stack([rows, columns]), axis=1).astype(np.int64)
        order = np.lexsort(edges.T[::-1])
        parts = linear, edges[order], quadratic[order]
        return cls(*parts, hashlib.sha256(b"".join(part.tobytes() for part in parts)).digest())

    def energies(self, states: Any) -> Any:
        products = states[:, self.edges[:, 0]] * states[:, self.edges[:, 1]]
        # Not BLAS, whose rounding varies with the threads.
        return (states * self.linear).sum(axis=1) + (products * self.quadratic).sum(axis=1)


class LaidModel(NamedTuple):
    """An Ising model whose couplings are spread evenly over the couplers between their chains."""

    wiring: Wiring
    ising: Ising
    fields: Any  # by qubit
    links: IntArray  # the couplers within chains
    crossings: IntArray  # the couplers that carry a coupling
    couplings: Any  # by crossing

    @classmethod
    def of(cls, wiring: Wiring, ising: Ising) -> LaidModel:
        owners = np.sort(wiring.owner[wiring.pairs], axis=1)
        weights = np.array([len(ising.linear), 1])
        keys, edge_keys = owners @ weights, ising.edges @ weights
        carries = np.isin(keys, edge_keys)
        edge = np.searchsorted(edge_keys, keys[carries])
        couplings = ising.quadratic[edge] / np.bincount(edge, minlength=1)[edge]
        fields = ising.linear[wiring.owner] / np.bincount(wiring.owner, minlength=1)[wiring.owner]
        links = wiring.pairs[np.equal(*owners.T)]
        return cls(wiring, ising, fields, links, wiring.pairs[carries], couplings)

    def per_qubit(self, values: Any) -> Any:
        """The sum over each qubit's crossings."""
        ends = self.crossings.T.ravel()
        return np.bincount(ends, np.tile(values, 2), len(self.wiring.owner)).astype(float)

    def per_chain(self, values: Any) -> Any:
        """For each qubit, the sum over the qubits of its chain."""
        return np.bincount(self.wiring.owner, values)[self.wiring.owner]

    def with_chains(self, strengths: Any, scale: float = 1, labelled: bool = False) -> Any:
        """The embedded model, in which an unbroken chain adds no energy."""
        pairs, quadratic = self._all_couplings(strengths)
        offset = -quadratic[: len(self.links)].sum()
        return dimod.BQM.from_numpy_vectors(
            scale * self.fields,
            (*pairs.T, scale * quadratic),
            scale * offset,
            "SPIN",
            variable_order=self.wiring.labels if labelled else None,
        )

    def load(self, ranges: Ranges, strengths: Any) -> float:
        """The factor by which the embedded model exceeds the ranges."""
        pairs, quadratic = self._all_couplings(strengths)
        topology = self.wiring.graph.topology
        return ranges.load(topology, self.wiring.qubits[pairs], self.fields, quadratic)

    def _all_couplings(self, strengths: Any) -> tuple[IntArray, Any]:
        bonds = -strengths[self.wiring.owner[self.links[:, 0]]]
        return np.concatenate([self.links, self.crossings]), np.concatenate([bonds, self.couplings])
