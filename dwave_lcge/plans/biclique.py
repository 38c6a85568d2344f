"""The largest balanced biclique: the chains of one side, and then as many of the other."""

from __future__ import annotations

from dwave_lcge.catalog.catalog import Catalog
from dwave_lcge.catalog.plan import Contest, Plan
from dwave_lcge.embeddings.cliques import Chains
from dwave_lcge.embeddings.fits import Request
from dwave_lcge.embeddings.problems import Problem
from dwave_lcge.embeddings.verification import require_embedding
from dwave_lcge.hardware.graph import WorkingGraph


class BicliquePlan(Plan):
    kind = "biclique"

    @classmethod
    def of(cls, longest: int | None, seed: int) -> BicliquePlan:
        return cls(Request(Problem.complete(0), longest), seed)

    def check(self, chains: Chains, graph: WorkingGraph) -> None:
        require_embedding(chains, Problem.biclique(len(chains) // 2, len(chains) // 2), graph)

    def run(self, catalog: Catalog, contest: Contest) -> None:
        contest.load_methods()
        from dwave_lcge.search.methods import largest_biclique

        contest.enter("", largest_biclique(contest.search("biclique")))
