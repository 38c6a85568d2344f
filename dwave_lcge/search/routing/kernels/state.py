"""The router's state: chains as trees that may share qubits, and the couplers that link them.

Every array grows with the problem or with the chip, and none with their product.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from dwave_lcge.compiled.jit import helper, signed, unsigned

UNMET = -1
ANYWHERE = -1  # in place of a row of Nets.allowed
MOST_EDGES = 32  # in one move: each has a bit of a mark
MOST_GOALS = 4  # qubits of a partner's chain that guide a path
# A chain's node: its qubit, the XOR of its neighbours in the tree, their number, and its links.
QUBIT, NEXT, TIES, LINKS = range(4)
NEVER = 1 << 30  # in place of a length or a count that has not been reached
NOISE_BITS = 12
# Quantiles of the exponential distribution.
NOISE = -np.log((np.arange(1 << NOISE_BITS, dtype=np.float32) + 0.5) / (1 << NOISE_BITS))

_STATUS = np.dtype(
    [
        ("random", np.uint64),
        ("mark", np.uint64),  # of this move, in the upper half
        ("stamp", np.int64),  # of this path's search
        ("work", np.int64),  # about the qubits looked at
        ("cursor", np.int64),  # the moves made in this sweep
        ("sweeps", np.int64),
        ("troubled", np.int64),  # how many of Wires.troubled count
        ("priced", np.int64),  # how many of Wires.priced count
        ("qubits", np.int64),
        ("overlaps", np.int64),
        ("unmet", np.int64),
        ("fewest_faults", np.int64),  # overlaps and unmet edges
        ("least_longest", np.int64),  # after any sweep, valid or not
        ("best_longest", np.int64),
        ("best_qubits", np.int64),
        ("spent", np.float64),  # by this move
    ]
)


def new_status(seed: int) -> Any:
    status = np.zeros(1, dtype=_STATUS).view(np.recarray)[0]
    status["random"] = seed
    for name in ("fewest_faults", "least_longest", "best_longest", "best_qubits"):
        status[name] = NEVER
    return status


class RoutingGraph(NamedTuple):
    """The chip's couplers, and the distances between its qubits."""

    offsets: Any
    neighbours: Any
    origin: Any  # [qubit, axis] -> its key as the start of a path
    goal: Any  # [qubit, axis] -> its key as the end of one
    hops: Any  # [origin - goal] -> the qubits between two on an ideal chip, along one axis


class Nets(NamedTuple):
    """The problem. Each edge is listed from both of its ends."""

    offsets: Any
    partner: Any  # [edge] -> the variable at its far end
    twin: Any  # [edge] -> the same edge from there
    first: Any  # [variable] -> its first row of Wires.nodes; its room ends at the next one's
    need: Any  # [variable] -> the length that its degree calls for
    rule: Any  # [variable] -> its row of allowed, or ANYWHERE
    allowed: Any  # [rule, qubit]
    fixed: Any  # [variable] -> whether its chain stays as it is
    order: Any  # of a sweep


class Prices(NamedTuple):
    """What things cost during one call, in qubits. ``routing/settings.py`` explains them."""

    temperature: float
    overlap: float
    rise: float
    decay: float
    idle_decay: float
    astar_weight: float
    sharing: float
    focus: float
    branching: float
    convexity: float
    steepest: float
    pressure_rise: float
    most_pressure: float
    usual: float  # the mean length
    aim: int  # longer chains come under pressure
    limit: int  # longer chains are never recorded


class Wires(NamedTuple):
    status: Any
    nodes: Any  # [Nets.first[variable] + index] -> QUBIT, NEXT, TIES, LINKS
    length: Any
    anchor: Any  # [edge] -> the qubit that links it at this end, or UNMET
    users: Any  # [qubit] -> how many chains have it
    history: Any  # [qubit] -> its history cost: 1, and more where chains have fought over it
    priced: Any  # the qubits that cost more than 1
    pressure: Any  # [variable] -> the price of each qubit past the aim
    troubled: Any  # the variables that overlap or are too long
    best_nodes: Any
    best_length: Any
    noise: Any
    # The rest is scratch space for one move.
    edges: Any  # those that are laid anew
    saved_nodes: Any
    saved: Any  # [edge's place] -> the partner's length, and both anchors
    goals: Any  # [edge's place, index] -> the keys of the partner's nearest qubits
    goal_count: Any
    marks: Any  # [qubit] -> the move's mark, and a bit for each partner next to it
    seen: Any  # [qubit] -> the stamp of the last search that reached it
    cost: Any
    came_from: Any
    handed_over: Any  # [qubit] -> whether only the partner may have the path from there on
    heap: Any
    path: Any

    @classmethod
    def empty(cls, qubits: int, nets: Nets, seed: int) -> Wires:
        variables, rows = len(nets.order), int(nets.first[-1])
        moved = int(np.sort(np.diff(nets.first))[-MOST_EDGES - 1 :].sum())
        status = new_status(seed)
        status["unmet"] = len(nets.partner) // 2
        return cls(
            status=status,
            nodes=np.zeros((rows, 4), dtype=np.int32),
            length=np.zeros(variables, dtype=np.int32),
            anchor=np.full(len(nets.partner), UNMET, dtype=np.int32),
            users=np.zeros(qubits, dtype=np.int16),
            history=np.ones(qubits, dtype=np.float32),
            priced=np.zeros(qubits, dtype=np.int32),
            pressure=np.zeros(variables),
            troubled=np.zeros(variables, dtype=np.int32),
            best_nodes=np.zeros(rows, dtype=np.int32),
            best_length=np.zeros(variables, dtype=np.int32),
            noise=NOISE,
            edges=np.zeros(MOST_EDGES, dtype=np.int32),
            saved_nodes=np.zeros((moved, 4), dtype=np.int32),
            saved=np.zeros((MOST_EDGES + 1, 3), dtype=np.int32),
            goals=np.zeros((MOST_EDGES, MOST_GOALS, 2), dtype=np.int32),
            goal_count=np.zeros(MOST_EDGES, dtype=np.int32),
            marks=np.zeros(qubits, dtype=np.uint64),
            seen=np.zeros(qubits, dtype=np.int64),
            cost=np.zeros(qubits, dtype=np.float32),
            came_from=np.zeros(qubits, dtype=np.int32),
            handed_over=np.zeros(qubits, dtype=bool),
            heap=np.zeros(qubits + 2, dtype=np.int64),
            path=np.zeros(qubits + MOST_GOALS, dtype=np.int32),
        )


@helper
def noise(wires: Wires) -> float:
    """An exponential variate."""
    status = wires.status
    status.random = status.random * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return wires.noise[status.random >> np.uint64(64 - NOISE_BITS)]


@helper
def hops_between(graph: RoutingGraph, qubit: int, goal_x: int, goal_y: int) -> int:
    x, y = graph.origin[unsigned(qubit), 0], graph.origin[unsigned(qubit), 1]
    return signed(graph.hops[unsigned(x - goal_x)]) + signed(graph.hops[unsigned(y - goal_y)])


@helper
def touched(wires: Wires, qubit: int) -> Any:
    """The partners of this move that lie next to the qubit, as bits."""
    mark = wires.status.mark
    return max(wires.marks[unsigned(qubit)], mark) - mark


@helper
def toll(wires: Wires, prices: Prices, qubit: int) -> float:
    return wires.history[unsigned(qubit)] + prices.overlap * wires.users[unsigned(qubit)]


@helper
def may_use(nets: Nets, variable: int, qubit: int) -> bool:
    return nets.rule[variable] == ANYWHERE or nets.allowed[nets.rule[variable], qubit]


@helper
def surcharge(wires: Wires, nets: Nets, prices: Prices, variable: int, length: int) -> float:
    """What the last qubit of a chain this long costs on top of its toll."""
    excess = max(0.0, length - 0.5 - max(prices.usual, nets.need[unsigned(variable)]))
    pressed = wires.pressure[unsigned(variable)] * (length > prices.aim)
    return min(prices.steepest, 2 * prices.convexity * excess) + pressed


@helper
def occupy(wires: Wires, qubit: int, change: int) -> None:
    """Count one chain more, or one less, on the qubit."""
    users = signed(wires.users[unsigned(qubit)])
    wires.users[unsigned(qubit)] = users + change
    wires.status.overlaps += change * (min(users, users + change) > 0)
    wires.status.qubits += change


@helper
def row_of(wires: Wires, nets: Nets, variable: int, qubit: int) -> Any:
    """The node of a qubit that the chain has."""
    row = signed(nets.first[unsigned(variable)])
    while wires.nodes[unsigned(row), QUBIT] != qubit:
        row += 1
    return unsigned(row)


@helper
def has_room(wires: Wires, nets: Nets, variable: int) -> bool:
    return nets.first[variable] + wires.length[variable] < nets.first[variable + 1]


@helper
def grow(wires: Wires, nets: Nets, prices: Prices, variable: int, qubit: int, parent: int) -> None:
    """Add a qubit next to its parent, or as the root if that is negative."""
    nodes, length = wires.nodes, signed(wires.length[unsigned(variable)])
    if parent >= 0:
        row = row_of(wires, nets, variable, parent)
        nodes[row, NEXT] ^= qubit
        nodes[row, TIES] += 1
    row = unsigned(nets.first[unsigned(variable)] + length)
    nodes[row, QUBIT], nodes[row, NEXT] = qubit, max(parent, 0)
    nodes[row, TIES], nodes[row, LINKS] = parent >= 0, 0
    wires.length[unsigned(variable)] = length + 1
    wires.status.spent += toll(wires, prices, qubit)
    wires.status.spent += surcharge(wires, nets, prices, variable, length + 1)
    occupy(wires, qubit, 1)


@helper
def drop(wires: Wires, nets: Nets, prices: Prices, variable: int, row: Any) -> None:
    """Take a node out of its chain. The chain's last one fills the gap."""
    nodes, length = wires.nodes, signed(wires.length[unsigned(variable)])
    occupy(wires, nodes[row, QUBIT], -1)
    wires.status.spent -= toll(wires, prices, nodes[row, QUBIT])
    wires.status.spent -= surcharge(wires, nets, prices, variable, length)
    copy_node(nodes, row, nodes, nets.first[unsigned(variable)] + length - 1)
    wires.length[unsigned(variable)] = length - 1


@helper
def prune(wires: Wires, nets: Nets, prices: Prices, variable: int, row: Any) -> None:
    """Drop the branch that ends in this node, as far as it serves no link."""
    nodes = wires.nodes
    while nodes[row, LINKS] == 0 and nodes[row, TIES] == 1:
        qubit, parent = nodes[row, QUBIT], nodes[row, NEXT]
        drop(wires, nets, prices, variable, row)
        row = row_of(wires, nets, variable, parent)
        nodes[row, NEXT] ^= qubit
        nodes[row, TIES] -= 1


@helper
def copy_node(target: Any, target_row: int, source: Any, source_row: int) -> None:
    to, of = unsigned(target_row), unsigned(source_row)
    target[to, QUBIT], target[to, NEXT] = source[of, QUBIT], source[of, NEXT]
    target[to, TIES], target[to, LINKS] = source[of, TIES], source[of, LINKS]
