"""Meet one edge: find a path from a chain to its neighbour's by A*, and share it between them."""

from __future__ import annotations

import numpy as np

from dwave_lcge.compiled.basics import is_adjacent, random_below
from dwave_lcge.compiled.intrinsics import count_bits
from dwave_lcge.compiled.jit import helper, signed, unsigned
from dwave_lcge.search.routing.kernels.state import (
    ANCHORS,
    ANYWHERE,
    QUBIT,
    TREE_DEGREE,
    Nets,
    Prices,
    RouterState,
    RoutingGraph,
    add_node,
    draw_noise,
    find_row,
    has_room,
    hops_between,
    is_allowed,
    length_price,
    qubit_price,
    slot_bit,
    touched_slots,
)
from dwave_lcge.support.arrays import IntArray

_NO_QUBIT = -1
# An entry of the heap has the qubit in its low bits, and above them its estimate in fixed point.
_QUBIT_BITS = 20
_FIXED_POINT = 1024  # steps in the price of one qubit
_WORK_PER_COUPLER = 2  # that the search follows; one that is only marked counts as 1

_PATH_NOISE = 0.5  # temperatures of noise on an estimate: more varied paths, or cheaper ones
_MAX_DISCOUNTS = 2  # waiting neighbours for which one qubit can get the sharing discount

# Which chain gets a path's next qubit. A chain's slack is in qubits.
_SLACK_PER_PRICE = 2  # slack that a chain loses for each unit of its next length price
_SLACK_FOR_WAITING = 0.5  # slack that the moving chain keeps back if more of its edges wait
_SLACK_NOISE = 0.8  # qubits of noise on the difference: more varied splits, or more even chains


@helper
def hops_to_neighbour(state: RouterState, graph: RoutingGraph, slot: int, qubit: int) -> int:
    """Estimate the qubits still to go to the slot's neighbour, from one that doesn't touch it."""
    goals, row, fewest = state.goals, unsigned(slot), 1 << 20
    for index in range(state.goal_count[row]):
        goal = unsigned(index)
        fewest = min(fewest, hops_between(graph, qubit, goals[row, goal, 0], goals[row, goal, 1]))
    return max(1, fewest)


@helper
def _push(heap: IntArray, size: int, estimate: float, qubit: int) -> None:
    """Add a qubit to a binary heap that has ``size`` entries before."""
    entry = (signed(estimate * _FIXED_POINT) << _QUBIT_BITS) | qubit
    hole = size
    while hole and heap[unsigned((hole - 1) >> 1)] > entry:
        heap[unsigned(hole)] = heap[unsigned((hole - 1) >> 1)]
        hole = (hole - 1) >> 1
    heap[unsigned(hole)] = entry


@helper
def _pop(heap: IntArray, size: int) -> int:
    """Take the qubit with the lowest estimate from a heap that has ``size`` entries afterwards."""
    best, last, hole = heap[0], heap[unsigned(size)], 0
    while 2 * hole + 1 < size:
        child = 2 * hole + 1
        child += heap[unsigned(child + 1)] < heap[unsigned(child)]  # the lower one, with no branch
        if heap[unsigned(child)] >= last:
            break
        heap[unsigned(hole)] = heap[unsigned(child)]
        hole = child
    heap[unsigned(hole)] = last
    return best & ((1 << _QUBIT_BITS) - 1)


@helper
def _open_chain(
    state: RouterState,
    graph: RoutingGraph,
    nets: Nets,
    prices: Prices,
    variable: int,
    slot: int,
    max_cost: float,
) -> int:
    """Begin a path search from all qubits of the variable's chain. Return the heap's size."""
    state.status.stamp += 1
    stamp, first, size = state.status.stamp, nets.first_row[variable], 0
    for row in range(first, first + state.length[variable]):
        source = unsigned(state.nodes[unsigned(row), QUBIT])
        state.seen[source] = stamp
        state.cost[source] = 0
        state.came_from[source] = _NO_QUBIT
        state.handed_over[source] = False
        hops = hops_to_neighbour(state, graph, slot, signed(source))
        if hops <= max_cost:
            _push(state.heap, size, prices.astar_weight * hops, signed(source))
            size += 1
    return size


@helper
def _find_path(
    state: RouterState,
    graph: RoutingGraph,
    nets: Nets,
    prices: Prices,
    variable: int,
    slot: int,
    waiting: np.uint64,
    max_cost: float,
) -> int:
    """Seek a path to the slot's neighbour by A*. Return its last qubit, or ``_NO_QUBIT``.

    Qubits that touch the neighbours in the ``waiting`` slots are a little cheaper. The rest of the
    path is left in ``state.came_from``.
    """
    status, heap, seen, costs = state.status, state.heap, state.seen, state.cost
    neighbour, bit = nets.neighbours[state.edges[slot]], slot_bit(slot)
    is_pinned = nets.restriction[variable] != ANYWHERE or nets.restriction[neighbour] != ANYWHERE
    size = _open_chain(state, graph, nets, prices, variable, slot, max_cost)
    stamp = status.stamp
    bound = max_cost + 1  # later the estimate of the best complete path on the heap
    while size:
        size -= 1
        qubit = _pop(heap, size)
        if touched_slots(state, qubit) & bit:
            return qubit
        begin, end = graph.offsets[unsigned(qubit)], graph.offsets[unsigned(qubit + 1)]
        status.work += _WORK_PER_COUPLER * (end - begin)
        cost_so_far = costs[unsigned(qubit)]
        for index in range(begin, end):
            onward = graph.neighbours[unsigned(index)]
            cost = cost_so_far + qubit_price(state, prices, onward)
            touched = touched_slots(state, onward)
            # The innermost loop: a first bound of 0 or 1 hops, and two tests in one branch.
            hops = signed(touched & bit == 0)
            if (cost + hops > max_cost) | (seen[onward] == stamp):
                continue
            seen[onward] = stamp
            if hops:
                hops = hops_to_neighbour(state, graph, slot, onward)
                if cost + hops > max_cost:
                    continue
            if is_pinned:
                is_theirs = state.handed_over[qubit] or not is_allowed(nets, variable, onward)
                if is_theirs and not is_allowed(nets, neighbour, onward):
                    continue
                state.handed_over[onward] = is_theirs
            cost -= prices.sharing_discount * min(_MAX_DISCOUNTS, count_bits(touched & waiting))
            noise = _PATH_NOISE * prices.temperature * draw_noise(state)
            estimate = cost + prices.astar_weight * hops + noise
            if estimate <= bound + (prices.astar_weight - 1) * hops:
                bound = bound if hops else estimate
                costs[onward] = cost
                state.came_from[onward] = qubit
                _push(heap, size, estimate, signed(onward))
                size += 1
    return _NO_QUBIT


@helper
def _find_busiest_row(
    state: RouterState, graph: RoutingGraph, nets: Nets, variable: int, qubit: int
) -> int:
    """Of a chain's nodes next to the qubit, return the one that is least likely to be pruned."""
    nodes, first = state.nodes, nets.first_row[variable]
    goal_x, goal_y = graph.goal[unsigned(qubit), 0], graph.goal[unsigned(qubit), 1]
    best, most_uses = 0, -1
    for row in range(first, first + state.length[variable]):
        node = unsigned(row)
        uses = nodes[node, ANCHORS] + nodes[node, TREE_DEGREE]
        other = nodes[node, QUBIT]
        if state.length[variable] == 1 or (
            uses > most_uses
            and hops_between(graph, other, goal_x, goal_y) <= 0  # quicker than the exact test
            and is_adjacent(graph, qubit, other)
        ):
            best, most_uses = row, uses
    return unsigned(best)


@helper
def _has_more_slack(
    state: RouterState, nets: Nets, prices: Prices, variable: int, neighbour: int, is_waiting: bool
) -> bool:
    """Tell, with noise, whether the variable's chain can afford a qubit better than the other."""
    lead = 0.0
    for chain, sign in ((variable, 1), (neighbour, -1)):
        length = state.length[chain]
        lead += sign * (max(prices.mean_length, nets.needed_length[chain]) - length)
        lead -= sign * _SLACK_PER_PRICE * length_price(state, nets, prices, chain, length + 1)
    if is_waiting:
        lead -= _SLACK_FOR_WAITING
    return lead + _SLACK_NOISE * (draw_noise(state) - draw_noise(state)) > 0


@helper
def _share_path(
    state: RouterState,
    graph: RoutingGraph,
    nets: Nets,
    prices: Prices,
    variable: int,
    neighbour: int,
    end: int,
    waiting: np.uint64,
) -> int:
    """Grow both chains along the path until they meet.

    Return the variable's qubit at the meeting, or ``_NO_QUBIT`` if neither chain can go on.
    """
    # The path is listed from the neighbour's end. The variable has path[ours:], and the neighbour
    # path[:theirs]. The variable wants path[wanted:], to reach a qubit that touches a waiting
    # neighbour or that this neighbour may not use.
    path = state.path
    ours, theirs, wanted = 0, 0, 1 << 30
    path[0] = end
    while state.came_from[path[ours]] != _NO_QUBIT:
        qubit = path[ours]
        if touched_slots(state, qubit) & waiting or not is_allowed(nets, neighbour, qubit):
            wanted = min(wanted, ours)
        ours += 1
        path[ours] = state.came_from[qubit]
    while theirs < ours:
        we_may = has_room(state, nets, variable) and is_allowed(nets, variable, path[ours - 1])
        they_may = has_room(state, nets, neighbour) and is_allowed(nets, neighbour, path[theirs])
        if we_may and (
            ours > wanted
            or not they_may
            or _has_more_slack(state, nets, prices, variable, neighbour, waiting != 0)
        ):
            taker, qubit, parent = variable, path[ours - 1], path[ours]
            ours -= 1
        elif they_may:
            taker, qubit = neighbour, path[theirs]
            parent = state.nodes[_find_busiest_row(state, graph, nets, neighbour, qubit), QUBIT]
            theirs += 1
        else:
            return _NO_QUBIT
        add_node(state, nets, prices, taker, qubit, parent)
    return signed(path[ours])


@helper
def meet_edge(
    state: RouterState,
    graph: RoutingGraph,
    nets: Nets,
    prices: Prices,
    variable: int,
    slot: int,
    waiting: np.uint64,
    max_cost: float,
) -> bool:
    """Anchor the edge in this slot, by a new path if need be. Return whether that worked.

    ``waiting`` has the bits of the slots that come later in this move.
    """
    nodes, first = state.nodes, nets.first_row[variable]
    edge, bit = state.edges[slot], slot_bit(slot)
    neighbour = signed(nets.neighbours[edge])
    # If the chains touch already, take the busiest node that does, and break ties at random.
    anchor, most_uses = _NO_QUBIT, -1
    for row in range(first, first + state.length[variable]):
        node = unsigned(row)
        touched = touched_slots(state, nodes[node, QUBIT])
        waiting &= ~touched
        if touched & bit:
            uses = 2 * (nodes[node, ANCHORS] + nodes[node, TREE_DEGREE]) + random_below(
                state.status, 2
            )
            if uses > most_uses:
                anchor, most_uses = signed(nodes[node, QUBIT]), uses
    if anchor == _NO_QUBIT and max_cost >= 1:
        end = _find_path(state, graph, nets, prices, variable, slot, waiting, max_cost)
        if end != _NO_QUBIT:
            anchor = _share_path(state, graph, nets, prices, variable, neighbour, end, waiting)
    if anchor == _NO_QUBIT:
        return False
    far_row = _find_busiest_row(state, graph, nets, neighbour, anchor)
    nodes[find_row(state, nets, variable, anchor), ANCHORS] += 1
    nodes[far_row, ANCHORS] += 1
    state.anchor[edge] = anchor
    state.anchor[nets.reverse[edge]] = nodes[far_row, QUBIT]
    return True
