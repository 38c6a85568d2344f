"""The steps toward chains for a whole problem, as "Fitting" in docs/how-it-works.rst has them."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from dwave_lcge.catalog.problems.contest import Contest
from dwave_lcge.catalog.problems.plan import Keeper
from dwave_lcge.embeddings.bounds import min_chain_lengths
from dwave_lcge.embeddings.cliques import Chains
from dwave_lcge.embeddings.requests import Candidate, count_qubits, longest_chain
from dwave_lcge.plans.biclique import BicliquePlan
from dwave_lcge.plans.shares import SHARES
from dwave_lcge.search.annealing.cliques.plan import estimate_longest_chain
from dwave_lcge.support.budget import Budget

if TYPE_CHECKING:
    from dwave_lcge.search.fitting.by_router import Routed


@dataclass
class Findings:
    """What the steps start from, and what they leave for each other."""

    keeper: Keeper
    outdated: Chains  # for an earlier graph of this solver
    seeks_lattice_in_labels: bool
    uses_template: bool  # or else its clique is only a last resort
    start: Chains = field(default_factory=list)  # valid ones that a method may begin from
    pattern: Routed | None = None
    draft: Routed | None = None
    is_final: bool = False


def run_steps(contest: Contest, findings: Findings) -> None:
    """Run the steps in turn, until one is final or counting shows that no chains are better."""
    contest.load_methods()
    least_qubits = min_chain_lengths(contest.request.problem, contest.graph).sum()
    for step in STEPS:
        if findings.is_final or 0 < count_qubits(contest.best) <= least_qubits:
            return
        contest.enter_all(step(contest, findings))


def seek_one_qubit_each(contest: Contest, findings: Findings) -> Iterator[Candidate]:
    from dwave_lcge.search.methods import by_router

    request = contest.request
    if min_chain_lengths(request.problem, contest.graph).max() == 1 and not request.pins:
        yield by_router.find_subgraph(contest.start_search(SHARES.subgraph))


def repair_initial_or_outdated_chains(contest: Contest, findings: Findings) -> Iterator[Candidate]:
    """Mend the caller's initial chains, or else those of an earlier graph. Success is final."""
    from dwave_lcge.search.methods import by_router

    chains, initial = findings.outdated, contest.request.pins.initial
    if initial:
        chains = [initial.get(variable, []) for variable in range(contest.request.problem.size)]
    if chains:
        repaired = by_router.repair(contest.start_search(SHARES.repair), chains, bool(initial))
        findings.is_final = repaired.is_valid
        yield repaired.candidate


def start_from_given_template(contest: Contest, findings: Findings) -> Iterator[Candidate]:
    """Enter the clique of a caller's template, which costs no wait, and note the start."""
    if findings.keeper.cliques.given and not contest.request.pins.are_binding:
        yield Candidate(_get_clique_in_seeded_order(contest, findings.keeper, contest.budget))
    findings.start = contest.best


def tile_lattice(contest: Contest, findings: Findings) -> Iterator[Candidate]:
    from dwave_lcge.search.methods import by_router

    if not findings.seeks_lattice_in_labels or contest.request.coordinates is None:
        return
    if chains := by_router.find_pattern(contest.start_search(SHARES.pattern)):
        findings.pattern = by_router.route_detours(contest.start_search(SHARES.detours), chains)
        yield findings.pattern.candidate


def route_draft(contest: Contest, findings: Findings) -> Iterator[Candidate]:
    from dwave_lcge.search.methods import by_router

    drafting = contest.start_search(SHARES.draft)  # its clock runs during the placing too
    routers = by_router.place(contest.start_search(SHARES.placing))
    findings.draft = by_router.route_draft(drafting, routers)
    yield findings.draft.candidate


def run_best_method(contest: Contest, findings: Findings) -> Iterator[Candidate]:
    """Give the work to the pattern, the annealers or the router, unless the draft is hopeless."""
    from dwave_lcge.search.methods import by_annealers, by_router, choice

    draft, pattern, start = findings.draft, findings.pattern, findings.start
    assert draft is not None
    if pattern and choice.is_pattern_far_ahead(pattern, draft):
        if contest.budget.spends_all_time:
            search = contest.start_search(SHARES.more_detours)
            yield by_router.improve_detours(search, pattern).candidate
        return
    trial = contest.start_search(SHARES.annealers_trial)
    may_give_up = not (contest.budget.spends_all_time or start)
    if may_give_up and choice.is_hopeless(trial, draft, is_lattice=bool(pattern)):
        return
    if arrangement := choice.try_annealers(trial, draft, start):
        yield from by_annealers.arrange(contest.start_search(SHARES.annealers), arrangement)
    else:
        yield from _run_router(contest, findings, draft)


def cut_down_template_clique(contest: Contest, findings: Findings) -> Iterator[Candidate]:
    """Try the template's clique if it may win. That takes a search of its own, so it comes last."""
    from dwave_lcge.search.methods import by_annealers

    if contest.request.pins.are_binding or (contest.best and not findings.uses_template):
        return
    length_to_beat = longest_chain(contest.best) or math.inf
    if length_to_beat <= estimate_longest_chain(contest.graph, contest.request.problem.size):
        return
    chains = [] if contest.best else _assign_biclique_chains(contest, findings.keeper)
    if not chains:
        budget = contest.budget.share(SHARES.template)
        chains = _get_clique_in_seeded_order(contest, findings.keeper, budget)
    if 0 < longest_chain(chains) <= length_to_beat:
        yield Candidate(chains)
        yield by_annealers.polish(contest.start_search(SHARES.polish), chains)


STEPS: tuple[Callable[[Contest, Findings], Iterator[Candidate]], ...] = (
    seek_one_qubit_each,
    repair_initial_or_outdated_chains,
    start_from_given_template,
    tile_lattice,
    route_draft,
    run_best_method,
    cut_down_template_clique,
)


def _run_router(contest: Contest, findings: Findings, draft: Routed) -> Iterator[Candidate]:
    """Route in full, go on while overlaps are left, and squeeze any chains that stayed long."""
    from dwave_lcge.search.methods import by_router, choice

    if choice.is_nearly_subgraph(draft):
        yield by_router.settle(contest.start_search(SHARES.settling), draft).candidate
        if longest_chain(contest.best) == 1:
            return
    start = [] if contest.budget.must_repeat else findings.start
    routed = by_router.route_in_full(contest.start_search(SHARES.router), draft, start)
    yield routed.candidate
    if not (routed.is_valid or choice.is_beaten(routed, contest.best, findings.pattern)):
        routed = by_router.keep_routing(contest.start_search(SHARES.more_routing), routed)
        yield routed.candidate
    if routed.is_valid and (contest.budget.spends_all_time or choice.has_uneven_chains(routed)):
        search = contest.start_search(SHARES.squeezing)
        yield by_router.squeeze(search, routed.candidate.chains).candidate


def _get_clique_in_seeded_order(contest: Contest, keeper: Keeper, budget: Budget) -> Chains:
    """Return the template's clique in an order that the seed decides, or nothing."""
    request = contest.request
    chains = keeper.cliques.get_chains(request.problem.size, request.max_length, budget)
    return [chains[index] for index in np.random.default_rng(contest.seed).permutation(len(chains))]


def _assign_biclique_chains(contest: Contest, keeper: Keeper) -> Chains:
    """Return chains for a dense bipartite problem whose sides fit that biclique's, or nothing."""
    problem = contest.request.problem
    if not (problem.is_dense_bipartite and problem.sides):
        return []
    left, right = problem.sides
    larger_side = max(len(left), len(right))
    if larger_side > contest.graph.clique_bound:
        return []
    seed = int(keeper.cliques.options.seed)
    plan = BicliquePlan.from_max_length(contest.request.max_length, seed)
    biclique = keeper.get(plan, contest.budget.share(SHARES.template)).chains
    side = len(biclique) // 2
    if larger_side > side:
        return []
    places = np.concatenate([np.arange(len(left)), side + np.arange(len(right))])
    return [biclique[place] for place in places[np.argsort(np.concatenate([left, right]))]]
