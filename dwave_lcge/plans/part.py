"""As much of a problem as fits. A variable that is left out has an empty chain."""

from __future__ import annotations

import contextlib
from typing import Any

import numpy as np

from dwave_lcge.catalog.cache import digest
from dwave_lcge.catalog.catalog import Catalog
from dwave_lcge.catalog.plan import Contest, Plan
from dwave_lcge.catalog.records import Fit
from dwave_lcge.embeddings import parts
from dwave_lcge.embeddings.cliques import Chains
from dwave_lcge.embeddings.coordinates import SMALLEST_LATTICE
from dwave_lcge.embeddings.fits import NO_WEIGHTS, NoEmbeddingError, Request
from dwave_lcge.embeddings.growth import grow_region
from dwave_lcge.embeddings.problems import Problem
from dwave_lcge.embeddings.verification import require_embedding
from dwave_lcge.hardware.graph import WorkingGraph
from dwave_lcge.plans.problem import ProblemPlan
from dwave_lcge.support.budget import Budget

_DENSE = 0.5  # from here any variables on the template's clique are a good start
_MANY_PARTNERS = 0.45  # of a qubit's couplers, within a part the size of a clique
_WIDTHS = 4  # of the chip: no longer chain helps, and each qubit of the limit takes memory
_OUTCLASSED = 1.04  # a pattern's value over that of the router's trial, which then never caught up


class PartPlan(Plan):
    kind = "part"

    def answer(self, catalog: Catalog, budget: Budget) -> Chains:
        return catalog.fit(self, budget).chains or [[] for _ in range(self.request.problem.size)]

    def key(self, graph: WorkingGraph) -> dict[str, Any]:
        weights = self.request.weights
        worths = digest(np.concatenate([weights.variables, weights.edges]).astype("<f4").tobytes())
        own = {"worths": worths, "drops_couplings": weights.drops_couplings}
        return super().key(graph) | self.lattice_key() | own

    def trusts(self, earlier: Fit) -> bool:
        """That version also took the result of a short time limit for the default effort's."""
        small = self.request.problem.size < SMALLEST_LATTICE
        return small and not (earlier.finished and earlier.seconds)

    def check(self, chains: Chains, graph: WorkingGraph) -> None:
        problem = self.request.problem
        if len(chains) == problem.size:
            if self.request.weights.drops_couplings:
                met = parts.met_edges(chains, problem, graph)
                problem = Problem(problem.size, problem.edges[met])
            problem = problem.among(np.flatnonzero(parts.kept_variables(chains)))
            chains = list(filter(None, chains))
        require_embedding(chains, problem, graph)

    def value(self, chains: Chains, graph: WorkingGraph) -> float:
        return parts.part_value(self.request, chains, graph)

    def run(self, catalog: Catalog, contest: Contest) -> None:
        request, graph, budget = self.request, catalog.graph, contest.budget
        if not self.fresh:
            whole = ProblemPlan(request._replace(weights=NO_WEIGHTS), self.seed)
            with contextlib.suppress(NoEmbeddingError):
                for share in (0.4, 1)[: 1 + budget.timed]:  # what fits gets all of the time
                    contest.enter("whole", whole.answer(catalog, budget.share(share)))
                return
        problem, drops = request.problem, request.weights.drops_couplings
        longest = request.max_length or parts.default_max_length(problem, graph, drops)
        request = request._replace(
            max_length=min(longest, _WIDTHS * graph.topology.full_chain_length)
        )
        if problem.density >= _DENSE:
            chains = catalog.clique(None, request.max_length, budget.share(0.5))[: problem.size]
            order = grow_region(
                problem, request.weights, len(chains), True, np.random.default_rng(self.seed)
            )
            contest.enter("on a clique", parts.pad_with_empty(chains, order, problem.size))
            if problem.density == 1 and not drops:
                return
        contest.load_methods()
        from dwave_lcge.search import methods

        start, search = contest.best, lambda name, share: contest.search(name, share, request)
        if request.coordinates is not None:
            contest.enter("tiled a part", *methods.tiled_parts(search("pattern", 0.55)))
        tiled = contest.fit.value if contest.best is not start else 0
        if _is_crowded(request, graph) and (
            chains := methods.annealed_part(search("annealers", 1), start)
        ):
            return contest.enter("annealed a part", chains)
        trials = methods.part_trials(search("trials", 0.3))
        contest.enter("tried a part", *(trial.part for trial in trials))
        if budget.timed or tiled < _OUTCLASSED * max(self.value(t.part, graph) for t in trials):
            contest.enter("routed a part", *methods.routed_parts(search("router", 1), trials))


def _is_crowded(request: Request, graph: WorkingGraph) -> bool:
    """Tell whether each chain must meet so many others that the annealers' crosses do best."""
    topology, problem = graph.topology, request.problem
    clique = min(graph.ceiling, ((request.max_length or 0) - 1) * topology.lanes * topology.span)
    degree = np.bincount(graph.couplers.ravel(), minlength=1).max()
    return bool(problem.density * min(clique, problem.size) >= _MANY_PARTNERS * degree > 0)
