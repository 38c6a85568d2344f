"""Fit a dense problem with the annealers: a short trial, a full run, and then the last edges.

The runs that go side by side alternate between two starts. Even runs follow the order of the
router's draft, or straight lines for a bipartite problem. Odd runs begin from known chains, or
else from the chip's diagonal.
"""

from __future__ import annotations

import math

import numpy as np

from dwave_lcge.embeddings.bounds import min_chain_lengths
from dwave_lcge.embeddings.cliques import Chains
from dwave_lcge.embeddings.problems import Problem
from dwave_lcge.embeddings.requests import count_qubits
from dwave_lcge.search.annealing import phases, starts
from dwave_lcge.search.annealing.cooling import best_annealer, make_annealers, run_phase
from dwave_lcge.search.annealing.problem_annealer import Phase, ProblemAnnealer
from dwave_lcge.search.annealing.refining import meet_edges
from dwave_lcge.search.annealing.straight_lines import lay_straight_start
from dwave_lcge.search.drawing import draw_problem
from dwave_lcge.search.state import STEPS_PER_SECOND, Search
from dwave_lcge.support.budget import Budget

# A trial that leaves more edges unmet than this calls for the high prices of ``phases.FIRM``.
_CROWDED_UNMET = 2  # in odd runs
_VERY_CROWDED_UNMET = 25  # in all runs

# Chains that exceed their mean length by more than this, in qubits per variable, are held to it.
_UNEVEN_EXCESS = 0.12
_VERY_UNEVEN_EXCESS = 2 * _UNEVEN_EXCESS  # from here, odd runs also get the high prices
_MAX_TIGHT_LENGTH = 7  # longer chains fail to meet under a tight limit, and end worse than without

_QUBITS_PER_UNMET_EDGE = 6  # in a trial's estimate: more favours the router
_EDGES_PER_EXTRA_QUBIT = 4  # for a first guess at the qubits, before any trial
_START_ROOM = 2.0  # qubits to start on, for each one that is expected to be used

# Shares of a full run: for moving crosses, and for meeting the last edges in any shape.
_ARRANGING_SHARE = 0.94
_CLOSING_SHARE = 0.06

# The progress that is reported at the start and at the end of each step.
_TRIAL_PROGRESS = (0.04, 0.08)
_ARRANGING_PROGRESS = (0.08, 0.66)
_CLOSING_PROGRESS = (0.66, 0.7)

# No chain is allowed to grow past the greatest of these three lengths.
_MAX_CHIP_WIDE_CHAINS = 4  # times the length of a cross that spans the chip
_MAX_HUB_CHAINS = 3  # times the length of a straight chain that meets a hub's neighbours
_LEAST_MAX_LENGTH = 8  # qubits


class Arrangement:
    """The annealers' starts for a problem. Making one runs a short trial from each start.

    Args:
        known: Valid chains to start from, such as a clique's, or an empty list.
        draft: The router's chains, which may overlap. One start takes their order.
        budget: For the trial.
    """

    def __init__(self, search: Search, known: Chains, draft: Chains, budget: Budget) -> None:
        problem = search.request.problem
        self._search = search
        self._problem = problem
        self._known = known
        self._max_length = int(
            min(search.request.max_length or np.inf, _max_useful_length(search, problem))
        )
        self._drawing = draw_problem(problem, search.random())
        self._draft_places = np.array(
            [search.chip.positions[chain].mean(axis=0) for chain in draft]
        )
        self._straight_start: Chains = []
        if problem.is_dense_bipartite:
            self._straight_start = lay_straight_start(search.chip, problem, self._max_length)
        # Whether a time limit leaves the trial too little time for its usual steps.
        self.is_hurried = budget.timed and budget.remaining * STEPS_PER_SECOND < budget.steps
        self._trials = self._make_annealers(
            problem.size + len(problem.edges) / _EDGES_PER_EXTRA_QUBIT
        )
        trial_phases = [self._gentle_phase(index) for index in range(search.runs)]
        run_phase(search, self._trials, trial_phases, budget, progress=_TRIAL_PROGRESS)

    @property
    def estimated_qubits(self) -> float:
        """The qubits that the best trial would need."""
        return min(map(_estimate_qubits, self._trials))

    @property
    def current(self) -> Chains:
        """The chains of that trial, which may leave edges unmet."""
        return min(self._trials, key=_estimate_qubits).current

    @property
    def qubits(self) -> int:
        """The fewest qubits that a trial ended on, whether or not it met all edges."""
        return min(count_qubits(trial.current) for trial in self._trials)

    @property
    def best(self) -> Chains:
        """The best valid chains of the trials, or an empty list."""
        return best_annealer(self._trials).best

    def run(self, budget: Budget) -> list[ProblemAnnealer]:
        """Anneal from new starts, with the room, prices and limits that the trials call for."""
        search = self._search
        annealers = self._make_annealers(self.qubits)
        unmet = min(trial.unmet for trial in self._trials)
        tight_length = self._tight_length()
        excess = min(
            np.maximum(0, trial.board.length - tight_length).mean() for trial in self._trials
        )
        # A limit is set from the start, since only hot chains can arrange themselves to suit it.
        # Chains of even lengths need no such help.
        needs_limit = (
            excess > _UNEVEN_EXCESS
            and unmet <= _VERY_CROWDED_UNMET
            and tight_length <= _MAX_TIGHT_LENGTH
        )
        arranging = []
        for index, annealer in enumerate(annealers):
            if _is_even(index):
                limit = tight_length + 1
                is_firm = unmet > _VERY_CROWDED_UNMET
            else:
                limit = tight_length
                is_firm = unmet > _CROWDED_UNMET or (needs_limit and excess > _VERY_UNEVEN_EXCESS)
            if needs_limit:
                annealer.max_length = min(self._max_length, limit)
            arranging.append(phases.FIRM if is_firm else self._gentle_phase(index))
        parts = budget.split(_ARRANGING_SHARE, _CLOSING_SHARE)
        run_phase(search, annealers, arranging, next(parts), progress=_ARRANGING_PROGRESS)
        run_phase(search, annealers, phases.CLOSING, next(parts), progress=_CLOSING_PROGRESS)
        return annealers

    def meet_last_edges(self, nearest: ProblemAnnealer, budget: Budget) -> ProblemAnnealer:
        """Work on the edges that an annealer has left unmet, and return the best attempt."""
        annealers = make_annealers(self._search, self._problem, nearest.current, self._max_length)
        meet_edges(self._search, annealers, budget)
        return best_annealer(annealers)

    def _gentle_phase(self, index: int) -> Phase:
        """Return the phase with low prices that suits this run's start."""
        if self._straight_start and _is_even(index):
            return phases.GENTLE_FROM_STRAIGHT_LINES
        return phases.GENTLE

    def _tight_length(self) -> int:
        """Return the trial's mean chain length, or one more than the lower bound if that's more."""
        lower_bound = int(min_chain_lengths(self._problem, self._search.chip.graph).max())
        return max(math.ceil(self.qubits / self._problem.size), lower_bound + 1)

    def _make_annealers(self, expected_qubits: float) -> list[ProblemAnnealer]:
        """Make an annealer for each run, at that run's start."""
        chip = self._search.chip

        def make_annealer(index: int, rng: np.random.Generator) -> ProblemAnnealer:
            if _is_even(index):
                start = self._straight_start or starts.spread_over_window(
                    chip, self._draft_places, _START_ROOM * expected_qubits
                )
            else:
                start = self._known or starts.place_along_diagonal(chip, self._drawing, rng)
            return ProblemAnnealer(chip, self._problem, start, self._max_length, rng)

        return self._search.each(make_annealer)


def _estimate_qubits(annealer: ProblemAnnealer) -> float:
    return count_qubits(annealer.current) + _QUBITS_PER_UNMET_EDGE * annealer.unmet


def _is_even(index: int) -> bool:
    return index % 2 == 0


def _max_useful_length(search: Search, problem: Problem) -> int:
    """Return a length that no useful chain exceeds."""
    topology = search.chip.graph.topology
    met_per_qubit = max(1, topology.lanes * topology.span - 1)
    for_hubs = _MAX_HUB_CHAINS * int(problem.degrees.max()) // met_per_qubit
    return max(_MAX_CHIP_WIDE_CHAINS * topology.full_chain_length, for_hubs, _LEAST_MAX_LENGTH)
