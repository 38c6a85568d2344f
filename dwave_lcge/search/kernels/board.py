"""What the annealers share: chains laid on a graph, and the pairs of them that don't meet.

An annealer keeps a fixed number of chains and minimises the weight of the unmet pairs. A pair
that stays unmet grows heavier, which pushes the search out of local minima.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from dwave_lcge.search.kernels.bitsets import contains, empty_sets, exclude, include, weigh_common
from dwave_lcge.search.kernels.intrinsics import (
    count_common,
    intersect,
    lowest_bit,
    refer_to,
    subtract,
)
from dwave_lcge.search.kernels.jit import helper, kernel, signed, view

FREE = NOBODY = NOWHERE = -1
UNIT = 64  # the weight of a pair that has not been stubborn
REJECTED = 1 << 40
_HEAVY_PAIRS = 4096

_STATUS = np.dtype(
    [
        ("random", np.uint64),
        ("chains", np.int64),  # on the board
        ("best_size", np.int64),
        ("best_price", np.int64),
        ("best_moves", np.int64),  # when the best was recorded
        ("unmet_pairs", np.int64),
        ("troubled", np.int64),  # how many of Board.troubled count; -1 when out of date
        ("heavy", np.int64),  # how many of Board.heavy count
        ("stamp", np.int64),
        ("moves", np.int64),
    ]
)


class Adjacency(NamedTuple):
    """A graph of qubits or of runs, with each node's neighbours in order."""

    offsets: Any
    neighbours: Any

    @classmethod
    def of(cls, nodes: int, edges: Any) -> Adjacency:
        a, b = edges.astype(np.int64).T
        source, target = np.divmod(np.sort(np.concatenate([a * nodes + b, b * nodes + a])), nodes)
        offsets = np.searchsorted(source, np.arange(nodes + 1))
        return cls(offsets.astype(np.uint32), target.astype(np.uint32))


class Tuning(NamedTuple):
    """An annealer's temperament."""

    temperature: float  # in unmet pairs
    focus: int  # the share of moves, out of 256, that go to a chain with unmet pairs
    patience: int  # the moves between two rises in weight
    rise: int  # what an unmet pair gains each time, where a pair starts at UNIT
    memory: int  # the rises between two decays of all weights


class Board(NamedTuple):
    status: Any
    owner: Any  # [node] -> chain, or FREE
    members: Any  # [chain, :length[chain]] -> nodes
    length: Any
    best_members: Any
    best_length: Any
    contacts: Any  # [chain, node] -> how many of the node's neighbours the chain has
    touching: Any  # [node] -> the set of chains with such contacts
    everyone: Any  # the set of all chains
    unmet: Any  # [chain] -> the set of chains that it misses
    missed: Any  # one set of scratch space
    weight: Any  # [chain, chain]
    heavy: Any  # the pairs that weigh more than UNIT
    troubled: Any  # the chains with unmet pairs
    drafts: Any  # [0 or 1, :] -> the nodes proposed for a chain and for its rival
    stamps: Any  # [node] -> the last stamp put on it

    @classmethod
    def empty(cls, nodes: int, capacity: int, longest: int, seed: int) -> Board:
        status = np.zeros(1, dtype=_STATUS).view(np.recarray)[0]
        status["random"], status["troubled"] = seed, -1
        return cls(
            status=status,
            owner=np.full(nodes, FREE, dtype=np.int32),
            members=np.zeros((capacity, longest), dtype=np.uint32),
            length=np.zeros(capacity, dtype=np.int64),
            best_members=np.zeros((capacity, longest), dtype=np.uint32),
            best_length=np.zeros(capacity, dtype=np.int64),
            contacts=np.zeros((capacity, nodes), dtype=np.uint8),
            touching=empty_sets(capacity, nodes),
            everyone=empty_sets(capacity),
            unmet=empty_sets(capacity, capacity),
            missed=empty_sets(capacity),
            weight=np.full((capacity, capacity), UNIT, dtype=np.int32),
            heavy=np.zeros((_HEAVY_PAIRS, 2), dtype=np.uint32),
            troubled=np.zeros(capacity, dtype=np.int64),
            drafts=np.zeros((2, longest + 1), dtype=np.uint32),
            stamps=np.zeros(nodes, dtype=np.int64),
        )


@helper
def below(status: Any, limit: int) -> int:
    """A random integer in ``range(limit)``, from the top of a 64-bit congruential generator."""
    status.random = status.random * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return signed(((status.random >> np.uint64(32)) * np.uint64(limit)) >> np.uint64(32))


@helper
def tolerance(status: Any, temperature: float) -> int:
    """By how much the next move may make things worse (the Metropolis rule, drawn ahead)."""
    return int(-UNIT * temperature * np.log((below(status, 1 << 30) + 1) / (1 << 30)))


@helper
def new_stamp(status: Any) -> int:
    status.stamp += 1
    return status.stamp


@view
def neighbours_of(graph: Adjacency, node: int) -> Any:
    return graph.neighbours[graph.offsets[node] : graph.offsets[node + 1]]


@helper
def random_neighbour(status: Any, graph: Adjacency, node: int) -> int:
    first = signed(graph.offsets[node])
    degree = signed(graph.offsets[node + 1]) - first
    return signed(graph.neighbours[first + below(status, degree)]) if degree else NOWHERE


@helper
def adjacent(graph: Adjacency, node: int, other: int) -> bool:
    low = signed(graph.offsets[node])
    left = signed(graph.offsets[node + 1]) - low
    if left == 0:
        return False
    while left > 1:
        half = left >> 1
        low += half * (graph.neighbours[low + half] <= other)
        left -= half
    return bool(graph.neighbours[low] == other)


@helper
def partners(board: Board, result: Any, chain: int, rival: int) -> None:
    """Fill ``result`` with all chains but these two."""
    intersect(result, board.everyone, board.everyone)
    exclude(result, chain)
    if rival != NOBODY:
        exclude(result, rival)


@helper
def burden(board: Board, chain: int, rival: int) -> int:
    """The weight of the unmet pairs that involve either chain."""
    total = weigh_common(board.unmet[chain], board.everyone, board.weight[chain])
    if rival != NOBODY:
        total += weigh_common(board.unmet[rival], board.everyone, board.weight[rival])
        if contains(board.unmet[chain], rival):
            total -= board.weight[chain, rival]
    return total


@helper
def _move_chain(board: Board, graph: Adjacency, chain: int, nodes: Any) -> None:
    """Give a chain these nodes, touching only those that it gains or loses."""
    contacts, stamp = board.contacts[chain], new_stamp(board.status)
    old = board.members[chain, : board.length[chain]]
    for node in old:
        board.stamps[node] = stamp
    for node in nodes:
        if board.stamps[node] != stamp:
            for other in neighbours_of(graph, node):
                contacts[other] += 1
                include(board.touching[other], chain)
        board.stamps[node] = 0
        board.owner[node] = chain
    for node in old:
        if board.stamps[node] == stamp:
            if board.owner[node] == chain:
                board.owner[node] = FREE
            for other in neighbours_of(graph, node):
                contacts[other] -= 1
                if contacts[other] == 0:
                    exclude(board.touching[other], chain)
    for index in range(len(nodes)):
        board.members[chain, index] = nodes[index]
    board.length[chain] = len(nodes)


@helper
def place(board: Board, graph: Adjacency, chain: int, nodes: Any) -> None:
    """Move a chain, or add one if ``chain`` is the board's size, and update its unmet pairs."""
    status, missed, unmet = board.status, board.missed, board.unmet[chain]
    if chain == status.chains:
        status.chains += 1
        include(board.everyone, chain)
    _move_chain(board, graph, chain, nodes)
    partners(board, missed, chain, chain)
    for node in nodes:
        subtract(missed, missed, board.touching[node])
    status.unmet_pairs += count_common(missed, missed) - count_common(unmet, unmet)
    for index in range(len(missed)):
        changed = missed[index] ^ unmet[index]
        unmet[index] = missed[index]
        while changed:
            other = 64 * index + lowest_bit(changed)
            board.unmet[other, chain >> 6] ^= np.uint64(1) << np.uint64(chain & 63)
            changed &= changed - np.uint64(1)
            status.troubled = -1


@helper
def record(board: Board) -> None:
    """Keep the chains on the board as the best so far."""
    board.status.best_size, board.status.best_moves = board.status.chains, board.status.moves
    for chain in range(board.status.chains):
        board.best_length[chain] = board.length[chain]
        for index in range(board.length[chain]):
            board.best_members[chain, index] = board.members[chain, index]


@helper
def _raise_weights(board: Board, rise: int) -> None:
    status = board.status
    for chain in board.troubled[: status.troubled]:
        for index in range(len(board.everyone)):
            word = board.unmet[chain, index]
            while word:
                other = 64 * index + lowest_bit(word)
                word &= word - np.uint64(1)
                if other > chain or status.heavy == len(board.heavy):
                    continue
                if board.weight[chain, other] == UNIT:
                    board.heavy[status.heavy, 0], board.heavy[status.heavy, 1] = chain, other
                    status.heavy += 1
                board.weight[chain, other] += rise
                board.weight[other, chain] += rise


@helper
def _decay_weights(board: Board) -> None:
    kept = 0
    for index in range(board.status.heavy):
        chain, other = board.heavy[index, 0], board.heavy[index, 1]
        weight = UNIT + (board.weight[chain, other] - UNIT) * 7 // 8
        board.weight[chain, other] = board.weight[other, chain] = weight
        if weight > UNIT:
            board.heavy[kept, 0], board.heavy[kept, 1] = chain, other
            kept += 1
    board.status.heavy = kept


@helper
def next_chain(board: Board, tuning: Tuning) -> int:
    """Count a move, let the weights age, and pick the chain to move."""
    status = board.status
    if status.troubled < 0:
        status.troubled = 0
        for chain in range(status.chains):
            board.troubled[status.troubled] = chain
            status.troubled += count_common(board.unmet[chain], board.everyone) > 0
    status.moves += 1
    if status.moves % tuning.patience == 0:
        _raise_weights(board, tuning.rise)
        if status.moves // tuning.patience % tuning.memory == 0:
            _decay_weights(board)
    if status.troubled and below(status, 256) < tuning.focus:
        return board.troubled[below(status, status.troubled)]
    return below(status, status.chains)


@kernel
def lay_out(board: Board, graph: Adjacency, members: Any, length: Any) -> None:
    """Put disjoint chains on an empty board."""
    for chain in range(len(length)):
        place(refer_to(board), refer_to(graph), chain, members[chain, : length[chain]])


def padded(chains: list[list[int]]) -> tuple[Any, Any]:
    """Chains as the rows of an array, and their lengths."""
    length = np.array([len(chain) for chain in chains], dtype=np.int64)
    members = np.zeros((len(chains), length.max()), dtype=np.uint32)
    for row, chain in zip(members, chains, strict=True):
        row[: len(chain)] = chain
    return members, length
