"""Answer a request for fitted chains: from memory, from the cache, or by searching."""

from __future__ import annotations

import hashlib
import json
import logging
import math
from collections import OrderedDict
from typing import Any

from dwave_lcge.catalog.cache import Cache
from dwave_lcge.catalog.effort import Allowance, Fit
from dwave_lcge.catalog.fit_cache import FitCache
from dwave_lcge.catalog.progress import supervise_with_progress
from dwave_lcge.catalog.template_builder import MOST_CHANGES, TemplateBuilder
from dwave_lcge.embeddings.bounds import require_room
from dwave_lcge.embeddings.clique_queries import Need, require_size
from dwave_lcge.embeddings.cliques import Chains, Frontier
from dwave_lcge.embeddings.fits import NoEmbeddingError, Request, longest_of, rank
from dwave_lcge.embeddings.problems import Problem
from dwave_lcge.embeddings.template import CliqueTemplate
from dwave_lcge.embeddings.verification import problem_faults, require_embedding
from dwave_lcge.search.fitting.plan import Task, clique_may_win, is_nearly_complete
from dwave_lcge.support.clock import Clock
from dwave_lcge.support.threads import CopyableLock

logger = logging.getLogger("dwave_lcge")

_MOST_IN_MEMORY = 64
_SHARE_FOR_A_START = 0.4  # of a time limit, for the clique or the single copy to start from
_LEAST_SECONDS = 1e-3  # in which the search for cliques still lays out a large one


class FitBuilder:
    """The fitted chains for one graph and seed. Threads may share it.

    Args:
        cliques: A template that was given, or the builder of one.
    """

    def __init__(
        self, cliques: CliqueTemplate | TemplateBuilder, seed: int, cache: Cache | None
    ) -> None:
        self.graph, self.cliques = cliques.graph, cliques
        self._seed = int(seed)
        self._cache = cache and FitCache(cache)
        self._memory: OrderedDict[str, Fit] = OrderedDict()
        self._lock = CopyableLock()

    def embed(self, problem: Problem, longest: int | None, allowance: Allowance) -> Chains:
        """One chain for each variable."""
        if problem.density < 1:
            require_room(problem, self.graph, longest)
            fit = self._answer(Request("problem", problem, longest), allowance)
            if not fit.chains:
                raise NoEmbeddingError(_failure(problem, longest, fit))
            return fit.chains
        need = Need(problem.size, longest, makes_do=False)
        frontier = self._frontier(need, allowance)
        require_size(frontier, need)
        return frontier.chains(problem.size)

    def largest_biclique(self, longest: int | None, allowance: Allowance) -> Chains:
        """The chains of one side, and then as many of the other."""
        return self._answer(Request("biclique", Problem.complete(0), longest), allowance).chains

    def copies(self, request: Request, allowance: Allowance) -> Chains:
        """The chains of one copy after the other. There may be fewer copies than were asked for."""
        return self._answer(request, allowance).chains

    def _answer(self, request: Request, allowance: Allowance) -> Fit:
        recipe = self._recipe(request)
        key = json.dumps(recipe)
        fit = self._memory.get(key, Fit([]))
        if fit.serves(allowance):
            return fit
        with self._lock:
            fit = self._memory.get(key, fit)
            if self._cache and not fit.serves(allowance):
                fit = fit.joined(self._cache.load(self.graph, request, recipe))
            if not fit.serves(allowance):
                fit = self._obtain(request, recipe, fit, allowance)
            self._memory[key] = fit
            while len(self._memory) > _MOST_IN_MEMORY:
                self._memory.popitem(last=False)
            return fit

    def _recipe(self, request: Request) -> dict[str, Any]:
        recipe = request.as_document() | {"seed": self._seed}
        if isinstance(self.cliques, CliqueTemplate):
            start = self.cliques.frontier.chains(
                min(request.problem.size, self.cliques.frontier.size)
            )
            recipe["start"] = hashlib.sha256(json.dumps(start).encode()).hexdigest()
        return recipe

    def _obtain(
        self, request: Request, recipe: dict[str, Any], fit: Fit, allowance: Allowance
    ) -> Fit:
        clock, found = Clock(allowance.seconds), [fit]
        try:
            if request.kind == "problem":
                self._fit_problem(request, recipe, allowance, clock, found)
            else:
                single = []
                if request.kind == "copies":
                    part = _share_of(allowance, _SHARE_FOR_A_START)
                    single = self.embed(request.problem, request.longest, part)
                self._search(Task(request, single), allowance, clock, found)
            spends_all = clock.timed and allowance.spends_all
            finished = clock.undisturbed and not spends_all
            seconds = (
                0.0 if finished or (spends_all and not clock.undisturbed) else allowance.seconds
            )
            found.append(Fit([], finished, seconds or 0.0))
        finally:
            for other in found:
                fit = fit.joined(other)
            if fit.chains and self._cache:
                fit = self._cache.store(self.graph, request, recipe, fit)
        return fit

    def _fit_problem(
        self,
        request: Request,
        recipe: dict[str, Any],
        allowance: Allowance,
        clock: Clock,
        found: list[Fit],
    ) -> None:
        """Add to ``found``, whose first item is what was known before."""
        problem, known = request.problem, found[0].chains

        def best() -> Chains:
            return min((fit.chains for fit in found), key=rank)

        if self._cache and not known and not (clock.timed and allowance.spends_all):
            changes = max(1, MOST_CHANGES * len(self.graph.qubits))
            old = self._cache.outdated(self.graph, recipe, changes).chains
            if len(old) == problem.size and not problem_faults(old, problem, self.graph):
                found.append(Fit(old))
            elif len(old) == problem.size:
                self._search(Task(request, old, mends=True), allowance, clock, found)
            if best():
                return

        consulted = isinstance(self.cliques, CliqueTemplate) or is_nearly_complete(problem)
        start = self._clique(request, _share_of(allowance, _SHARE_FOR_A_START)) if consulted else []
        found.append(Fit(start))
        # Fixed work never starts from what is cached, so that its result repeats.
        self._search(Task(request, best() if clock.timed else start), allowance, clock, found)

        rest = Allowance(max(_LEAST_SECONDS, clock.remaining) if clock.timed else None)
        start = []
        if not best() and problem.is_dense_bipartite:
            start = self._cut_of_biclique(request, rest)
        if not (start or consulted) and clique_may_win(problem, best(), self.graph):
            start = self._clique(request, rest)
        if start and (not best() or longest_of(start) <= longest_of(best())):
            found.append(Fit(start))
            self._search(Task(request, start, polishes=True), allowance, clock, found)

    def _clique(self, request: Request, allowance: Allowance) -> Chains:
        """The template's clique with a chain for each variable, or none."""
        size = request.problem.size
        if size > self.graph.ceiling:
            return []
        frontier = self._frontier(Need(size, request.longest, makes_do=False), allowance)
        return frontier.chains(size) if size <= frontier.size_within(request.longest) else []

    def _cut_of_biclique(self, request: Request, allowance: Allowance) -> Chains:
        sides = request.problem.sides or ()
        if max(map(len, sides)) > self.graph.ceiling:
            return []
        largest = self.largest_biclique(request.longest, allowance)
        half = len(largest) // 2
        if max(map(len, sides)) > half:
            return []
        place = {
            v: s * half + i for s, side in enumerate(sides) for i, v in enumerate(side.tolist())
        }
        return [largest[place[variable]] for variable in range(request.problem.size)]

    def _frontier(self, need: Need, allowance: Allowance) -> Frontier:
        builder = self.cliques
        if isinstance(builder, CliqueTemplate):
            return builder.frontier
        seconds = allowance.seconds
        if seconds is None or builder.has(need):
            return builder.template_for(need).frontier
        if not allowance.spends_all and builder.expected_seconds(need) < seconds:
            return builder.template_for(need).frontier
        return builder.timed(seconds).template_for(need).frontier

    def _search(self, task: Task, allowance: Allowance, clock: Clock, found: list[Fit]) -> None:
        logger.info("searching %s for a fit of the kind %r", self.graph.topology, task.request.kind)
        done = [0.0]

        def work() -> Fit:
            with clock.paused():
                from dwave_lcge.catalog.fit_search import search
            spends_all = clock.timed and allowance.spends_all
            return search(self.graph, task, self._seed, clock, spends_all, done.append)

        fit = supervise_with_progress(clock, work, lambda: ("Fitting chains", done[-1]))
        if fit.chains:
            require_embedding(fit.chains, task.request.problem_of(fit.chains), self.graph)
        found.append(fit)
        if clock.interrupted:
            raise KeyboardInterrupt


def _share_of(allowance: Allowance, share: float) -> Allowance:
    return allowance._replace(seconds=allowance.seconds and share * allowance.seconds)


def _failure(problem: Problem, longest: int | None, fit: Fit) -> str:
    seconds = 10 * math.ceil(max(6, 0.4 * fit.seconds))
    remedies = [f"time_limit={seconds}", "another seed"]
    remedies += [f"a max_chain_length above {longest}"] * (longest is not None)
    return (
        f"found no embedding for {problem.size} variables and {len(problem.edges)} edges: "
        f"{fit.shortfall or 'the time ran out'}. Try {', '.join(remedies)}, "
        "or a problem with fewer variables or couplings"
    )
