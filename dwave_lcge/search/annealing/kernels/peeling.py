"""Take a clique apart: drop one chain at a time, and after each drop trim the others."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from dwave_lcge.compiled.basics import Adjacency
from dwave_lcge.compiled.intrinsics import refer_to
from dwave_lcge.compiled.jit import helper, kernel, signed
from dwave_lcge.search.annealing.kernels.board import FREE, node_neighbours
from dwave_lcge.search.annealing.kernels.shapes import is_connected
from dwave_lcge.support.arrays import FloatArray, IntArray


class Peeling(NamedTuple):
    """The state of a clique that is being taken apart."""

    members: IntArray  # [chain, :length[chain]] -> qubits; removed ones follow, the latest first
    length: IntArray  # [chain] -> the qubits that it has left
    owner: IntArray  # [qubit] -> chain, or FREE
    links: IntArray  # [qubit] -> its couplers within its chain
    needed_from: IntArray  # [qubit] -> the smallest size that keeps it, once it has been removed
    couplers: IntArray  # [chain, chain] -> coupler ends of the first chain that lead to the second
    tally: IntArray  # [chain] -> scratch space, all zero between uses
    dependants: IntArray  # the chains that ``_find_dependants`` last found
    gain: FloatArray  # [chain] -> what dropping it is worth
    worth: FloatArray  # [places before the longest chain's end] -> what a qubit there is worth

    @classmethod
    def from_chains(
        cls, qubits: int, members: IntArray, length: IntArray, worth: FloatArray
    ) -> Peeling:
        """Set up the state. The kernel reorders ``members``, and counts ``length`` down to 0."""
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
def _update_couplers(
    peeling: Peeling, graph: Adjacency, qubit: int, chain: int, change: int
) -> None:
    """Add a qubit to a chain if ``change`` is 1, or remove it if that is -1, with its couplers."""
    for other in node_neighbours(graph, qubit):
        other_chain = peeling.owner[other]
        if other_chain != FREE:
            peeling.couplers[chain, other_chain] += change
            peeling.couplers[other_chain, chain] += change
        if other_chain == chain:
            peeling.links[qubit] += change
            peeling.links[other] += change
    peeling.owner[qubit] = chain if change > 0 else FREE


@helper
def _find_dependants(peeling: Peeling, graph: Adjacency, qubit: int) -> int:
    """List the chains that meet this qubit's chain here alone, and return their number."""
    chain = peeling.owner[qubit]
    count = 0
    for other in node_neighbours(graph, qubit):
        other_chain = peeling.owner[other]
        if other_chain != FREE and other_chain != chain:
            peeling.tally[other_chain] += 1
            if peeling.tally[other_chain] == peeling.couplers[chain, other_chain]:
                peeling.dependants[count] = other_chain
                count += 1
    for other in node_neighbours(graph, qubit):
        if peeling.owner[other] != FREE:
            peeling.tally[peeling.owner[other]] = 0
    return count


@helper
def _move_spare_qubit_last(peeling: Peeling, graph: Adjacency, chain: int) -> bool:
    """Move a qubit that the chain can do without to its end. Return whether there is one."""
    members = peeling.members[chain]
    last = peeling.length[chain] - 1
    has_cycle = peeling.couplers[chain, chain] > 2 * last  # more coupler ends than a tree has
    was_tried = peeling.needed_from  # free to borrow for the qubits that haven't been removed
    for qubit in members[: last + 1]:
        was_tried[qubit] = 0
    index = 0
    while index <= last:
        qubit = members[index]
        is_leaf = peeling.links[qubit] == 1
        is_untried = was_tried[qubit] == 0
        was_tried[qubit] = 1
        if is_untried and (is_leaf or has_cycle) and not _find_dependants(peeling, graph, qubit):
            members[index], members[last] = members[last], qubit
            if is_leaf or is_connected(graph, members[:last]):
                return True
            index = -1  # the check has reordered the members
        index += 1
    return False


@helper
def _remove_last(peeling: Peeling, graph: Adjacency, chain: int, needed_from: int) -> None:
    """Remove a chain's last qubit, and note the smallest size that keeps it."""
    peeling.length[chain] -= 1
    qubit = peeling.members[chain, peeling.length[chain]]
    peeling.needed_from[qubit] = needed_from
    _update_couplers(peeling, graph, qubit, chain, signed(-1))


@helper
def _choose_chain_to_drop(peeling: Peeling, graph: Adjacency) -> int:
    """Return the chain that frees most: its own qubits, and its share of the tips that meet it."""
    longest_chain = 0
    for chain in range(len(peeling.length)):
        longest_chain = max(longest_chain, peeling.length[chain])
        peeling.gain[chain] = 0
    for chain in range(len(peeling.length)):
        for index in range(peeling.length[chain]):
            qubit = peeling.members[chain, index]
            peeling.gain[chain] += peeling.worth[longest_chain - 1 - index]
            if peeling.links[qubit] == 1:
                count = _find_dependants(peeling, graph, qubit)
                tip_worth = peeling.worth[longest_chain - peeling.length[chain]]
                for dependant in peeling.dependants[:count]:
                    peeling.gain[dependant] += tip_worth / count
    best = 0
    for chain in range(len(peeling.length)):
        if peeling.gain[chain] > peeling.gain[best]:
            best = chain
    return best


@kernel
def peel_clique(peeling: Peeling, graph: Adjacency) -> None:
    """Remove every qubit, noting the size at which it goes."""
    peeling, graph = refer_to(peeling), refer_to(graph)
    for chain in range(len(peeling.length)):
        for qubit in peeling.members[chain, : peeling.length[chain]]:
            _update_couplers(peeling, graph, qubit, chain, signed(1))
    for size in range(len(peeling.length), 0, -1):
        # The longest chains go first, so that a pair that meets twice spares the longer one.
        for length in range(peeling.members.shape[1], 1, -1):
            for chain in range(len(peeling.length)):
                if peeling.length[chain] == length and _move_spare_qubit_last(
                    peeling, graph, chain
                ):
                    _remove_last(peeling, graph, chain, size + 1)
        dropped = _choose_chain_to_drop(peeling, graph)
        # Called for the order that it leaves, in which every prefix of the chain is connected.
        is_connected(graph, peeling.members[dropped, : peeling.length[dropped]])
        while peeling.length[dropped]:
            _remove_last(peeling, graph, dropped, size)
