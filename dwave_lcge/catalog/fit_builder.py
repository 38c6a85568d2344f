"""Answer a request for fitted chains: from memory, from the cache, or by searching."""

from __future__ import annotations

import contextlib
import hashlib
import json
import logging
import math
from collections import OrderedDict
from typing import Any

from dwave_lcge.catalog.cache import Cache
from dwave_lcge.catalog.effort import Effort, Fit, Result
from dwave_lcge.catalog.fit_cache import FitCache
from dwave_lcge.catalog.locks import search_lock
from dwave_lcge.catalog.progress import supervise_with_progress
from dwave_lcge.catalog.template_builder import MOST_CHANGES, TemplateBuilder
from dwave_lcge.embeddings.bounds import require_room
from dwave_lcge.embeddings.clique_queries import Need, require_size
from dwave_lcge.embeddings.cliques import Chains, Frontier
from dwave_lcge.embeddings.fits import NoEmbeddingError, Request
from dwave_lcge.embeddings.parts import require_answer, value_of
from dwave_lcge.embeddings.problems import Problem
from dwave_lcge.embeddings.template import CliqueTemplate
from dwave_lcge.embeddings.verification import problem_faults
from dwave_lcge.search.known import Known
from dwave_lcge.support.budget import Budget
from dwave_lcge.support.threads import CopyableLock, importing

logger = logging.getLogger("dwave_lcge")

_MOST_IN_MEMORY = 64
_SHARE_FOR_ONE_COPY = _SHARE_FOR_THE_WHOLE = 0.4  # of a time limit


class FitBuilder:
    """The fitted chains for one graph. Threads may share it.

    Args:
        cliques: A template that was given, or the builder of one.
        seed: For requests that bring none.
    """

    def __init__(
        self, cliques: CliqueTemplate | TemplateBuilder, seed: int, cache: Cache | None
    ) -> None:
        self.graph, self.cliques = cliques.graph, cliques
        self._seed = int(seed)
        self._cache = cache and FitCache(cache)
        self._memory: OrderedDict[str, Fit] = OrderedDict()
        self._lock = CopyableLock()

    @property
    def seed(self) -> int:
        return self._seed

    def state(self) -> dict[str, Any]:
        """All that was found, as plain data."""
        source = self.cliques
        result = Result(source) if isinstance(source, CliqueTemplate) else source.result
        return {
            "template": result.template._to_document(),
            "effort": result.effort._asdict(),
            "interrupted": getattr(source, "interrupted", False),
            "fits": {key: fit._asdict() for key, fit in list(self._memory.items())},
        }

    def restore(self, state: dict[str, Any]) -> None:
        """Take over the state of a builder for the same graph."""
        if isinstance(source := self.cliques, TemplateBuilder):
            template = CliqueTemplate._from_document(state["template"], self.graph)
            source.result = Result(template, Effort(**state["effort"]))
            source.interrupted = state["interrupted"]
        self._memory.update((key, Fit(**fit)) for key, fit in state["fits"].items())

    def embed(self, request: Request, budget: Budget) -> Chains:
        """One chain for each variable."""
        problem = request.problem
        if request.is_clique:
            need = Need(problem.size, request.longest, makes_do=False)
            frontier = self._frontier(need, budget)
            require_size(frontier, need)
            return frontier.chains(problem.size)
        require_room(problem, self.graph, request.longest)
        fit = self._look_up(request, budget)
        if not fit.chains:
            raise _failure(request, fit)
        return fit.chains

    def largest_biclique(self, longest: int | None, budget: Budget) -> Chains:
        """The chains of one side, and then as many of the other."""
        return self._look_up(_biclique(longest), budget).chains

    def copies(self, request: Request, budget: Budget) -> Chains:
        """The chains of one copy after the other. There may be fewer copies than were asked for."""
        return self._look_up(request, budget).chains

    def part(self, request: Request, budget: Budget) -> Chains:
        """A chain for each variable, which is empty where the variable is left out."""
        return self._look_up(request, budget).chains or [[] for _ in range(request.problem.size)]

    def overlapping(self, request: Request, budget: Budget) -> Chains:
        """Chains that meet every edge and may share qubits, for a problem that doesn't fit."""
        return self._search(request._replace(kind="overlap"), [], [], budget).nearest or []

    def _look_up(self, request: Request, budget: Budget) -> Fit:
        """Threads wait for each other as processes do, by the lock of the cache's entry."""
        budget = budget.nested()
        if request.fresh:
            return self._search(request, [], [], budget)
        recipe = self._recipe(request)
        key = json.dumps(recipe)
        fit = self._memory.get(key, Fit([]))

        def is_served() -> bool:
            nonlocal fit
            if self._cache and not fit.serves(budget):
                fit = fit.joined(self._cache.load(self.graph, request, recipe))
            return fit.serves(budget)

        if not is_served():
            lock = self._cache.lock(self.graph, recipe) if self._cache else None
            with search_lock(lock, budget, is_served) as is_needed:
                if is_needed:
                    fit = self._obtain(request, recipe, fit, budget)
        elif not (fit.finished or budget.timed):
            budget.note_cut_short()
        with self._lock:
            self._memory[key] = fit = self._memory.get(key, fit).joined(fit)
            while len(self._memory) > _MOST_IN_MEMORY:
                self._memory.popitem(last=False)
        if budget.interrupted:
            raise KeyboardInterrupt
        return fit

    def _recipe(self, request: Request) -> dict[str, Any]:
        recipe = request.as_document() | {"seed": self._seed_of(request)}
        if isinstance(self.cliques, CliqueTemplate):
            start = self.cliques.frontier.chains(
                min(request.problem.size, self.cliques.frontier.size)
            )
            recipe["start"] = hashlib.sha256(json.dumps(start).encode()).hexdigest()
        return recipe

    def _seed_of(self, request: Request) -> int:
        return self._seed if request.seed is None else request.seed

    def _obtain(self, request: Request, recipe: dict[str, Any], fit: Fit, budget: Budget) -> Fit:
        outdated: Chains = []
        if self._cache and request.kind == "problem" and not (fit.chains or budget.timed):
            changes = max(1, MOST_CHANGES * len(self.graph.qubits))
            outdated = self._cache.outdated(self.graph, recipe, changes).chains
            outdated = outdated if len(outdated) == request.problem.size else []
        if outdated and not problem_faults(outdated, request.problem, self.graph):
            fit = Fit(outdated, finished=True)
        else:
            # Fixed work starts afresh, so that it repeats.
            start = fit.chains if budget.timed else []
            fit = fit.joined(self._search(request, start, outdated, budget))
        if fit.chains and self._cache:
            fit = self._cache.store(self.graph, request, recipe, fit)
        return fit

    def clique(self, size: int | None, longest: int | None, budget: Budget) -> Chains:
        """The template's clique of this size, or none. Without a size, its largest."""
        if (size or 0) > self.graph.ceiling:
            return []
        frontier = self._frontier(Need(size, longest, makes_do=False), budget)
        most = frontier.size_within(longest)
        return frontier.chains(size or most) if (size or 0) <= most else []

    def _frontier(self, need: Need, budget: Budget) -> Frontier:
        if isinstance(self.cliques, CliqueTemplate):
            return self.cliques.frontier
        return self.cliques.template_for(need, budget).frontier

    def _search(self, request: Request, start: Chains, outdated: Chains, budget: Budget) -> Fit:
        if request.kind == "copies":
            single = request._replace(kind="problem", copies=None)
            start = self.embed(single, budget.part(_SHARE_FOR_ONE_COPY))
        if request.kind == "part" and not request.fresh:
            whole = Request("problem", request.problem, request.longest, labels=request.labels)
            with contextlib.suppress(NoEmbeddingError):
                chains = self.embed(whole, budget.part(_SHARE_FOR_THE_WHOLE))
                return Fit(
                    chains,
                    not budget.cut_short,
                    budget.seconds if budget.timed else 0.0,
                    value=value_of(request, chains, self.graph),
                )
        known = Known(
            start,
            outdated,
            self.clique,
            lambda part: self._look_up(_biclique(request.longest), part).chains,
            isinstance(self.cliques, CliqueTemplate),
        )
        done = [0.0]
        logger.info("searching %s for a fit of the kind %r", self.graph.topology, request.kind)

        def work() -> Fit:
            with budget.paused(), importing:
                from dwave_lcge.catalog.fit_search import search
            return search(self.graph, request, known, self._seed_of(request), budget, done.append)

        fit = supervise_with_progress(budget, work, lambda: ("Fitting chains", done[-1]))
        if fit.chains:
            require_answer(request, fit.chains, self.graph)
            fit = fit._replace(value=value_of(request, fit.chains, self.graph))
        if budget.interrupted and request.fresh:
            raise KeyboardInterrupt
        spent = budget.undisturbed and not budget.did_all_work
        return fit._replace(finished=budget.did_all_work, seconds=budget.seconds if spent else 0.0)


def _biclique(longest: int | None) -> Request:
    return Request("biclique", Problem.complete(0), longest)


def _failure(request: Request, fit: Fit) -> NoEmbeddingError:
    problem, seconds = request.problem, 10 * math.ceil(max(6, 0.4 * fit.seconds))
    remedies = [f"time_limit={seconds}", "another seed"]
    remedies += [f"a max_chain_length above {request.longest}"] * (request.longest is not None)
    error = NoEmbeddingError(
        f"found no embedding for {problem.size} variables and {len(problem.edges)} edges: "
        f"{fit.shortfall or 'the time ran out'}. Try {', '.join(remedies)}, "
        "or a problem with fewer variables or couplings"
    )
    error.nearest = fit.nearest or []
    return error
