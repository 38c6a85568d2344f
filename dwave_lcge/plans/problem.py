"""Chains for a whole problem. ``problem_steps.py`` has the steps of the search."""

from __future__ import annotations

import itertools
import json
import math
from dataclasses import dataclass, field

import numpy as np

from dwave_lcge.catalog.cache import CacheKey, digest
from dwave_lcge.catalog.problems.contest import Contest
from dwave_lcge.catalog.problems.plan import Keeper, Plan
from dwave_lcge.catalog.problems.record import ProblemRecord
from dwave_lcge.embeddings.bounds import require_room
from dwave_lcge.embeddings.clique_queries import CliqueRequest
from dwave_lcge.embeddings.cliques import Chains
from dwave_lcge.embeddings.coordinates import SMALLEST_LATTICE
from dwave_lcge.embeddings.requests import Candidate, NoEmbeddingError, near_miss_error
from dwave_lcge.embeddings.verification import find_embedding_faults, require_embedding
from dwave_lcge.hardware.graph import WorkingGraph
from dwave_lcge.plans.problem_steps import Findings, run_steps
from dwave_lcge.plans.shares import SHARES
from dwave_lcge.support.arrays import BoolArray
from dwave_lcge.support.budget import Budget

_WORTH_A_PATTERN = 0.15  # variables for each qubit: with fewer, the router does as well, and sooner
_LEAST_SUGGESTED_SECONDS = 60  # as a time limit after a failure
_SUGGESTED_FACTOR = 4  # on the time limit that failed


@dataclass(frozen=True)
class ProblemPlan(Plan):
    """A complete graph gets the template's clique. Without ``uses_template``, a last resort."""

    uses_template: bool = True
    kind = "problem"

    def find_chains(self, keeper: Keeper, budget: Budget) -> Chains:
        """Return one chain for each variable, or raise ``NoEmbeddingError``."""
        problem, max_length = self.request.problem, self.request.max_length
        if self.is_served_by_template:
            request = CliqueRequest(problem.size, max_length, takes_interrupted=False)
            return keeper.cliques.get(request, budget).cut_chains(problem.size, max_length)
        require_room(problem, keeper.graph, max_length)
        record = keeper.get(self, budget)
        if not record.chains:
            raise self._explain_failure(record)
        return record.chains

    @property
    def is_served_by_template(self) -> bool:
        is_plain = self.uses_template and not (self.fresh or self.request.pins)
        return not self.request.problem.size or (is_plain and self.request.problem.density == 1)

    def seeks_lattice_in_labels(self, graph: WorkingGraph) -> bool:
        least_size = max(SMALLEST_LATTICE, _WORTH_A_PATTERN * len(graph.qubits))
        return self.request.problem.size >= least_size and not self.request.pins

    def check(self, chains: Chains, graph: WorkingGraph) -> None:
        require_embedding(chains, self.request.problem, graph)

    def run(self, keeper: Keeper, contest: Contest) -> None:
        problem = self.request.problem
        outdated = self._find_outdated(keeper, contest.budget)
        if len(outdated) != problem.size:
            outdated = []
        if outdated and not find_embedding_faults(outdated, problem, keeper.graph):
            contest.origin_kind = "cached"
            contest.enter(Candidate(outdated, method="kept"))
            return
        findings = Findings(
            keeper, outdated, self.seeks_lattice_in_labels(keeper.graph), self.uses_template
        )
        is_coupled = problem.degrees > 0
        if is_coupled.all() or self.request.pins:  # pins compete with the uncoupled variables
            run_steps(contest, findings)
        else:
            _search_coupled_variables_only(contest, findings, is_coupled)

    def _find_outdated(self, keeper: Keeper, budget: Budget) -> Chains:
        # Under a time limit the search starts from what is cached for this very graph.
        return [] if budget.spends_all_time else keeper.find_outdated(self)

    def _explain_failure(self, record: ProblemRecord) -> NoEmbeddingError:
        problem, max_length = self.request.problem, self.request.max_length
        seconds = max(_LEAST_SUGGESTED_SECONDS, _SUGGESTED_FACTOR * record.seconds)
        remedies, limit = [f"time_limit={10 * math.ceil(seconds / 10)}", "another seed"], ""
        if max_length is not None:
            remedies.append(f"a max_chain_length above {max_length}")
            limit = f" with max_chain_length={max_length}"
        cause = "the time ran out"
        if record.shortfall:
            cause = f"the nearest attempt{limit} {record.shortfall}"
        message = (
            f"found no embedding for {problem.size} variables and {len(problem.edges)} edges: "
            f"{cause}. Try {', '.join(remedies)}, or a problem with fewer variables or couplings"
        )
        return near_miss_error(message, record.nearest)


@dataclass(frozen=True)
class RepairPlan(ProblemPlan):
    """It starts from a recipe's chains for an earlier graph, and not from the cache's."""

    uses_template: bool = False
    outdated: Chains = field(default_factory=list)

    def cache_key(self, graph: WorkingGraph) -> CacheKey:
        return super().cache_key(graph) | {"outdated": digest(json.dumps(self.outdated))}

    def _find_outdated(self, keeper: Keeper, budget: Budget) -> Chains:
        return self.outdated


@dataclass(frozen=True)
class OverlapPlan(ProblemPlan):
    """Its nearest attempt meets every edge of a problem that doesn't fit, and shares qubits."""

    def run(self, keeper: Keeper, contest: Contest) -> None:
        contest.load_methods()
        from dwave_lcge.search.methods import by_router

        chains = by_router.route_with_overlaps(contest.start_search(SHARES.overlaps))
        contest.enter(Candidate(chains, "overlaps"))


def _search_coupled_variables_only(
    contest: Contest, findings: Findings, is_coupled: BoolArray
) -> None:
    """Run the steps without the variables that have no edge, and give those spare qubits."""
    inner = contest.restrict_to(contest.request.among(np.flatnonzero(is_coupled)))
    inner.most_qubits -= int(np.count_nonzero(~is_coupled))
    inner.enter(Candidate(list(itertools.compress(contest.best, is_coupled))))
    outdated = findings.outdated
    findings.outdated = list(itertools.compress(outdated, is_coupled))
    try:
        if is_coupled.any():
            run_steps(inner, findings)
    finally:  # also after Ctrl-C
        if inner.best or not is_coupled.any():
            contest.origin_kind = inner.origin_kind
            chains = _add_uncoupled(inner.best, is_coupled, contest.graph, outdated)
            contest.enter(Candidate(chains))
        elif nearest := inner.record.nearest:
            chains = _add_uncoupled(nearest, is_coupled, contest.graph, [])
            contest.enter(Candidate(chains, inner.record.shortfall))


def _add_uncoupled(
    chains: Chains, is_coupled: BoolArray, graph: WorkingGraph, outdated: Chains
) -> Chains:
    """Give each uncoupled variable its outdated qubit if that is free, or else a spare one."""
    used = list(itertools.chain.from_iterable(chains))
    spare = set(np.setdiff1d(graph.qubits, used, assume_unique=True).tolist())
    kept = {v: old[0] for v, old in enumerate(outdated) if not is_coupled[v] and old[0] in spare}
    spares = itertools.cycle(sorted(spare - set(kept.values())) or graph.qubits.tolist())
    found = iter(chains)
    return [
        next(found) if has_edges else [kept[variable] if variable in kept else next(spares)]
        for variable, has_edges in enumerate(is_coupled)
    ]
