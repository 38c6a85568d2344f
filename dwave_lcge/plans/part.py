"""As much of a problem as fits. A variable that is left out has an empty chain."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import numpy as np

from dwave_lcge.catalog.cache import CacheKey, digest
from dwave_lcge.catalog.problems.contest import Contest
from dwave_lcge.catalog.problems.plan import Keeper, Plan
from dwave_lcge.catalog.problems.record import ProblemRecord
from dwave_lcge.embeddings import parts
from dwave_lcge.embeddings.cliques import Chains
from dwave_lcge.embeddings.coordinates import SMALLEST_LATTICE
from dwave_lcge.embeddings.growth import grow_region
from dwave_lcge.embeddings.problems import Problem
from dwave_lcge.embeddings.requests import NO_WEIGHTS, Candidate, NoEmbeddingError, Request
from dwave_lcge.embeddings.verification import require_embedding
from dwave_lcge.hardware.graph import WorkingGraph
from dwave_lcge.plans.problem import ProblemPlan
from dwave_lcge.plans.shares import SHARES
from dwave_lcge.support.budget import Budget

_DENSE = 0.5  # the density from which any variables on the template's clique are a good start
# The mean degree within a part the size of a clique, as a share of a qubit's couplers, from which
# the annealers keep more than the router.
_CROWDED = 0.45
_MOST_WIDTHS = 4  # of the chip: no longer chain helps, and each qubit of the limit takes memory
_OUTCLASSED = 1.04  # a pattern's value over that of the router's trial, which then never caught up


class PartPlan(Plan):
    kind = "part"

    def find_chains(self, keeper: Keeper, budget: Budget) -> Chains:
        return keeper.get(self, budget).chains or [[] for _ in range(self.request.problem.size)]

    def cache_key(self, graph: WorkingGraph) -> CacheKey:
        weights = self.request.weights
        content = np.concatenate([weights.variables, weights.edges]).astype("<f4").tobytes()
        own = {"worths": digest(content), "drops_couplings": weights.drops_couplings}
        return super().cache_key(graph) | own

    def seeks_lattice_in_labels(self, graph: WorkingGraph) -> bool:
        return True

    def upgrade_record(self, legacy: ProblemRecord) -> ProblemRecord:
        """Keep the work on a problem too small for a lattice, unless it was a time limit's."""
        is_small = self.request.problem.size < SMALLEST_LATTICE
        if is_small and not (legacy.finished and legacy.seconds):
            return legacy
        return super().upgrade_record(legacy)

    def check(self, chains: Chains, graph: WorkingGraph) -> None:
        problem = self.request.problem
        if len(chains) == problem.size:
            if self.request.weights.drops_couplings:
                met = parts.met_edges(chains, problem, graph)
                problem = Problem(problem.size, problem.edges[met])
            problem = problem.among(np.flatnonzero(parts.kept_variables(chains)))
            chains = list(filter(None, chains))
        require_embedding(chains, problem, graph)

    def score(self, chains: Chains, graph: WorkingGraph) -> float:
        return parts.part_value(self.request, chains, graph)

    def run(self, keeper: Keeper, contest: Contest) -> None:
        findings = PartFindings(keeper, _fill_in_max_length(self.request, keeper.graph), self.fresh)
        for step in STEPS:
            if findings.is_final:
                return
            contest.enter_all(step(contest, findings))


@dataclass
class PartFindings:
    """What the steps start from, and what they leave for each other."""

    keeper: Keeper
    request: Request  # with a part's limit on chains, which the whole problem doesn't have
    is_known_too_large: bool
    start: Chains = field(default_factory=list)  # a valid part that the annealers may begin from
    pattern_value: float = 0  # if a pattern is the best so far
    is_final: bool = False


def embed_whole_problem(contest: Contest, findings: PartFindings) -> Iterator[Candidate]:
    """Try to keep everything. What fits is final, and then gets all of any time limit."""
    if findings.is_known_too_large:
        return
    whole = ProblemPlan(contest.request._replace(weights=NO_WEIGHTS), contest.seed)
    shares = [SHARES.whole_problem, 1] if contest.budget.spends_all_time else [SHARES.whole_problem]
    with contextlib.suppress(NoEmbeddingError):
        for share in shares:
            chains = whole.find_chains(findings.keeper, contest.budget.share(share))
            yield Candidate(chains, method="whole")
        findings.is_final = True


def fill_template_clique(contest: Contest, findings: PartFindings) -> Iterator[Candidate]:
    """Put a dense problem's most valuable variables on the largest clique."""
    request, problem = findings.request, findings.request.problem
    if problem.density >= _DENSE:
        budget = contest.budget.share(SHARES.part_template)
        chains = findings.keeper.cliques.get_chains(None, request.max_length, budget)[
            : problem.size
        ]
        rng = np.random.default_rng(contest.seed)
        variables = grow_region(problem, request.weights, len(chains), True, rng)
        findings.is_final = problem.density == 1 and not request.weights.drops_couplings
        yield Candidate(parts.pad_with_empty(chains, variables, problem.size), method="on a clique")
    findings.start = contest.best


def tile_part(contest: Contest, findings: PartFindings) -> Iterator[Candidate]:
    contest.load_methods()
    from dwave_lcge.search.methods import tile_parts

    if findings.request.coordinates is not None:
        for chains in tile_parts(contest.start_search(SHARES.part_pattern, findings.request)):
            yield Candidate(chains, method="tiled a part")
    if contest.best is not findings.start:
        findings.pattern_value = contest.record.value


def anneal_crowded_part(contest: Contest, findings: PartFindings) -> Iterator[Candidate]:
    """Give a part with a high degree to the annealers. What they find is final."""
    from dwave_lcge.search.methods import anneal_part

    if _needs_annealers(findings.request, contest.graph):
        search = contest.start_search(SHARES.part_annealers, findings.request)
        if chains := anneal_part(search, findings.start):
            findings.is_final = True
            yield Candidate(chains, method="annealed a part")


def route_part(contest: Contest, findings: PartFindings) -> Iterator[Candidate]:
    """Run the router's trials, and finish them unless a pattern is far ahead."""
    from dwave_lcge.search.methods import finish_part_trials, run_part_trials

    request = findings.request
    trials = run_part_trials(contest.start_search(SHARES.part_trials, request))
    for trial in trials:
        yield Candidate(trial.part, method="tried a part")
    trial_value = max(parts.part_value(request, trial.part, contest.graph) for trial in trials)
    if contest.budget.spends_all_time or findings.pattern_value < _OUTCLASSED * trial_value:
        for chains in finish_part_trials(contest.start_search(SHARES.part_router, request), trials):
            yield Candidate(chains, method="routed a part")


STEPS: tuple[Callable[[Contest, PartFindings], Iterator[Candidate]], ...] = (
    embed_whole_problem,
    fill_template_clique,
    tile_part,
    anneal_crowded_part,
    route_part,
)


def _fill_in_max_length(request: Request, graph: WorkingGraph) -> Request:
    usual = parts.default_max_length(request.problem, graph, request.weights.drops_couplings)
    useful = _MOST_WIDTHS * graph.topology.full_chain_length
    return request._replace(max_length=min(request.max_length or usual, useful))


def _needs_annealers(request: Request, graph: WorkingGraph) -> bool:
    """Tell whether each chain must meet so many others that the annealers' crosses do best."""
    topology, problem = graph.topology, request.problem
    clique_size = ((request.max_length or 0) - 1) * topology.lanes * topology.span
    mean_degree = problem.density * min(clique_size, graph.clique_bound, problem.size)
    couplers = np.bincount(graph.couplers.ravel(), minlength=1).max()
    return bool(mean_degree >= _CROWDED * couplers > 0)
