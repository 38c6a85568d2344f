"""The compiled annealers, set up for each of their jobs."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from dwave_lcge.compiled.basics import Adjacency
from dwave_lcge.embeddings.cliques import Chains
from dwave_lcge.search.annealing.kernels.arms import Arms
from dwave_lcge.search.annealing.kernels.board import (
    REJECTED,
    UNIT,
    Board,
    Rules,
    Tuning,
    lay_out,
    padded,
)
from dwave_lcge.search.annealing.kernels.crosses import anneal_crosses
from dwave_lcge.search.annealing.kernels.shapes import anneal_shapes
from dwave_lcge.search.chip import Chip
from dwave_lcge.support.arrays import BoolArray
from dwave_lcge.support.budget import Budget

MOST_RUNS = 12  # per chain

_CROSSES = Tuning(temperature=0.15, focus=160, patience=50, rise=16, memory=4)
_RUNS = Tuning(temperature=0.25, focus=128, patience=1000, rise=16, memory=4)
_QUBITS = Tuning(temperature=0.15, focus=160, patience=400, rise=24, memory=8)
_SHORTENING = Tuning(temperature=0.08, focus=128, patience=400, rise=24, memory=8)
_PATIENCE_PER_CROSS = 6
_RUN_PRICE = 0.2  # for each run past the second, in unmet pairs
_QUBIT_PRICE = 0.1
_LAST_QUBIT_PRICE, _LAST_QUBIT_DECAY = 0.4, 0.8  # a surcharge on the longest chains' qubits

_SHAPE_MOVES_PER_STEP = 5  # a move of a cross takes about as long as this many of a shape
_STEPS_PER_CALL = 4000  # a few milliseconds between looks at the clock
_NOTHING_BARRED = np.zeros((0, 0), dtype=bool)


@dataclass
class Annealer:
    """One annealing run that can be paused and copied. Its work is counted in steps."""

    kernel: Callable[..., None]
    board: Board
    graph: Adjacency
    settings: tuple[Any, ...]  # the kernel's further arguments
    moves_per_step: int = _SHAPE_MOVES_PER_STEP
    grows: bool = True

    @property
    def size(self) -> int:
        return int(self.board.status["best_size"])

    @property
    def finished(self) -> bool:
        """Whether it has reached its proved bound."""
        return self.grows and self.size == len(self.board.length)

    @property
    def stalled(self) -> bool:
        """Whether the later half of its moves gained nothing."""
        return bool(2 * self.board.status["best_moves"] < self.board.status["moves"])

    @property
    def merit(self) -> tuple[int, int]:
        """Greater is better. Reaching a size sooner suggests more room beyond it."""
        return self.size, -int(self.board.status["best_moves" if self.grows else "best_price"])

    @property
    def promise(self) -> int:
        """This size is within reach, even if the chains have never all met."""
        status = self.board.status
        return max(self.size, int(status["chains"] - status["unmet_pairs"]))

    @property
    def chains(self) -> Chains:
        rows = zip(self.board.best_members[: self.size], self.board.best_length, strict=False)
        return [members[:length].tolist() for members, length in rows]

    def advance(self, budget: Budget) -> int:
        """Work until the steps or the time run out, and return the steps taken."""
        steps, taken = budget.most_steps, 0
        while True:
            portion = 1 if budget.over else int(min(_STEPS_PER_CALL, max(1, steps - taken)))
            self.kernel(self.board, self.graph, *self.settings, portion * self.moves_per_step)
            taken += portion
            if taken >= steps or self.finished or budget.over:
                return taken

    def fork(self, seed: int) -> Annealer:
        """A copy that goes its own way."""
        board = Board(*(part.copy() for part in self.board))
        board.status["random"] = seed
        settings = tuple(
            Arms(*(array.copy() for array in part)) if isinstance(part, Arms) else part
            for part in self.settings
        )
        return replace(self, board=board, settings=settings)


def for_crosses(chip: Chip, start: Chains, longest: int, seed: int) -> Annealer:
    """Seek more crosses of at most ``longest`` qubits."""
    board = _board(chip.qubit_graph, start, chip.ceiling(longest), longest, seed)
    arms = Arms.empty(len(board.owner), len(board.length), longest)
    for centre, chain in zip(arms.centre, start, strict=False):
        centre[:] = chip.main_lines(chain)
    tuning = _CROSSES._replace(patience=_CROSSES.patience + _PATIENCE_PER_CROSS * len(start))
    settings = chip.grid, arms, _rules(np.zeros(longest)), tuning
    return Annealer(anneal_crosses, board, chip.qubit_graph, settings, 1)


def for_qubits(chip: Chip, start: Chains, longest: int, seed: int) -> Annealer:
    """Seek more chains of at most ``longest`` qubits, in any shape."""
    board = _board(chip.qubit_graph, start, chip.ceiling(longest), longest, seed)
    rules = _rules(_QUBIT_PRICE * np.arange(1, longest + 1))
    return Annealer(anneal_shapes, board, chip.qubit_graph, (rules, _QUBITS))


def for_shortening(chip: Chip, start: Chains, seed: int) -> Annealer:
    """Seek shorter chains for the same clique, the longest ones above all."""
    longest = max(map(len, start))
    board = _board(chip.qubit_graph, start, len(start), longest, seed)
    steps_below_longest = np.arange(longest)[::-1]
    surcharge = _LAST_QUBIT_PRICE * _LAST_QUBIT_DECAY**steps_below_longest
    rules = _rules(np.cumsum(_QUBIT_PRICE + surcharge), grow=False)
    return Annealer(anneal_shapes, board, chip.qubit_graph, (rules, _SHORTENING), grows=False)


def for_runs(chip: Chip, start: Chains, seed: int) -> Annealer:
    """Seek more chains that are connected sets of whole runs. Its chains list runs."""
    board = _board(chip.run_graph, start, chip.graph.ceiling, MOST_RUNS, seed)
    rules = _rules(_RUN_PRICE * np.maximum(2, np.arange(1, MOST_RUNS + 1)))
    return Annealer(anneal_shapes, board, chip.run_graph, (rules, _RUNS))


def for_run_pairs(
    crossings: Adjacency, barred: BoolArray, start: Chains, bound: int, seed: int
) -> Annealer:
    """Seek more of the paper's crosses: pairs of whole runs that cross and are not barred."""
    rules = _rules(np.zeros(2))._replace(barred=barred)
    rules.price[1] = REJECTED
    return Annealer(
        anneal_shapes, _board(crossings, start, bound, 2, seed), crossings, (rules, _RUNS)
    )


def _board(graph: Adjacency, start: Chains, capacity: int, longest: int, seed: int) -> Board:
    board = Board.empty(len(graph.offsets) - 1, capacity, longest, seed)
    members, length = padded(start[:capacity])
    # The kernels check no bounds.
    if members.shape[1] > longest:
        raise ValueError(f"a starting chain has more than {longest} nodes")
    lay_out(board, graph, members, length)
    return board


def _rules(price_by_length: Any, *, grow: bool = True) -> Rules:
    price = np.concatenate([[REJECTED], UNIT * price_by_length, [REJECTED]]).astype(np.int64)
    return Rules(price, _NOTHING_BARRED, grow)
