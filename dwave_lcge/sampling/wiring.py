"""An embedding as arrays, and a model laid on it, for building many variants quickly."""

from __future__ import annotations

import hashlib
import math
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from dwave_lcge.embeddings.problems import Problem
from dwave_lcge.hardware.graph import WorkingGraph
from dwave_lcge.hardware.labels import to_indices
from dwave_lcge.sampling.ranges import Ranges
from dwave_lcge.support.arrays import IntArray

_BISECTIONS = 5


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

    def votes(self, states: Any) -> Any:
        """Return [read, chain] -> the sum of its spins, from [read, qubit] -> its spin."""
        return np.add.reduceat(states, np.flatnonzero(np.diff(self.owner, prepend=-1)), 1, np.int32)

    def broken_share(self, votes: Any) -> float:
        return float((np.abs(votes) < np.bincount(self.owner)).mean())

    def first(self, count: int) -> Wiring:
        """Of this many chains alone."""
        end = int(np.searchsorted(self.owner, count))
        parts = self.labels[:end], self.qubits[:end], self.owner[:end]
        return Wiring(
            self.graph, self.variables[:count], *parts, self.pairs[self.pairs.max(axis=1) < end]
        )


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
        edges = np.sort(np.column_stack([rows, columns]), axis=1).astype(np.int64)
        order = np.lexsort(edges.T[::-1])
        return cls._of(linear, edges[order], quadratic[order])

    @classmethod
    def _of(cls, *parts: Any) -> Ising:
        digest = hashlib.sha256(b"".join(part.tobytes() for part in parts)).digest()
        return cls(parts[0], parts[1], parts[2], digest)

    @cached_property
    def adjacency(self) -> tuple[IntArray, IntArray, Any]:
        """Each variable's first entry, and the partner and the coupling of each entry."""
        source, partners = np.concatenate([self.edges, self.edges[:, ::-1]]).T
        order = np.argsort(source, kind="stable")
        offsets = np.searchsorted(source[order], np.arange(len(self.linear) + 1))
        return offsets, partners[order], np.tile(self.quadratic, 2)[order]

    def normalised(self) -> tuple[Ising, int]:
        """With the greatest bias near 1, so that squares neither overflow nor vanish.

        The second result is the power of two that gives the biases back exactly.
        """
        greatest = max(np.abs(part).max(initial=0) for part in (self.linear, self.quadratic))
        power = math.frexp(greatest)[1]
        linear, quadratic = (np.ldexp(part, -power) for part in (self.linear, self.quadratic))
        return self._of(linear, self.edges, quadratic), power

    def repeated(self, count: int) -> Ising:
        edges = Problem(len(self.linear), self.edges).repeated(count).edges
        return self._of(np.tile(self.linear, count), edges, np.tile(self.quadratic, count))


class EmbeddedModel(NamedTuple):
    """An Ising model whose couplings are spread evenly over the couplers between their chains."""

    wiring: Wiring
    ising: Ising
    fields: Any  # by qubit
    links: IntArray  # the couplers within chains
    crossings: IntArray  # the couplers that carry a coupling
    couplings: Any  # by crossing

    @classmethod
    def of(cls, wiring: Wiring, ising: Ising) -> EmbeddedModel:
        owners = wiring.owner[wiring.pairs]
        edge = Problem(len(ising.linear), ising.edges).places_of(owners)
        edge = edge[carries := edge < len(ising.edges)]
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

    def with_chains(self, strengths: Any) -> tuple[IntArray, Any]:
        """All couplers and their couplings, the chains' first."""
        bonds = -strengths[self.wiring.owner[self.links[:, 0]]]
        return np.concatenate([self.links, self.crossings]), np.concatenate([bonds, self.couplings])

    def times_power_of_two(self, power: int) -> EmbeddedModel:
        """Return the model with its qubits' biases scaled exactly."""
        return self._replace(
            fields=np.ldexp(self.fields, power), couplings=np.ldexp(self.couplings, power)
        )

    def load(self, ranges: Ranges, strengths: Any) -> float:
        """Return the factor by which the embedded model exceeds the ranges."""
        pairs, quadratic = self.with_chains(strengths)
        topology = self.wiring.graph.topology
        return ranges.worst_load(topology, self.wiring.qubits[pairs], self.fields, quadratic)

    def free_strength(self, ranges: Ranges) -> float:
        """Return the greatest strength for all chains that stays within the ranges, or 0."""

        def fits(strength: float) -> bool:
            return self.load(ranges, np.full(len(self.wiring.variables), strength)) <= 1

        low, high = 0.0, float(abs(ranges.quadratic[0]))
        if fits(high):
            return high
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            low, high = (middle, high) if fits(middle) else (low, middle)
        return low
