"""The contest of one search, in which methods enter candidates and the best is kept."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, NamedTuple

from dwave_lcge.catalog.cache import digest
from dwave_lcge.catalog.problems.record import ProblemRecord
from dwave_lcge.embeddings.cliques import Chains
from dwave_lcge.embeddings.requests import Candidate, Request, count_qubits, longest_chain
from dwave_lcge.hardware.graph import WorkingGraph
from dwave_lcge.support.budget import Budget
from dwave_lcge.support.threads import import_lock

if TYPE_CHECKING:
    from dwave_lcge.search.state import Search


class Share(NamedTuple):
    """What one method gets of a search."""

    seed_name: str  # hashed into the method's seed, so another name gives other chains
    time: float = 1  # the share of any time that is left when the method starts


class Contest:
    """Takes the candidates of one search, and keeps the best.

    Args:
        score: Gives what ranks chains before their number and their lengths do.
        report: Takes the share of the work that is done.
    """

    def __init__(
        self,
        graph: WorkingGraph,
        request: Request,
        seed: int,
        budget: Budget,
        score: Callable[[Chains], float],
        report: Callable[[float], None],
    ) -> None:
        self.graph, self.request, self.seed, self.budget = graph, request, seed, budget
        self._score, self._report = score, report
        self.record = ProblemRecord([])
        self.origin_kind = "searched"  # a plan says so if it only kept or repaired earlier chains
        self.most_qubits = len(graph.qubits)
        self._least_distance = math.inf  # from being valid, among the candidates that are not

    @property
    def best(self) -> Chains:
        return self.record.chains

    def restrict_to(self, request: Request) -> Contest:
        """Return a contest of its own for a smaller request, on the same budget."""
        return Contest(self.graph, request, self.seed, self.budget, self._score, self._report)

    def load_methods(self) -> None:
        """Import the methods off the clock. Until then a request needs no numba."""
        with self.budget.paused(), import_lock:
            import dwave_lcge.search.methods  # noqa: F401

    def start_search(self, share: Share, request: Request | None = None) -> Search:
        """Give a method a seed of its own, and start the clock on its share of the time."""
        from dwave_lcge.search.methods import Search

        seed = int(digest(f"{self.seed} {share.seed_name}")[:15], 16)
        request = request or self.request
        if request.max_length:
            request = request._replace(max_length=min(request.max_length, len(self.graph.qubits)))
        return Search(self.graph, request, seed, self.budget.share(share.time), self._report)

    def enter(self, candidate: Candidate) -> None:
        """Keep valid chains if they are the best, and others if they are the nearest miss."""
        chains, fault = candidate.chains, candidate.fault
        lacking = count_qubits(chains) - self.most_qubits
        if not fault and lacking > 0:
            fault = f"had no qubits left for {lacking} uncoupled variables"
        if fault and candidate.distance <= self._least_distance:
            self.record = self.record._replace(shortfall=fault, nearest=chains)
            self._least_distance = candidate.distance
        elif chains and not fault:
            self.record = self.record.merge(ProblemRecord(chains, value=self._score(chains)))
        if self.budget.log and candidate.method:
            self.budget.log(f"{candidate.method}: {self._describe_best()}")

    def enter_all(self, candidates: Iterable[Candidate]) -> None:
        """Enter each as it comes, so that a step can look at ``best`` between two of them."""
        for candidate in candidates:
            self.enter(candidate)

    def _describe_best(self) -> str:
        if not self.best:
            return "no valid chains yet"
        return f"{count_qubits(self.best)} qubits, in chains of up to {longest_chain(self.best)}"
