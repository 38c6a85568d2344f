"""The compiled router, set up for a problem on a chip."""

from __future__ import annotations

import copy
import math

import numpy as np

from dwave_lcge.compiled.basics import require_indices
from dwave_lcge.embeddings.bounds import least_lengths
from dwave_lcge.embeddings.cliques import Chains
from dwave_lcge.embeddings.fits import NO_PINS, Candidate, Pins
from dwave_lcge.embeddings.problems import Problem
from dwave_lcge.search.chip import Chip
from dwave_lcge.search.routing.distances import routing_graph
from dwave_lcge.search.routing.kernels.router import route
from dwave_lcge.search.routing.kernels.wires import (
    NEVER,
    QUBIT,
    Wires,
)
from dwave_lcge.search.routing.nets import chains_of, nets_of, rows_of, wires_of
from dwave_lcge.search.routing.settings import ROUTING, Routing
from dwave_lcge.support.budget import Budget

WORK_PER_CALL = 3_000_000  # a few milliseconds between looks at the clock
_QUBITS_PER_FAULT = 2
_TO_GIVE_WAY = 0.15  # the share of a run in which an aim that was not reached is given up


class Router:
    """One run that can be paused and copied. It keeps the best valid chains that it passes through.

    Args:
        start: A connected chain for each variable. They may overlap.
        longest: No longer chains are kept.
    """

    def __init__(
        self,
        chip: Chip,
        problem: Problem,
        start: Chains,
        seed: int,
        longest: int | None = None,
        pins: Pins = NO_PINS,
    ) -> None:
        self.chip, self.problem = chip, problem
        self._graph = routing_graph(chip)
        self._limit = min(longest or NEVER, NEVER)
        self._nets = nets_of(chip, problem, start, pins)
        self._wires = wires_of(chip, self._nets, start, seed)
        require_indices(len(chip.degrees), last_nodes=self._wires.length - 1)  # none is empty
        least = least_lengths(problem, chip.graph)
        self.least_rank = int(least.max()), int(least.sum())  # which no chains can beat

    @property
    def work(self) -> int:
        return int(self._wires.status["work"])

    @property
    def sweeps(self) -> int:
        return int(self._wires.status["sweeps"])

    @property
    def faults(self) -> int:
        """The overlaps and unmet edges at present."""
        return int(self._wires.status["overlaps"] + self._wires.status["unmet"])

    @property
    def fewest_faults(self) -> int:
        return min(self.faults, int(self._wires.status["fewest_faults"]))

    @property
    def qubits(self) -> int:
        """Those in use at present, with a shared one counted for each of its chains."""
        return int(self._wires.status["qubits"])

    @property
    def rank(self) -> tuple[int, int]:
        """The longest chain and the qubits of the best valid chains. Both are vast without any."""
        return int(self._wires.status["best_longest"]), int(self._wires.status["best_qubits"])

    @property
    def promise(self) -> float:
        """The qubits that the present chains would need, at a few for each fault."""
        return self.qubits + _QUBITS_PER_FAULT * self.faults

    @property
    def best(self) -> Chains:
        """The best valid chains so far, or none."""
        wires = self._wires
        return chains_of(self._nets, wires.best_nodes, wires.best_length) if self.is_valid() else []

    @property
    def current(self) -> Chains:
        return chains_of(self._nets, self._wires.nodes[:, QUBIT], self._wires.length)

    def is_valid(self) -> bool:
        return self.rank[0] < NEVER

    def is_uneven(self) -> bool:
        """Tell whether the longest chain is longer than it once was, and far above the mean."""
        reached, (longest, qubits) = int(self._wires.status["least_longest"]), self.rank
        return longest > max(reached, math.ceil(ROUTING.evenness * qubits / self.problem.size))

    def candidate(self) -> Candidate:
        """Return the best chains, or else the present ones and how near the run got."""
        if self.is_valid():
            return Candidate(self.best)
        overlong = np.count_nonzero(self._wires.length > self._limit)
        if unmet := int(self._wires.status["unmet"]):
            fault = f"left {unmet} of the edges unmet"
        elif overlong and not self.fewest_faults:
            fault = f"left {overlong} of the chains too long"
        else:
            fault = f"left {max(1, self.fewest_faults)} of the qubits in more than one chain"
        return Candidate(self.current, fault, self.fewest_faults + int(overlong))

    def remember(self, other: Router) -> None:
        """Take over the best chains of a run on the same problem, if they are better."""
        room = np.diff(self._nets.first)
        if other.rank < self.rank and (other._wires.best_length <= room).all():
            wires, theirs = self._wires, other._wires
            wires.best_length[:] = theirs.best_length
            rows = [rows_of(nets.first, theirs.best_length) for nets in (self._nets, other._nets)]
            wires.best_nodes[rows[0]] = theirs.best_nodes[rows[1]]
            wires.status["best_longest"], wires.status["best_qubits"] = other.rank

    def fork(self, seed: int) -> Router:
        """A copy that goes its own way."""
        other = copy.copy(self)
        other._wires = Wires(*(part.copy() for part in self._wires))
        other._wires.status["random"] = seed
        return other

    def anneal(self, settings: Routing, progress: float, work: float, budget: Budget) -> None:
        """Work at the settings that a run has after this share of it."""
        usual, aim = self.qubits / self.problem.size, self._next_aim(settings, progress)
        prices = settings.prices(progress, usual, aim, self._limit)
        end = self.work + work
        while self.work < end and self.rank[0] > 1 and not budget.over:
            until = math.ceil(min(end, self.work + WORK_PER_CALL))
            route(self._wires, self._graph, self._nets, prices, until)

    def _next_aim(self, settings: Routing, progress: float) -> int:
        """Press the longest chains toward the mean while the run is hot, and give way at its end.

        Only a hot run can move whole neighbourhoods to suit a length, and chains that overlap tell
        as well as valid ones which length is within reach.
        """
        status, (first, last), best = self._wires.status, settings.squeezing, self.rank[0]
        reached = int(status["least_longest"])
        even = max(
            self.least_rank[0], math.ceil(settings.evenness * self.qubits / self.problem.size)
        )
        if progress < first:
            aim = min(best, max(even, _below(reached))) if settings.evenness else best
        elif progress < last:
            aim = min(_below(best), max(even, reached))
        else:
            tight, given_way = max(even, reached), min(1, (progress - last) / _TO_GIVE_WAY) ** 2
            aim = min(best, tight + int(given_way * (min(best, 2 * tight) - tight)))
        # Where every chain would be under pressure, it only hinders.
        return min(self._limit, max(aim, 2))


def _below(longest: int) -> int:
    return longest - 1 - longest // 10
