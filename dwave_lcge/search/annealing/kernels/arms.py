"""Draft one cross.

A cross grows from two coupled perpendicular qubits, its centre. Each of its four arms goes
straight on while it can, and otherwise changes lanes: through an odd coupler, or over one
perpendicular qubit. In a clique, a given number of qubits is shared among the arms so as to meet
the most chains. In fitting, an arm is as long as pays, and a cross may do without one of its lines.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from dwave_lcge.compiled.basics import Adjacency, adjacent, below
from dwave_lcge.compiled.intrinsics import count_common, intersect, subtract
from dwave_lcge.compiled.jit import helper, signed
from dwave_lcge.search.annealing.kernels.bitsets import (
    contains,
    empty_sets,
    exclude,
    include,
    weigh_common,
)
from dwave_lcge.search.annealing.kernels.board import (
    FREE,
    NOWHERE,
    REJECTED,
    UNIT,
    Board,
    Rules,
    partners,
    random_neighbour,
)
from dwave_lcge.search.grid import Grid

_ARMS = 4  # arm // 2 is its orientation, arm % 2 its direction
_SKIP_ODD_COUPLER = 16  # out of 256. Lane changes are left out now and then, to be undone.
_IDLE_STEPS = 4  # in fitting, an arm that meets nobody new for so long ends
_GROWTH_PER_MOVE = 2  # in fitting, by how many qubits an arm may outgrow its whole chain


class Arms(NamedTuple):
    """The centres of the chains, and room to draft one cross."""

    centre: Any  # [chain, orientation] -> line
    detour: Any  # [qubit, direction] -> the two qubits of the last jog found from there
    lines: Any  # [0 or 1, orientation] -> the centre proposed for a chain and for its rival
    drafted: Any  # [0 or 1] -> the length of each draft
    path: Any  # [arm, step] -> qubit, from the centre at step 0
    missed: Any  # [arm, step] -> the set of chains missed by the centre and the arm so far
    paid: Any  # [arm, step] -> the tolls of the arm so far
    reach: Any  # by arm: the steps that it can take
    straight: Any  # the steps before its first lane change
    least: Any  # the steps that it must take
    chosen: Any
    scratch: Any
    near: Any  # [qubit] -> the stamp of the last draft next to it

    @classmethod
    def empty(cls, qubits: int, capacity: int, longest: int) -> Arms:
        return cls(
            centre=np.zeros((capacity, 2), dtype=np.int64),
            detour=np.full((qubits, 2, 2), NOWHERE, dtype=np.int32),
            lines=np.zeros((2, 2), dtype=np.int64),
            drafted=np.zeros(2, dtype=np.int64),
            path=np.zeros((_ARMS, longest + 2), dtype=np.int64),
            missed=empty_sets(capacity, _ARMS, longest + 2),
            paid=np.zeros((_ARMS, longest + 2), dtype=np.int64),
            reach=np.zeros(_ARMS, dtype=np.int64),
            straight=np.zeros(_ARMS, dtype=np.int64),
            least=np.zeros(_ARMS, dtype=np.int64),
            chosen=np.zeros(_ARMS, dtype=np.int64),
            scratch=empty_sets(capacity, 4),
            near=np.zeros(qubits, dtype=np.int64),
        )


class Claim(NamedTuple):
    """Which qubits a draft may use."""

    chain: int
    rival: int
    kept_side: int  # the rival keeps its qubits of this orientation
    stamp: int  # qubits with this stamp are spoken for
    exact: bool  # the rival counts as met only at its draft, and not where it was


@helper
def _usable(board: Board, grid: Grid, claim: Claim, qubit: int) -> bool:
    if qubit == NOWHERE or board.stamps[qubit] == claim.stamp:
        return False
    owner = board.owner[qubit]
    if owner == FREE or owner == claim.chain:
        return True
    return bool(owner == claim.rival and grid.orientation[qubit] != claim.kept_side)


@helper
def _find_jog(
    board: Board, graph: Adjacency, grid: Grid, arms: Arms, claim: Claim, qubit: int, direction: int
) -> bool:
    """Look for a perpendicular qubit that leads to an open lane, trying the last one first."""
    status, detour = board.status, arms.detour[qubit, direction]
    bridge, landing = signed(detour[0]), signed(detour[1])
    for _ in range(2):
        if (
            _usable(board, grid, claim, bridge)
            and _usable(board, grid, claim, landing)
            and _usable(board, grid, claim, grid.ahead[landing, direction])
            and grid.orientation[bridge] != grid.orientation[qubit] == grid.orientation[landing]
            and below(status, 16) > 0
        ):
            detour[0], detour[1] = bridge, landing
            return True
        bridge = random_neighbour(status, graph, qubit)
        if not _usable(board, grid, claim, bridge):
            break
        landing = random_neighbour(status, graph, bridge)
    return False


@helper
def _walk(
    board: Board,
    graph: Adjacency,
    grid: Grid,
    arms: Arms,
    claim: Claim,
    arm: int,
    budget: int,
    rules: Rules,
) -> None:
    """Follow an arm as far as it can go, noting whom it still misses after each step."""
    path, missed, direction = arms.path[arm], arms.missed[arm], arm & 1
    qubit, landing, steps, straight = path[0], NOWHERE, 0, budget
    misses, useful = count_common(missed[0], missed[0]), 0
    while steps < budget and qubit != NOWHERE:
        following = landing if landing != NOWHERE else grid.ahead[qubit, direction]
        landing = NOWHERE
        if not _usable(board, grid, claim, following):
            if grid.at_border[qubit, direction]:
                break
            straight = min(straight, steps)
            following = grid.aside[qubit, direction]
            if (
                not _usable(board, grid, claim, following)
                or below(board.status, 256) < _SKIP_ODD_COUPLER
            ):
                if below(board.status, 256) < 256 - rules.jogs or not _find_jog(
                    board, graph, grid, arms, claim, qubit, direction
                ):
                    break
                following, landing = (
                    arms.detour[qubit, direction, 0],
                    arms.detour[qubit, direction, 1],
                )
        qubit = following
        steps += 1
        path[steps], board.stamps[qubit] = qubit, claim.stamp
        subtract(missed[steps], missed[steps - 1], board.touching[qubit])
        arms.paid[arm, steps] = arms.paid[arm, steps - 1] + board.toll[qubit]
        if arms.near[qubit] == claim.stamp:
            exclude(missed[steps], claim.rival)
        elif claim.exact and contains(missed[steps - 1], claim.rival):
            include(missed[steps], claim.rival)
        if rules.fitting:
            left = count_common(missed[steps], missed[steps])
            if left < misses:
                misses, useful = left, steps
            if left == 0 or steps - useful >= _IDLE_STEPS:
                break
    arms.reach[arm], arms.straight[arm] = useful if rules.fitting else steps, straight


@helper
def _missed_by_others(arms: Arms, result: Any, arm: int, steps: Any) -> None:
    first, second, third = arm ^ 1, arm ^ 2, arm ^ 3
    intersect(result, arms.missed[first, steps[first]], arms.missed[second, steps[second]])
    intersect(result, result, arms.missed[third, steps[third]])


@helper
def _bound_arms(arms: Arms, misses: int) -> int:
    """Find how long each arm must be to miss no more chains than this; return their sum."""
    others, total = arms.scratch[0], 0
    for arm in range(_ARMS):
        _missed_by_others(arms, others, arm, arms.reach)
        steps = arms.reach[arm]
        if count_common(others, arms.missed[arm, steps]) > misses:
            return REJECTED
        if count_common(others, arms.missed[arm, 0]) <= misses:
            steps = 0
        while steps and count_common(others, arms.missed[arm, steps - 1]) <= misses:
            steps -= 1
        arms.least[arm] = steps
        total += steps
    return total


@helper
def _fit(status: Any, arms: Arms, weights: Any, budget: int, limit: int) -> int:
    """Share the budget among the arms. Return the least weight missed, if within the limit."""
    missed, reach, least, chosen = arms.missed, arms.reach, arms.least, arms.chosen
    if _bound_arms(arms, limit // UNIT) > budget:
        return REJECTED
    vertical, three_arms = arms.scratch[1], arms.scratch[2]
    floor = weigh_common(arms.scratch[0], missed[3, reach[3]], weights)
    budget = min(budget, reach[0] + reach[1] + reach[2] + reach[3])
    best = REJECTED
    # Each loop starts at a random place, so that spare qubits go to a random arm.
    shift = below(status, 1 << 16)
    low_up = max(least[0], budget - reach[1] - reach[2] - reach[3])
    ups = min(reach[0], budget - least[1] - least[2] - least[3]) + 1 - low_up
    for turn_up in range(ups):
        up = low_up + _rotated(turn_up, shift, ups)
        low_down = max(least[1], budget - up - reach[2] - reach[3])
        downs = min(reach[1], budget - up - least[2] - least[3]) + 1 - low_down
        for turn_down in range(downs):
            down = low_down + _rotated(turn_down, shift * 31, downs)
            rest = budget - up - down
            low_left, high_left = max(least[2], rest - reach[3]), min(reach[2], rest - least[3])
            intersect(vertical, missed[0, up], missed[1, down])
            intersect(three_arms, vertical, missed[2, high_left])
            if UNIT * count_common(three_arms, missed[3, rest - low_left]) > limit:
                continue
            for turn_left in range(high_left + 1 - low_left):
                left = low_left + _rotated(turn_left, shift * 997, high_left + 1 - low_left)
                intersect(three_arms, vertical, missed[2, left])
                if UNIT * count_common(three_arms, missed[3, rest - left]) > limit:
                    continue
                weight = weigh_common(three_arms, missed[3, rest - left], weights)
                if weight <= limit:
                    best, limit = weight, weight - 1
                    chosen[0], chosen[1], chosen[2], chosen[3] = up, down, left, rest - left
                if limit < floor:
                    return best
    return best


@helper
def _best_length(arms: Arms, rules: Rules, weights: Any, arm: int, rest: int) -> int:
    """The steps that pay best for one arm, if the rest of the chain has this many qubits."""
    others, lost, missed = arms.scratch[0], arms.scratch[1], arms.missed[arm]
    _missed_by_others(arms, others, arm, arms.chosen)
    best, least, loss = 0, REJECTED, 0
    for steps in range(arms.reach[arm], -1, -1):
        cost = loss + arms.paid[arm, steps] + rules.price[rest + steps]
        if cost <= least:
            best, least = steps, cost
        if steps == 0 or loss + rules.price[rest] > least:
            break
        subtract(lost, missed[steps - 1], missed[steps])
        loss += weigh_common(lost, others, weights)
    return best


@helper
def _prune(board: Board, arms: Arms, rules: Rules, chain: int, limit: int) -> int:
    """Cut each arm to the length that pays. Return what the cross costs, with its misses."""
    status, chosen, weights, missed = (
        board.status,
        arms.chosen,
        board.weight[chain],
        arms.scratch[2],
    )
    _missed_by_others(arms, missed, signed(3), arms.reach)
    if status.unit * count_common(missed, arms.missed[3, arms.reach[3]]) > limit:
        return REJECTED
    length = (arms.path[0, 0] != NOWHERE) + (arms.path[2, 0] != NOWHERE)
    for arm in range(_ARMS):
        chosen[arm] = arms.reach[arm]
        length += chosen[arm]
    first, stride = below(status, _ARMS), 1 + 2 * below(status, 2)
    for turn in range(2 * _ARMS - 1):
        arm = (first + turn * stride) % _ARMS
        if turn < _ARMS or chosen[arm] < arms.reach[arm]:
            length -= chosen[arm]
            chosen[arm] = _best_length(arms, rules, weights, arm, length) if arms.reach[arm] else 0
            length += chosen[arm]
    _missed_by_others(arms, missed, signed(3), chosen)
    intersect(missed, missed, arms.missed[3, chosen[3]])
    cost = weigh_common(missed, missed, weights) + rules.price[length]
    for arm in range(_ARMS):
        cost += arms.paid[arm, chosen[arm]]
        if arm & 1 and arms.path[arm, 0] != NOWHERE:
            cost += board.toll[arms.path[arm, 0]]
    for turn in range(2):
        arm = 2 * (turn ^ first & 1)
        if chosen[arm] + chosen[arm + 1] == 0 and min(arms.path[0, 0], arms.path[2, 0]) >= 0:
            saving = rules.price[length] - rules.price[length - 1] + board.toll[arms.path[arm, 0]]
            saving -= _worth_of_centre(board, arms, chain, arm)
            if saving > 0:
                arms.path[arm, 0] = NOWHERE
                cost, length = cost - saving, length - 1
    return cost if length <= board.members.shape[1] else REJECTED


@helper
def _worth_of_centre(board: Board, arms: Arms, chain: int, arm: int) -> int:
    """The weight of the partners that only this arm's qubit at the centre meets."""
    alone = arms.scratch[1]
    intersect(alone, board.touching[arms.path[arm, 0]], board.wanted[chain])
    for other in range(arm ^ 2, (arm ^ 2) + 2):
        for step in range(arms.chosen[other] + 1):
            subtract(alone, alone, board.touching[arms.path[other, step]])
    return weigh_common(alone, alone, board.weight[chain])


@helper
def _rotated(turn: int, shift: int, count: int) -> int:
    index = turn + ((shift & 0xFFFF) * count >> 16)
    return index - count if index >= count else index


@helper
def _drop_idle_detours(arms: Arms) -> None:
    """Cut an arm back to its own lane if the detour gains nothing, since it blocks others."""
    others = arms.scratch[0]
    for arm in range(_ARMS):
        if arms.straight[arm] < arms.chosen[arm]:
            _missed_by_others(arms, others, arm, arms.chosen)
            misses = count_common(others, arms.missed[arm, arms.chosen[arm]])
            if count_common(others, arms.missed[arm, arms.straight[arm]]) == misses:
                arms.chosen[arm] = arms.straight[arm]


@helper
def _find_centre(
    board: Board, graph: Adjacency, grid: Grid, arms: Arms, claim: Claim, lines: Any
) -> int:
    """Start the arms at the usable qubits of a centre, and return the number of those."""
    found = 0
    for side in range(2):
        qubit = grid.qubit_at[lines[side], grid.cell_of[lines[1 - side]]]
        usable = _usable(board, grid, claim, qubit)
        arms.path[2 * side, 0] = arms.path[2 * side + 1, 0] = qubit if usable else NOWHERE
        found += usable
    if found == 2 and not adjacent(graph, arms.path[0, 0], arms.path[2, 0]):
        side = claim.stamp & 1
        arms.path[2 * side, 0] = arms.path[2 * side + 1, 0] = NOWHERE
        return 1
    return found


@helper
def draft_cross(
    board: Board,
    graph: Adjacency,
    grid: Grid,
    arms: Arms,
    rules: Rules,
    claim: Claim,
    turn: int,
    limit: int,
) -> int:
    """Draft the best cross at ``arms.lines[turn]``, and return its cost with what it misses.

    On turn 0 the rival is ignored. On turn 1 the rival is the draft of turn 0.
    """
    if _find_centre(board, graph, grid, arms, claim, arms.lines[turn]) < 2 - rules.fitting:
        return REJECTED
    wanted = arms.scratch[3]
    partners(board, wanted, claim.chain, claim.rival)
    rival_met = turn == 0
    for side in range(2):
        qubit = arms.path[2 * side, 0]
        if qubit != NOWHERE:
            board.stamps[qubit] = claim.stamp
            subtract(wanted, wanted, board.touching[qubit])
            rival_met |= arms.near[qubit] == claim.stamp
    if not rival_met and contains(board.wanted[claim.chain], claim.rival):
        include(wanted, claim.rival)

    budget = board.members.shape[1] - 2 + rules.fitting
    if rules.fitting:
        budget = min(budget, board.length[claim.chain] + _GROWTH_PER_MOVE)
    for arm in range(_ARMS):
        intersect(arms.missed[arm, 0], wanted, wanted)
        _walk(board, graph, grid, arms, claim, arm, budget, rules)
    if rules.fitting:
        cost = _prune(board, arms, rules, claim.chain, limit)
    else:
        cost = _fit(board.status, arms, board.weight[claim.chain], budget, limit)
    if cost > limit:
        return REJECTED
    if not rules.fitting:
        _drop_idle_detours(arms)
    draft, length = board.drafts[turn], 0
    for side in range(2):
        if arms.path[2 * side, 0] != NOWHERE:
            draft[length] = arms.path[2 * side, 0]
            length += 1
    for arm in range(_ARMS):
        for step in range(1, arms.chosen[arm] + 1):
            draft[length] = arms.path[arm, step]
            length += 1
    arms.drafted[turn] = length
    return cost
