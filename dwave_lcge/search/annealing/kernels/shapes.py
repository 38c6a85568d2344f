"""Anneal chains of any shape: connected sets of nodes, which are whole runs or single qubits.

A move drops a node, adds one, or both. If the new node belongs to a rival, the rival may get the
dropped node, or a free one, in return. In fitting, two variables may also swap their chains, and a
chain may reach for a distant neighbour by a shortest path. ``board`` explains the words that the
kernels share.
"""

from __future__ import annotations

from typing import NamedTuple

from dwave_lcge.compiled.basics import Adjacency, is_adjacent, random_below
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
    draw_tolerance,
    find_missed,
    find_required,
    new_stamp,
    node_neighbours,
    pick_chain,
    place_chain,
    random_member,
    random_neighbour,
    record_if_better,
    unmet_weight,
)
from dwave_lcge.support.arrays import IntArray

# More tries give better moves, and slower ones.
_AIMING_TRIES = 6  # for a node next to a chain that is unmet
_NEWCOMER_TRIES = 2048  # for a new chain's nodes; each counts as a move

# In fitting, the chances out of 256 of the moves other than an exchange.
_SWAP_CHANCE = 16
_PATH_CHANCE = 2
_PATH_NODES = 200  # that the search for a path may visit, for each unit of unmet weight

# One draw from 16 decides an exchange. The lowest values only drop a node, the highest only add
# one, and those between do both.
_EXCHANGE_KINDS = 16
_FIRST_ADDING_KIND = 1
_LAST_DROPPING_KIND = 11
_FITTING_FIRST_ADDING_KIND = 2
_FITTING_LAST_DROPPING_KIND = 12
_NO_TRADE_ODDS = 4  # one rival in so many isn't offered the dropped node

# A node's score as an addition. Noise of up to one chain's score is added.
_SCORE_PER_CHAIN = 256  # for each missed chain that it meets
_FREE_BONUS = 48  # if no rival has to give it up


class Exchange(NamedTuple):
    """What one chain loses and gains in a move. Either node may be NOWHERE."""

    chain: int
    lost: int
    gained: int


class Outcome(NamedTuple):
    """The chains whose proposals were accepted, or NOBODY, and the lengths of those proposals."""

    chain: int
    rival: int
    length: int
    rival_length: int


@helper
def _random_addition(board: Board, graph: Adjacency, chain: int, lost: int) -> int:
    """Draw a node next to the chain, seldom one next to the lost node, or return NOWHERE."""
    anchor = random_member(board, chain)
    if anchor == lost:
        anchor = random_member(board, chain)
    return random_neighbour(board.status, graph, anchor)


@helper
def _aimed_addition(board: Board, graph: Adjacency, chain: int, lost: int) -> int:
    """Draw a node next to the chain. Half the time, try for one that meets an unmet chain too."""
    unmet = board.unmet[chain]
    node = NOWHERE
    aims = count_common(unmet, unmet) > 0 and random_below(board.status, 2) == 0
    for _ in range(_AIMING_TRIES if aims else 1):
        node = _random_addition(board, graph, chain, lost)
        if node == NOWHERE or count_common(board.touching[node], unmet):
            break
    return node


@helper
def _best_addition(board: Board, graph: Adjacency, chain: int, lost: int) -> int:
    """Return the node beside one member that meets most of what the chain would miss."""
    status = board.status
    find_missed(board, chain, signed(NOBODY), chain, lost)
    anchor = lost if lost != NOWHERE and random_below(status, 2) else random_member(board, chain)
    # A neighbour of the lost node must also touch what is left of the chain.
    contacts_needed = 2 if anchor == lost and board.length[chain] > 1 else 1
    best, best_score = NOWHERE, -1
    for node in node_neighbours(graph, anchor):
        owner = board.owner[node]
        if owner != chain and board.contacts[chain, node] >= contacts_needed:
            score = _SCORE_PER_CHAIN * count_common(board.touching[node], board.missed)
            score += random_below(status, _SCORE_PER_CHAIN) + (_FREE_BONUS if owner == FREE else 0)
            if score > best_score:
                best, best_score = signed(node), score
    return best


@helper
def _propose_exchange(
    board: Board, graph: Adjacency, rules: Rules, chain: int
) -> tuple[Exchange, Exchange]:
    """Draw what a chain loses and gains, and return that with the same for its rival."""
    status = board.status
    kind = random_below(status, _EXCHANGE_KINDS)
    drops = kind <= (_FITTING_LAST_DROPPING_KIND if rules.fitting else _LAST_DROPPING_KIND)
    adds = kind >= (_FITTING_FIRST_ADDING_KIND if rules.fitting else _FIRST_ADDING_KIND)
    is_full = board.length[chain] == board.members.shape[1]
    lost = random_member(board, chain) if is_full or drops else NOWHERE
    if not rules.fitting:
        gained = _aimed_addition(board, graph, chain, lost) if adds else NOWHERE
    else:
        if lost != NOWHERE and board.contacts[chain, lost] > 1:  # tips are easier to replace
            lost = random_member(board, chain)
        gained = _best_addition(board, graph, chain, lost) if adds else NOWHERE
    rival = NOBODY if gained == NOWHERE else signed(board.owner[gained])
    if rival == chain:
        rival, gained = NOBODY, NOWHERE
    compensation = NOWHERE
    if rival != NOBODY:
        if lost != NOWHERE and random_below(status, _NO_TRADE_ODDS):
            compensation = lost
        elif random_below(status, 2):
            compensation = _random_addition(board, graph, rival, gained)
            if compensation != NOWHERE and board.owner[compensation] != FREE:
                compensation = NOWHERE
    return Exchange(chain, lost, gained), Exchange(rival, gained, compensation)


@helper
def _new_length(board: Board, exchange: Exchange) -> int:
    gained = 0 if exchange.gained == NOWHERE else 1
    lost = 0 if exchange.lost == NOWHERE else 1
    return board.length[exchange.chain] + gained - lost


@helper
def _toll_change(board: Board, exchange: Exchange) -> int:
    gained = 0 if exchange.gained == NOWHERE else board.toll[exchange.gained]
    lost = 0 if exchange.lost == NOWHERE else board.toll[exchange.lost]
    return gained - lost


@helper
def _weigh_misses(board: Board, chain: int, limit: int) -> int:
    """Return the weight of ``board.missed`` for a chain, or REJECTED if its size rules it out."""
    misses = count_common(board.missed, board.missed)
    if board.status.unit * misses > limit:
        return REJECTED
    return weigh_common(board.missed, board.missed, board.weight[chain]) if misses else 0


@helper
def _write_proposal(board: Board, exchange: Exchange, proposal: IntArray) -> None:
    """Write the nodes that the chain has after the exchange."""
    length = 0
    for index in range(board.length[exchange.chain]):
        proposal[length] = board.members[exchange.chain, index]
        length += proposal[length] != exchange.lost  # skips the lost node without a branch
    if exchange.gained != NOWHERE:
        proposal[length] = exchange.gained


@helper
def _contacts_after(board: Board, graph: Adjacency, exchange: Exchange, node: int) -> int:
    """Return how many neighbours of a node the chain has after the exchange."""
    count = signed(board.contacts[exchange.chain, node])
    if count and exchange.lost != NOWHERE:
        count -= is_adjacent(graph, node, exchange.lost)
    if exchange.gained != NOWHERE:
        count += is_adjacent(graph, node, exchange.gained)
    return count


@helper
def is_connected(graph: Adjacency, nodes: IntArray) -> bool:
    """Whether the nodes are connected. This puts them in the order of a breadth-first search."""
    reached, visited = 1, 0
    while visited < reached < len(nodes):
        node = nodes[visited]
        for index in range(reached, len(nodes)):
            if is_adjacent(graph, node, nodes[index]):
                nodes[reached], nodes[index] = nodes[index], nodes[reached]
                reached += 1
        visited += 1
    return reached == len(nodes)


@helper
def _stays_connected(
    board: Board, graph: Adjacency, exchange: Exchange, proposal: IntArray
) -> bool:
    """Whether a chain is connected after the exchange. Only an inner node's loss takes a search."""
    if len(proposal) == 1:
        return True
    if exchange.gained != NOWHERE and not _contacts_after(board, graph, exchange, exchange.gained):
        return False
    if exchange.lost == NOWHERE or board.contacts[exchange.chain, exchange.lost] <= 1:
        return True
    return is_connected(graph, proposal)


@helper
def _is_barred(rules: Rules, first: int, second: int) -> bool:
    return len(rules.barred) > 0 and bool(rules.barred[first, second])


@helper
def _meets(board: Board, graph: Adjacency, exchange: Exchange, nodes: IntArray) -> bool:
    """Whether the chain touches any of these nodes after the exchange."""
    for node in nodes:  # noqa: SIM110 (numba has no generator expressions)
        if _contacts_after(board, graph, exchange, node):
            return True
    return False


@helper
def _try_exchange(
    board: Board, graph: Adjacency, rules: Rules, chain: int, temperature: float
) -> Outcome:
    """Propose an exchange of nodes, and return whether it is accepted.

    The cheap tests come first: the prices, then the unmet pairs, and then the chains' shapes.
    """
    refused = Outcome(NOBODY, NOBODY, 0, 0)
    exchanges = _propose_exchange(board, graph, rules, chain)
    own_exchange, rival_exchange = exchanges
    rival = rival_exchange.chain
    turns = 1 if rival == NOBODY else 2
    limit = unmet_weight(board, chain, rival) + draw_tolerance(board.status, temperature)
    lengths = _new_length(board, own_exchange), _new_length(board, exchanges[turns - 1])
    for turn in range(turns):
        limit += rules.price[board.length[exchanges[turn].chain]] - rules.price[lengths[turn]]
        limit -= _toll_change(board, exchanges[turn])
    for turn in range(turns):
        if limit < 0:
            return refused
        mover, lost, gained = exchanges[turn]
        find_missed(board, mover, exchanges[1 - turn].chain, mover, lost)
        if gained != NOWHERE:
            subtract(board.missed, board.missed, board.touching[gained])
        limit -= _weigh_misses(board, mover, limit)
    if limit < 0:
        return refused
    for turn in range(turns):
        _write_proposal(board, exchanges[turn], board.proposals[turn])
        proposal = board.proposals[turn, : lengths[turn]]
        if not _stays_connected(board, graph, exchanges[turn], proposal):
            return refused
        if _is_barred(rules, proposal[0], proposal[-1]):
            return refused
    length, rival_length = lengths
    # The pair of the chain and its rival has been left out so far.
    must_meet = (
        rival != NOBODY
        and limit < board.weight[chain, rival]
        and contains(board.required[chain], rival)
    )
    if must_meet and not _meets(board, graph, own_exchange, board.proposals[1, :rival_length]):
        return refused
    return Outcome(chain, rival, length, rival_length)


@helper
def _try_swap(board: Board, graph: Adjacency, chain: int, temperature: float) -> Outcome:
    """Propose that two variables whose chains touch take each other's chains."""
    refused = Outcome(NOBODY, NOBODY, 0, 0)
    node = _random_addition(board, graph, chain, signed(NOWHERE))
    rival = NOBODY if node == NOWHERE else signed(board.owner[node])
    if rival == NOBODY or rival == chain:  # noqa: SIM109
        return refused
    limit = unmet_weight(board, chain, rival) + draw_tolerance(board.status, temperature)
    pair = chain, rival
    for turn in range(2):
        mover, holder = pair[turn], pair[1 - turn]
        find_missed(board, mover, holder, holder, signed(NOWHERE))
        limit -= _weigh_misses(board, mover, limit)
        if limit < 0:
            return refused
        _write_proposal(board, Exchange(holder, NOWHERE, NOWHERE), board.proposals[turn])
    return Outcome(chain, rival, board.length[rival], board.length[chain])


@helper
def _search_path(board: Board, graph: Adjacency, chain: int, limit: int) -> int:
    """Search breadth first over free nodes, from a chain to the nearest one that it doesn't meet.

    Return the index of the path's last node in ``board.path_queue``, or NOWHERE. The queue starts
    with the chain's own nodes.
    """
    queue, source = board.path_queue, board.path_source
    stamp = new_stamp(board.status)
    length = board.length[chain]
    for index in range(length):
        queue[index] = board.members[chain, index]
    head, tail = 0, length
    found = NOWHERE
    while found == NOWHERE:
        if head == tail or (head - length) * board.status.unit > _PATH_NODES * limit:
            return NOWHERE
        for node in node_neighbours(graph, signed(queue[head])):
            if board.owner[node] == FREE and board.stamps[node] != stamp:
                board.stamps[node] = stamp
                queue[tail] = node
                source[tail] = head
                if count_common(board.touching[node], board.unmet[chain]):
                    found = tail
                tail += 1
        head += 1
    return found


@helper
def _try_path(board: Board, graph: Adjacency, rules: Rules, chain: int) -> Outcome:
    """Propose to extend a chain over free nodes to the nearest unmet chain, if that pays."""
    refused = Outcome(NOBODY, NOBODY, 0, 0)
    limit = unmet_weight(board, chain, signed(NOBODY))
    index = _search_path(board, graph, chain, limit)
    if index == NOWHERE:
        return refused
    _write_proposal(board, Exchange(chain, NOWHERE, NOWHERE), board.proposals[0])
    find_missed(board, chain, signed(NOBODY), chain, signed(NOWHERE))
    length = board.length[chain]
    while index >= board.length[chain]:  # back along the path, until it enters the chain
        if length == board.members.shape[1]:
            return refused
        node = board.path_queue[index]
        board.proposals[0, length] = node
        length += 1
        subtract(board.missed, board.missed, board.touching[node])
        limit -= board.toll[node]
        index = signed(board.path_source[index])
    limit += rules.price[board.length[chain]] - rules.price[length]
    if limit < _weigh_misses(board, chain, limit):
        return refused
    return Outcome(chain, NOBODY, length, 0)


@helper
def _try_move(board: Board, graph: Adjacency, rules: Rules, tuning: Tuning) -> Outcome:
    """Pick a chain and a kind of move, and try it. A clique has only exchanges."""
    chain = pick_chain(board, tuning)
    kind = random_below(board.status, 256) if rules.fitting else 256
    if kind < _SWAP_CHANCE:
        return _try_swap(board, graph, chain, tuning.temperature)
    if kind < _SWAP_CHANCE + _PATH_CHANCE and board.unmet_counts[chain]:
        return _try_path(board, graph, rules, chain)
    return _try_exchange(board, graph, rules, chain, tuning.temperature)


@helper
def _propose_newcomer(board: Board, graph: Adjacency, rules: Rules) -> Outcome:
    """Propose the best of many new chains: one or two free nodes, or the tip of a donor chain."""
    status = board.status
    missed = board.missed
    newcomer = status.chains
    best, fewest_misses = Outcome(NOBODY, NOBODY, 0, 0), REJECTED
    allows_single_node = rules.price[1] < REJECTED
    for _ in range(_NEWCOMER_TRIES):
        first = _random_addition(board, graph, random_below(status, newcomer), signed(NOWHERE))
        if first == NOWHERE:
            continue
        donor = signed(board.owner[first])
        second = NOWHERE
        misses = 0
        exchange = Exchange(donor, first, NOWHERE)
        if donor == FREE:
            second = random_neighbour(status, graph, first)
            if board.owner[second] != FREE or _is_barred(rules, first, second):
                second = NOWHERE
        elif board.length[donor] == 1 or board.contacts[donor, first] > 1:
            continue
        else:
            find_missed(board, donor, donor, donor, first)
            misses = count_common(missed, missed)
        if second == NOWHERE and not allows_single_node:
            continue
        find_required(board, missed, newcomer, newcomer)
        subtract(missed, missed, board.touching[first])
        if second != NOWHERE:
            subtract(missed, missed, board.touching[second])
        misses += count_common(missed, missed)
        if misses < fewest_misses:
            fewest_misses = misses
            board.proposals[0, 0], board.proposals[0, 1] = first, second
            donor_length = 0
            if donor != FREE:
                donor_length = _new_length(board, exchange)
                _write_proposal(board, exchange, board.proposals[1])
            best = Outcome(newcomer, donor, 1 if second == NOWHERE else 2, donor_length)
    status.moves += _NEWCOMER_TRIES
    return best


@kernel
def anneal_shapes(board: Board, graph: Adjacency, rules: Rules, tuning: Tuning, moves: int) -> None:
    """Make about this many moves, and record the chains whenever they are the best so far."""
    board, graph, rules = refer_to(board), refer_to(graph), refer_to(rules)
    status = board.status
    end = status.moves + moves
    next_newcomer = status.moves  # the move from which a new chain may be tried
    changed = True
    while status.moves < end:
        if changed and status.unmet_pairs == 0:
            record_if_better(board, rules)
        if rules.grow and status.best_size == len(board.length):
            return
        if rules.grow and status.chains == status.best_size and status.moves >= next_newcomer:
            chain, rival, length, rival_length = _propose_newcomer(board, graph, rules)
            if chain == NOBODY:
                next_newcomer = status.moves + _NEWCOMER_TRIES
        else:
            chain, rival, length, rival_length = _try_move(board, graph, rules, tuning)
        changed = chain != NOBODY
        if not changed:
            continue
        for turn in range(1 if rival == NOBODY else 2):
            proposal = board.proposals[turn, : rival_length if turn else length]
            place_chain(board, graph, rival if turn else chain, proposal)
