"""Disjoint copies of a problem: the chains of one copy after the other."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from dwave_lcge.catalog.cache import CacheKey
from dwave_lcge.catalog.problems.contest import Contest, Share
from dwave_lcge.catalog.problems.plan import Keeper, Plan
from dwave_lcge.embeddings.cliques import Chains
from dwave_lcge.embeddings.requests import (
    Candidate,
    NoEmbeddingError,
    Request,
    count_qubits,
    longest_chain,
)
from dwave_lcge.embeddings.verification import require_embedding
from dwave_lcge.hardware.graph import WorkingGraph
from dwave_lcge.plans.problem import ProblemPlan
from dwave_lcge.plans.shares import SHARES
from dwave_lcge.support.budget import Budget

# The router finds more copies than packing does where they are sparse, short-chained and not tiny.
_MOST_DENSITY = 0.5
_MOST_MEAN_LENGTH = 4  # qubits
_LEAST_QUBITS = 8  # in one copy
_FIRST_FILL = 0.76  # of the chip's qubits, in the first round: a high first count, or a failed one
_POOR_FILL = 0.55  # of the chip's qubits: below it, packing is tried too
_SAFE_SHARE = 0.6  # of the first round's copies: so many come apart even in a hurry
_ROUNDS = (
    3  # more copies, against a longer wait. Rounds that end at once, on single qubits, are free
)
# The progress at which each round starts and ends. These numbers also name the rounds' seeds.
_FIRST_SPAN = (0, 0.1)
_PROGRESS = 0.1, 0.4, 0.65, 0.85, 0.9, 0.94, 0.97, 1


@dataclass(frozen=True)
class CopiesPlan(Plan):
    """A ``count`` only ends the search early, so every count up to the most is found."""

    count: int | None = None
    kind = "copies"

    def cache_key(self, graph: WorkingGraph) -> CacheKey:
        return super().cache_key(graph) | {"copies": self.count}

    def check(self, chains: Chains, graph: WorkingGraph) -> None:
        problem = self.request.problem
        require_embedding(chains, problem.repeated(len(chains) // problem.size), graph)

    def run(self, keeper: Keeper, contest: Contest) -> None:
        problem, qubits = self.request.problem, keeper.graph.qubits
        single = self._find_single_copy(keeper, contest.budget)
        wanted = min(self.count or len(qubits), len(qubits) // problem.size)
        if not len(problem.edges):
            contest.enter(
                Candidate([[qubit] for qubit in qubits[: wanted * problem.size].tolist()])
            )
            return
        contest.enter(Candidate(single, method="one copy"))
        contest.load_methods()
        max_length = self.request.max_length or longest_chain(single) + 1
        useful_length = 2 * longest_chain(single) + 4  # longer chains only waste room
        findings = CopiesFindings(Request(problem, min(max_length, useful_length)), single, wanted)
        for step in STEPS:
            contest.enter_all(step(contest, findings))

    def _find_single_copy(self, keeper: Keeper, budget: Budget) -> Chains:
        # A cached copy from a longer search would tighten the limit on all, and so cost copies.
        own = ProblemPlan(self.request, self.seed, fresh=self.request.problem.density < 1)
        try:
            return own.find_chains(keeper, budget.share(SHARES.single_copy))
        except NoEmbeddingError:
            if not budget.spends_all_time:
                raise
        return ProblemPlan(self.request, self.seed).find_chains(keeper, budget)


@dataclass(frozen=True)
class CopiesFindings:
    """What the steps start from."""

    request: Request  # for one copy, with the limit on chains that all must keep
    single: Chains
    wanted: int  # copies


def route_sparse_copies(contest: Contest, findings: CopiesFindings) -> Iterator[Candidate]:
    """Bisect for the most copies that the router can keep apart."""
    from dwave_lcge.search.methods import route_copies

    problem, wanted, budget = findings.request.problem, findings.wanted, contest.budget
    qubits, qubits_each = len(contest.graph.qubits), count_qubits(findings.single)
    is_sparse = problem.density < _MOST_DENSITY and qubits_each <= _MOST_MEAN_LENGTH * problem.size
    if wanted <= 1 or not is_sparse or qubits_each < _LEAST_QUBITS:
        return

    def route(count: int, time: float, span: tuple[float, float]) -> Chains:
        together = findings.request._replace(problem=problem.repeated(count))
        search = contest.start_search(Share(str(span), time), together)
        return route_copies(search, problem, qubits_each, span)

    def keep_wanted(chains: Chains) -> Candidate:
        return Candidate(chains[: wanted * problem.size], method="routed")

    count = max(2, int(_FIRST_FILL * qubits / qubits_each))
    if wanted < count:
        yield keep_wanted(route(wanted, SHARES.wanted_copies, _FIRST_SPAN))
    elif budget.spends_all_time:
        safe = max(2, int(_SAFE_SHARE * count))
        time = SHARES.wanted_copies if safe == wanted else SHARES.safe_copies
        yield keep_wanted(route(safe, time, _FIRST_SPAN))
    too_many, rounds = qubits // qubits_each + 1, 0
    for span in itertools.pairwise(_PROGRESS):
        if _count_best_copies(contest) >= min(count, wanted) or rounds == _ROUNDS or budget.over:
            return
        chains = route(count, 1 if rounds == _ROUNDS - 1 else SHARES.round_of_copies, span)
        yield keep_wanted(chains)
        if longest_chain(chains) != 1:
            rounds += 1
        if len(chains) == count * problem.size:
            too_many = min(too_many, count * qubits // count_qubits(chains) + 1)
        else:
            too_many = count
        count = (_count_best_copies(contest) + too_many) // 2


def pack_copies_one_by_one(contest: Contest, findings: CopiesFindings) -> Iterator[Candidate]:
    """Pack copies one by one, where the router found no second one or left the chip half empty."""
    from dwave_lcge.search.methods import pack_copies

    found = _count_best_copies(contest)
    is_poor = found * count_qubits(findings.single) < _POOR_FILL * len(contest.graph.qubits)
    if found < findings.wanted and (found == 1 or is_poor):
        search = contest.start_search(SHARES.packing, findings.request)
        yield Candidate(pack_copies(search, findings.single, findings.wanted), method="packed")


STEPS: tuple[Callable[[Contest, CopiesFindings], Iterator[Candidate]], ...] = (
    route_sparse_copies,
    pack_copies_one_by_one,
)


def _count_best_copies(contest: Contest) -> int:
    return len(contest.best) // contest.request.problem.size
