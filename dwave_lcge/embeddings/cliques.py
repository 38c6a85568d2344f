"""Cliques that know how to shrink, and the choice among several of them."""

from __future__ import annotations

import bisect
import itertools
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from dwave_lcge.support.arrays import IntArray

Chains = list[list[int]]


class Rank(NamedTuple):
    """How good a cut is. Less is better."""

    longest: int
    made_for: int  # the chain length that the whole clique was sought at
    qubits: int


@dataclass(frozen=True)
class Clique:
    """Chains in linear indices, ordered so that every smaller clique is a cut of this one.

    The cut for n variables is the first n chains, each up to the last qubit whose entry in
    ``needed_from`` is at most n. So serving a size takes neither the graph nor compiled code.
    """

    chains: Chains
    needed_from: Chains
    # The length that it was sought at, where its own longest chain came out shorter.
    made_for: int | None = None
    # The fingerprints of the graphs that it has been checked against.
    valid_on: set[str] = field(default_factory=set, compare=False, repr=False)

    @classmethod
    def uncut(cls, chains: Chains) -> Clique:
        """The clique whose cuts keep their chains whole."""
        return cls(chains, [[size] * len(chain) for size, chain in enumerate(chains, start=1)])

    def __len__(self) -> int:
        return len(self.chains)

    @property
    def longest(self) -> int:
        return self.longest_by_size[-1]

    def cut(self, size: int) -> Chains:
        return [
            chain[: bisect.bisect_right(needs, size)]
            for chain, needs in zip(self.chains[:size], self.needed_from, strict=False)
        ]

    @cached_property
    def flat(self) -> tuple[IntArray, IntArray, IntArray, IntArray]:
        """For every qubit: its index, its chain, its place in the chain, and its need."""
        lengths = np.array([len(chain) for chain in self.chains])
        qubits, needs = (
            np.fromiter(itertools.chain.from_iterable(rows), np.int64, lengths.sum())
            for rows in (self.chains, self.needed_from)
        )
        places = np.arange(len(qubits)) - np.repeat(lengths.cumsum() - lengths, lengths)
        return qubits, np.repeat(np.arange(len(self)), lengths), places, needs

    @cached_property
    def longest_by_size(self) -> list[int]:
        """The longest chain of each cut, from size 0."""
        _, _, places, needs = self.flat
        longest = np.zeros(len(self) + 1, dtype=np.int64)
        np.maximum.at(longest, needs, places + 1)
        by_size: list[int] = np.maximum.accumulate(longest).tolist()
        return by_size

    @cached_property
    def ranks(self) -> list[Rank]:
        """The rank of each cut, from size 0."""
        qubits = np.bincount(self.flat[3]).cumsum().tolist()
        made_for = itertools.repeat(self.made_for or self.longest)
        return list(map(Rank, self.longest_by_size, made_for, qubits))


class Frontier:
    """For every size, the clique whose cut has the shortest longest chain.

    Ties go to the cliques made for the shortest length, and among those to the fewest qubits. That
    keeps the answer for a size the same when cliques with longer chains are found later.
    """

    def __init__(self, cliques: Iterable[Clique] = ()) -> None:
        self._best: list[Clique] = []  # for size 1, 2, ...
        self._taken: list[Clique] = []
        for clique in cliques:
            self.offer(clique)

    def offer(self, clique: Clique) -> None:
        """Take the clique in if it is the largest, or better at some size."""
        beaten = [
            size
            for size, rival in enumerate(self._best[: len(clique)], start=1)
            if clique.ranks[size] < rival.ranks[size]
        ]
        # Replaced whole, for threads that are reading.
        best = self._best + [clique] * (len(clique) - self.size)
        for size in beaten:
            best[size - 1] = clique
        in_use = set(map(id, best))
        self._best, self._taken = best, [c for c in [*self._taken, clique] if id(c) in in_use]

    @property
    def size(self) -> int:
        return len(self._best)

    @property
    def cliques(self) -> list[Clique]:
        """Those in use. Offered in this order, they make the same frontier again."""
        return self._taken

    def chains(self, size: int) -> Chains:
        return self._best[size - 1].cut(size) if size else []

    def longest(self, size: int) -> int:
        return self._best[size - 1].longest_by_size[size] if size else 0

    def size_within(self, longest: int | None) -> int:
        """The largest size whose chains are no longer than this."""
        if longest is None:
            return self.size
        return bisect.bisect_right(range(1, self.size + 1), longest, key=self.longest)

    def sizes_by_length(self) -> dict[int, int]:
        """The largest size at each chain length that gains something."""
        return {self.longest(size): size for size in range(1, self.size + 1)}
