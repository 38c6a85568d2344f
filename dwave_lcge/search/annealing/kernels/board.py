"""What the annealers share: chains laid on a graph, and the pairs of them that don't meet.

An annealer keeps a fixed number of chains and minimises the weight of the unmet pairs, plus what
the chains cost. A pair that stays unmet grows heavier, which pushes the search out of local minima.
For a clique every pair must meet, and for a problem only those of its edges.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from dwave_lcge.compiled.basics import Adjacency, below
from dwave_lcge.compiled.intrinsics import (
    count_common,
    intersect,
    lowest_bit,
    refer_to,
    subtract,
)
from dwave_lcge.compiled.jit import helper, kernel, signed, view
from dwave_lcge.search.annealing.kernels.bitsets import (
    contains,
    empty_sets,
    exclude,
    include,
    toggle,
    weigh_common,
)

FREE = NOBODY = NOWHERE = -1
UNIT = 64  # in a clique, the weight of a pair that has not been stubborn
REJECTED = 1 << 40
_HEAVY_PAIRS = 4096

_STATUS = np.dtype(
    [
        ("random", np.uint64),
        ("unit", np.int64),  # the weight of a pair that has not been stubborn
        ("spent", np.int64),  # the sum of Board.spent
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


class Tuning(NamedTuple):
    """An annealer's temperament."""

    temperature: float  # in unmet pairs
    focus: int  # the share of moves, out of 256, that go to a chain with unmet pairs
    patience: int  # the moves between two rises in weight
    rise: int  # what an unmet pair gains each time, on the scale of the board's unit
    memory: int  # the rises between two decays of all weights


class Rules(NamedTuple):
    """What an annealer seeks."""

    price: Any  # [length] -> what such a chain costs, tolls apart; REJECTED where it is not allowed
    barred: Any  # [node, node] -> whether the two may not form a chain; may be empty
    grow: bool  # seek more chains, or else cheaper ones
    jogs: int = 208  # the chance, out of 256, that a blocked arm of a cross tries a jog
    fitting: bool = False  # to a problem, where each qubit must earn its toll
    longest: int = 0  # in fitting: the longest chain that may be recorded
    length_worth: int = 0  # in fitting: the tolls that a shorter longest chain is worth


class Board(NamedTuple):
    status: Any
    owner: Any  # [node] -> chain, or FREE
    members: Any  # [chain, :length[chain]] -> nodes
    length: Any
    census: Any  # [length] -> how many chains have it
    toll: Any  # [node] -> what it costs to use
    spent: Any  # [chain] -> its tolls
    best_members: Any
    best_length: Any
    contacts: Any  # [chain, node] -> how many of the node's neighbours the chain has
    touching: Any  # [node] -> the set of chains with such contacts
    everyone: Any  # the set of all chains
    wanted: Any  # [chain] -> the set of chains that it must meet
    unmet: Any  # [chain] -> the set of chains that it misses
    missed: Any  # one set of scratch space
    weight: Any  # [chain, chain]
    heavy: Any  # the pairs that weigh more than the unit
    misses: Any  # [chain] -> the size of its unmet set
    missing: Any  # the set of chains with unmet pairs
    troubled: Any  # the same as a list
    drafts: Any  # [0 or 1, :] -> the nodes proposed for a chain and for its rival
    stamps: Any  # [node] -> the last stamp put on it
    trail: Any  # [0 or 1, :] -> the queue of a route's search, and where each entry came from

    @classmethod
    def empty(cls, nodes: int, capacity: int, longest: int, seed: int) -> Board:
        """A board for a clique."""
        status = np.zeros(1, dtype=_STATUS).view(np.recarray)[0]
        status["random"], status["troubled"], status["unit"] = seed, -1, UNIT
        return cls(
            status=status,
            owner=np.full(nodes, FREE, dtype=np.int32),
            members=np.zeros((capacity, longest), dtype=np.uint32),
            length=np.zeros(capacity, dtype=np.int64),
            census=np.zeros(longest + 1, dtype=np.int64),
            toll=np.zeros(nodes, dtype=np.int32),
            spent=np.zeros(capacity, dtype=np.int64),
            best_members=np.zeros((capacity, longest), dtype=np.uint32),
            best_length=np.zeros(capacity, dtype=np.int64),
            contacts=np.zeros((capacity, nodes), dtype=np.uint8),
            touching=empty_sets(capacity, nodes),
            everyone=empty_sets(capacity),
            wanted=~empty_sets(capacity, capacity),
            unmet=empty_sets(capacity, capacity),
            missed=empty_sets(capacity),
            weight=np.full((capacity, capacity), UNIT, dtype=np.int32),
            heavy=np.zeros((_HEAVY_PAIRS, 2), dtype=np.uint32),
            misses=np.zeros(capacity, dtype=np.int64),
            missing=empty_sets(capacity),
            troubled=np.zeros(capacity, dtype=np.int64),
            drafts=np.zeros((2, longest + 1), dtype=np.uint32),
            stamps=np.zeros(nodes, dtype=np.int64),
            trail=np.zeros((2, nodes), dtype=np.int32),
        )


@helper
def tolerance(status: Any, temperature: float) -> int:
    """By how much the next move may make things worse (the Metropolis rule, drawn ahead)."""
    return int(-status.unit * temperature * np.log((below(status, 1 << 30) + 1) / (1 << 30)))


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
def partners(board: Board, result: Any, chain: int, rival: int) -> None:
    """Fill ``result`` with the chains that one must meet, apart from its rival."""
    intersect(result, board.everyone, board.wanted[chain])
    exclude(result, chain)
    if rival != NOBODY:
        exclude(result, rival)


@helper
def note_misses(board: Board, chain: int, rival: int, holder: int, lost: int) -> None:
    """Fill ``board.missed`` for a chain that had the holder's nodes, less the lost one."""
    missed = board.missed
    partners(board, missed, chain, rival)
    for index in range(board.length[holder]):
        node = board.members[holder, index]
        if node != lost:
            subtract(missed, missed, board.touching[node])


@helper
def burden(board: Board, chain: int, rival: int) -> int:
    """The weight of the unmet pairs that involve either chain."""
    total = 0
    if board.misses[chain]:
        total += weigh_common(board.unmet[chain], board.everyone, board.weight[chain])
    if rival != NOBODY and board.misses[rival]:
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
    spent = 0
    for index in range(len(nodes)):
        board.members[chain, index] = nodes[index]
        spent += board.toll[nodes[index]]
    board.status.spent += spent - board.spent[chain]
    board.census[board.length[chain]] -= 1
    board.census[len(nodes)] += 1
    board.length[chain], board.spent[chain] = len(nodes), spent


@helper
def _count_misses(board: Board, chain: int, misses: int) -> None:
    if (misses == 0) != (board.misses[chain] == 0):
        toggle(board.missing, chain)
        board.status.troubled = -1
    board.misses[chain] = misses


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
    misses = count_common(missed, missed)
    status.unmet_pairs += misses - board.misses[chain]
    _count_misses(board, chain, misses)
    for index in range(len(missed)):
        changed = missed[index] ^ unmet[index]
        unmet[index] = missed[index]
        while changed:
            other = 64 * index + lowest_bit(changed)
            toggle(board.unmet[other], chain)
            _count_misses(board, other, board.misses[other] + 2 * contains(missed, other) - 1)
            changed &= changed - np.uint64(1)


@helper
def _record(board: Board) -> None:
    """Keep the chains on the board as the best so far."""
    board.status.best_size, board.status.best_moves = board.status.chains, board.status.moves
    for chain in range(board.status.chains):
        board.best_length[chain] = board.length[chain]
        for index in range(board.length[chain]):
            board.best_members[chain, index] = board.members[chain, index]


@helper
def record_if_better(board: Board, rules: Rules) -> None:
    """For a board with no unmet pair. More chains are better, and then cheaper ones."""
    status = board.status
    if rules.grow and status.chains <= status.best_size:
        return
    price = 0
    for length in range(1, len(board.census)):
        if not rules.fitting:
            price += board.census[length] * rules.price[length]
        elif board.census[length]:
            if length > rules.longest:
                return
            price = length * rules.length_worth + status.spent
    if status.chains > status.best_size or price < status.best_price:
        status.best_price = price
        _record(board)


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
                if board.weight[chain, other] == status.unit:
                    board.heavy[status.heavy, 0], board.heavy[status.heavy, 1] = chain, other
                    status.heavy += 1
                board.weight[chain, other] += rise
                board.weight[other, chain] += rise


@helper
def _decay_weights(board: Board) -> None:
    kept, unit = 0, board.status.unit
    for index in range(board.status.heavy):
        chain, other = board.heavy[index, 0], board.heavy[index, 1]
        weight = unit + (board.weight[chain, other] - unit) * 7 // 8
        board.weight[chain, other] = board.weight[other, chain] = weight
        if weight > unit:
            board.heavy[kept, 0], board.heavy[kept, 1] = chain, other
            kept += 1
    board.status.heavy = kept


@helper
def next_chain(board: Board, tuning: Tuning) -> int:
    """Count a move, let the weights age, and pick the chain to move."""
    status = board.status
    if status.troubled < 0:
        status.troubled = 0
        for index in range(len(board.missing)):
            word = board.missing[index]
            while word:
                board.troubled[status.troubled] = 64 * index + lowest_bit(word)
                status.troubled += 1
                word &= word - np.uint64(1)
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
