"""The compiled annealers, set up to fit chains to a problem."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from dwave_lcge.compiled.basics import require_indices
from dwave_lcge.embeddings.cliques import Chains
from dwave_lcge.embeddings.problems import Problem
from dwave_lcge.search.annealing.annealers import Annealer
from dwave_lcge.search.annealing.kernels.arms import Arms
from dwave_lcge.search.annealing.kernels.board import (
    REJECTED,
    Board,
    Rules,
    Tuning,
    lay_out,
    padded,
)
from dwave_lcge.search.annealing.kernels.crosses import anneal_crosses
from dwave_lcge.search.annealing.kernels.shapes import anneal_shapes
from dwave_lcge.search.chip import Chip
from dwave_lcge.support.budget import Budget

QUBIT = 256  # the usual toll
_SHAPE_MOVES_PER_STEP = 3
_MOST_PRESSURE = 2
_OVERLONG = 4096  # the price of each qubit past the limit, in qubits: more than any edge gains
_NOTHING_BARRED = np.zeros((0, 0), dtype=bool)


class Phase(NamedTuple):
    """A spell of annealing. Costs are in qubits, and a pair gives the first and the last value."""

    crosses: bool  # or else chains of any shape
    heat: tuple[float, float]
    edge_price: tuple[float, float]  # of an unmet edge
    convexity: float  # a chain pays half of this for the square of its excess over the usual
    rise: float  # what an unmet edge gains at a time, as a share of its price
    patience: int  # the moves per variable between two rises
    memory: int  # the rises between two decays
    focus: int  # the share of moves, out of 256, that go to chains with unmet edges
    jogs: int = 26  # the chance, out of 256, that a blocked arm tries a jog
    aim: int | None = None  # each qubit past this length costs half an unmet edge


class ProblemAnnealer:
    """One board with a problem's chains. It keeps the best valid ones that it passes through.

    Args:
        longest: No chain grows longer than this, and none that is longer is kept.
        tolls: What each qubit costs. The default is ``QUBIT`` for all.
        length_worth: The qubits that a shorter longest chain is worth. The default is any number.
        worths: For each edge, a factor on its price. They need a phase in which no price rises.
    """

    def __init__(
        self,
        chip: Chip,
        problem: Problem,
        start: Chains,
        longest: int,
        random: np.random.Generator,
        tolls: Any = QUBIT,
        length_worth: float = 2**24,
        worths: Any = None,
    ) -> None:
        self.chip, self.problem, self.longest = chip, problem, longest
        self._worths = worths
        self._length_worth = int(length_worth * QUBIT)
        members, length = padded(start)
        require_indices(problem.size, edges=problem.edges, chains=len(start) - 1)
        require_indices(len(chip.degrees), qubits=members, last_nodes=length - 1)
        width = max(2, longest, members.shape[1])
        board = Board.empty(
            chip.graph.topology.num_indices, problem.size, width, int(random.integers(1 << 62))
        )
        self.board = board._replace(heavy=np.zeros((len(problem.edges) + 1, 2), dtype=np.uint32))
        self._pairs = tuple(np.concatenate([problem.edges, problem.edges[:, ::-1]]).T)
        chains, partners = self._pairs
        board.wanted[:] = 0
        bits = np.uint64(1) << (partners & 63).astype(np.uint64)
        np.bitwise_or.at(board.wanted, (chains, partners >> 6), bits)
        board.toll[:] = tolls
        lay_out(self.board, chip.qubit_graph, members, length)
        self._arms: Arms | None = None
        self.steps = 0
        self.fewest_unmet = int(board.status["unmet_pairs"])

    @property
    def best(self) -> Chains:
        """The best valid chains so far, or none."""
        size = int(self.board.status["best_size"])
        return _rows(self.board.best_members[:size], self.board.best_length)

    @property
    def current(self) -> Chains:
        return _rows(self.board.members, self.board.length)

    @property
    def unmet(self) -> int:
        return int(self.board.status["unmet_pairs"])

    @property
    def score(self) -> tuple[int, int]:
        """Less is better: valid chains by their price, and else those with fewer unmet edges."""
        status = self.board.status
        return (0, int(status["best_price"])) if status["best_size"] else (1, self.unmet)

    def is_valid(self) -> bool:
        return bool(self.board.status["best_size"])

    def is_ideal(self) -> bool:
        """Whether each variable has one qubit, which nothing can beat."""
        return self.is_valid() and self.board.best_length.max() == 1

    def remember(self, other: ProblemAnnealer) -> None:
        """Take over the best chains of an annealer with the same problem and limit."""
        if other.is_valid() and other.score < self.score:
            width = min(self.board.members.shape[1], other.board.members.shape[1])
            self.board.best_members[:, :width] = other.board.best_members[:, :width]
            self.board.best_length[:] = other.board.best_length
            for name in ("best_size", "best_price"):
                self.board.status[name] = other.board.status[name]

    def anneal(self, phase: Phase, progress: float, budget: Budget) -> None:
        """Work at the settings that a phase has after this share of it."""
        heat, edge_price = (
            first * (last / first) ** progress for first, last in (phase.heat, phase.edge_price)
        )
        self._price_edges(round(edge_price * QUBIT))
        rise = max(1, round(phase.rise * edge_price * QUBIT))
        patience = phase.patience * self.problem.size
        tuning = Tuning(heat / edge_price, phase.focus, patience, rise, phase.memory)
        annealer = self._annealer(phase, self._rules(phase), tuning)
        self.steps += annealer.advance(budget)
        self.fewest_unmet = min(self.fewest_unmet, self.unmet)

    def _annealer(self, phase: Phase, rules: Rules, tuning: Tuning) -> Annealer:
        board, chip = self.board, self.chip
        if not phase.crosses:
            settings = rules, tuning
            return Annealer(
                anneal_shapes, board, chip.qubit_graph, settings, _SHAPE_MOVES_PER_STEP, False
            )
        if self._arms is None:
            self._arms = Arms.empty(len(board.owner), *board.members.shape)
            self._arms.centre[:] = [chip.main_lines(chain) for chain in self.current]
        crosses = chip.grid, self._arms, rules, tuning
        return Annealer(anneal_crosses, board, chip.qubit_graph, crosses, 1, False)

    def _price_edges(self, unit: int) -> None:
        if self._worths is None:
            self.board.weight[self._pairs] += unit - int(self.board.status["unit"])
        else:
            self.board.weight[self._pairs] = np.tile(np.minimum(unit * self._worths, 2**30), 2)
        self.board.status["unit"] = unit

    def _rules(self, phase: Phase) -> Rules:
        lengths = np.arange(
            4 * self.board.members.shape[1] + 1
        )  # a draft's four arms at full reach
        # Variables of high degree need room, and the others gain nothing by staying below them.
        topology = self.chip.graph.topology
        for_hubs = self.problem.degrees.max() / (topology.lanes * topology.span)
        mean = self.board.length.mean()
        # Where a few chains decide the longest, pressing on them costs the others little.
        convexity = phase.convexity * np.clip(for_hubs / mean, 1, _MOST_PRESSURE) ** 2
        price = convexity * np.maximum(0, lengths - max(mean, for_hubs)) ** 2 / 2
        if phase.aim is not None:
            price += phase.edge_price[0] / 2 * np.maximum(0, lengths - phase.aim)
        price += _OVERLONG * np.maximum(0, lengths - self.longest)
        prices = (QUBIT * price).astype(np.int64)
        prices[0] = REJECTED
        return Rules(
            prices, _NOTHING_BARRED, False, phase.jogs, True, self.longest, self._length_worth
        )


def _rows(members: Any, lengths: Any) -> Chains:
    return [row[:length].tolist() for row, length in zip(members, lengths, strict=False)]
