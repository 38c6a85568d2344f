"""Anneal chains of any shape: connected sets of nodes, which are whole runs or single qubits.

A move drops a node, adds one, or both. If the new node belongs to a rival, the rival may get the
dropped node, or a free one, in return.
"""

from __future__ import annotations

from typing import Any, NamedTuple

from dwave_lcge.search.kernels.bitsets import weigh_common
from dwave_lcge.search.kernels.board import (
    FREE,
    NOBODY,
    NOWHERE,
    REJECTED,
    UNIT,
    Adjacency,
    Board,
    Tuning,
    adjacent,
    below,
    burden,
    next_chain,
    partners,
    place,
    random_neighbour,
    record,
    tolerance,
)
from dwave_lcge.search.kernels.intrinsics import count_common, refer_to, subtract
from dwave_lcge.search.kernels.jit import helper, kernel, signed

_AIMING_TRIES = 6
_NEWCOMER_TRIES = 2048


class Rules(NamedTuple):
    price: Any  # [length] -> what such a chain costs; REJECTED where it is not allowed
    barred: Any  # [node, node] -> whether the two may not form a chain; may be empty
    grow: bool  # seek more chains, or else cheaper ones


class Exchange(NamedTuple):
    """What one chain loses and gains in a move. Either node may be NOWHERE."""

    chain: int
    lost: int
    gained: int


class Outcome(NamedTuple):
    """The chains whose drafts were accepted, or NOBODY, and the lengths of those drafts."""

    chain: int
    rival: int
    length: int
    rival_length: int


@helper
def _random_member(board: Board, chain: int) -> int:
    return signed(board.members[chain, below(board.status, board.length[chain])])


@helper
def _random_addition(board: Board, graph: Adjacency, chain: int, lost: int) -> int:
    anchor = _random_member(board, chain)
    if anchor == lost:
        anchor = _random_member(board, chain)
    return random_neighbour(board.status, graph, anchor)


@helper
def _aimed_addition(board: Board, graph: Adjacency, chain: int, lost: int) -> int:
    """A node next to the chain: if one turns up soon, next to a chain that it misses as well."""
    unmet, node = board.unmet[chain], NOWHERE
    aim = count_common(unmet, unmet) > 0 and below(board.status, 2) == 0
    for _ in range(_AIMING_TRIES if aim else 1):
        node = _random_addition(board, graph, chain, lost)
        if node == NOWHERE or count_common(board.touching[node], unmet):
            break
    return node


@helper
def _propose(board: Board, graph: Adjacency, chain: int) -> tuple[Exchange, Exchange]:
    status, kind = board.status, below(board.status, 16)
    full = board.length[chain] == board.members.shape[1]
    lost = _random_member(board, chain) if full or kind < 12 else NOWHERE
    gained = _aimed_addition(board, graph, chain, lost) if kind > 0 else NOWHERE
    rival = NOBODY if gained == NOWHERE else signed(board.owner[gained])
    if rival == chain:
        rival, gained = NOBODY, NOWHERE
    compensation = NOWHERE
    if rival != NOBODY:
        if lost != NOWHERE and below(status, 4):
            compensation = lost
        elif below(status, 2):
            compensation = _random_addition(board, graph, rival, gained)
            if compensation != NOWHERE and board.owner[compensation] != FREE:
                compensation = NOWHERE
    return Exchange(chain, lost, gained), Exchange(rival, gained, compensation)


@helper
def _new_length(board: Board, exchange: Exchange) -> int:
    return board.length[exchange.chain] + (exchange.gained != NOWHERE) - (exchange.lost != NOWHERE)


@helper
def _draft(board: Board, exchange: Exchange, rival: int, draft: Any, limit: int) -> int:
    """Write the changed chain into ``draft``, and weigh its misses apart from the rival."""
    missed, length = board.missed, 0
    partners(board, missed, exchange.chain, rival)
    for node in board.members[exchange.chain, : board.length[exchange.chain]]:
        if node != exchange.lost:
            draft[length] = node
            length += 1
            subtract(missed, missed, board.touching[node])
    if exchange.gained != NOWHERE:
        draft[length] = exchange.gained
        subtract(missed, missed, board.touching[exchange.gained])
    if UNIT * count_common(missed, missed) > limit:
        return REJECTED
    return weigh_common(missed, missed, board.weight[exchange.chain])


@helper
def _contacts_after(board: Board, graph: Adjacency, exchange: Exchange, node: int) -> int:
    """How many neighbours of a node the chain has after the exchange."""
    count = signed(board.contacts[exchange.chain, node])
    if count and exchange.lost != NOWHERE:
        count -= adjacent(graph, node, exchange.lost)
    if exchange.gained != NOWHERE:
        count += adjacent(graph, node, exchange.gained)
    return count


@helper
def connected(graph: Adjacency, nodes: Any) -> bool:
    """Whether the nodes hang together. Reorders them, those reached first."""
    reached, visited = 1, 0
    while visited < reached < len(nodes):
        node = nodes[visited]
        for index in range(reached, len(nodes)):
            if adjacent(graph, node, nodes[index]):
                nodes[reached], nodes[index] = nodes[index], nodes[reached]
                reached += 1
        visited += 1
    return reached == len(nodes)


@helper
def _stays_connected(board: Board, graph: Adjacency, exchange: Exchange, draft: Any) -> bool:
    if len(draft) == 1:
        return True
    if exchange.gained != NOWHERE and not _contacts_after(board, graph, exchange, exchange.gained):
        return False
    if exchange.lost == NOWHERE or board.contacts[exchange.chain, exchange.lost] <= 1:
        return True
    return connected(graph, draft)


@helper
def _is_barred(rules: Rules, first: int, second: int) -> bool:
    return len(rules.barred) > 0 and bool(rules.barred[first, second])


@helper
def _meets(board: Board, graph: Adjacency, exchange: Exchange, nodes: Any) -> bool:
    for node in nodes:  # noqa: SIM110 (numba has no generator expressions)
        if _contacts_after(board, graph, exchange, node):
            return True
    return False


@helper
def _try_move(board: Board, graph: Adjacency, rules: Rules, tuning: Tuning) -> Outcome:
    refused = Outcome(NOBODY, NOBODY, 0, 0)
    exchanges = _propose(board, graph, next_chain(board, tuning))
    chain, rival = exchanges[0].chain, exchanges[1].chain
    turns = 1 if rival == NOBODY else 2
    limit = burden(board, chain, rival) + tolerance(board.status, tuning.temperature)
    lengths = _new_length(board, exchanges[0]), _new_length(board, exchanges[turns - 1])
    for turn in range(turns):
        limit += rules.price[board.length[exchanges[turn].chain]] - rules.price[lengths[turn]]
    for turn in range(turns):
        limit -= _draft(
            board, exchanges[turn], exchanges[1 - turn].chain, board.drafts[turn], limit
        )
        if limit < 0:
            return refused
    for turn in range(turns):
        draft = board.drafts[turn, : lengths[turn]]
        if not _stays_connected(board, graph, exchanges[turn], draft):
            return refused
        if _is_barred(rules, draft[0], draft[-1]):
            return refused
    must_meet = rival != NOBODY and limit < board.weight[chain, rival]
    if must_meet and not _meets(board, graph, exchanges[0], board.drafts[1, : lengths[1]]):
        return refused
    return Outcome(chain, rival, lengths[0], lengths[1])


@helper
def _draft_newcomer(board: Board, graph: Adjacency, rules: Rules) -> Outcome:
    """Draft the best of many one- and two-node chains: free ones, or split off another chain."""
    status, missed, newcomer = board.status, board.missed, board.status.chains
    best, fewest = Outcome(NOBODY, NOBODY, 0, 0), REJECTED
    singles = rules.price[1] < REJECTED
    for _ in range(_NEWCOMER_TRIES):
        first = _random_addition(board, graph, below(status, newcomer), NOWHERE)
        if first == NOWHERE:
            continue
        donor, second, misses = signed(board.owner[first]), NOWHERE, 0
        exchange = Exchange(donor, first, NOWHERE)
        if donor == FREE:
            second = random_neighbour(status, graph, first)
            if board.owner[second] != FREE or _is_barred(rules, first, second):
                second = NOWHERE
        elif board.length[donor] == 1 or board.contacts[donor, first] > 1:
            continue
        else:
            partners(board, missed, donor, donor)
            for node in board.members[donor, : board.length[donor]]:
                if node != first:
                    subtract(missed, missed, board.touching[node])
            misses = count_common(missed, missed)
        if second == NOWHERE and not singles:
            continue
        subtract(missed, board.everyone, board.touching[first])
        if second != NOWHERE:
            subtract(missed, missed, board.touching[second])
        misses += count_common(missed, missed)
        if misses < fewest:
            fewest = misses
            board.drafts[0, 0], board.drafts[0, 1] = first, second
            left = 0
            if donor != FREE:
                left = _new_length(board, exchange)
                _draft(board, exchange, NOBODY, board.drafts[1], 0)
            best = Outcome(newcomer, donor, 1 + (second != NOWHERE), left)
    status.moves += _NEWCOMER_TRIES
    return best


@helper
def _record_if_better(board: Board, rules: Rules) -> None:
    status, price = board.status, 0
    if status.chains > status.best_size or not rules.grow:
        for length in board.length[: status.chains]:
            price += rules.price[length]
        if status.chains > status.best_size or price < status.best_price:
            status.best_price = price
            record(board)


@kernel
def anneal_shapes(board: Board, graph: Adjacency, rules: Rules, tuning: Tuning, moves: int) -> None:
    """Make about this many moves, and record the chains whenever they make a better clique."""
    board, graph, rules = refer_to(board), refer_to(graph), refer_to(rules)
    status = board.status
    end, changed, next_newcomer = status.moves + moves, True, status.moves
    while status.moves < end:
        if changed and status.unmet_pairs == 0:
            _record_if_better(board, rules)
        if rules.grow and status.best_size == len(board.length):
            return
        if rules.grow and status.chains == status.best_size and status.moves >= next_newcomer:
            chain, rival, length, rival_length = _draft_newcomer(board, graph, rules)
            if chain == NOBODY:
                next_newcomer = status.moves + _NEWCOMER_TRIES
        else:
            chain, rival, length, rival_length = _try_move(board, graph, rules, tuning)
        changed = chain != NOBODY
        for turn in range(changed + (rival != NOBODY)):
            draft = board.drafts[turn, : rival_length if turn else length]
            place(board, graph, rival if turn else chain, draft)
