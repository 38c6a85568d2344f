"""Anneal chains of any shape: connected sets of nodes, which are whole runs or single qubits.

A move drops a node, adds one, or both. If the new node belongs to a rival, the rival may get the
dropped node, or a free one, in return. In fitting, two variables may also swap their chains, and a
chain may reach for a distant partner by a shortest path.
"""

from __future__ import annotations

from typing import Any, NamedTuple

from dwave_lcge.compiled.basics import Adjacency, adjacent, below
from dwave_lcge.compiled.intrinsics import count_common, refer_to, subtract
from dwave_lcge.compiled.jit import helper, kernel, signed
from dwave_lcge.search.annealing.kernels.bitsets import contains, weigh_common
from dwave_lcge.search.annealing.kernels.board import (
    FREE,
    NOBODY,
    NOWHERE,
    REJECTED,
    Board,
    Rules,
    Tuning,
    burden,
    neighbours_of,
    new_stamp,
    next_chain,
    note_misses,
    partners,
    place,
    random_neighbour,
    record_if_better,
    tolerance,
)

_AIMING_TRIES = 6
_NEWCOMER_TRIES = 2048
# Chances in fitting, out of 256.
_SWAP, _ROUTE = 16, 2
_FREE_BONUS = 48  # where each partner that a node meets counts 256
_ROUTE_NODES = 200  # that a route's search may visit, for each unit of unmet weight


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
def _best_addition(board: Board, graph: Adjacency, chain: int, lost: int) -> int:
    """Of one member's neighbours, the one that meets most of those missed without the lost node."""
    status = board.status
    note_misses(board, chain, signed(NOBODY), chain, lost)
    anchor = lost if lost != NOWHERE and below(status, 2) else _random_member(board, chain)
    contacts_needed = 1 + (anchor == lost and board.length[chain] > 1)
    best, best_score = NOWHERE, -1
    for node in neighbours_of(graph, anchor):
        owner = board.owner[node]
        if owner != chain and board.contacts[chain, node] >= contacts_needed:
            score = 256 * count_common(board.touching[node], board.missed)
            score += below(status, 256) + _FREE_BONUS * (owner == FREE)
            if score > best_score:
                best, best_score = signed(node), score
    return best


@helper
def _propose(board: Board, graph: Adjacency, rules: Rules, chain: int) -> tuple[Exchange, Exchange]:
    status, kind = board.status, below(board.status, 16)
    full = board.length[chain] == board.members.shape[1]
    lost = _random_member(board, chain) if full or kind < 12 + rules.fitting else NOWHERE
    if not rules.fitting:
        gained = _aimed_addition(board, graph, chain, lost) if kind > 0 else NOWHERE
    else:
        if lost != NOWHERE and board.contacts[chain, lost] > 1:  # tips are easier to replace
            lost = _random_member(board, chain)
        gained = _best_addition(board, graph, chain, lost) if kind > 1 else NOWHERE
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
def _toll_change(board: Board, exchange: Exchange) -> int:
    gained = 0 if exchange.gained == NOWHERE else board.toll[exchange.gained]
    return gained - (0 if exchange.lost == NOWHERE else board.toll[exchange.lost])


@helper
def _weigh_misses(board: Board, chain: int, limit: int) -> int:
    misses = count_common(board.missed, board.missed)
    if board.status.unit * misses > limit:
        return REJECTED
    return weigh_common(board.missed, board.missed, board.weight[chain]) if misses else 0


@helper
def _write_draft(board: Board, exchange: Exchange, draft: Any) -> None:
    length = 0
    for index in range(board.length[exchange.chain]):
        draft[length] = board.members[exchange.chain, index]
        length += draft[length] != exchange.lost
    if exchange.gained != NOWHERE:
        draft[length] = exchange.gained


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
def _try_exchange(board: Board, graph: Adjacency, rules: Rules, chain: int, heat: float) -> Outcome:
    refused = Outcome(NOBODY, NOBODY, 0, 0)
    exchanges = _propose(board, graph, rules, chain)
    rival = exchanges[1].chain
    turns = 1 if rival == NOBODY else 2
    limit = burden(board, chain, rival) + tolerance(board.status, heat)
    lengths = _new_length(board, exchanges[0]), _new_length(board, exchanges[turns - 1])
    for turn in range(turns):
        limit += rules.price[board.length[exchanges[turn].chain]] - rules.price[lengths[turn]]
        limit -= _toll_change(board, exchanges[turn])
    for turn in range(turns):
        if limit < 0:
            return refused
        mover, lost, gained = exchanges[turn]
        note_misses(board, mover, exchanges[1 - turn].chain, mover, lost)
        if gained != NOWHERE:
            subtract(board.missed, board.missed, board.touching[gained])
        limit -= _weigh_misses(board, mover, limit)
    if limit < 0:
        return refused
    for turn in range(turns):
        _write_draft(board, exchanges[turn], board.drafts[turn])
        draft = board.drafts[turn, : lengths[turn]]
        if not _stays_connected(board, graph, exchanges[turn], draft):
            return refused
        if _is_barred(rules, draft[0], draft[-1]):
            return refused
    must_meet = (
        rival != NOBODY
        and limit < board.weight[chain, rival]
        and contains(board.wanted[chain], rival)
    )
    if must_meet and not _meets(board, graph, exchanges[0], board.drafts[1, : lengths[1]]):
        return refused
    return Outcome(chain, rival, lengths[0], lengths[1])


@helper
def _try_swap(board: Board, graph: Adjacency, chain: int, heat: float) -> Outcome:
    """Two variables whose chains touch take each other's."""
    refused = Outcome(NOBODY, NOBODY, 0, 0)
    node = _random_addition(board, graph, chain, signed(NOWHERE))
    rival = NOBODY if node == NOWHERE else signed(board.owner[node])
    if rival == NOBODY or rival == chain:  # noqa: SIM109
        return refused
    limit, pair = burden(board, chain, rival) + tolerance(board.status, heat), (chain, rival)
    for turn in range(2):
        note_misses(board, pair[turn], pair[1 - turn], pair[1 - turn], signed(NOWHERE))
        limit -= _weigh_misses(board, pair[turn], limit)
        if limit < 0:
            return refused
        _write_draft(board, Exchange(pair[1 - turn], NOWHERE, NOWHERE), board.drafts[turn])
    return Outcome(chain, rival, board.length[rival], board.length[chain])


@helper
def _try_route(board: Board, graph: Adjacency, rules: Rules, chain: int) -> Outcome:
    """Extend a chain over free nodes to the nearest partner that it misses, if that pays."""
    refused = Outcome(NOBODY, NOBODY, 0, 0)
    queue, source, stamp = board.trail[0], board.trail[1], new_stamp(board.status)
    length, limit = board.length[chain], burden(board, chain, signed(NOBODY))
    for index in range(length):
        queue[index] = board.members[chain, index]
    head, tail, found = 0, length, NOWHERE
    while found == NOWHERE:
        if head == tail or (head - length) * board.status.unit > _ROUTE_NODES * limit:
            return refused
        for node in neighbours_of(graph, signed(queue[head])):
            if board.owner[node] == FREE and board.stamps[node] != stamp:
                board.stamps[node], queue[tail], source[tail] = stamp, node, head
                if count_common(board.touching[node], board.unmet[chain]):
                    found = tail
                tail += 1
        head += 1
    _write_draft(board, Exchange(chain, NOWHERE, NOWHERE), board.drafts[0])
    note_misses(board, chain, signed(NOBODY), chain, signed(NOWHERE))
    while found >= board.length[chain]:
        if length == board.members.shape[1]:
            return refused
        board.drafts[0, length] = queue[found]
        subtract(board.missed, board.missed, board.touching[queue[found]])
        limit -= board.toll[queue[found]]
        length, found = length + 1, signed(source[found])
    limit += rules.price[board.length[chain]] - rules.price[length]
    if limit < _weigh_misses(board, chain, limit):
        return refused
    return Outcome(chain, NOBODY, length, 0)


@helper
def _try_move(board: Board, graph: Adjacency, rules: Rules, tuning: Tuning) -> Outcome:
    chain = next_chain(board, tuning)
    kind = below(board.status, 256) if rules.fitting else 256
    if kind < _SWAP:
        return _try_swap(board, graph, chain, tuning.temperature)
    if kind < _SWAP + _ROUTE and board.misses[chain]:
        return _try_route(board, graph, rules, chain)
    return _try_exchange(board, graph, rules, chain, tuning.temperature)


@helper
def _draft_newcomer(board: Board, graph: Adjacency, rules: Rules) -> Outcome:
    """Draft the best of many one- and two-node chains: free ones, or split off another chain."""
    status, missed, newcomer = board.status, board.missed, board.status.chains
    best, fewest = Outcome(NOBODY, NOBODY, 0, 0), REJECTED
    singles = rules.price[1] < REJECTED
    for _ in range(_NEWCOMER_TRIES):
        first = _random_addition(board, graph, below(status, newcomer), signed(NOWHERE))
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
            note_misses(board, donor, donor, donor, first)
            misses = count_common(missed, missed)
        if second == NOWHERE and not singles:
            continue
        partners(board, missed, newcomer, newcomer)
        subtract(missed, missed, board.touching[first])
        if second != NOWHERE:
            subtract(missed, missed, board.touching[second])
        misses += count_common(missed, missed)
        if misses < fewest:
            fewest = misses
            board.drafts[0, 0], board.drafts[0, 1] = first, second
            left = 0
            if donor != FREE:
                left = _new_length(board, exchange)
                _write_draft(board, exchange, board.drafts[1])
            best = Outcome(newcomer, donor, 1 + (second != NOWHERE), left)
    status.moves += _NEWCOMER_TRIES
    return best


@kernel
def anneal_shapes(board: Board, graph: Adjacency, rules: Rules, tuning: Tuning, moves: int) -> None:
    """Make about this many moves, and record the chains whenever they are the best so far."""
    board, graph, rules = refer_to(board), refer_to(graph), refer_to(rules)
    status = board.status
    end, changed, next_newcomer = status.moves + moves, True, status.moves
    while status.moves < end:
        if changed and status.unmet_pairs == 0:
            record_if_better(board, rules)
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
