"""What the methods share in one search for fitted chains."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import TypeVar

import numpy as np

from dwave_lcge.embeddings.cliques import Chains
from dwave_lcge.embeddings.fits import Request, longest_of, qubits_of, rank
from dwave_lcge.embeddings.parts import value_of
from dwave_lcge.hardware.graph import WorkingGraph
from dwave_lcge.search.chip import Chip
from dwave_lcge.search.known import Known
from dwave_lcge.search.workers import Workers
from dwave_lcge.support.budget import Budget

Run = TypeVar("Run")
Span = tuple[float, float]  # the share of the whole search that is done before and after

_RUNS = 2  # side by side with fixed work, whatever the cores, so that the result repeats
STEPS_PER_SECOND = 5e5  # about, on one core


class Search:
    """One request on one chip, and the best chains so far.

    Args:
        report: Takes the share of the work that is done.
    """

    def __init__(
        self,
        graph: WorkingGraph,
        request: Request,
        known: Known,
        seed: int,
        budget: Budget,
        report: Callable[[float], None],
    ) -> None:
        self.chip, self.request, self.known = _chip(graph), request, known
        self.budget, self.report, self.workers = budget, report, Workers(seed, budget.cores)
        self.runs = self.workers.cores if budget.timed else _RUNS
        self.most_qubits = len(graph.qubits)
        self.best: Chains = []
        self.shortfall = ""  # how near a failed search got
        self.nearest: Chains = []  # and its chains, which overlap

    def within(self, request: Request, budget: Budget, seed: int) -> Search:
        """A search of its own for a step of this one."""
        return Search(self.chip.graph, request, self.known, seed, budget, self.report)

    def keep(self, chains: Chains) -> None:
        """Take valid chains, if they rank above the best."""
        if (short := qubits_of(chains) - self.most_qubits) > 0:
            self.fall_short(f"had no qubits left for {short} uncoupled variables", chains)
        else:
            request, graph = self.request, self.chip.graph
            self.best = min(
                self.best, chains, key=lambda c: (-value_of(request, c, graph), rank(c))
            )

    def fall_short(self, how: str, chains: Chains) -> None:
        longest = self.request.longest
        limit = "" if longest is None else f" with max_chain_length={longest}"
        self.shortfall, self.nearest = f"the nearest attempt{limit} {how}", chains

    def random(self) -> np.random.Generator:
        return np.random.default_rng(self.workers.seeds(1))

    def each(self, make: Callable[[int, np.random.Generator], Run], runs: int = 0) -> list[Run]:
        """One for each of the runs that go side by side."""
        randoms = map(np.random.default_rng, self.workers.seeds(runs or self.runs))
        return self.workers.map(lambda pair: make(*pair), enumerate(randoms))

    def tell(self, step: str, chains: Chains) -> None:
        if self.budget.tell:
            figures = f"{qubits_of(chains)} qubits, in chains of up to {longest_of(chains)}"
            self.budget.tell(f"{step}: {figures if chains else 'no valid chains yet'}")


@functools.lru_cache(maxsize=2)
def _chip(graph: WorkingGraph) -> Chip:
    """Programs embed many small problems in a row, each in less time than this takes."""
    return Chip(graph)
