"""Chains for a whole problem."""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from dwave_lcge.catalog.catalog import Catalog
from dwave_lcge.catalog.plan import Contest, Plan
from dwave_lcge.catalog.records import Fit
from dwave_lcge.embeddings.bounds import least_lengths, require_room
from dwave_lcge.embeddings.clique_queries import CliqueRequest, require_size
from dwave_lcge.embeddings.cliques import Chains
from dwave_lcge.embeddings.coordinates import SMALLEST_LATTICE
from dwave_lcge.embeddings.fits import Candidate, NoEmbeddingError, count_qubits, longest_chain
from dwave_lcge.embeddings.verification import problem_faults, require_embedding
from dwave_lcge.hardware.graph import WorkingGraph
from dwave_lcge.plans.biclique import BicliquePlan
from dwave_lcge.search.annealing.cliques.plan import expected_length
from dwave_lcge.support.budget import Budget

if TYPE_CHECKING:
    from dwave_lcge.search.routing.router import Router

_WORTH_A_PATTERN = 0.15  # variables for each qubit: with fewer, the router does as well, and sooner
_NEARLY_NATIVE = 1.03  # qubits for each variable in a draft that a cool run may bring to one
_MOST_GAIN = 1.15  # a lattice's draft took at most so many times the qubits of the router's result
_FAR_BEHIND = 10  # the router's faults over those of a pattern that fails too: it won't catch up


@dataclass(frozen=True)
class ProblemPlan(Plan):
    """A complete graph gets the template's clique. Without ``by_template`` it is a last resort."""

    by_template: bool = True
    kind = "problem"

    def answer(self, catalog: Catalog, budget: Budget) -> Chains:
        """Return one chain for each variable, or raise ``NoEmbeddingError``."""
        problem, longest = self.request.problem, self.request.max_length
        if self.is_clique:
            need = CliqueRequest(problem.size, longest, takes_interrupted=False)
            frontier = catalog.templates.template_for(need, budget).frontier
            require_size(frontier, need)
            return frontier.chains(problem.size)
        require_room(problem, catalog.graph, longest)
        if not (fit := catalog.fit(self, budget)).chains:
            raise self._failure(fit)
        return fit.chains

    @property
    def is_clique(self) -> bool:
        plain = self.by_template and not (self.fresh or self.request.pins)
        return not self.request.problem.size or (plain and self.request.problem.density == 1)

    def key(self, graph: WorkingGraph) -> dict[str, Any]:
        return super().key(graph) | (self.lattice_key() if self._may_tile(graph) else {})

    def check(self, chains: Chains, graph: WorkingGraph) -> None:
        require_embedding(chains, self.request.problem, graph)

    def run(self, catalog: Catalog, contest: Contest) -> None:
        """Variables without couplings stay out of the search, unless pins compete with them."""
        problem, qubits = self.request.problem, catalog.graph.qubits
        outdated = [] if contest.budget.timed else catalog.outdated(self)
        outdated = outdated if len(outdated) == problem.size else []
        if outdated and not problem_faults(outdated, problem, catalog.graph):
            return contest.enter("kept", outdated)
        if (coupled := (problem.degrees > 0) | bool(self.request.pins)).all():
            return self._run(catalog, contest, outdated)

        def filled(chains: Chains) -> Chains:
            spare = np.setdiff1d(qubits, list(itertools.chain.from_iterable(chains)), True)
            found, spares = iter(chains), itertools.cycle(spare.tolist() or qubits.tolist())
            return [next(found) if is_coupled else [next(spares)] for is_coupled in coupled]

        inner = contest.within(self.request.among(np.flatnonzero(coupled)))
        inner.most_qubits -= int(np.count_nonzero(~coupled))
        inner.enter("", list(itertools.compress(contest.best, coupled)))
        try:
            if coupled.any():
                self._run(catalog, inner, list(itertools.compress(outdated, coupled)))
        finally:  # also after Ctrl-C
            if inner.best or not coupled.any():
                contest.enter("", filled(inner.best))
            elif inner.fit.nearest:
                contest.enter("", Candidate(filled(inner.fit.nearest), inner.fit.shortfall))

    def _run(self, catalog: Catalog, contest: Contest, outdated: Chains) -> None:
        contest.load_methods()
        from dwave_lcge.search.methods import annealed, routed

        request, graph, search = contest.plan.request, catalog.graph, contest.search
        problem, pins, least = request.problem, request.pins, least_lengths(request.problem, graph)

        def is_unbeatable() -> bool:
            return bool(contest.best) and count_qubits(contest.best) <= least.sum()

        if least.max() == 1 and not (pins or is_unbeatable()):
            contest.enter("", routed.matched(search("subgraph")))
        if is_unbeatable():
            return
        if initial := pins.initial:
            outdated = [initial.get(variable, []) for variable in range(problem.size)]
        if outdated:
            mended = routed.repaired(search("repair", 0.75), outdated, bool(initial))
            contest.enter("repaired", mended.candidate())
            if mended.is_valid():
                return
        if catalog.given and not pins.are_binding:  # its clique costs no wait, and is a start
            contest.enter("", _clique(catalog, contest, contest.budget))
        start, pattern = contest.best, None
        may_tile = self._may_tile(graph) and request.coordinates is not None
        if may_tile and (chains := routed.tiled(search("cell", 0.15))):
            pattern = routed.detoured(search("pattern", 0.3), chains)
            contest.enter("tiled", pattern.candidate())
        if not is_unbeatable():
            drafts = routed.drafted(search("draft", 0.12), routed.placed(search("placing", 0.25)))
            contest.enter("first answer", drafts[0].candidate())
            if not is_unbeatable():
                _go_on(contest, drafts, start, pattern)
        # The template's clique takes a search of its own, so it comes last, and only if it may win.
        longest = longest_chain(contest.best) or math.inf
        is_open = (self.by_template or not contest.best) and not pins.are_binding
        if is_open and longest > expected_length(graph, problem.size):
            chains = self._biclique(catalog, contest) if not contest.best else []
            chains = chains or _clique(catalog, contest, contest.budget.share(0.8))
            if 0 < longest_chain(chains) <= longest:
                contest.enter("", chains)
                contest.enter("polished a clique", annealed.polished(search("polish"), chains))

    def _may_tile(self, graph: WorkingGraph) -> bool:
        least = max(SMALLEST_LATTICE, _WORTH_A_PATTERN * len(graph.qubits))
        return self.request.problem.size >= least and not self.request.pins

    def _biclique(self, catalog: Catalog, contest: Contest) -> Chains:
        problem = contest.plan.request.problem
        if not (problem.is_dense_bipartite and (sides := problem.sides)):
            return []
        if (larger := max(map(len, sides))) > catalog.graph.ceiling:
            return []
        plan = BicliquePlan.of(self.request.max_length, int(catalog.options.seed))
        largest = catalog.fit(plan, contest.budget.share(0.8)).chains
        if larger > (half := len(largest) // 2):
            return []
        places = np.concatenate([np.arange(len(sides[0])), half + np.arange(len(sides[1]))])
        return [largest[place] for place in places[np.argsort(np.concatenate(sides))]]

    def _failure(self, fit: Fit) -> NoEmbeddingError:
        problem, longest = self.request.problem, self.request.max_length
        remedies = [f"time_limit={10 * math.ceil(max(6, 0.4 * fit.seconds))}", "another seed"]
        remedies += [f"a max_chain_length above {longest}"] * (longest is not None)
        limit = f" with max_chain_length={longest}" * (longest is not None)
        how = f"the nearest attempt{limit} {fit.shortfall}" if fit.shortfall else "the time ran out"
        error = NoEmbeddingError(
            f"found no embedding for {problem.size} variables and {len(problem.edges)} edges: "
            f"{how}. Try {', '.join(remedies)}, or a problem with fewer variables or couplings"
        )
        error.nearest = fit.nearest or []
        return error


def _go_on(contest: Contest, drafts: list[Router], start: Chains, pattern: Router | None) -> None:
    """Give the effort to the router or to the annealers, unless the draft shows it is in vain."""
    from dwave_lcge.search.methods import annealed, choice, routed

    search, draft, timed = contest.search, drafts[0], contest.budget.timed
    is_longer = pattern and pattern.rank[0] <= draft.rank[0]
    if pattern and is_longer and draft.promise > _MOST_GAIN * pattern.promise:
        if timed:
            contest.enter("tiled", routed.detoured(search("detours"), pattern.current).candidate())
    elif not (timed or start) and choice.is_hopeless(search("trial"), draft, bool(pattern)):
        return
    elif arrangement := choice.winning_arrangement(search("trial"), draft, start):
        for candidate in annealed.arranged(search("annealers"), arrangement):
            contest.enter("annealed", candidate)
    else:
        if draft.least_rank[0] == 1 and draft.promise <= _NEARLY_NATIVE * draft.problem.size:
            contest.enter("settled", routed.settled(search("settling", 0.2), drafts).candidate())
            if longest_chain(contest.best) == 1:
                return
        routers = routed.routed(search("router", 0.85), drafts, start if timed else [])
        contest.enter("routed", (router := routers[0]).candidate())
        is_beaten = 0 < count_qubits(contest.best) <= router.promise or (
            pattern and 0 < _FAR_BEHIND * pattern.candidate().distance < router.candidate().distance
        )
        if not (router.is_valid() or is_beaten):
            router = routed.persisted(search("persisting", 0.8), routers)
            contest.enter("routed", router.candidate())
        if router.is_valid() and (timed or router.is_uneven()):
            contest.enter("squeezed", routed.squeezed(search("squeezing"), router.best).candidate())


def _clique(catalog: Catalog, contest: Contest, budget: Budget) -> Chains:
    """Return the template's clique in an order that the seed decides, or nothing."""
    request = contest.plan.request
    chains = catalog.clique(request.problem.size, request.max_length, budget)
    return [chains[i] for i in np.random.default_rng(contest.plan.seed).permutation(len(chains))]


@dataclass(frozen=True)
class OverlapPlan(ProblemPlan):
    """Its nearest attempt meets every edge of a problem that doesn't fit, and shares qubits."""

    def run(self, catalog: Catalog, contest: Contest) -> None:
        contest.load_methods()
        from dwave_lcge.search.methods import routed

        contest.enter("", Candidate(routed.overlapping(contest.search("overlap")), "overlaps"))
