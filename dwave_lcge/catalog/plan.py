"""What the catalog needs to know of a kind of request, and the contest that its plan holds."""

from __future__ import annotations

import abc
import json
import math
from collections.abc import Callable
from dataclasses import astuple, dataclass, replace
from typing import TYPE_CHECKING, Any, ClassVar

from dwave_lcge.catalog.cache import digest
from dwave_lcge.catalog.records import Fit
from dwave_lcge.embeddings.cliques import Chains
from dwave_lcge.embeddings.fits import Candidate, Request, count_qubits, longest_chain
from dwave_lcge.hardware.graph import WorkingGraph
from dwave_lcge.support.budget import Budget
from dwave_lcge.support.threads import importing

if TYPE_CHECKING:
    from dwave_lcge.catalog.catalog import Catalog
    from dwave_lcge.search.state import Search


@dataclass(frozen=True)
class Plan(abc.ABC):
    """A plan answers one request. If it is ``fresh``, its answer is neither looked up nor kept."""

    request: Request
    seed: int
    fresh: bool = False
    kind: ClassVar[str]

    def key(self, graph: WorkingGraph) -> dict[str, Any]:
        """Return all that decides the answer on this graph."""
        request = self.request
        key = {"kind": self.kind, "problem": request.problem.fingerprint, "copies": None}
        key |= {"longest": request.max_length, "seed": self.seed}  # type: ignore[dict-item]
        if request.pins:
            key["pins"] = digest(json.dumps([sorted(pin.items()) for pin in astuple(request.pins)]))
        return key | ({} if request.work_factor == 1 else {"effort": request.work_factor})

    def lattice_key(self) -> dict[str, str | None]:
        """Return the key's entry for a plan that the labels steer."""
        points = self.request.coordinates
        return {"lattice": None if points is None else digest(points.astype("<i8").tobytes())}

    def trusts(self, earlier: Fit) -> bool:
        """Tell whether an entry of version 0.1.0, whose key had no lattice, may keep its effort."""
        return False

    @abc.abstractmethod
    def check(self, chains: Chains, graph: WorkingGraph) -> None:
        """Raise ``ValueError`` unless the chains answer the request."""

    def value(self, chains: Chains, graph: WorkingGraph) -> float:
        """Return what ranks answers before their number of chains and their lengths do."""
        return 0.0

    @abc.abstractmethod
    def run(self, catalog: Catalog, contest: Contest) -> None:
        """Run the methods in turn, share out the time, and stop when no more can be gained."""


class Contest:
    """A contest takes the candidates of one search, and keeps the best.

    Args:
        report: Takes the share of the work that is done.
    """

    def __init__(
        self, plan: Plan, graph: WorkingGraph, budget: Budget, report: Callable[[float], None]
    ) -> None:
        self.plan, self.graph, self.budget, self.report = plan, graph, budget, report
        self.fit, self.most_qubits, self._distance = Fit([]), len(graph.qubits), math.inf

    @property
    def best(self) -> Chains:
        return self.fit.chains

    def within(self, request: Request) -> Contest:
        """Return a contest of its own for a step of this one."""
        return Contest(replace(self.plan, request=request), self.graph, self.budget, self.report)

    def load_methods(self) -> None:
        """Import the methods off the clock. Until then a request needs no numba."""
        with self.budget.paused(), importing:
            import dwave_lcge.search.methods  # noqa: F401

    def search(self, method: str, share: float = 1, request: Request | None = None) -> Search:
        """Give a method a seed of its own, and this share of any time that is left."""
        from dwave_lcge.search.methods import Search

        seed = int(digest(f"{self.plan.seed} {method}")[:15], 16)
        request, budget = request or self.plan.request, self.budget.share(share)
        if request.max_length:
            request = request._replace(max_length=min(request.max_length, len(self.graph.qubits)))
        return Search(self.graph, request, seed, budget, self.report)

    def enter(self, step: str, *candidates: Candidate | Chains) -> None:
        for candidate in candidates:
            chains, fault, distance = (
                candidate if isinstance(candidate, Candidate) else Candidate(candidate)
            )
            if not fault and (short := count_qubits(chains) - self.most_qubits) > 0:
                fault = f"had no qubits left for {short} uncoupled variables"
            if fault and distance <= self._distance:
                self.fit, self._distance = (
                    self.fit._replace(shortfall=fault, nearest=chains),
                    distance,
                )
            elif chains and not fault:
                self.fit = self.fit.joined(Fit(chains, value=self.plan.value(chains, self.graph)))
        if self.budget.log and step:
            figures = (
                f"{count_qubits(self.best)} qubits, in chains of up to {longest_chain(self.best)}"
            )
            self.budget.log(f"{step}: {figures if self.best else 'no valid chains yet'}")
