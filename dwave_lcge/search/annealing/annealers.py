"""The driver of the compiled annealers, and their settings for each job in the search for cliques.

Prices here are in unmet pairs. ``Tuning`` explains its fields.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from dwave_lcge.compiled.basics import Adjacency
from dwave_lcge.embeddings.cliques import Chains
from dwave_lcge.search.annealing.kernels.arms import Arms
from dwave_lcge.search.annealing.kernels.board import (
    NOTHING_BARRED,
    REJECTED,
    UNIT,
    Board,
    Rules,
    Tuning,
    lay_out,
    pad_chains,
)
from dwave_lcge.search.annealing.kernels.crosses import anneal_crosses
from dwave_lcge.search.annealing.kernels.shapes import anneal_shapes
from dwave_lcge.search.chip import Chip
from dwave_lcge.search.grid import Grid
from dwave_lcge.support.arrays import BoolArray, FloatArray
from dwave_lcge.support.budget import Budget

MAX_RUNS = 12  # in one chain of whole runs

_CROSS_TUNING = Tuning(temperature=0.15, focus=160, moves_per_rise=50, rise=16, rises_per_decay=4)
_RUN_TUNING = Tuning(temperature=0.25, focus=128, moves_per_rise=1000, rise=16, rises_per_decay=4)
_QUBIT_TUNING = Tuning(temperature=0.15, focus=160, moves_per_rise=400, rise=24, rises_per_decay=8)
_SHORTENING_TUNING = Tuning(
    temperature=0.08, focus=128, moves_per_rise=400, rise=24, rises_per_decay=8
)
_MOVES_PER_RISE_PER_CROSS = 6  # added for each starting chain: a large clique's weights rise slower

# Higher prices keep chains small, and lower ones let them grow to meet more.
_RUN_PRICE = 0.2  # for each run past the second
_QUBIT_PRICE = 0.1  # for each qubit
_LAST_QUBIT_SURCHARGE = 0.4  # in shortening, on the last qubit of a longest chain
_SURCHARGE_DECAY = 0.8  # the share of that surcharge that is left one qubit earlier

_SHAPE_MOVES_PER_STEP = 5  # a move of a cross takes about as long as this many of a shape
_STEPS_PER_CALL = 4000  # a few milliseconds between looks at the clock


class Merit(NamedTuple):
    """How good an annealer's result is. Greater is better."""

    size: int
    tie_break: int


@dataclass
class Annealer:
    """One annealing run that can be paused and copied. Its work is counted in steps."""

    kernel: Callable[..., None]
    board: Board
    graph: Adjacency
    arguments: tuple[Grid | Arms | Rules | Tuning, ...]  # the kernel's, after the board and graph
    moves_per_step: int = _SHAPE_MOVES_PER_STEP
    grows: bool = True  # it seeks more chains, and not cheaper ones

    @property
    def size(self) -> int:
        """The most chains that have all met so far."""
        return int(self.board.status["best_size"])

    @property
    def is_finished(self) -> bool:
        """Whether it has reached its proved bound."""
        return self.grows and self.size == len(self.board.length)

    @property
    def is_stalled(self) -> bool:
        """Whether the later half of its moves gained nothing."""
        return bool(2 * self.board.status["best_moves"] < self.board.status["moves"])

    @property
    def is_locked(self) -> bool:
        """Whether its start was valid, and it has gained nothing on that."""
        return self.size > 0 and not self.board.status["best_moves"]

    @property
    def merit(self) -> Merit:
        """Its size, and then how soon it got there, or how cheaply if it doesn't grow."""
        if self.grows:
            # Reaching a size sooner suggests more room beyond it.
            return Merit(self.size, -int(self.board.status["best_moves"]))
        return Merit(self.size, -int(self.board.status["best_price"]))

    @property
    def reachable_size(self) -> int:
        """Its size, or if more, what is left after dropping a chain for each unmet pair."""
        status = self.board.status
        return max(self.size, int(status["chains"] - status["unmet_pairs"]))

    @property
    def chains(self) -> Chains:
        """The best chains so far that all meet."""
        return self.board.best_chains()

    def advance(self, budget: Budget) -> int:
        """Work until the steps or the time run out, and return the steps taken."""
        steps = budget.most_steps
        taken = 0
        while True:
            # Even with no time left it takes a step, which records a valid start.
            portion = 1 if budget.over else int(min(_STEPS_PER_CALL, max(1, steps - taken)))
            self.kernel(self.board, self.graph, *self.arguments, portion * self.moves_per_step)
            taken += portion
            if taken >= steps or self.is_finished or budget.over:
                return taken

    def fork(self, seed: int) -> Annealer:
        """Return a copy with the same state and random numbers of its own."""
        board = self.board.copy()
        board.status["random"] = seed
        arguments = tuple(
            argument.copy() if isinstance(argument, Arms) else argument
            for argument in self.arguments
        )
        return replace(self, board=board, arguments=arguments)


def affordable_steps(budget: Budget, steps_per_second: float) -> float:
    """Return a budget's fixed work, or under a time limit the steps that its time should allow."""
    return budget.remaining * steps_per_second if budget.timed else budget.steps


def make_cross_annealer(chip: Chip, start: Chains, max_length: int, seed: int) -> Annealer:
    """Make an annealer that seeks more crosses of at most ``max_length`` qubits."""
    board = _make_board(chip.qubit_graph, start, chip.clique_bound(max_length), max_length, seed)
    arms = Arms.empty(len(board.owner), len(board.length), max_length)
    for centre, chain in zip(arms.centre, start, strict=False):
        centre[:] = chip.main_lines(chain)
    moves_per_rise = _CROSS_TUNING.moves_per_rise + _MOVES_PER_RISE_PER_CROSS * len(start)
    tuning = _CROSS_TUNING._replace(moves_per_rise=moves_per_rise)
    arguments = chip.grid, arms, _make_rules(np.zeros(max_length)), tuning
    return Annealer(anneal_crosses, board, chip.qubit_graph, arguments, moves_per_step=1)


def make_qubit_annealer(chip: Chip, start: Chains, max_length: int, seed: int) -> Annealer:
    """Make an annealer that seeks more chains of at most ``max_length`` qubits, in any shape."""
    board = _make_board(chip.qubit_graph, start, chip.clique_bound(max_length), max_length, seed)
    rules = _make_rules(_QUBIT_PRICE * np.arange(1, max_length + 1))
    return Annealer(anneal_shapes, board, chip.qubit_graph, (rules, _QUBIT_TUNING))


def make_shortening_annealer(chip: Chip, start: Chains, seed: int) -> Annealer:
    """Make an annealer that shortens a clique's chains, the longest ones above all."""
    max_length = max(map(len, start))
    board = _make_board(chip.qubit_graph, start, len(start), max_length, seed)
    qubits_below_max = np.arange(max_length)[::-1]
    surcharge = _LAST_QUBIT_SURCHARGE * _SURCHARGE_DECAY**qubits_below_max
    rules = _make_rules(np.cumsum(_QUBIT_PRICE + surcharge), grow=False)
    arguments = rules, _SHORTENING_TUNING
    return Annealer(anneal_shapes, board, chip.qubit_graph, arguments, grows=False)


def make_run_annealer(chip: Chip, start: Chains, seed: int) -> Annealer:
    """Make an annealer that seeks more chains of whole runs. Its chains list runs, not qubits."""
    board = _make_board(chip.run_graph, start, chip.graph.clique_bound, MAX_RUNS, seed)
    rules = _make_rules(_RUN_PRICE * np.maximum(2, np.arange(1, MAX_RUNS + 1)))
    return Annealer(anneal_shapes, board, chip.run_graph, (rules, _RUN_TUNING))


def make_run_pair_annealer(
    crossings: Adjacency, barred: BoolArray, start: Chains, bound: int, seed: int
) -> Annealer:
    """Make an annealer that seeks the paper's crosses: pairs of runs that cross and aren't barred.

    It is finished when it has ``bound`` of them.
    """
    rules = _make_rules(np.zeros(2))._replace(barred=barred)
    rules.price[1] = REJECTED  # a single run is no cross
    board = _make_board(crossings, start, bound, max_length=2, seed=seed)
    return Annealer(anneal_shapes, board, crossings, (rules, _RUN_TUNING))


def _make_board(
    graph: Adjacency, start: Chains, capacity: int, max_length: int, seed: int
) -> Board:
    """Make a board with room for ``capacity`` chains, and lay the start on it."""
    board = Board.empty(len(graph.offsets) - 1, capacity, max_length, seed)
    members, length = pad_chains(start[:capacity])
    # The kernels check no bounds.
    if members.shape[1] > max_length:
        raise ValueError(f"a starting chain has more than {max_length} nodes")
    lay_out(board, graph, members, length)
    return board


def _make_rules(price_by_length: FloatArray, *, grow: bool = True) -> Rules:
    """Make rules from the prices of lengths 1, 2 and so on. Any other length is forbidden."""
    price = np.concatenate([[REJECTED], UNIT * price_by_length, [REJECTED]]).astype(np.int64)
    return Rules(price, NOTHING_BARRED, grow)
