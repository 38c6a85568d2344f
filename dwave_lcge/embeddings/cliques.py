"""Clique embeddings that can be cut down to any smaller size, and the best one for each size."""

from __future__ import annotations

import bisect
import itertools
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from dwave_lcge.support.arrays import IntArray

Chains = list[list[int]]  # each variable's qubits, in linear indices


class Rank(NamedTuple):
    """How good a cut is. Ranks compare field by field, and the lower is better."""

    longest_chain: int
    made_for: int  # the chain length that the whole clique was sought at
    qubits: int


class FlatClique(NamedTuple):
    """A clique as arrays with one entry for each of its qubits, chain after chain."""

    qubits: IntArray
    chain: IntArray  # the chain that has the qubit
    position: IntArray  # its position in that chain
    needed_from: IntArray  # the smallest size whose cut has it


@dataclass(frozen=True)
class Clique:
    """Chains in linear indices, ordered so that every smaller clique is a cut of this one.

    The cut for n variables is the first n chains, each up to the last qubit whose entry in
    ``needed_from`` is at most n. So serving a size takes neither the graph nor compiled code.

    Attributes:
        chains: The qubits of each chain.
        needed_from: For each of those qubits, the smallest size whose cut has it.
        made_for: The chain length that it was sought at, if its longest chain came out shorter.
        valid_on: The fingerprints of the graphs that it has been checked against.
    """

    chains: Chains
    needed_from: Chains
    made_for: int | None = None
    valid_on: set[str] = field(default_factory=set, compare=False, repr=False)

    @classmethod
    def from_whole_chains(cls, chains: Chains) -> Clique:
        """Build the clique whose cuts keep their chains whole."""
        return cls(chains, [[size] * len(chain) for size, chain in enumerate(chains, start=1)])

    def __len__(self) -> int:
        return len(self.chains)

    @property
    def longest_chain(self) -> int:
        """The length of the whole clique's longest chain."""
        return self.longest_by_size[-1]

    def cut(self, size: int) -> Chains:
        """Return the chains of the clique of this size."""
        return [
            chain[: bisect.bisect_right(needed_from, size)]
            for chain, needed_from in zip(self.chains[:size], self.needed_from, strict=False)
        ]

    @cached_property
    def flattened(self) -> FlatClique:
        """The same clique as arrays."""
        lengths = np.array([len(chain) for chain in self.chains])
        total = lengths.sum()
        starts = lengths.cumsum() - lengths
        return FlatClique(
            qubits=np.fromiter(itertools.chain.from_iterable(self.chains), np.int64, total),
            chain=np.repeat(np.arange(len(self)), lengths),
            position=np.arange(total) - np.repeat(starts, lengths),
            needed_from=np.fromiter(
                itertools.chain.from_iterable(self.needed_from), np.int64, total
            ),
        )

    @cached_property
    def longest_by_size(self) -> list[int]:
        """The length of each cut's longest chain, from size 0."""
        reached = np.zeros(len(self) + 1, dtype=np.int64)  # by the chains that grow at each size
        np.maximum.at(reached, self.flattened.needed_from, self.flattened.position + 1)
        by_size: list[int] = np.maximum.accumulate(reached).tolist()
        return by_size

    @cached_property
    def ranks(self) -> list[Rank]:
        """The rank of each cut, from size 0."""
        qubits_by_size = np.bincount(self.flattened.needed_from).cumsum().tolist()
        made_for = itertools.repeat(self.made_for or self.longest_chain)
        return list(map(Rank, self.longest_by_size, made_for, qubits_by_size))


class Frontier:
    """For every size, the clique whose cut has the shortest longest chain.

    Ties go to the cliques made for the shortest length, and among those to the fewest qubits. That
    keeps the answer for a size the same when cliques with longer chains are found later.
    """

    def __init__(self, cliques: Iterable[Clique] = ()) -> None:
        self._best: list[Clique] = []  # for size 1, 2, ...
        self._taken: list[
            Clique
        ] = []  # the same cliques, once each, in the order of their offering
        for clique in cliques:
            self.offer(clique)

    def offer(self, clique: Clique) -> None:
        """Take the clique in if it is the largest, or better at some size."""
        beaten = [
            size
            for size, rival in enumerate(self._best[: len(clique)], start=1)
            if clique.ranks[size] < rival.ranks[size]
        ]
        # Other threads may be reading the lists, so they are replaced and never changed.
        best = self._best + [clique] * (len(clique) - self.size)
        for size in beaten:
            best[size - 1] = clique
        in_use = set(map(id, best))
        taken = [other for other in [*self._taken, clique] if id(other) in in_use]
        self._best, self._taken = best, taken

    @property
    def size(self) -> int:
        """The size of the largest clique."""
        return len(self._best)

    @property
    def cliques(self) -> list[Clique]:
        """The cliques that are best at some size. Offered in this order, they rebuild it."""
        return self._taken

    def chains(self, size: int) -> Chains:
        """Return the best chains for a clique of this size."""
        return self._best[size - 1].cut(size) if size else []

    def longest_chain(self, size: int) -> int:
        """Return the length of the longest of the best chains for this size."""
        return self._best[size - 1].longest_by_size[size] if size else 0

    def size_within(self, max_length: int | None) -> int:
        """Return the largest size whose chains are no longer than this. None sets no limit."""
        if max_length is None:
            return self.size
        return bisect.bisect_right(range(1, self.size + 1), max_length, key=self.longest_chain)

    def sizes_by_length(self) -> dict[int, int]:
        """Return the largest size for each chain length at which the size grows."""
        return {self.longest_chain(size): size for size in range(1, self.size + 1)}
