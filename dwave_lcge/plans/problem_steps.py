"""The steps toward chains for a whole problem. docs/how-it-works.rst follows one through them."""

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

_SHARE_AFTER_A_RACE = 0.85  # of the router's usual steps, which pays for both trials


@dataclass
class Findings:
    """What the steps start from, and what they leave for each other."""

    keeper: Keeper
    outdated: Chains  # for an earlier graph of this solver
    seeks_lattice_in_labels: bool
    uses_template: bool  # or else its clique is only a last resort
    start: Chains = field(default_factory=list)  # valid ones that a method may begin from
    pattern: Routed | None = None
    draft: Routed | None = None  # until the router is dropped
    is_final: bool = False


def run_steps(contest: Contest, findings: Findings) -> None:
    """Run the steps in turn, until one is final or counting shows that no chains are better."""
    contest.load_methods()
    least_qubits = min_chain_lengths(contest.request.problem, contest.graph).sum()
    for step in STEPS:
        if findings.is_final or 0 < count_qubits(contest.best) <= least_qubits:
            return
        contest.enter_all(step(contest, findings))


def mend_outdated_chains(contest: Contest, findings: Findings) -> Iterator[Candidate]:
    """Move few of an earlier graph's chains, and keep their longest. Success is final."""
    from dwave_lcge.search.methods import mending

    if not (outdated := findings.outdated):
        return
    if chains := mending.mend(
        contest.start_search(SHARES.mending), outdated, longest_chain(outdated)
    ):
        findings.is_final, contest.origin_kind = True, "repaired"
        yield Candidate(chains, method="mended")


def seek_one_qubit_each(contest: Contest, findings: Findings) -> Iterator[Candidate]:
    from dwave_lcge.search.methods import by_router

    request = contest.request
    if min_chain_lengths(request.problem, contest.graph).max() == 1 and not request.pins:
        yield by_router.find_subgraph(contest.start_search(SHARES.subgraph))


def repair_initial_chains(contest: Contest, findings: Findings) -> Iterator[Candidate]:
    """Route from the caller's initial chains. Success is final."""
    from dwave_lcge.search.methods import by_router

    if initial := contest.request.pins.initial:
        chains = [initial.get(variable, []) for variable in range(contest.request.problem.size)]
        repaired = by_router.repair(contest.start_search(SHARES.repair), chains, is_sketch=True)
        findings.is_final = repaired.is_valid
        yield repaired.candidate


def repair_outdated_chains(contest: Contest, findings: Findings) -> Iterator[Candidate]:
    """Route all of an earlier graph's chains again, since mending failed. Success is final."""
    from dwave_lcge.search.methods import by_router, mending

    if not (outdated := findings.outdated):
        return
    repaired = by_router.repair(contest.start_search(SHARES.repair), outdated, is_sketch=False)
    if not repaired.is_valid:
        yield repaired.candidate
        return
    chains, search = repaired.candidate.chains, contest.start_search(SHARES.mending)
    length = longest_chain(chains)
    # If the longest chain has to grow anyway, few may have to move after all.
    mended = mending.mend(search, outdated, length) if length > longest_chain(outdated) else []
    findings.is_final, contest.origin_kind = True, "repaired"
    chains = mended or mending.restore_unmoved(search, outdated, chains, length)
    yield Candidate(chains, method="repaired")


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


def race_pattern_and_router(contest: Contest, findings: Findings) -> Iterator[Candidate]:
    """Drop the router if its draft or its trial is too far behind a pattern, or is hopeless."""
    from dwave_lcge.search.methods import by_router, choice

    draft, pattern, budget = findings.draft, findings.pattern, contest.budget
    assert draft is not None
    search = contest.start_search(SHARES.router_trial)
    pattern_leads = pattern is not None and choice.is_pattern_far_ahead(pattern, draft)
    may_give_up = not (budget.spends_all_time or findings.start)
    if pattern_leads or (may_give_up and choice.is_hopeless(search, draft, bool(pattern))):
        findings.draft = None
    elif pattern and may_give_up:
        trial = by_router.route_trial(search, draft)
        yield trial.candidate
        findings.draft = None if choice.has_lost_to_pattern(pattern, trial) else trial
    if pattern and pattern_leads and budget.spends_all_time:
        yield by_router.improve_detours(
            contest.start_search(SHARES.more_detours), pattern
        ).candidate


def race_router_and_annealers(contest: Contest, findings: Findings) -> Iterator[Candidate]:
    """Give each a trial, and the leader the rest of the work."""
    from dwave_lcge.search.methods import by_annealers, choice

    if (draft := findings.draft) is None:
        return
    race = choice.run_race(contest.start_search(SHARES.annealers_trial), draft, findings.start)
    start = [] if contest.budget.must_repeat else findings.start
    if race is None:
        yield from _run_router(contest, draft, start, share=1)
        return
    yield race.routed.candidate
    if race.annealers_lead:
        search = contest.start_search(SHARES.annealers)
        yield from by_annealers.arrange(search, race.arrangement, may_route=not race.is_router_out)
    else:
        start = start or race.arrangement.current  # their order of the variables may be the better
        yield from _run_router(contest, race.routed, start, _SHARE_AFTER_A_RACE)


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
    mend_outdated_chains,
    seek_one_qubit_each,
    repair_outdated_chains,
    repair_initial_chains,
    start_from_given_template,
    tile_lattice,
    route_draft,
    race_pattern_and_router,
    race_router_and_annealers,
    cut_down_template_clique,
)


def _run_router(
    contest: Contest, draft: Routed, start: Chains, share: float
) -> Iterator[Candidate]:
    """Route in full, go on while overlaps are left, and squeeze any chains that stayed long."""
    from dwave_lcge.search.methods import by_router, choice

    if choice.is_nearly_subgraph(draft):
        yield by_router.settle(contest.start_search(SHARES.settling), draft).candidate
        if longest_chain(contest.best) == 1:
            return
    routed = by_router.route_in_full(contest.start_search(SHARES.router), draft, start, share)
    yield routed.candidate
    # A clique that is this tight is better left to the template's search, which comes next.
    is_plain_clique = contest.request.problem.density >= 1 and not contest.request.pins.are_binding
    if not (routed.is_valid or is_plain_clique or choice.is_beaten(routed, contest.best)):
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
