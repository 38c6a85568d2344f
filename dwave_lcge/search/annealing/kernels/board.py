"""What the annealers share: chains laid on a graph, and the pairs of them that don't meet.

An annealer keeps a fixed number of chains and minimises the weight of the unmet pairs, plus what
the chains cost. A pair that stays unmet grows heavier, which pushes the search out of local minima.
For a clique every pair must meet, and in fitting only those of the problem's edges.

The kernels use these words:

node
    A qubit, or a whole run.
toll
    What it costs a chain to use a node. A chain also pays a price for its length.
rival
    The second chain that a move changes, mostly because the first one takes its nodes.
proposal
    The nodes that a move would give a chain.
limit
    The most that the rest of a move may cost. It starts at what the old chains cost, plus a
    tolerance for the temperature, so that a bad move can be given up early.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from dwave_lcge.compiled.basics import Adjacency, random_below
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
from dwave_lcge.support.arrays import BoolArray, IntArray

FREE = -1  # in place of a node's owner
NOBODY = -1  # in place of a chain
NOWHERE = -1  # in place of a node
UNIT = 64  # in a clique, the weight of a pair before any rise
REJECTED = 1 << 40  # a cost that no move can afford
NOTHING_BARRED = np.zeros((0, 0), dtype=bool)

_MAX_HEAVY_PAIRS = 4096  # in a clique: while so many pairs are heavy, no weight rises
_EIGHTHS_KEPT = 7  # of a pair's extra weight, in a decay: remembers, or forgets

Status = np.record  # a board's counters, with these fields
_STATUS_FIELDS = np.dtype(
    [
        ("random", np.uint64),  # the state of the random generator
        ("unit", np.int64),  # the weight of a pair before any rise
        ("total_tolls", np.int64),  # the sum of Board.chain_tolls
        ("chains", np.int64),  # on the board
        ("best_size", np.int64),
        ("best_price", np.int64),
        ("best_moves", np.int64),  # when the best was recorded
        ("unmet_pairs", np.int64),
        ("troubled_count", np.int64),  # the entries in Board.troubled_list; -1 when out of date
        ("heavy_count", np.int64),  # the entries in Board.heavy_pairs
        ("stamp", np.int64),  # the last one that was handed out
        ("moves", np.int64),
    ]
)


class Tuning(NamedTuple):
    """How an annealer searches."""

    temperature: float  # in unmet pairs: mobile chains, or cheap ones
    focus: int  # the moves out of 256 that go to a chain with unmet pairs; the rest go to any chain
    moves_per_rise: int  # fewer make the weights of unmet pairs rise sooner
    rise: int  # what an unmet pair gains each time, on the scale of the board's unit
    rises_per_decay: int  # more keep a pair heavy for longer after it is met


class Rules(NamedTuple):
    """What an annealer seeks."""

    price: IntArray  # [length] -> what such a chain costs, tolls apart; REJECTED if not allowed
    barred: BoolArray  # [node, node] -> whether the two may not form a chain; may be empty
    grow: bool  # seek more chains, or else cheaper ones
    jog_chance: int = 208  # out of 256, that a blocked arm of a cross tries a jog
    fitting: bool = False  # to a problem, where each qubit must earn its toll
    max_length: int = 0  # in fitting: the longest chain that may be recorded
    length_worth: int = 0  # in fitting: the tolls that a shorter longest chain is worth


class Board(NamedTuple):
    """The state of one annealer. A set is a row of bits, as in ``bitsets``."""

    status: Status
    owner: IntArray  # [node] -> chain, or FREE
    members: IntArray  # [chain, :length[chain]] -> nodes
    length: IntArray  # [chain] -> its number of nodes
    length_counts: IntArray  # [length] -> how many chains have it
    toll: IntArray  # [node] -> what it costs to use
    chain_tolls: IntArray  # [chain] -> the sum of its tolls
    best_members: IntArray  # as members, for the best chains that all met
    best_length: IntArray
    contacts: IntArray  # [chain, node] -> how many of the node's neighbours the chain has
    touching: IntArray  # [node] -> the set of chains with such contacts
    all_chains: IntArray  # the set of chains on the board
    required: IntArray  # [chain] -> the set of chains that it must meet
    unmet: IntArray  # [chain] -> the set of those that it doesn't meet
    missed: IntArray  # scratch space for one set: the chains that a proposal wouldn't meet
    weight: IntArray  # [chain, chain] -> what the pair costs while it is unmet
    heavy_pairs: IntArray  # the pairs that weigh more than the unit
    unmet_counts: IntArray  # [chain] -> the size of its unmet set
    troubled_set: IntArray  # the chains with unmet pairs
    troubled_list: IntArray  # the same, to draw from
    proposals: IntArray  # [turn, :] -> the nodes proposed for the chain (0) and its rival (1)
    stamps: IntArray  # [node] -> the last stamp put on it; a new stamp saves clearing old marks
    path_queue: IntArray  # the nodes that the search for a path has reached
    path_source: IntArray  # for each of those, the index in the queue that it was reached from

    @classmethod
    def empty(cls, nodes: int, capacity: int, max_length: int, seed: int) -> Board:
        """Make a board with room for ``capacity`` chains, all of which must meet each other."""
        status = np.zeros(1, dtype=_STATUS_FIELDS).view(np.recarray)[0]
        status["random"] = seed
        status["troubled_count"] = -1
        status["unit"] = UNIT
        return cls(
            status=status,
            owner=np.full(nodes, FREE, dtype=np.int32),
            members=np.zeros((capacity, max_length), dtype=np.uint32),
            length=np.zeros(capacity, dtype=np.int64),
            length_counts=np.zeros(max_length + 1, dtype=np.int64),
            toll=np.zeros(nodes, dtype=np.int32),
            chain_tolls=np.zeros(capacity, dtype=np.int64),
            best_members=np.zeros((capacity, max_length), dtype=np.uint32),
            best_length=np.zeros(capacity, dtype=np.int64),
            contacts=np.zeros((capacity, nodes), dtype=np.uint8),
            touching=empty_sets(capacity, nodes),
            all_chains=empty_sets(capacity),
            required=~empty_sets(capacity, capacity),
            unmet=empty_sets(capacity, capacity),
            missed=empty_sets(capacity),
            weight=np.full((capacity, capacity), UNIT, dtype=np.int32),
            heavy_pairs=np.zeros((_MAX_HEAVY_PAIRS, 2), dtype=np.uint32),
            unmet_counts=np.zeros(capacity, dtype=np.int64),
            troubled_set=empty_sets(capacity),
            troubled_list=np.zeros(capacity, dtype=np.int64),
            proposals=np.zeros((2, max_length + 1), dtype=np.uint32),
            stamps=np.zeros(nodes, dtype=np.int64),
            path_queue=np.zeros(nodes, dtype=np.int32),
            path_source=np.zeros(nodes, dtype=np.int32),
        )

    def copy(self) -> Board:
        return Board._make(field.copy() for field in self)

    def current_chains(self) -> list[list[int]]:
        return _unpad_chains(self.members, self.length)

    def best_chains(self) -> list[list[int]]:
        """Return the best chains so far that all met, or an empty list."""
        return _unpad_chains(self.best_members[: int(self.status["best_size"])], self.best_length)


@helper
def draw_tolerance(status: Status, temperature: float) -> int:
    """Draw by how much the next move may make things worse: the Metropolis rule, in advance."""
    uniform = (random_below(status, 1 << 30) + 1) / (1 << 30)
    return int(-status.unit * temperature * np.log(uniform))


@helper
def happens(status: Status, chance: int) -> bool:
    """Return true with this chance out of 256."""
    return random_below(status, 256) < chance


@helper
def new_stamp(status: Status) -> int:
    """Return a number that no node is marked with yet."""
    status.stamp += 1
    return status.stamp


@view
def node_neighbours(graph: Adjacency, node: int) -> IntArray:
    return graph.neighbours[graph.offsets[node] : graph.offsets[node + 1]]


@helper
def random_neighbour(status: Status, graph: Adjacency, node: int) -> int:
    """Draw a neighbour of the node, or return NOWHERE if it has none."""
    first = signed(graph.offsets[node])
    degree = signed(graph.offsets[node + 1]) - first
    return signed(graph.neighbours[first + random_below(status, degree)]) if degree else NOWHERE


@helper
def random_member(board: Board, chain: int) -> int:
    return signed(board.members[chain, random_below(board.status, board.length[chain])])


@helper
def find_required(board: Board, result: IntArray, chain: int, rival: int) -> None:
    """Fill ``result`` with the chains that this one must meet, apart from its rival."""
    intersect(result, board.all_chains, board.required[chain])
    exclude(result, chain)
    if rival != NOBODY:
        exclude(result, rival)


@helper
def find_missed(board: Board, chain: int, rival: int, holder: int, lost: int) -> None:
    """Fill ``board.missed`` with what a chain would miss on the holder's nodes, less the lost one.

    The rival is left out. ``lost`` may be NOWHERE.
    """
    missed = board.missed
    find_required(board, missed, chain, rival)
    for index in range(board.length[holder]):
        node = board.members[holder, index]
        if node != lost:
            subtract(missed, missed, board.touching[node])


@helper
def unmet_weight(board: Board, chain: int, rival: int) -> int:
    """Return the weight of the unmet pairs that involve either chain."""
    total = 0
    if board.unmet_counts[chain]:
        total += weigh_common(board.unmet[chain], board.all_chains, board.weight[chain])
    if rival != NOBODY and board.unmet_counts[rival]:
        total += weigh_common(board.unmet[rival], board.all_chains, board.weight[rival])
        if contains(board.unmet[chain], rival):
            total -= board.weight[chain, rival]
    return total


@helper
def _move_chain(board: Board, graph: Adjacency, chain: int, nodes: IntArray) -> None:
    """Give a chain these nodes, touching only those that it gains or loses."""
    contacts = board.contacts[chain]
    stamp = new_stamp(board.status)  # marks the old nodes, and stays on those that are lost
    old = board.members[chain, : board.length[chain]]
    for node in old:
        board.stamps[node] = stamp
    for node in nodes:
        if board.stamps[node] != stamp:
            for other in node_neighbours(graph, node):
                contacts[other] += 1
                include(board.touching[other], chain)
        board.stamps[node] = 0
        board.owner[node] = chain
    for node in old:
        if board.stamps[node] == stamp:
            if board.owner[node] == chain:
                board.owner[node] = FREE
            for other in node_neighbours(graph, node):
                contacts[other] -= 1
                if contacts[other] == 0:
                    exclude(board.touching[other], chain)
    tolls = 0
    for index in range(len(nodes)):
        board.members[chain, index] = nodes[index]
        tolls += board.toll[nodes[index]]
    board.status.total_tolls += tolls - board.chain_tolls[chain]
    board.length_counts[board.length[chain]] -= 1
    board.length_counts[len(nodes)] += 1
    board.length[chain] = len(nodes)
    board.chain_tolls[chain] = tolls


@helper
def _set_unmet_count(board: Board, chain: int, misses: int) -> None:
    """Store a chain's number of unmet pairs, and keep the set of troubled chains up to date."""
    if (misses == 0) != (board.unmet_counts[chain] == 0):
        toggle(board.troubled_set, chain)
        board.status.troubled_count = -1
    board.unmet_counts[chain] = misses


@helper
def place_chain(board: Board, graph: Adjacency, chain: int, nodes: IntArray) -> None:
    """Move a chain, or add one if ``chain`` is the board's size, and update its unmet pairs."""
    status = board.status
    missed = board.missed
    unmet = board.unmet[chain]
    if chain == status.chains:
        status.chains += 1
        include(board.all_chains, chain)
    _move_chain(board, graph, chain, nodes)
    find_required(board, missed, chain, chain)
    for node in nodes:
        subtract(missed, missed, board.touching[node])
    misses = count_common(missed, missed)
    status.unmet_pairs += misses - board.unmet_counts[chain]
    _set_unmet_count(board, chain, misses)
    # Update the other chain of each pair that has become met or unmet.
    for index in range(len(missed)):
        changed = missed[index] ^ unmet[index]
        unmet[index] = missed[index]
        while changed:
            other = 64 * index + lowest_bit(changed)
            toggle(board.unmet[other], chain)
            change = 1 if contains(missed, other) else -1
            _set_unmet_count(board, other, board.unmet_counts[other] + change)
            changed &= changed - np.uint64(1)


@helper
def _record_best(board: Board) -> None:
    """Keep the chains on the board as the best so far."""
    board.status.best_size = board.status.chains
    board.status.best_moves = board.status.moves
    for chain in range(board.status.chains):
        board.best_length[chain] = board.length[chain]
        for index in range(board.length[chain]):
            board.best_members[chain, index] = board.members[chain, index]


@helper
def record_if_better(board: Board, rules: Rules) -> None:
    """Record the chains if there are more of them than the best so far, or if they cost less.

    The board must have no unmet pair. In fitting, the longest chain and the tolls make the cost.
    """
    status = board.status
    if rules.grow and status.chains <= status.best_size:
        return
    price = 0
    for length in range(1, len(board.length_counts)):
        if not rules.fitting:
            price += board.length_counts[length] * rules.price[length]
        elif board.length_counts[length]:
            if length > rules.max_length:
                return
            price = length * rules.length_worth + status.total_tolls
    if status.chains > status.best_size or price < status.best_price:
        status.best_price = price
        _record_best(board)


@helper
def _raise_weights(board: Board, rise: int) -> None:
    """Add to the weight of every unmet pair."""
    status = board.status
    for chain in board.troubled_list[: status.troubled_count]:
        for index in range(len(board.all_chains)):
            word = board.unmet[chain, index]
            while word:
                other = 64 * index + lowest_bit(word)
                word &= word - np.uint64(1)
                if other > chain or status.heavy_count == len(board.heavy_pairs):
                    continue
                if board.weight[chain, other] == status.unit:
                    board.heavy_pairs[status.heavy_count, 0] = chain
                    board.heavy_pairs[status.heavy_count, 1] = other
                    status.heavy_count += 1
                board.weight[chain, other] += rise
                board.weight[other, chain] += rise


@helper
def _decay_weights(board: Board) -> None:
    """Move the heavy pairs' weights toward the unit, and forget the pairs that reach it."""
    unit = board.status.unit
    kept = 0
    for index in range(board.status.heavy_count):
        chain, other = board.heavy_pairs[index, 0], board.heavy_pairs[index, 1]
        weight = unit + (board.weight[chain, other] - unit) * _EIGHTHS_KEPT // 8
        board.weight[chain, other] = board.weight[other, chain] = weight
        if weight > unit:
            board.heavy_pairs[kept, 0], board.heavy_pairs[kept, 1] = chain, other
            kept += 1
    board.status.heavy_count = kept


@helper
def _list_troubled(board: Board) -> None:
    """Rebuild the list of chains with unmet pairs from their set."""
    status = board.status
    status.troubled_count = 0
    for index in range(len(board.troubled_set)):
        word = board.troubled_set[index]
        while word:
            board.troubled_list[status.troubled_count] = 64 * index + lowest_bit(word)
            status.troubled_count += 1
            word &= word - np.uint64(1)


@helper
def pick_chain(board: Board, tuning: Tuning) -> int:
    """Count a move, raise or decay the weights if that is due, and pick the chain to move."""
    status = board.status
    if status.troubled_count < 0:
        _list_troubled(board)
    status.moves += 1
    if status.moves % tuning.moves_per_rise == 0:
        _raise_weights(board, tuning.rise)
        if status.moves // tuning.moves_per_rise % tuning.rises_per_decay == 0:
            _decay_weights(board)
    if status.troubled_count and happens(status, tuning.focus):
        return board.troubled_list[random_below(status, status.troubled_count)]
    return random_below(status, status.chains)


@kernel
def lay_out(board: Board, graph: Adjacency, members: IntArray, length: IntArray) -> None:
    """Put disjoint chains on an empty board."""
    for chain in range(len(length)):
        place_chain(refer_to(board), refer_to(graph), chain, members[chain, : length[chain]])


def pad_chains(chains: list[list[int]]) -> tuple[IntArray, IntArray]:
    """Return the chains as the rows of an array, and their lengths."""
    length = np.array([len(chain) for chain in chains], dtype=np.int64)
    members = np.zeros((len(chains), length.max()), dtype=np.uint32)
    for row, chain in zip(members, chains, strict=True):
        row[: len(chain)] = chain
    return members, length


def _unpad_chains(members: IntArray, lengths: IntArray) -> list[list[int]]:
    return [row[:length].tolist() for row, length in zip(members, lengths, strict=False)]
