"""The arrays that the router works on, and the elementary changes to a chain.

A chain is a tree of *nodes*, one for each of its qubits. Chains may share qubits. An edge of the
problem is met by a coupler, whose two qubits are the edge's *anchors*. A move lays a few edges of
one variable again, and an edge's *slot* is its index among those.

Every array grows with the problem or with the chip, and none with their product.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from dwave_lcge.compiled.jit import helper, signed, unsigned
from dwave_lcge.support.arrays import BoolArray, FloatArray, IntArray

UNMET = -1  # in place of an anchor
NO_PARENT = -1  # in place of a qubit, for the first node of a chain
ANYWHERE = -1  # in place of a row of Nets.allowed
NEVER = 1 << 30  # in place of a length or a count that has not been reached
MAX_SLOTS = 32  # edges in one move: each has a bit in the lower half of a 64-bit mark
MAX_GOALS = 4  # qubits of a neighbour's chain that guide a path: better estimates, or quicker ones

# The columns of RouterState.nodes.
QUBIT = 0
TREE_XOR = 1  # the XOR of the qubits next to it in the tree, which for a leaf is its parent
TREE_DEGREE = 2  # the number of those qubits
ANCHORS = 3  # the number of edges that are anchored at it

# The columns of RouterState.saved_anchors.
OWN_END = 0
FAR_END = 1

# Quantiles of the exponential distribution: looking one up is quicker than taking a logarithm.
NOISE_BITS = 12
NOISE = -np.log((np.arange(1 << NOISE_BITS, dtype=np.float32) + 0.5) / (1 << NOISE_BITS))

_STATUS = np.dtype(
    [
        ("random", np.uint64),  # the state of the random generator
        ("mark", np.uint64),  # this move's number, in the upper half
        ("stamp", np.int64),  # this path search's number
        ("work", np.int64),  # roughly the number of qubits looked at
        ("cursor", np.int64),  # the moves made in this sweep
        ("sweeps", np.int64),
        ("num_troubled", np.int64),  # the entries of RouterState.troubled that are in use
        ("num_priced", np.int64),  # the entries of RouterState.priced that are in use
        ("qubits", np.int64),  # the sum of the chains' lengths
        ("overlaps", np.int64),
        ("unmet", np.int64),
        ("fewest_faults", np.int64),  # the lowest sum of overlaps and unmet edges so far
        ("least_longest_chain", np.int64),  # the lowest after any sweep, valid or not
        ("best_longest_chain", np.int64),  # of the best valid chains
        ("best_qubits", np.int64),
        ("move_cost", np.float64),  # the change in cost that this move has made so far
    ]
)


def new_status(seed: int) -> np.record:
    """Return the counters of a run that has not begun, in a record that kernels can change."""
    status: np.record = np.zeros(1, dtype=_STATUS).view(np.recarray)[0]
    status["random"] = seed
    for name in ("fewest_faults", "least_longest_chain", "best_longest_chain", "best_qubits"):
        status[name] = NEVER
    return status


class RoutingGraph(NamedTuple):
    """The chip's couplers, and the distances between its qubits."""

    offsets: IntArray  # [qubit] -> its first index of neighbours
    neighbours: IntArray
    origin: IntArray  # [qubit, axis] -> its key as the start of a path
    goal: IntArray  # [qubit, axis] -> its key as the end of one
    hops: IntArray  # [origin - goal] -> the qubits between two on an ideal chip, along one axis


class Nets(NamedTuple):
    """The problem as the router's netlist. Each edge is listed from both of its ends."""

    offsets: IntArray  # [variable] -> its first edge
    neighbours: IntArray  # [edge] -> the variable at its far end
    reverse: IntArray  # [edge] -> the same edge, as listed from its far end
    first_row: IntArray  # [variable] -> where its nodes begin; its room ends at the next one's
    needed_length: FloatArray  # [variable] -> the length that its degree calls for
    restriction: IntArray  # [variable] -> its row of allowed, or ANYWHERE
    allowed: BoolArray  # [restriction, qubit] -> whether a chain may grow onto the qubit
    is_fixed: BoolArray  # [variable] -> whether its chain stays as it is
    sweep_order: IntArray  # the variables, in the order in which a sweep moves them


class Prices(NamedTuple):
    """What things cost during one call, in qubits. ``routing/settings.py`` explains them."""

    temperature: float
    overlap: float
    history_rise: float
    history_decay: float
    idle_decay: float
    astar_weight: float
    sharing_discount: float
    extra_moves: float
    branch_share: float
    convexity: float
    max_convex_price: float
    pressure_rise: float
    max_pressure: float
    mean_length: float
    target_length: int  # longer chains come under pressure
    max_length: int  # longer chains are never recorded


class RouterState(NamedTuple):
    """Everything that changes during a run: the chains, the qubits' prices and the best result."""

    status: np.record
    nodes: IntArray  # [Nets.first_row[variable] + index] -> QUBIT, TREE_XOR, TREE_DEGREE, ANCHORS
    length: IntArray  # [variable] -> the nodes of its chain
    anchor: IntArray  # [edge] -> the qubit that meets it at this end, or UNMET
    users: IntArray  # [qubit] -> how many chains have it
    history: FloatArray  # [qubit] -> its history cost: 1, and more where it has been contested
    priced: IntArray  # the qubits whose history cost is above 1
    pressure: FloatArray  # [variable] -> the price of each qubit past the target length
    troubled: IntArray  # the variables whose chains overlap or are too long
    best_nodes: IntArray  # [row] -> its qubit in the best valid chains
    best_length: IntArray  # [variable] -> its length in those
    noise: FloatArray  # NOISE

    # The rest is scratch space for one move.
    edges: IntArray  # [slot] -> the edge that is laid again
    saved_nodes: IntArray  # the variable's chain and then its neighbours', as they were
    saved_lengths: IntArray  # their lengths
    saved_anchors: IntArray  # [slot] -> OWN_END, FAR_END
    goals: IntArray  # [slot, index, axis] -> the goal keys of the neighbour's nearest qubits
    goal_count: IntArray  # [slot] -> how many of those there are
    marks: IntArray  # [qubit] -> the move's mark, and the bit of each slot whose chain it touches
    seen: IntArray  # [qubit] -> the stamp of the last path search that reached it
    cost: FloatArray  # [qubit] -> the cost of the path to it
    came_from: IntArray  # [qubit] -> the one before it on that path
    handed_over: BoolArray  # [qubit] -> whether only the neighbour may have the path from there on
    heap: IntArray  # the open qubits of the path search
    path: IntArray  # the path that was found, from its end backwards

    @classmethod
    def empty(cls, num_qubits: int, nets: Nets, seed: int) -> RouterState:
        """Return a state with no chains, in which every edge is unmet."""
        num_variables, num_rows = len(nets.sweep_order), int(nets.first_row[-1])
        # A move changes the variable's own chain, and one chain for each slot.
        max_moved_rows = int(np.sort(np.diff(nets.first_row))[-MAX_SLOTS - 1 :].sum())
        status = new_status(seed)
        status["unmet"] = len(nets.neighbours) // 2
        return cls(
            status=status,
            nodes=np.zeros((num_rows, 4), dtype=np.int32),
            length=np.zeros(num_variables, dtype=np.int32),
            anchor=np.full(len(nets.neighbours), UNMET, dtype=np.int32),
            users=np.zeros(num_qubits, dtype=np.int16),
            history=np.ones(num_qubits, dtype=np.float32),
            priced=np.zeros(num_qubits, dtype=np.int32),
            pressure=np.zeros(num_variables),
            troubled=np.zeros(num_variables, dtype=np.int32),
            best_nodes=np.zeros(num_rows, dtype=np.int32),
            best_length=np.zeros(num_variables, dtype=np.int32),
            noise=NOISE,
            edges=np.zeros(MAX_SLOTS, dtype=np.int32),
            saved_nodes=np.zeros((max_moved_rows, 4), dtype=np.int32),
            saved_lengths=np.zeros(MAX_SLOTS + 1, dtype=np.int32),
            saved_anchors=np.zeros((MAX_SLOTS, 2), dtype=np.int32),
            goals=np.zeros((MAX_SLOTS, MAX_GOALS, 2), dtype=np.int32),
            goal_count=np.zeros(MAX_SLOTS, dtype=np.int32),
            marks=np.zeros(num_qubits, dtype=np.uint64),
            seen=np.zeros(num_qubits, dtype=np.int64),
            cost=np.zeros(num_qubits, dtype=np.float32),
            came_from=np.zeros(num_qubits, dtype=np.int32),
            handed_over=np.zeros(num_qubits, dtype=bool),
            heap=np.zeros(num_qubits + 2, dtype=np.int64),
            path=np.zeros(num_qubits + MAX_GOALS, dtype=np.int32),
        )

    def copy(self) -> RouterState:
        return RouterState._make(field.copy() for field in self)


@helper
def draw_noise(state: RouterState) -> float:
    """Draw an exponential variate. Times the temperature, it is the rise that Metropolis allows."""
    status = state.status
    status.random = status.random * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return state.noise[status.random >> np.uint64(64 - NOISE_BITS)]


@helper
def slot_bit(slot: int) -> np.uint64:
    return np.uint64(1) << np.uint64(slot)


@helper
def first_slots(count: int) -> np.uint64:
    """Return the bits of the slots in ``range(count)``."""
    return slot_bit(count) - np.uint64(1)


@helper
def touched_slots(state: RouterState, qubit: int) -> np.uint64:
    """Return the bits of the slots whose neighbour's chain has a coupler to the qubit."""
    # An earlier move's mark is lower than this one's, so it gives no bits and needs no clearing.
    mark = state.status.mark
    return max(state.marks[unsigned(qubit)], mark) - mark


@helper
def hops_between(graph: RoutingGraph, qubit: int, goal_x: int, goal_y: int) -> int:
    """Return how many qubits lie between this one and a goal, on an ideal chip."""
    x, y = graph.origin[unsigned(qubit), 0], graph.origin[unsigned(qubit), 1]
    return signed(graph.hops[unsigned(x - goal_x)]) + signed(graph.hops[unsigned(y - goal_y)])


@helper
def qubit_price(state: RouterState, prices: Prices, qubit: int) -> float:
    """Return what it costs one more chain to use the qubit."""
    return state.history[unsigned(qubit)] + prices.overlap * state.users[unsigned(qubit)]


@helper
def length_price(
    state: RouterState, nets: Nets, prices: Prices, variable: int, length: int
) -> float:
    """Return what the last qubit of a chain this long costs on top of its ``qubit_price``."""
    excess = max(
        0.0, length - 0.5 - max(prices.mean_length, nets.needed_length[unsigned(variable)])
    )
    # A factor in place of a branch, since this runs for every qubit that is added or dropped.
    pressure = state.pressure[unsigned(variable)] * (length > prices.target_length)
    return min(prices.max_convex_price, 2 * prices.convexity * excess) + pressure


@helper
def is_allowed(nets: Nets, variable: int, qubit: int) -> bool:
    """Tell whether the caller's pins let the variable's chain grow onto the qubit."""
    return nets.restriction[variable] == ANYWHERE or nets.allowed[nets.restriction[variable], qubit]


@helper
def has_room(state: RouterState, nets: Nets, variable: int) -> bool:
    """Tell whether the chain has a row left for another node."""
    return nets.first_row[variable] + state.length[variable] < nets.first_row[variable + 1]


@helper
def occupy(state: RouterState, qubit: int, change: int) -> None:
    """Count one chain more (a change of 1) or one less (-1) on the qubit."""
    users = signed(state.users[unsigned(qubit)])
    state.users[unsigned(qubit)] = users + change
    # It is an overlap if another chain is there too. The factor keeps this free of branches.
    state.status.overlaps += change * (min(users, users + change) > 0)
    state.status.qubits += change


@helper
def find_row(state: RouterState, nets: Nets, variable: int, qubit: int) -> int:
    """Return the row of the chain's node on this qubit. The chain must have one."""
    row = signed(nets.first_row[unsigned(variable)])
    while state.nodes[unsigned(row), QUBIT] != qubit:
        row += 1
    return unsigned(row)


@helper
def add_node(
    state: RouterState, nets: Nets, prices: Prices, variable: int, qubit: int, parent: int
) -> None:
    """Add a qubit to a chain, next to its parent or with ``NO_PARENT``, and charge the move."""
    nodes, length = state.nodes, signed(state.length[unsigned(variable)])
    if parent >= 0:
        row = find_row(state, nets, variable, parent)
        nodes[row, TREE_XOR] ^= qubit
        nodes[row, TREE_DEGREE] += 1
    row = unsigned(nets.first_row[unsigned(variable)] + length)
    nodes[row, QUBIT] = qubit
    nodes[row, TREE_XOR] = max(parent, 0)
    nodes[row, TREE_DEGREE] = 1 if parent >= 0 else 0
    nodes[row, ANCHORS] = 0
    state.length[unsigned(variable)] = length + 1
    state.status.move_cost += qubit_price(state, prices, qubit)
    state.status.move_cost += length_price(state, nets, prices, variable, length + 1)
    occupy(state, qubit, 1)


@helper
def _drop_node(state: RouterState, nets: Nets, prices: Prices, variable: int, row: int) -> None:
    """Take a node out of its chain, and refund the move. The chain's last node fills the gap."""
    nodes, length = state.nodes, signed(state.length[unsigned(variable)])
    occupy(state, nodes[row, QUBIT], -1)
    state.status.move_cost -= qubit_price(state, prices, nodes[row, QUBIT])
    state.status.move_cost -= length_price(state, nets, prices, variable, length)
    copy_node(nodes, row, nodes, nets.first_row[unsigned(variable)] + length - 1)
    state.length[unsigned(variable)] = length - 1


@helper
def drop_chain(state: RouterState, nets: Nets, prices: Prices, variable: int) -> None:
    """Take all nodes out of a chain, and refund the move."""
    while state.length[variable]:
        _drop_node(state, nets, prices, variable, unsigned(nets.first_row[variable]))


@helper
def prune(state: RouterState, nets: Nets, prices: Prices, variable: int, row: int) -> None:
    """If this node is a leaf with no anchor, drop it, and go on with its parent."""
    nodes = state.nodes
    while nodes[row, ANCHORS] == 0 and nodes[row, TREE_DEGREE] == 1:
        qubit, parent = nodes[row, QUBIT], nodes[row, TREE_XOR]
        _drop_node(state, nets, prices, variable, row)
        row = find_row(state, nets, variable, parent)
        nodes[row, TREE_XOR] ^= qubit
        nodes[row, TREE_DEGREE] -= 1


@helper
def copy_node(target: IntArray, target_row: int, source: IntArray, source_row: int) -> None:
    new, old = unsigned(target_row), unsigned(source_row)
    target[new, QUBIT], target[new, TREE_XOR] = source[old, QUBIT], source[old, TREE_XOR]
    target[new, TREE_DEGREE], target[new, ANCHORS] = source[old, TREE_DEGREE], source[old, ANCHORS]
