"""The compiled annealers, set up to fit chains to a problem."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from dwave_lcge.compiled.basics import require_indices
from dwave_lcge.embeddings.cliques import Chains
from dwave_lcge.embeddings.problems import Problem
from dwave_lcge.search.annealing.annealers import Annealer
from dwave_lcge.search.annealing.kernels.arms import ARMS, Arms
from dwave_lcge.search.annealing.kernels.bitsets import include_pairs
from dwave_lcge.search.annealing.kernels.board import (
    NOTHING_BARRED,
    REJECTED,
    Board,
    Rules,
    Tuning,
    lay_out,
    pad_chains,
)
from dwave_lcge.search.annealing.kernels.crosses import anneal_crosses
from dwave_lcge.search.annealing.kernels.shapes import anneal_shapes
from dwave_lcge.search.chip import Chip
from dwave_lcge.support.arrays import FloatArray
from dwave_lcge.support.budget import Budget

QUBIT_TOLL = 256  # the usual price of a qubit, in the kernels' integer costs
_SHAPE_MOVES_PER_STEP = 3  # a step is one move of a cross, or this many of a shape
_MAX_HUB_PRESSURE = 2  # hubs with long chains raise the convexity by at most the square of this
_OVERLONG_PRICE = 4096  # of each qubit past the limit, in qubits: more than any edge gains
_ANY_NUMBER_OF_QUBITS = 2**24  # more than a chip has
_MAX_EDGE_WEIGHT = 2**30  # the board holds weights in 32 bits


class Ramp(NamedTuple):
    """A setting that changes geometrically in the course of a phase."""

    first: float
    last: float

    def value_at(self, progress: float) -> float:
        return float(self.first * (self.last / self.first) ** progress)


class Phase(NamedTuple):
    """The settings for one stretch of annealing. Temperatures and prices are in qubits."""

    moves_crosses: bool  # or else chains of any shape
    temperature: Ramp  # hot chains find new arrangements, and cold ones save qubits
    edge_price: Ramp  # of an unmet edge: valid chains, or mobile ones
    # A chain pays half of this for the square of its excess over the usual length: even chains,
    # or few qubits.
    convexity: float
    rise: float  # what an unmet edge gains at a time, as a share of its price: meets it, or stirs
    moves_per_rise: int  # for each variable: fewer make the weights rise sooner
    rises_per_decay: int  # more keep an edge heavy for longer after it is met
    focus: int  # the moves out of 256 that go to chains with unmet edges: validity, or few qubits
    jog_chance: int = 26  # out of 256, that a blocked arm tries a jog: reach, or straight chains
    target_length: int | None = None  # each qubit past this length costs half an unmet edge


class Score(NamedTuple):
    """How good an annealer's result is. Less is better."""

    is_invalid: bool
    cost: int  # the price of its best valid chains, or else its unmet edges


class ProblemAnnealer:
    """One board with a problem's chains. It keeps the best valid ones that it passes through.

    Args:
        max_length: No chain grows longer than this, and none that is longer is kept.
        tolls: What each qubit costs. The default is ``QUBIT_TOLL`` for all.
        length_worth: The qubits that a shorter longest chain is worth. The default is any number.
        worths: For each edge, a factor on its price. They need a phase in which no price rises.
    """

    def __init__(
        self,
        chip: Chip,
        problem: Problem,
        start: Chains,
        max_length: int,
        rng: np.random.Generator,
        tolls: FloatArray | int = QUBIT_TOLL,
        length_worth: float = _ANY_NUMBER_OF_QUBITS,
        worths: FloatArray | None = None,
    ) -> None:
        self.chip = chip
        self.problem = problem
        self.max_length = max_length
        self._edge_worths = worths
        self._length_worth = int(length_worth * QUBIT_TOLL)
        # Every edge in both directions, as an index into the board's weights.
        self._edge_index = tuple(np.concatenate([problem.edges, problem.edges[:, ::-1]]).T)
        self.board = self._make_board(start, tolls, seed=int(rng.integers(1 << 62)))
        self._arms: Arms | None = None  # made when a phase first moves crosses
        self.steps = 0
        self.fewest_unmet = self.unmet

    @property
    def best(self) -> Chains:
        """The best valid chains so far, or an empty list."""
        return self.board.best_chains()

    @property
    def current(self) -> Chains:
        """The present chains, which may leave edges unmet."""
        return self.board.current_chains()

    @property
    def unmet(self) -> int:
        """The number of edges that the present chains leave unmet."""
        return int(self.board.status["unmet_pairs"])

    @property
    def score(self) -> Score:
        if self.is_valid():
            return Score(is_invalid=False, cost=int(self.board.status["best_price"]))
        return Score(is_invalid=True, cost=self.unmet)

    def is_valid(self) -> bool:
        """Whether it has found valid chains, now or earlier."""
        return bool(self.board.status["best_size"])

    def is_ideal(self) -> bool:
        """Whether each variable has one qubit, which nothing can beat."""
        return self.is_valid() and bool(self.board.best_length.max() == 1)

    def anneal(self, phase: Phase, progress: float, budget: Budget) -> None:
        """Spend the budget at the settings that a phase has after this share of it."""
        edge_price = phase.edge_price.value_at(progress)
        self._price_edges(round(edge_price * QUBIT_TOLL))
        tuning = Tuning(
            temperature=phase.temperature.value_at(progress) / edge_price,
            focus=phase.focus,
            moves_per_rise=phase.moves_per_rise * self.problem.size,
            rise=max(1, round(phase.rise * edge_price * QUBIT_TOLL)),
            rises_per_decay=phase.rises_per_decay,
        )
        annealer = self._make_driver(phase, self._make_rules(phase), tuning)
        self.steps += annealer.advance(budget)
        self.fewest_unmet = min(self.fewest_unmet, self.unmet)

    def _make_board(self, start: Chains, tolls: FloatArray | int, seed: int) -> Board:
        """Make a board on which only the problem's edges must be met, and lay the start on it."""
        chip, problem = self.chip, self.problem
        members, length = pad_chains(start)
        require_indices(problem.size, edges=problem.edges, chains=len(start) - 1)
        require_indices(len(chip.degrees), qubits=members, last_nodes=length - 1)
        width = max(2, self.max_length, members.shape[1])
        board = Board.empty(chip.graph.topology.num_indices, problem.size, width, seed)
        board = board._replace(heavy_pairs=np.zeros((len(problem.edges) + 1, 2), dtype=np.uint32))
        board.required[:] = 0
        include_pairs(board.required, *self._edge_index)
        board.toll[:] = tolls
        lay_out(board, chip.qubit_graph, members, length)
        return board

    def _make_driver(self, phase: Phase, rules: Rules, tuning: Tuning) -> Annealer:
        """Make the ``Annealer`` that runs this phase's kernel on the board."""
        board, graph = self.board, self.chip.qubit_graph
        if not phase.moves_crosses:
            return Annealer(
                anneal_shapes, board, graph, (rules, tuning), _SHAPE_MOVES_PER_STEP, grows=False
            )
        if self._arms is None:
            self._arms = Arms.empty(len(board.owner), *board.members.shape)
            self._arms.centre[:] = [self.chip.main_lines(chain) for chain in self.current]
        arguments = self.chip.grid, self._arms, rules, tuning
        return Annealer(anneal_crosses, board, graph, arguments, moves_per_step=1, grows=False)

    def _price_edges(self, unit: int) -> None:
        """Set the usual weight of an edge. Without worths, each keeps what it has gained on top."""
        if self._edge_worths is None:
            self.board.weight[self._edge_index] += unit - int(self.board.status["unit"])
        else:
            weights = np.minimum(unit * self._edge_worths, _MAX_EDGE_WEIGHT)
            self.board.weight[self._edge_index] = np.tile(weights, 2)
        self.board.status["unit"] = unit

    def _make_rules(self, phase: Phase) -> Rules:
        """Make a phase's rules, with a price for each length that suits the present chains."""
        # A proposed cross may have all its arms at full reach.
        lengths = np.arange(ARMS * self.board.members.shape[1] + 1)
        topology = self.chip.graph.topology
        hub_length = self.problem.degrees.max() / (topology.lanes * topology.span)
        mean_length = self.board.length.mean()
        # Variables of high degree need room, and the others gain nothing by staying below them.
        usual_length = max(mean_length, hub_length)
        # Where a few chains decide the longest, pressing on them costs the others little.
        convexity = phase.convexity * np.clip(hub_length / mean_length, 1, _MAX_HUB_PRESSURE) ** 2
        in_qubits = convexity * np.maximum(0, lengths - usual_length) ** 2 / 2
        if phase.target_length is not None:
            in_qubits += phase.edge_price.first / 2 * np.maximum(0, lengths - phase.target_length)
        in_qubits += _OVERLONG_PRICE * np.maximum(0, lengths - self.max_length)
        price = (QUBIT_TOLL * in_qubits).astype(np.int64)
        price[0] = REJECTED  # no chain may be empty
        return Rules(
            price,
            NOTHING_BARRED,
            grow=False,
            jog_chance=phase.jog_chance,
            fitting=True,
            max_length=self.max_length,
            length_worth=self._length_worth,
        )
