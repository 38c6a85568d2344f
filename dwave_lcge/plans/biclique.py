"""The largest balanced biclique: the chains of one side, and then as many of the other."""

from __future__ import annotations

from dwave_lcge.catalog.problems.contest import Contest
from dwave_lcge.catalog.problems.plan import Keeper, Plan
from dwave_lcge.embeddings.cliques import Chains
from dwave_lcge.embeddings.problems import Problem
from dwave_lcge.embeddings.requests import Candidate, Request
from dwave_lcge.embeddings.verification import require_embedding
from dwave_lcge.hardware.graph import WorkingGraph
from dwave_lcge.plans.shares import SHARES


class BicliquePlan(Plan):
    kind = "biclique"

    @classmethod
    def from_max_length(cls, max_length: int | None, seed: int) -> BicliquePlan:
        return cls(Request(Problem.complete(0), max_length), seed)

    def check(self, chains: Chains, graph: WorkingGraph) -> None:
        side = len(chains) // 2
        require_embedding(chains, Problem.biclique(side, side), graph)

    def run(self, keeper: Keeper, contest: Contest) -> None:
        contest.load_methods()
        from dwave_lcge.search.methods import find_largest_biclique

        contest.enter(Candidate(find_largest_biclique(contest.start_search(SHARES.biclique))))
