"""One submission of a batch: the chains of one member after the other, or empty ones."""

from __future__ import annotations

import itertools
import json
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dwave_lcge.catalog.cache import CacheKey, digest
from dwave_lcge.catalog.problems.contest import Contest
from dwave_lcge.catalog.problems.plan import Keeper, Plan
from dwave_lcge.embeddings.cliques import Chains
from dwave_lcge.embeddings.problems import Problem
from dwave_lcge.embeddings.requests import Candidate, Member, Request, longest_chain
from dwave_lcge.embeddings.verification import require_embedding
from dwave_lcge.hardware.graph import WorkingGraph
from dwave_lcge.plans.shares import SHARES


@dataclass(frozen=True)
class BatchPlan(Plan):
    """Puts the first member on the chip, and as many of the others as find room."""

    members: Sequence[Member] = ()
    max_qubits: int = 0
    kind = "batch"

    @classmethod
    def from_members(cls, members: Sequence[Member], max_qubits: int, seed: int) -> BatchPlan:
        union = Problem.disjoint_union([member.problem for member in members])
        return cls(Request(union), seed, members=members, max_qubits=max_qubits)

    def cache_key(self, graph: WorkingGraph) -> CacheKey:
        members = json.dumps([(member.alone, member.max_length) for member in self.members])
        return super().cache_key(graph) | {"members": digest(members), "qubits": self.max_qubits}

    def split(self, chains: Chains) -> list[Chains]:
        """Return the chains by member, with none for one that was left out."""
        ends = itertools.accumulate((member.problem.size for member in self.members), initial=0)
        by_member = (chains[first:end] for first, end in itertools.pairwise(ends))
        return [own if any(own) else [] for own in by_member]

    def check(self, chains: Chains, graph: WorkingGraph) -> None:
        problem, by_member = self.request.problem, self.split(chains)
        if len(chains) != problem.size or not by_member[0]:
            raise ValueError("it lacks chains")
        for member, own in zip(self.members, by_member, strict=True):
            if not all(own) or longest_chain(own) > member.max_length:
                raise ValueError("it has a chain that is empty or too long")
        kept = np.flatnonzero([len(chain) for chain in chains])
        require_embedding([chains[variable] for variable in kept], problem.among(kept), graph)

    def score(self, chains: Chains, graph: WorkingGraph) -> float:
        """Count the variables with chains, so that an interrupted packing loses to a whole one."""
        return sum(map(bool, chains))

    def run(self, keeper: Keeper, contest: Contest) -> None:
        contest.load_methods()
        from dwave_lcge.search.methods import fill_chip

        by_member = fill_chip(contest.start_search(SHARES.batch), self.members, self.max_qubits)
        chains: Chains = []
        for member, own in zip(self.members, by_member, strict=True):
            chains += own or [[] for _ in member.alone]
        contest.enter(Candidate(chains, method="shifted"))
