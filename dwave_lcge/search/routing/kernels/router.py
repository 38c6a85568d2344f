"""Anneal whole chains that keep every edge met and may overlap, until prices part them.

The prices are PathFinder's (McMurchie and Ebeling, 1995): a qubit costs more for each other chain
on it, and for each sweep in which it was contested. A move rips up a chain, or one branch of it,
with the branches of its neighbours that lead only there, and lays them again. A *hub* is a variable
with more edges than a move has slots, so it only ever moves branch by branch.
"""

from __future__ import annotations

import numpy as np

from dwave_lcge.compiled.basics import random_below
from dwave_lcge.compiled.intrinsics import refer_to
from dwave_lcge.compiled.jit import helper, kernel, signed, unsigned
from dwave_lcge.search.routing.kernels.moves import (
    UNLIMITED_COST,
    WORK_PER_TURN,
    begin_move,
    draw_allowed_cost,
    draw_row,
    mark_neighbour,
    release_anchor,
    restart_chain,
    trim_chain,
    undo_move,
    update_prices,
)
from dwave_lcge.search.routing.kernels.paths import meet_edge
from dwave_lcge.search.routing.kernels.state import (
    MAX_SLOTS,
    QUBIT,
    TREE_DEGREE,
    TREE_XOR,
    UNMET,
    Nets,
    Prices,
    RouterState,
    RoutingGraph,
    copy_node,
    find_row,
    first_slots,
    prune,
)

_HISTORY_TO_CUT = 5  # in overlap prices: where a hub gives up a contested qubit. Lower cuts sooner
_LONG_BRANCH_ODDS = 3  # one branch move in this many takes the leaf's parent too
_NEIGHBOUR_ODDS = 3  # one extra move in this many goes to a neighbour of the troubled variable


@helper
def _list_branch_edges(state: RouterState, nets: Nets, variable: int) -> int:
    """Fill the slots with the edges at a random leaf, and perhaps its parent. Return how many."""
    nodes = state.nodes
    row = draw_row(state, nets, variable)
    while nodes[row, TREE_DEGREE] > 1:
        row = draw_row(state, nets, variable)
    leaf = inner = nodes[row, QUBIT]
    if nodes[row, TREE_DEGREE] and random_below(state.status, _LONG_BRANCH_ODDS) == 0:
        inner = nodes[row, TREE_XOR]
    count = 0
    for edge in range(nets.offsets[variable], nets.offsets[variable + 1]):
        if count < MAX_SLOTS and (state.anchor[edge] == leaf or state.anchor[edge] == inner):
            state.edges[count] = edge
            count += 1
    return count


@helper
def _reroute(
    state: RouterState,
    graph: RoutingGraph,
    nets: Nets,
    prices: Prices,
    variable: int,
    count: int,
    whole_chain: bool,
) -> None:
    """Rip up the edges in the first ``count`` slots, and meet them again in a random order.

    The result is kept by the Metropolis rule, or at any cost if it meets an edge that was unmet.
    """
    status, edges = state.status, state.edges
    for slot in range(1, count):
        other = random_below(status, slot + 1)
        edges[slot], edges[other] = edges[other], edges[slot]
    begin_move(state, nets, variable, count)

    old = signed(state.nodes[draw_row(state, nets, variable), QUBIT])
    unmet = 0
    for slot in range(count):
        edge, near = edges[slot], old
        if state.anchor[edge] == UNMET:
            unmet += 1
        else:
            near = old if whole_chain else state.anchor[edge]
            # The far end, and then our own unless the whole chain goes. As a loop, the call is
            # inlined only once.
            for end in range(1 if whole_chain else 2):
                release_anchor(state, nets, prices, edge if end else nets.reverse[edge])
        mark_neighbour(state, graph, nets, slot, near)
    if whole_chain:
        restart_chain(state, graph, nets, prices, variable, count, old)

    allowed_cost = UNLIMITED_COST if unmet else draw_allowed_cost(state, prices)
    waiting = first_slots(count)
    for slot in range(count):
        waiting &= waiting - np.uint64(1)  # clears the lowest bit, which is this slot's
        max_cost = allowed_cost - status.move_cost
        if not (
            max_cost >= 0
            and meet_edge(state, graph, nets, prices, variable, slot, waiting, max_cost)
            and status.move_cost <= allowed_cost
        ):
            undo_move(state, nets, variable, count)
            return
    status.unmet -= unmet
    if whole_chain:  # the root may have got no anchor
        prune(state, nets, prices, variable, unsigned(nets.first_row[variable]))


@helper
def _stamp_lost_qubits(state: RouterState, nets: Nets, variable: int, cut: int) -> None:
    """Stamp in ``state.seen`` all of a chain but its largest limb at its node number ``cut``."""
    first, length = nets.first_row[variable], state.length[variable]
    # No move is under way, so its scratch space is free. All three go by the node's number.
    tree, limb, limb_size = state.saved_nodes, state.path, state.came_from
    for index in range(length):
        copy_node(tree, index, state.nodes, first + index)
        limb[index] = index
        limb_size[index] = 0
    # Peel the tree toward the cut. Each node points to its parent, or next to the cut to itself.
    for leaf in range(length):
        index = leaf
        while index != cut and tree[index, TREE_DEGREE] == 1:
            parent = signed(find_row(state, nets, variable, tree[index, TREE_XOR])) - first
            limb[index] = index if parent == cut else parent
            tree[index, TREE_DEGREE] = 0
            tree[parent, TREE_DEGREE] -= 1
            tree[parent, TREE_XOR] ^= tree[index, QUBIT]
            index = parent
    # Follow those pointers to the first node of each limb, and count the limbs' nodes there.
    largest = cut
    for index in range(length):
        while limb[index] != limb[limb[index]]:
            limb[index] = limb[limb[index]]
        if index != cut:
            limb_size[limb[index]] += 1
        if limb_size[limb[index]] > limb_size[largest]:
            largest = limb[index]
    state.status.stamp += 1
    for index in range(length):
        if limb[index] != largest:
            state.seen[tree[index, QUBIT]] = state.status.stamp


@helper
def _cut_hub(state: RouterState, nets: Nets, prices: Prices, variable: int) -> None:
    """If a hub has a qubit that stays contested, cut it there and keep only its largest limb.

    Too many edges depend on its trunk for any move to shift it. The edges that are lost become
    unmet, and the next move meets them again.
    """
    first, cut = nets.first_row[variable], -1
    for index in range(state.length[variable]):
        qubit = state.nodes[unsigned(first + index), QUBIT]
        if state.users[qubit] > 1 and state.history[qubit] > _HISTORY_TO_CUT * prices.overlap:
            cut = index
    if cut < 0:
        return
    _stamp_lost_qubits(state, nets, variable, cut)
    for edge in range(signed(nets.offsets[variable]), nets.offsets[variable + 1]):
        if state.anchor[edge] != UNMET and state.seen[state.anchor[edge]] == state.status.stamp:
            for side in (edge, signed(nets.reverse[edge])):
                release_anchor(state, nets, prices, side)
                state.anchor[side] = UNMET
            state.status.unmet += 1


@helper
def _has_unmet_edge(state: RouterState, nets: Nets, variable: int) -> bool:
    if state.status.unmet > 0:
        for edge in range(nets.offsets[variable], nets.offsets[variable + 1]):
            if state.anchor[edge] == UNMET:
                return True
    return False


@helper
def _move_variable(
    state: RouterState, graph: RoutingGraph, nets: Nets, prices: Prices, variable: int
) -> None:
    """Give a variable its turn: meet its unmet edges one by one, or move a branch or the chain."""
    status = state.status
    edge, end = signed(nets.offsets[variable]), nets.offsets[variable + 1]
    degree = end - edge
    is_hub = degree > MAX_SLOTS
    if is_hub and status.overlaps and not nets.is_fixed[variable]:
        _cut_hub(state, nets, prices, variable)

    has_unmet = _has_unmet_edge(state, nets, variable)
    whole_chain = False
    # Only the first kind of move repeats. All share one call, so that it is inlined only once.
    while not whole_chain and (edge < end or degree == 0):
        if degree and (status.sweeps == 0 or (has_unmet and is_hub)):
            state.edges[0] = edge
            count = 1 if state.anchor[edge] == UNMET else 0
            edge += 1
        elif nets.is_fixed[variable]:
            return
        elif is_hub or (
            min(degree, state.length[variable]) > 2
            and not has_unmet
            and random_below(status, 256) < 256 * prices.branch_share
        ):
            count = _list_branch_edges(state, nets, variable)
            edge = end
        else:
            for slot in range(degree):
                state.edges[slot] = edge + slot
            count = degree
            whole_chain = True
        if count or whole_chain:
            _reroute(state, graph, nets, prices, variable, count, whole_chain)


@helper
def _record_best(state: RouterState, nets: Nets, prices: Prices) -> None:
    """Update the run's records, and keep the chains if they are valid and rank above the best."""
    status, longest_chain = state.status, 0
    for variable in range(len(state.length)):
        # Fixed chains don't count. The factor keeps the loop free of branches.
        longest_chain = max(longest_chain, state.length[variable] * (not nets.is_fixed[variable]))
    status.least_longest_chain = min(status.least_longest_chain, longest_chain)
    status.fewest_faults = min(status.fewest_faults, status.overlaps + status.unmet)
    if status.overlaps or status.unmet:
        return
    if longest_chain > min(prices.max_length, status.best_longest_chain):
        return
    if longest_chain < status.best_longest_chain or status.qubits < status.best_qubits:
        status.best_longest_chain = longest_chain
        status.best_qubits = status.qubits
        for variable in range(len(state.length)):
            first = nets.first_row[variable]
            state.best_length[variable] = state.length[variable]
            for row in range(first, first + state.length[variable]):
                state.best_nodes[row] = state.nodes[row, QUBIT]


@helper
def _is_troubled(state: RouterState, nets: Nets, prices: Prices, variable: int) -> bool:
    """Tell whether a chain that may move is past the target length or overlaps another."""
    first = nets.first_row[variable]
    is_troubled = state.length[variable] > prices.target_length
    for row in range(first, first + state.length[variable]):
        is_troubled |= state.users[unsigned(state.nodes[unsigned(row), QUBIT])] > 1
    return is_troubled and not nets.is_fixed[variable]


@helper
def _list_troubled(state: RouterState, nets: Nets, prices: Prices) -> None:
    """Fill ``state.troubled``. After the first sweep, also trim the chains that were given."""
    status = state.status
    status.num_troubled = 0
    for variable in range(len(state.length)):
        if status.sweeps == 0:
            trim_chain(state, nets, prices, variable)
        if _is_troubled(state, nets, prices, variable):
            state.troubled[status.num_troubled] = variable
            status.num_troubled += 1


@helper
def _draw_troubled(state: RouterState, nets: Nets) -> int:
    """Return a random troubled variable, or now and then one of its neighbours."""
    status = state.status
    variable = state.troubled[random_below(status, status.num_troubled)]
    begin, end = nets.offsets[variable], nets.offsets[variable + 1]
    if random_below(status, _NEIGHBOUR_ODDS) == 0 and end > begin:
        return signed(nets.neighbours[begin + random_below(status, end - begin)])
    return signed(variable)


@helper
def _advance_sweep(state: RouterState, nets: Nets, prices: Prices) -> int:
    """Return the variable to move next, and keep the books between sweeps.

    A sweep moves every chain once, and then gives extra moves to those in trouble.
    """
    status, size = state.status, len(state.length)
    if status.cursor >= size:
        extra_moves = status.cursor - size
        if extra_moves == 0:
            _list_troubled(state, nets, prices)
            status.sweeps += 1
        is_done = extra_moves >= min(size, prices.extra_moves * status.num_troubled)
        may_be_first_valid = status.overlaps == 0 and status.fewest_faults > 0
        if is_done or extra_moves == 0 or may_be_first_valid:
            _record_best(state, nets, prices)
        if not is_done:
            status.cursor += 1
            return _draw_troubled(state, nets)
        update_prices(state, nets, prices)
        status.cursor = 0
    status.cursor += 1
    return signed(nets.sweep_order[status.cursor - 1])


@kernel
def move_chains(
    state: RouterState, graph: RoutingGraph, nets: Nets, prices: Prices, until_work: int
) -> None:
    """Move chains until the work reaches this count, or every best chain is a single qubit."""
    state_ref, graph_ref = refer_to(state), refer_to(graph)
    nets_ref, prices_ref = refer_to(nets), refer_to(prices)
    while state.status.work < until_work and state.status.best_longest_chain > 1:
        state.status.work += WORK_PER_TURN
        variable = _advance_sweep(state_ref, nets_ref, prices_ref)
        _move_variable(state_ref, graph_ref, nets_ref, prices_ref, variable)
