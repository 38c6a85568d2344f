"""Take a clique apart: drop one chain at a time, and after each drop trim the others."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from dwave_lcge.compiled.basics import Adjacency
from dwave_lcge.compiled.intrinsics import refer_to
from dwave_lcge.compiled.jit import helper, kernel, signed
from dwave_lcge.search.annealing.kernels.board import FREE, neighbours_of
from dwave_lcge.search.annealing.kernels.shapes import connected


class Peel(NamedTuple):
    members: Any  # [chain, :length[chain]]; what is removed collects behind, the latest first
    length: Any
    owner: Any  # by qubit
    links: Any  # [qubit] -> its couplers within its chain
    needed_from: Any  # [qubit] -> the smallest size that keeps it
    couplers: Any  # [chain, chain] -> coupler ends of the first chain that lead to the second
    tally: Any  # by chain; all zero between uses
    dependants: Any
    gain: Any  # [chain] -> what dropping it is worth
    worth: Any  # [steps below the longest length] -> what one qubit at that place is worth

    @classmethod
    def of(cls, qubits: int, members: Any, length: Any, worth: Any) -> Peel:
        chains = len(length)
        return cls(
            members,
            length,
            owner=np.full(qubits, FREE, dtype=np.int64),
            links=np.zeros(qubits, dtype=np.int64),
            needed_from=np.zeros(qubits, dtype=np.int64),
            couplers=np.zeros((chains, chains), dtype=np.int64),
            tally=np.zeros(chains, dtype=np.int64),
            dependants=np.zeros(chains, dtype=np.int64),
            gain=np.zeros(chains),
            worth=worth,
        )


@helper
def _count_couplers(peel: Peel, graph: Adjacency, qubit: int, chain: int, change: int) -> None:
    for other in neighbours_of(graph, qubit):
        partner = peel.owner[other]
        if partner != FREE:
            peel.couplers[chain, partner] += change
            peel.couplers[partner, chain] += change
        if partner == chain:
            peel.links[qubit] += change
            peel.links[other] += change
    peel.owner[qubit] = chain if change > 0 else FREE


@helper
def _find_dependants(peel: Peel, graph: Adjacency, qubit: int) -> int:
    """List the chains that meet this qubit's chain here alone, and return their number."""
    chain, count = peel.owner[qubit], 0
    for other in neighbours_of(graph, qubit):
        partner = peel.owner[other]
        if partner != FREE and partner != chain:
            peel.tally[partner] += 1
            if peel.tally[partner] == peel.couplers[chain, partner]:
                peel.dependants[count] = partner
                count += 1
    for other in neighbours_of(graph, qubit):
        if peel.owner[other] != FREE:
            peel.tally[peel.owner[other]] = 0
    return count


@helper
def _move_spare_qubit_last(peel: Peel, graph: Adjacency, chain: int) -> bool:
    """Whether the chain has a qubit that it can do without."""
    members, last = peel.members[chain], peel.length[chain] - 1
    has_cycle = peel.couplers[chain, chain] > 2 * last
    for qubit in members[: last + 1]:
        peel.needed_from[qubit] = 0
    index = 0
    while index <= last:
        qubit = members[index]
        is_leaf, untried = peel.links[qubit] == 1, peel.needed_from[qubit] == 0
        peel.needed_from[qubit] = 1
        if untried and (is_leaf or has_cycle) and not _find_dependants(peel, graph, qubit):
            members[index], members[last] = members[last], qubit
            if is_leaf or connected(graph, members[:last]):
                return True
            index = -1  # the check has reordered the members
        index += 1
    return False


@helper
def _remove_last(peel: Peel, graph: Adjacency, chain: int, needed_from: int) -> None:
    peel.length[chain] -= 1
    qubit = peel.members[chain, peel.length[chain]]
    peel.needed_from[qubit] = needed_from
    _count_couplers(peel, graph, qubit, chain, signed(-1))


@helper
def _best_to_drop(peel: Peel, graph: Adjacency) -> int:
    """The chain that frees most: its own qubits, and its share of the tips that reach for it."""
    longest, best = 0, 0
    for chain in range(len(peel.length)):
        longest = max(longest, peel.length[chain])
        peel.gain[chain] = 0
    for chain in range(len(peel.length)):
        for index in range(peel.length[chain]):
            qubit = peel.members[chain, index]
            peel.gain[chain] += peel.worth[longest - 1 - index]
            if peel.links[qubit] == 1:
                count = _find_dependants(peel, graph, qubit)
                for partner in peel.dependants[:count]:
                    peel.gain[partner] += peel.worth[longest - peel.length[chain]] / count
    for chain in range(len(peel.length)):
        if peel.gain[chain] > peel.gain[best]:
            best = chain
    return best


@kernel
def peel_clique(peel: Peel, graph: Adjacency) -> None:
    """Remove every qubit, noting the size at which it goes."""
    peel, graph = refer_to(peel), refer_to(graph)
    for chain in range(len(peel.length)):
        for qubit in peel.members[chain, : peel.length[chain]]:
            _count_couplers(peel, graph, qubit, chain, signed(1))
    for size in range(len(peel.length), 0, -1):
        # The longest chains go first, so that a pair that meets twice spares the longer one.
        for length in range(peel.members.shape[1], 1, -1):
            for chain in range(len(peel.length)):
                if peel.length[chain] == length and _move_spare_qubit_last(peel, graph, chain):
                    _remove_last(peel, graph, chain, size + 1)
        dropped = _best_to_drop(peel, graph)
        connected(graph, peel.members[dropped, : peel.length[dropped]])
        while peel.length[dropped]:
            _remove_last(peel, graph, dropped, size)
