"""The steps of a move that the router for whole problems and the one for parts have in common.

A move saves the chains that it will change, rips up some edges, marks where their neighbours lie,
perhaps picks a new root, and meets the edges again. If that costs too much, it is undone.
"""

from __future__ import annotations

import numpy as np

from dwave_lcge.compiled.basics import random_below
from dwave_lcge.compiled.intrinsics import count_bits, lowest_bit
from dwave_lcge.compiled.jit import helper, signed, unsigned
from dwave_lcge.search.routing.kernels.paths import hops_to_neighbour
from dwave_lcge.search.routing.kernels.state import (
    ANCHORS,
    FAR_END,
    MAX_GOALS,
    MAX_SLOTS,
    NO_PARENT,
    OWN_END,
    QUBIT,
    Nets,
    Prices,
    RouterState,
    RoutingGraph,
    add_node,
    copy_node,
    draw_noise,
    drop_chain,
    find_row,
    first_slots,
    hops_between,
    is_allowed,
    occupy,
    prune,
    qubit_price,
    slot_bit,
    touched_slots,
)

UNLIMITED_COST = 1e7
_ROUNDING = 1e-6  # in qubits: lets a move pass whose cost is zero but for rounding

# What the steps add to the count of work, where looking at one qubit is 1.
WORK_PER_TURN = 10  # for each variable that a sweep comes to
_WORK_PER_MOVE = 60
_WORK_PER_EDGE = 25  # for each edge of a move
_WORK_PER_ROOT = 2  # for each qubit that is considered as a root
_WORK_PER_DISTANCE = 3  # for each neighbour whose distance from such a qubit is estimated

# The choice of a root.
_ROOT_CENTRES = 2  # qubits whose neighbours are considered: a better root, or a quicker move
_HOP_PRICE = 0.7  # in qubits. It is below 1 since paths to several neighbours share some qubits
_ROOT_NOISE = 1.5  # temperatures of noise on a root's score: more varied roots, or cheaper ones

# History costs, in qubits.
_MAX_HISTORY = 1e4  # where they stop, so that a path never comes to cost UNLIMITED_COST
_MIN_HISTORY = 1.02  # where a falling one is reset to 1, and needs no more updates


@helper
def draw_row(state: RouterState, nets: Nets, variable: int) -> int:
    """Return the row of a random node of the chain."""
    return unsigned(nets.first_row[variable] + random_below(state.status, state.length[variable]))


@helper
def draw_allowed_cost(state: RouterState, prices: Prices) -> float:
    """Return the most that a move may cost and still be kept, by the Metropolis rule.

    It is drawn beforehand, so that the move can be given up as soon as it costs more.
    """
    return prices.temperature * draw_noise(state) + _ROUNDING


@helper
def _moved_variable(state: RouterState, nets: Nets, variable: int, slot: int) -> int:
    """Return the neighbour in this slot, or for slot -1 the moving variable itself."""
    return signed(nets.neighbours[state.edges[unsigned(slot)]]) if slot >= 0 else variable


@helper
def begin_move(state: RouterState, nets: Nets, variable: int, count: int) -> None:
    """Save what a move of the first ``count`` slots may change, and give it a mark of its own."""
    saved_row = 0
    for slot in range(-1, count):
        chain = _moved_variable(state, nets, variable, slot)
        state.saved_lengths[unsigned(slot + 1)] = state.length[chain]
        for row in range(nets.first_row[chain], nets.first_row[chain] + state.length[chain]):
            copy_node(state.saved_nodes, saved_row, state.nodes, row)
            saved_row += 1
    for slot in range(count):
        edge = state.edges[slot]
        state.saved_anchors[slot, OWN_END] = state.anchor[edge]
        state.saved_anchors[slot, FAR_END] = state.anchor[nets.reverse[edge]]

    status = state.status
    status.move_cost = 0
    status.work += _WORK_PER_MOVE + _WORK_PER_EDGE * count
    status.mark += np.uint64(1 << MAX_SLOTS)
    if status.mark == 0:  # it has wrapped, so every old mark would pass for this move's
        for qubit in range(len(state.marks)):
            state.marks[qubit] = 0


@helper
def undo_move(state: RouterState, nets: Nets, variable: int, count: int) -> None:
    """Restore the chains and the anchors that ``begin_move`` saved."""
    saved_row = 0
    for slot in range(-1, count):
        chain = _moved_variable(state, nets, variable, slot)
        first = nets.first_row[chain]
        for row in range(first, first + state.length[chain]):
            occupy(state, state.nodes[unsigned(row), QUBIT], -1)
        state.length[chain] = state.saved_lengths[unsigned(slot + 1)]
        for row in range(first, first + state.length[chain]):
            copy_node(state.nodes, row, state.saved_nodes, saved_row)
            occupy(state, state.nodes[unsigned(row), QUBIT], 1)
            saved_row += 1
    for slot in range(count):
        edge = state.edges[slot]
        state.anchor[edge] = state.saved_anchors[slot, OWN_END]
        state.anchor[nets.reverse[edge]] = state.saved_anchors[slot, FAR_END]


@helper
def release_anchor(state: RouterState, nets: Nets, prices: Prices, edge: int) -> None:
    """Take an edge off the chain that it is listed from, and prune what served it alone."""
    variable = nets.neighbours[nets.reverse[edge]]
    row = find_row(state, nets, variable, state.anchor[edge])
    state.nodes[row, ANCHORS] -= 1
    prune(state, nets, prices, variable, row)


@helper
def mark_neighbour(
    state: RouterState, graph: RoutingGraph, nets: Nets, slot: int, near: int
) -> None:
    """Mark the qubits that touch the chain of the slot's neighbour, and set the slot's goals.

    The goals are the qubits of that chain that are nearest to the qubit ``near``.
    """
    neighbour = nets.neighbours[state.edges[slot]]
    first, length = nets.first_row[neighbour], state.length[neighbour]
    marks, mark, bit = state.marks, state.status.mark, slot_bit(slot)
    goals = state.goals
    distances = state.path  # borrowed: [goal] -> its distance from near
    count = 0
    for row in range(first, first + length):
        qubit = unsigned(state.nodes[unsigned(row), QUBIT])
        begin, end = graph.offsets[qubit], graph.offsets[unsigned(qubit + unsigned(1))]
        for index in range(begin, end):
            other = graph.neighbours[unsigned(index)]
            marks[other] = max(marks[other], mark) | bit
        state.status.work += end - begin

        goal_x, goal_y = graph.goal[qubit, 0], graph.goal[qubit, 1]
        goal = count
        if length > MAX_GOALS:
            distance = hops_between(graph, near, goal_x, goal_y)
            if count == MAX_GOALS:  # replace the furthest goal, if this qubit is nearer
                goal = 0
                for index in range(1, MAX_GOALS):
                    goal = index if distances[index] > distances[goal] else goal
                if distances[goal] <= distance:
                    continue
            distances[goal] = distance
        goals[slot, goal, 0], goals[slot, goal, 1] = goal_x, goal_y
        count = min(MAX_GOALS, count + 1)
    state.goal_count[slot] = count


@helper
def _draw_centre(state: RouterState, graph: RoutingGraph, nets: Nets, count: int, old: int) -> int:
    """Return a qubit to seek a root around.

    Half of the time it is a neighbour's, and otherwise the old qubit or one next to that.
    """
    status, centre = state.status, old
    quarter = random_below(status, 4)
    if quarter < 2 and count:
        neighbour = nets.neighbours[state.edges[random_below(status, count)]]
        centre = state.nodes[draw_row(state, nets, neighbour), QUBIT]
    elif quarter == 2:
        begin, end = graph.offsets[old], graph.offsets[old + 1]
        if end > begin:
            centre = graph.neighbours[begin + random_below(status, end - begin)]
    return centre


@helper
def restart_chain(
    state: RouterState,
    graph: RoutingGraph,
    nets: Nets,
    prices: Prices,
    variable: int,
    count: int,
    old: int,
) -> None:
    """Replace the chain by a root: one cheap qubit near the neighbours in the ``count`` slots.

    ``old`` is a qubit of the old chain, and becomes the root if no other is allowed.
    """
    drop_chain(state, nets, prices, variable)
    status, all_slots = state.status, first_slots(count)
    root, best_score = old, UNLIMITED_COST
    for _ in range(_ROOT_CENTRES):
        centre = _draw_centre(state, graph, nets, count, old)
        begin, end = graph.offsets[centre], graph.offsets[centre + 1]
        status.work += _WORK_PER_ROOT * (end - begin)
        for index in range(begin, end):
            qubit = graph.neighbours[unsigned(index)]
            missed = all_slots & ~touched_slots(state, qubit)
            # Count one hop for each missed neighbour, and the rest only while the qubit may win.
            score = qubit_price(state, prices, qubit) + _HOP_PRICE * count_bits(missed)
            score -= _ROOT_NOISE * prices.temperature * draw_noise(state)
            while missed and score < best_score:
                hops = hops_to_neighbour(state, graph, lowest_bit(missed), qubit)
                score += _HOP_PRICE * (hops - 1)
                missed &= missed - np.uint64(1)
                status.work += _WORK_PER_DISTANCE
            if score < best_score and is_allowed(nets, variable, qubit):
                root, best_score = signed(qubit), score
    add_node(state, nets, prices, variable, root, NO_PARENT)


@helper
def trim_chain(state: RouterState, nets: Nets, prices: Prices, variable: int) -> None:
    """Drop all branches of a chain that lead to no anchor."""
    first = nets.first_row[variable]
    row = first
    while row < first + state.length[variable]:
        length = state.length[variable]
        prune(state, nets, prices, variable, unsigned(row))
        # Pruning moves nodes to other rows, so after any the scan starts again.
        row = row + 1 if length == state.length[variable] else first


@helper
def update_prices(state: RouterState, nets: Nets, prices: Prices) -> None:
    """End a sweep: contested qubits and chains past the target get dearer, and the rest cheaper."""
    _decay_history(state, prices)
    status, history = state.status, state.history
    for variable in range(len(state.length)):
        pressure = state.pressure[variable]
        if state.length[variable] > prices.target_length:
            pressure = min(prices.max_pressure, pressure + prices.pressure_rise)
        else:
            pressure *= 1 - prices.history_decay
        state.pressure[variable] = max(pressure, prices.pressure_rise)

        first = nets.first_row[variable]
        for row in range(first, first + state.length[variable]):
            qubit = state.nodes[unsigned(row), QUBIT]
            if state.users[qubit] > 1:
                if history[qubit] == 1:
                    state.priced[status.num_priced] = qubit
                    status.num_priced += 1
                if history[qubit] < _MAX_HISTORY:
                    history[qubit] += prices.history_rise * prices.overlap


@helper
def _decay_history(state: RouterState, prices: Prices) -> None:
    """Lower the history costs of the qubits that are no longer contested."""
    history, kept = state.history, 0
    for index in range(state.status.num_priced):
        qubit = state.priced[index]
        if state.users[qubit] < 2:
            decay = prices.history_decay if state.users[qubit] else prices.idle_decay
            history[qubit] -= (history[qubit] - 1) * decay
        if history[qubit] > _MIN_HISTORY:
            state.priced[kept] = qubit
            kept += 1
        else:
            history[qubit] = 1
    state.status.num_priced = kept
