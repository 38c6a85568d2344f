"""Build one cross.

A cross grows from two coupled perpendicular qubits, its centre. Each of its four arms goes
straight on while it can, and otherwise changes lanes: through an odd coupler, or by a *jog* over
one perpendicular qubit. In a clique, a given number of qubits is shared among the arms so as to
meet the most chains. In fitting, an arm is as long as pays, and a cross may do without one of its
lines. A *step* here is one qubit of an arm. ``board`` explains the words that the kernels share.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from dwave_lcge.compiled.basics import Adjacency, is_adjacent, random_below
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
    Status,
    find_required,
    happens,
    random_neighbour,
)
from dwave_lcge.search.grid import Grid
from dwave_lcge.support.arrays import IntArray

ARMS = 4  # arm // 2 is its orientation, and arm % 2 its direction
_UP, _DOWN, _LEFT, _RIGHT = range(ARMS)

# Lane changes are left out now and then, so that they can be undone.
_SKIP_ODD_COUPLER_CHANCE = 16  # out of 256
_SKIP_JOG_ODDS = 16  # one in so many

# In fitting, more of these lets an arm reach further, and makes a move slower.
_MAX_IDLE_STEPS = 4  # an arm ends after so many steps that meet no new chain
_GROWTH_PER_MOVE = 2  # the qubits by which an arm may outgrow its whole chain


class Arms(NamedTuple):
    """The centres of the chains, and room to build one cross."""

    centre: IntArray  # [chain, orientation] -> line
    last_jog: IntArray  # [qubit, direction] -> the bridge and landing of the last jog from there
    lines: IntArray  # [turn, orientation] -> the centre proposed for the chain (0) or its rival (1)
    proposed_length: IntArray  # [turn] -> the qubits in ``Board.proposals``
    path: IntArray  # [arm, step] -> qubit, from the centre at step 0
    missed: IntArray  # [arm, step] -> the set of chains missed by the centre and the arm so far
    tolls: IntArray  # [arm, step] -> the tolls of the arm so far
    reach: IntArray  # [arm] -> the steps that it can take
    straight_steps: IntArray  # [arm] -> the steps before its first lane change
    min_steps: IntArray  # [arm] -> the steps that it must take
    chosen: IntArray  # [arm] -> the steps that it takes
    scratch: IntArray  # four sets of chains, for any use
    near: IntArray  # [qubit] -> the stamp of the last proposal next to it

    @classmethod
    def empty(cls, qubits: int, capacity: int, max_length: int) -> Arms:
        """Make room for ``capacity`` chains, whose centres the caller sets."""
        return cls(
            centre=np.zeros((capacity, 2), dtype=np.int64),
            last_jog=np.full((qubits, 2, 2), NOWHERE, dtype=np.int32),
            lines=np.zeros((2, 2), dtype=np.int64),
            proposed_length=np.zeros(2, dtype=np.int64),
            path=np.zeros((ARMS, max_length + 2), dtype=np.int64),
            missed=empty_sets(capacity, ARMS, max_length + 2),
            tolls=np.zeros((ARMS, max_length + 2), dtype=np.int64),
            reach=np.zeros(ARMS, dtype=np.int64),
            straight_steps=np.zeros(ARMS, dtype=np.int64),
            min_steps=np.zeros(ARMS, dtype=np.int64),
            chosen=np.zeros(ARMS, dtype=np.int64),
            scratch=empty_sets(capacity, 4),
            near=np.zeros(qubits, dtype=np.int64),
        )

    def copy(self) -> Arms:
        return Arms._make(array.copy() for array in self)


class Claim(NamedTuple):
    """Which chain a proposal is for, and which qubits it may use."""

    chain: int
    rival: int
    kept_orientation: int  # the rival keeps its qubits of this orientation
    stamp: int  # qubits with this stamp are spoken for
    meets_proposal_only: bool  # the rival counts as met only at its proposal, not where it was


@helper
def _is_usable(board: Board, grid: Grid, claim: Claim, qubit: int) -> bool:
    """Whether the claim allows this qubit: it is free, the chain's own, or the rival's to give."""
    if qubit == NOWHERE or board.stamps[qubit] == claim.stamp:
        return False
    owner = board.owner[qubit]
    if owner == FREE or owner == claim.chain:
        return True
    return bool(owner == claim.rival and grid.orientation[qubit] != claim.kept_orientation)


@helper
def _find_jog(
    board: Board, graph: Adjacency, grid: Grid, arms: Arms, claim: Claim, qubit: int, direction: int
) -> bool:
    """Look for a jog: a perpendicular qubit, the bridge, that leads to a landing on an open lane.

    Try the last one from here, and then a random one. Return whether ``arms.last_jog`` now has one.
    """
    status = board.status
    jog = arms.last_jog[qubit, direction]
    bridge, landing = signed(jog[0]), signed(jog[1])
    for _ in range(2):
        if (
            _is_usable(board, grid, claim, bridge)
            and _is_usable(board, grid, claim, landing)
            and _is_usable(board, grid, claim, grid.ahead[landing, direction])
            and grid.orientation[bridge] != grid.orientation[qubit] == grid.orientation[landing]
            and random_below(status, _SKIP_JOG_ODDS) > 0
        ):
            jog[0], jog[1] = bridge, landing
            return True
        bridge = random_neighbour(status, graph, qubit)
        if not _is_usable(board, grid, claim, bridge):
            break
        landing = random_neighbour(status, graph, bridge)
    return False


@helper
def _walk_arm(
    board: Board,
    graph: Adjacency,
    grid: Grid,
    arms: Arms,
    claim: Claim,
    arm: int,
    max_steps: int,
    rules: Rules,
) -> None:
    """Follow an arm as far as it can go, noting which chains it still misses after each step."""
    path, missed = arms.path[arm], arms.missed[arm]
    direction = arm & 1
    qubit = path[0]
    landing = NOWHERE  # the second qubit of a jog that is under way
    steps = 0
    straight_steps = max_steps
    useful_steps = 0  # up to the last one that met a new chain
    misses = count_common(missed[0], missed[0])
    while steps < max_steps and qubit != NOWHERE:
        following = landing if landing != NOWHERE else grid.ahead[qubit, direction]
        landing = NOWHERE
        if not _is_usable(board, grid, claim, following):
            if grid.at_border[qubit, direction]:
                break
            straight_steps = min(straight_steps, steps)
            following = grid.aside[qubit, direction]
            can_step_aside = _is_usable(board, grid, claim, following)
            if not can_step_aside or happens(board.status, _SKIP_ODD_COUPLER_CHANCE):
                if happens(board.status, 256 - rules.jog_chance):
                    break
                if not _find_jog(board, graph, grid, arms, claim, qubit, direction):
                    break
                following = arms.last_jog[qubit, direction, 0]
                landing = arms.last_jog[qubit, direction, 1]
        qubit = following
        steps += 1
        path[steps] = qubit
        board.stamps[qubit] = claim.stamp
        subtract(missed[steps], missed[steps - 1], board.touching[qubit])
        arms.tolls[arm, steps] = arms.tolls[arm, steps - 1] + board.toll[qubit]
        if arms.near[qubit] == claim.stamp:
            exclude(missed[steps], claim.rival)
        elif claim.meets_proposal_only and contains(missed[steps - 1], claim.rival):
            include(missed[steps], claim.rival)
        if rules.fitting:
            misses_left = count_common(missed[steps], missed[steps])
            if misses_left < misses:
                misses = misses_left
                useful_steps = steps
            if misses_left == 0 or steps - useful_steps >= _MAX_IDLE_STEPS:
                break
    arms.reach[arm] = useful_steps if rules.fitting else steps
    arms.straight_steps[arm] = straight_steps


@helper
def _find_missed_by_others(arms: Arms, result: IntArray, arm: int, steps: IntArray) -> None:
    """Fill ``result`` with the chains that the other three arms all miss at these lengths."""
    first, second, third = arm ^ 1, arm ^ 2, arm ^ 3
    intersect(result, arms.missed[first, steps[first]], arms.missed[second, steps[second]])
    intersect(result, result, arms.missed[third, steps[third]])


@helper
def _bound_arms(arms: Arms, misses: int) -> int:
    """Set the steps that each arm needs to miss no more chains than this, and return their sum.

    Return REJECTED if even the whole arms miss more.
    """
    others = arms.scratch[0]
    total = 0
    for arm in range(ARMS):
        _find_missed_by_others(arms, others, arm, arms.reach)
        steps = arms.reach[arm]
        if count_common(others, arms.missed[arm, steps]) > misses:
            return REJECTED
        if count_common(others, arms.missed[arm, 0]) <= misses:
            steps = 0
        while steps and count_common(others, arms.missed[arm, steps - 1]) <= misses:
            steps -= 1
        arms.min_steps[arm] = steps
        total += steps
    return total


@helper
def _share_qubits(status: Status, arms: Arms, weights: IntArray, max_steps: int, limit: int) -> int:
    """Share the steps among the arms so that they miss the least weight, in ``arms.chosen``.

    Return that weight, or REJECTED if it exceeds the limit.
    """
    missed, reach, least, chosen = arms.missed, arms.reach, arms.min_steps, arms.chosen
    if _bound_arms(arms, limit // UNIT) > max_steps:
        return REJECTED
    # _bound_arms has left in scratch[0] what the first three arms miss at their full reach.
    unavoidable = weigh_common(arms.scratch[0], missed[_RIGHT, reach[_RIGHT]], weights)
    vertical, three_arms = arms.scratch[1], arms.scratch[2]  # what those arms miss
    total = min(max_steps, reach[_UP] + reach[_DOWN] + reach[_LEFT] + reach[_RIGHT])
    best = REJECTED
    # Each loop starts at a random place, so that spare qubits go to a random arm. Multiples of
    # one draw give the inner loops other places.
    shift = random_below(status, 1 << 16)
    min_up = max(least[_UP], total - reach[_DOWN] - reach[_LEFT] - reach[_RIGHT])
    ups = min(reach[_UP], total - least[_DOWN] - least[_LEFT] - least[_RIGHT]) + 1 - min_up
    for up_index in range(ups):
        up = min_up + _rotate_index(up_index, shift, ups)
        min_down = max(least[_DOWN], total - up - reach[_LEFT] - reach[_RIGHT])
        downs = min(reach[_DOWN], total - up - least[_LEFT] - least[_RIGHT]) + 1 - min_down
        for down_index in range(downs):
            down = min_down + _rotate_index(down_index, shift * 31, downs)
            horizontal_steps = total - up - down
            min_left = max(least[_LEFT], horizontal_steps - reach[_RIGHT])
            max_left = min(reach[_LEFT], horizontal_steps - least[_RIGHT])
            intersect(vertical, missed[_UP, up], missed[_DOWN, down])
            # Skip the inner loop if both horizontal arms at their longest would miss too much.
            intersect(three_arms, vertical, missed[_LEFT, max_left])
            if UNIT * count_common(three_arms, missed[_RIGHT, horizontal_steps - min_left]) > limit:
                continue
            lefts = max_left + 1 - min_left
            for left_index in range(lefts):
                left = min_left + _rotate_index(left_index, shift * 997, lefts)
                right = horizontal_steps - left
                intersect(three_arms, vertical, missed[_LEFT, left])
                if UNIT * count_common(three_arms, missed[_RIGHT, right]) > limit:
                    continue
                weight = weigh_common(three_arms, missed[_RIGHT, right], weights)
                if weight <= limit:
                    best = weight
                    limit = weight - 1
                    chosen[_UP], chosen[_DOWN] = up, down
                    chosen[_LEFT], chosen[_RIGHT] = left, right
                if limit < unavoidable:
                    return best
    return best


@helper
def _best_arm_length(arms: Arms, rules: Rules, weights: IntArray, arm: int, rest: int) -> int:
    """Return the steps that pay best for one arm, if the rest of the chain has this many qubits."""
    others, lost = arms.scratch[0], arms.scratch[1]
    missed = arms.missed[arm]
    _find_missed_by_others(arms, others, arm, arms.chosen)
    best, best_cost = 0, REJECTED
    lost_weight = 0  # of the chains that only the steps cut off so far would meet
    for steps in range(arms.reach[arm], -1, -1):
        cost = lost_weight + arms.tolls[arm, steps] + rules.price[rest + steps]
        if cost <= best_cost:
            best, best_cost = steps, cost
        if steps == 0 or lost_weight + rules.price[rest] > best_cost:
            break
        subtract(lost, missed[steps - 1], missed[steps])
        lost_weight += weigh_common(lost, others, weights)
    return best


@helper
def _prune_arms(board: Board, arms: Arms, rules: Rules, chain: int, limit: int) -> int:
    """Cut each arm to the length that pays, in ``arms.chosen``.

    Return what the cross costs, with the weight that it misses, or REJECTED.
    """
    status = board.status
    chosen = arms.chosen
    weights = board.weight[chain]
    missed = arms.scratch[2]
    _find_missed_by_others(arms, missed, signed(_RIGHT), arms.reach)
    if status.unit * count_common(missed, arms.missed[_RIGHT, arms.reach[_RIGHT]]) > limit:
        return REJECTED
    length = 2 if _has_whole_centre(arms) else 1
    for arm in range(ARMS):
        chosen[arm] = arms.reach[arm]
        length += chosen[arm]

    # Go round the arms from a random one, either way. Those that were cut get a second look.
    first = random_below(status, ARMS)
    stride = 1 + 2 * random_below(status, 2)
    for visit in range(2 * ARMS - 1):
        arm = (first + visit * stride) % ARMS
        if visit < ARMS or chosen[arm] < arms.reach[arm]:
            length -= chosen[arm]
            chosen[arm] = (
                _best_arm_length(arms, rules, weights, arm, length) if arms.reach[arm] else 0
            )
            length += chosen[arm]

    _find_missed_by_others(arms, missed, signed(_RIGHT), chosen)
    intersect(missed, missed, arms.missed[_RIGHT, chosen[_RIGHT]])
    cost = weigh_common(missed, missed, weights) + rules.price[length]
    for arm in range(ARMS):
        cost += arms.tolls[arm, chosen[arm]]
        if arm & 1 and arms.path[arm, 0] != NOWHERE:  # two arms share each qubit of the centre
            cost += board.toll[arms.path[arm, 0]]

    # A qubit of the centre with no arms goes too, if it doesn't earn its price.
    for visit in range(2):
        arm = 2 * (visit ^ (first & 1))
        if chosen[arm] + chosen[arm + 1] == 0 and _has_whole_centre(arms):
            saving = rules.price[length] - rules.price[length - 1] + board.toll[arms.path[arm, 0]]
            saving -= _weigh_centre_qubit(board, arms, chain, arm)
            if saving > 0:
                arms.path[arm, 0] = NOWHERE
                cost -= saving
                length -= 1
    return cost if length <= board.members.shape[1] else REJECTED


@helper
def _has_whole_centre(arms: Arms) -> bool:
    """Whether the cross has both qubits of its centre. It always has at least one."""
    return min(arms.path[_UP, 0], arms.path[_LEFT, 0]) >= 0


@helper
def _weigh_centre_qubit(board: Board, arms: Arms, chain: int, arm: int) -> int:
    """Return the weight of the required chains that only this arm's qubit at the centre meets."""
    alone = arms.scratch[1]
    intersect(alone, board.touching[arms.path[arm, 0]], board.required[chain])
    for other in range(arm ^ 2, (arm ^ 2) + 2):  # the two perpendicular arms
        for step in range(arms.chosen[other] + 1):
            subtract(alone, alone, board.touching[arms.path[other, step]])
    return weigh_common(alone, alone, board.weight[chain])


@helper
def _rotate_index(index: int, shift: int, count: int) -> int:
    """Rotate an index within ``range(count)``, by the fraction in the shift's lowest 16 bits."""
    rotated = index + (((shift & 0xFFFF) * count) >> 16)
    return rotated - count if rotated >= count else rotated


@helper
def _drop_idle_lane_changes(arms: Arms) -> None:
    """Cut an arm back to its own lane if leaving it gains nothing, since it would block others."""
    others = arms.scratch[0]
    for arm in range(ARMS):
        if arms.straight_steps[arm] < arms.chosen[arm]:
            _find_missed_by_others(arms, others, arm, arms.chosen)
            misses = count_common(others, arms.missed[arm, arms.chosen[arm]])
            if count_common(others, arms.missed[arm, arms.straight_steps[arm]]) == misses:
                arms.chosen[arm] = arms.straight_steps[arm]


@helper
def _find_centre(
    board: Board, graph: Adjacency, grid: Grid, arms: Arms, claim: Claim, lines: IntArray
) -> int:
    """Start the arms at the usable qubits of a centre, and return the number of those."""
    found = 0
    for orientation in range(2):
        qubit = grid.qubit_at[lines[orientation], grid.line_cell[lines[1 - orientation]]]
        usable = _is_usable(board, grid, claim, qubit)
        arms.path[2 * orientation, 0] = arms.path[2 * orientation + 1, 0] = (
            qubit if usable else NOWHERE
        )
        if usable:
            found += 1
    if found == 2 and not is_adjacent(graph, arms.path[_UP, 0], arms.path[_LEFT, 0]):
        orientation = claim.stamp & 1  # their coupler is broken, so an arbitrary one of them goes
        arms.path[2 * orientation, 0] = arms.path[2 * orientation + 1, 0] = NOWHERE
        return 1
    return found


@helper
def _write_cross(arms: Arms, proposal: IntArray) -> int:
    """Write the qubits of the centre and of the chosen steps, and return their number."""
    length = 0
    for orientation in range(2):
        if arms.path[2 * orientation, 0] != NOWHERE:
            proposal[length] = arms.path[2 * orientation, 0]
            length += 1
    for arm in range(ARMS):
        for step in range(1, arms.chosen[arm] + 1):
            proposal[length] = arms.path[arm, step]
            length += 1
    return length


@helper
def build_cross(
    board: Board,
    graph: Adjacency,
    grid: Grid,
    arms: Arms,
    rules: Rules,
    claim: Claim,
    turn: int,
    limit: int,
) -> int:
    """Build the best cross at ``arms.lines[turn]``, as ``board.proposals[turn]``.

    Return its cost with the weight that it misses, or REJECTED if that exceeds the limit. On turn 0
    the rival is ignored. On turn 1 the rival is the proposal of turn 0.
    """
    min_centre_qubits = 1 if rules.fitting else 2
    if _find_centre(board, graph, grid, arms, claim, arms.lines[turn]) < min_centre_qubits:
        return REJECTED
    wanted = arms.scratch[3]  # the chains that are left for the arms to meet
    find_required(board, wanted, claim.chain, claim.rival)
    rival_met = turn == 0
    for orientation in range(2):
        qubit = arms.path[2 * orientation, 0]
        if qubit != NOWHERE:
            board.stamps[qubit] = claim.stamp
            subtract(wanted, wanted, board.touching[qubit])
            rival_met |= arms.near[qubit] == claim.stamp
    if not rival_met and contains(board.required[claim.chain], claim.rival):
        include(wanted, claim.rival)

    max_steps = board.members.shape[1] - min_centre_qubits
    if rules.fitting:
        max_steps = min(max_steps, board.length[claim.chain] + _GROWTH_PER_MOVE)
    for arm in range(ARMS):
        intersect(arms.missed[arm, 0], wanted, wanted)  # a copy
        _walk_arm(board, graph, grid, arms, claim, arm, max_steps, rules)
    if rules.fitting:
        cost = _prune_arms(board, arms, rules, claim.chain, limit)
    else:
        cost = _share_qubits(board.status, arms, board.weight[claim.chain], max_steps, limit)
    if cost > limit:
        return REJECTED
    if not rules.fitting:
        _drop_idle_lane_changes(arms)
    arms.proposed_length[turn] = _write_cross(arms, board.proposals[turn])
    return cost
