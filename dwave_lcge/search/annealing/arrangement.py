"""A dense problem's way through the annealers: arrange crosses, then meet the last edges."""

from __future__ import annotations

import math

import numpy as np

from dwave_lcge.embeddings.bounds import least_lengths
from dwave_lcge.embeddings.cliques import Chains
from dwave_lcge.embeddings.fits import count_qubits
from dwave_lcge.embeddings.problems import Problem
from dwave_lcge.search.annealing import phases, starts
from dwave_lcge.search.annealing.cooling import annealers_from, cool, leader
from dwave_lcge.search.annealing.problem_annealer import Phase, ProblemAnnealer
from dwave_lcge.search.annealing.refining import meet_edges
from dwave_lcge.search.annealing.straight_lines import straight_start
from dwave_lcge.search.drawing import draw
from dwave_lcge.search.state import STEPS_PER_SECOND, Search
from dwave_lcge.support.budget import Budget

_CROWDED, _VERY_CROWDED = 2, 25  # the edges that a short gentle run leaves unmet
_UNEVEN = 0.12  # qubits for each variable by which a trial's chains exceed a tight limit
_LONGEST_TIGHT = 7  # longer chains fail to meet under a tight limit, and end worse than without
_QUBITS_PER_UNMET_EDGE = 6
_ROOM = 2.0  # qubits to start on, for each one that is expected to be used


class Arrangement:
    """Starts for the annealers, and what a short run has made of them.

    Args:
        known: Valid chains to start from, such as a clique's, or none.
        draft: The router's chains, which may overlap. One start takes their order.
    """

    def __init__(self, search: Search, known: Chains, draft: Chains, budget: Budget) -> None:
        problem = search.request.problem
        self._search, self._problem, self._known = search, problem, known
        self._longest = int(
            min(search.request.max_length or np.inf, _room_for_chains(search, problem))
        )
        self._drawing = draw(problem, search.random())
        self._drafted = np.array([search.chip.places[chain].mean(axis=0) for chain in draft])
        bipartite = problem.is_dense_bipartite
        self._straight = straight_start(search.chip, problem, self._longest) if bipartite else []
        first = phases.GENTLE
        if self._straight:
            first = phases.GENTLE._replace(heat=(0.8, 0.24), jogs=128)
        self._phases = [phases.GENTLE if index % 2 else first for index in range(search.runs)]
        self.hurried = budget.timed and budget.remaining * STEPS_PER_SECOND < budget.steps
        self._trials = self._annealers(problem.size + len(problem.edges) / 4)
        cool(search, self._trials, self._phases, budget, progress=(0.04, 0.08))

    @property
    def promise(self) -> float:
        return min(map(promise_of, self._trials))

    @property
    def qubits(self) -> int:
        return min(count_qubits(trial.current) for trial in self._trials)

    @property
    def best(self) -> Chains:
        return leader(self._trials).best

    def run(self, budget: Budget) -> list[ProblemAnnealer]:
        """Anneal afresh, with the room and the prices that the trials call for."""
        search, unmet = self._search, min(trial.unmet for trial in self._trials)
        annealers = self._annealers(self.qubits)
        arranging: list[Phase] = [
            phases.FIRM if unmet > (_CROWDED if index % 2 else _VERY_CROWDED) else phase
            for index, phase in enumerate(self._phases)
        ]
        # Only hot chains can arrange themselves to suit a limit. Even ones need no such help.
        least = int(least_lengths(self._problem, search.chip.graph).max())
        tight = max(math.ceil(self.qubits / self._problem.size), least + 1)
        excess = min(np.maximum(0, trial.board.length - tight).mean() for trial in self._trials)
        if excess > _UNEVEN and unmet <= _VERY_CROWDED and tight <= _LONGEST_TIGHT:
            for index, annealer in enumerate(annealers):
                annealer.longest = min(self._longest, tight + (index % 2 == 0))
                if index % 2 and excess > 2 * _UNEVEN:
                    arranging[index] = phases.FIRM
        parts = budget.split(0.94, 0.06)
        cool(search, annealers, arranging, next(parts), progress=(0.08, 0.66))
        cool(search, annealers, phases.CLOSING, next(parts), progress=(0.66, 0.7))
        return annealers

    def persist(self, nearest: ProblemAnnealer, budget: Budget) -> ProblemAnnealer:
        """Work on the edges that are still unmet."""
        annealers = annealers_from(self._search, self._problem, nearest.current, self._longest)
        meet_edges(self._search, annealers, budget)
        return leader(annealers)

    def _annealers(self, qubits: float) -> list[ProblemAnnealer]:
        chip, problem, drawing = self._search.chip, self._problem, self._drawing

        def annealer(index: int, random: np.random.Generator) -> ProblemAnnealer:
            if index % 2 == 0:
                start = self._straight or starts.spread_out(chip, self._drafted, _ROOM * qubits)
            else:
                start = self._known or starts.along_diagonal(chip, drawing, random)
            return ProblemAnnealer(chip, problem, start, self._longest, random)

        return self._search.each(annealer)


def promise_of(annealer: ProblemAnnealer) -> int:
    """The qubits that its present chains would need, at a price for each unmet edge."""
    return count_qubits(annealer.current) + _QUBITS_PER_UNMET_EDGE * annealer.unmet


def _room_for_chains(search: Search, problem: Problem) -> int:
    """A length that no useful chain exceeds."""
    topology = search.chip.graph.topology
    for_hubs = 3 * int(problem.degrees.max()) // max(1, topology.lanes * topology.span - 1)
    return max(4 * topology.full_chain_length, for_hubs, 8)
