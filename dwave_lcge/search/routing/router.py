"""The compiled router, set up for a problem on a chip."""

from __future__ import annotations

import copy
import math
from typing import NamedTuple

import numpy as np

from dwave_lcge.compiled.basics import require_indices
from dwave_lcge.embeddings.bounds import min_chain_lengths
from dwave_lcge.embeddings.cliques import Chains
from dwave_lcge.embeddings.problems import Problem
from dwave_lcge.embeddings.requests import NO_PINS, Candidate, Pins
from dwave_lcge.search.chip import Chip
from dwave_lcge.search.routing.distances import routing_graph
from dwave_lcge.search.routing.kernels.router import move_chains
from dwave_lcge.search.routing.kernels.state import NEVER, QUBIT
from dwave_lcge.search.routing.nets import build_nets, build_state, node_rows, read_chains
from dwave_lcge.search.routing.settings import ROUTING, RoutingSettings
from dwave_lcge.support.budget import Budget

WORK_PER_CALL = 3_000_000  # of the kernel: a few milliseconds between looks at the clock
_QUBITS_PER_FAULT = 2  # that mending an overlap or an unmet edge is expected to take
_RELAXING_SHARE = 0.15  # of a run, over which a target length that was not reached is given up
_MIN_TARGET_LENGTH = 2  # where every chain would be under pressure, that only hinders
_LENGTH_PER_EXTRA_CUT = 10  # a target lies one qubit below a length, and one more for each of these


class Rank(NamedTuple):
    """How good valid chains are. The lower rank is the better, and the longest chain goes first."""

    longest_chain: int
    qubits: int


class Router:
    """One run that can be paused and copied. It keeps the best valid chains that it passes through.

    Args:
        start: A connected chain for each variable. They may overlap.
        max_length: Chains count as valid only if none is longer.

    Attributes:
        least_rank: A bound from counting, which no chains can beat.
    """

    def __init__(
        self,
        chip: Chip,
        problem: Problem,
        start: Chains,
        seed: int,
        max_length: int | None = None,
        pins: Pins = NO_PINS,
    ) -> None:
        self.chip = chip
        self.problem = problem
        self._graph = routing_graph(chip)
        self._max_length = min(max_length or NEVER, NEVER)
        self._nets = build_nets(chip, problem, start, pins)
        self._state = build_state(chip, self._nets, start, seed)
        require_indices(len(chip.degrees), last_nodes=self._state.length - 1)  # none is empty
        lengths = min_chain_lengths(problem, chip.graph)
        self.least_rank = Rank(longest_chain=int(lengths.max()), qubits=int(lengths.sum()))

    @property
    def work(self) -> int:
        """The work so far, which is roughly the number of qubits looked at."""
        return int(self._state.status["work"])

    @property
    def sweeps(self) -> int:
        """How often every variable has had its turn."""
        return int(self._state.status["sweeps"])

    @property
    def faults(self) -> int:
        """The overlaps and unmet edges at present."""
        return int(self._state.status["overlaps"] + self._state.status["unmet"])

    @property
    def fewest_faults(self) -> int:
        """The fewest overlaps and unmet edges that the run has had."""
        return min(self.faults, int(self._state.status["fewest_faults"]))

    @property
    def qubits(self) -> int:
        """The qubits in use at present, with a shared one counted for each of its chains."""
        return int(self._state.status["qubits"])

    @property
    def rank(self) -> Rank:
        """The rank of the best valid chains. Without any, both of its fields are ``NEVER``."""
        status = self._state.status
        return Rank(int(status["best_longest_chain"]), int(status["best_qubits"]))

    @property
    def estimated_qubits(self) -> float:
        """The qubits that the present chains would need once their faults are mended."""
        return self.qubits + _QUBITS_PER_FAULT * self.faults

    @property
    def best(self) -> Chains:
        """The best valid chains so far, or an empty list."""
        if not self.is_valid():
            return []
        return read_chains(self._nets, self._state.best_nodes, self._state.best_length)

    @property
    def current(self) -> Chains:
        """The present chains, which may overlap."""
        return read_chains(self._nets, self._state.nodes[:, QUBIT], self._state.length)

    def is_valid(self) -> bool:
        """Tell whether the run has had valid chains."""
        return self.rank.longest_chain < NEVER

    def is_uneven(self) -> bool:
        """Tell whether the best chains' longest is above an earlier one, and far above the mean."""
        rank = self.rank
        least_reached = int(self._state.status["least_longest_chain"])
        even_length = math.ceil(ROUTING.evenness * rank.qubits / self.problem.size)
        return rank.longest_chain > max(least_reached, even_length)

    def candidate(self) -> Candidate:
        """Return the best chains, or else the present ones and how near the run got."""
        if self.is_valid():
            return Candidate(self.best)
        overlong = np.count_nonzero(self._state.length > self._max_length)
        unmet = int(self._state.status["unmet"])
        if unmet:
            fault = f"left {unmet} of the edges unmet"
        elif overlong and not self.fewest_faults:
            fault = f"left {overlong} of the chains too long"
        else:
            fault = f"left {max(1, self.fewest_faults)} of the qubits in more than one chain"
        return Candidate(self.current, fault, self.fewest_faults + int(overlong))

    def adopt_best(self, other: Router) -> None:
        """Take over the best chains of a run on the same problem, if they are better and fit."""
        ours, theirs = self._state, other._state
        room = np.diff(self._nets.first_row)
        if other.rank < self.rank and (theirs.best_length <= room).all():
            our_rows = node_rows(self._nets, theirs.best_length)
            their_rows = node_rows(other._nets, theirs.best_length)
            ours.best_nodes[our_rows] = theirs.best_nodes[their_rows]
            ours.best_length[:] = theirs.best_length
            ours.status["best_longest_chain"] = other.rank.longest_chain
            ours.status["best_qubits"] = other.rank.qubits

    def fork(self, seed: int) -> Router:
        """Return an independent copy of this run, which goes on with another seed."""
        other = copy.copy(self)
        other._state = self._state.copy()
        other._state.status["random"] = seed
        return other

    def anneal(
        self, settings: RoutingSettings, progress: float, work: float, budget: Budget
    ) -> None:
        """Do this much work, at the prices that the settings give after this share of a run."""
        mean_length = self.qubits / self.problem.size
        target_length = self._choose_target_length(settings, progress)
        prices = settings.prices_at(progress, mean_length, target_length, self._max_length)
        end = self.work + work
        while self.work < end and self.rank.longest_chain > 1 and not budget.over:
            until_work = math.ceil(min(end, self.work + WORK_PER_CALL))
            move_chains(self._state, self._graph, self._nets, prices, until_work)

    def _choose_target_length(self, settings: RoutingSettings, progress: float) -> int:
        """Return the length past which chains come under pressure.

        It presses the longest chains toward the mean while the run is hot, and later gives way.
        Only a hot run can move whole neighbourhoods to suit a length, and chains that overlap tell
        as well as valid ones which length is within reach.
        """
        best = self.rank.longest_chain
        least_reached = int(self._state.status["least_longest_chain"])
        even_length = math.ceil(settings.evenness * self.qubits / self.problem.size)
        floor = max(self.least_rank.longest_chain, even_length)
        tight = max(floor, least_reached)
        if progress < settings.squeeze_from:
            target = min(best, max(floor, _shorten(least_reached))) if settings.evenness else best
        elif progress < settings.squeeze_until:
            target = min(_shorten(best), tight)
        else:
            loose = min(best, 2 * tight)
            relaxed = min(1, (progress - settings.squeeze_until) / _RELAXING_SHARE) ** 2
            target = min(best, tight + int(relaxed * (loose - tight)))
        return min(self._max_length, max(target, _MIN_TARGET_LENGTH))


def _shorten(length: int) -> int:
    """Return the next length to aim for below this one."""
    return length - 1 - length // _LENGTH_PER_EXTRA_CUT
