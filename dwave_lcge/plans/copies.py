"""Disjoint copies of a problem: the chains of one copy after the other."""

from __future__ import annotations

import itertools
from dataclasses import dataclass
from typing import Any

import numpy as np

from dwave_lcge.catalog.catalog import Catalog
from dwave_lcge.catalog.plan import Contest, Plan
from dwave_lcge.embeddings.cliques import Chains
from dwave_lcge.embeddings.fits import NoEmbeddingError, Request, count_qubits, longest_chain
from dwave_lcge.embeddings.verification import require_embedding
from dwave_lcge.hardware.graph import WorkingGraph
from dwave_lcge.plans.problem import ProblemPlan

# The router finds more copies than packing does where they are sparse, short-chained and not tiny.
_MOST_DENSITY, _MOST_MEAN_LENGTH, _LEAST_QUBITS = 0.5, 4, 8
# Shares of the chip's qubits: for the first round, and below which packing is tried too.
_FIRST_FILL, _POOR_FILL = 0.76, 0.55
_SAFE = 0.6  # of the first round's copies: so many come apart even in a hurry
_ROUNDS = 3  # those that end at once, with one qubit each, come on top
_PROGRESS = 0.1, 0.4, 0.65, 0.85, 0.9, 0.94, 0.97, 1


@dataclass(frozen=True)
class CopiesPlan(Plan):
    """A ``count`` only ends the search early, so every count up to the most is found."""

    count: int | None = None
    kind = "copies"

    def key(self, graph: WorkingGraph) -> dict[str, Any]:
        return super().key(graph) | {"copies": self.count}

    def check(self, chains: Chains, graph: WorkingGraph) -> None:
        problem = self.request.problem
        require_embedding(chains, problem.repeated(len(chains) // problem.size), graph)

    def run(self, catalog: Catalog, contest: Contest) -> None:
        problem, qubits = self.request.problem, catalog.graph.qubits
        # A cached copy from a longer search would tighten the limit on all, and so cost copies.
        one = ProblemPlan(self.request, self.seed, fresh=problem.density < 1)
        try:
            single = one.answer(catalog, contest.budget.share(0.2))
        except NoEmbeddingError:
            if not contest.budget.timed:
                raise
            single = ProblemPlan(self.request, self.seed).answer(catalog, contest.budget)
        wanted, each = (
            min(self.count or len(qubits), len(qubits) // problem.size),
            count_qubits(single),
        )
        if not len(problem.edges):
            return contest.enter("", np.c_[qubits[: wanted * problem.size]].tolist())
        contest.enter("one copy", single)
        contest.load_methods()
        from dwave_lcge.search.methods import packed

        longest = self.request.max_length or longest_chain(single) + 1
        request = Request(problem, min(longest, 2 * longest_chain(single) + 4))  # more wastes room
        sparse = problem.density < _MOST_DENSITY and each <= _MOST_MEAN_LENGTH * problem.size
        if wanted > 1 and sparse and each >= _LEAST_QUBITS:
            _bisect(contest, request, each, wanted)
        found = len(contest.best) // problem.size
        if found < wanted and (found == 1 or found * each < _POOR_FILL * len(qubits)):
            contest.enter("packed", packed(contest.search("packing", 1, request), single, wanted))


def _bisect(contest: Contest, request: Request, each: int, wanted: int) -> None:
    """Seek the most copies that the router can part."""
    from dwave_lcge.search.methods import routed_copies

    problem, qubits, budget = request.problem, len(contest.graph.qubits), contest.budget

    def attempt(count: int, share: float, span: tuple[float, float]) -> Chains:
        together = request._replace(problem=problem.repeated(count))
        chains = routed_copies(contest.search(str(span), share, together), problem, each, span)
        contest.enter("routed", chains[: wanted * problem.size])
        return chains

    count, too_many, rounds = max(2, int(_FIRST_FILL * qubits / each)), qubits // each + 1, 0
    if wanted < count or budget.timed:
        few = wanted if wanted < count else max(2, int(_SAFE * count))
        attempt(few, 0.7 if few == wanted else 0.3, (0, 0.1))
    for span in itertools.pairwise(_PROGRESS):
        if (
            len(contest.best) >= problem.size * min(count, wanted)
            or rounds == _ROUNDS
            or budget.over
        ):
            return
        chains = attempt(count, 1 if rounds == _ROUNDS - 1 else 0.6, span)
        rounds += longest_chain(chains) != 1
        is_whole = len(chains) == count * problem.size
        too_many = min(too_many, count * qubits // count_qubits(chains) + 1) if is_whole else count
        count = (len(contest.best) // problem.size + too_many) // 2
