"""The one object for a chip: it answers from memory, from the cache, or by running a plan."""

from __future__ import annotations

import contextlib
import json
import logging
from collections import OrderedDict
from dataclasses import asdict
from typing import Any

from dwave_lcge.catalog import fit_files
from dwave_lcge.catalog.cache import Cache, digest, open_cache
from dwave_lcge.catalog.locks import search_lock
from dwave_lcge.catalog.options import Options
from dwave_lcge.catalog.plan import Contest, Plan
from dwave_lcge.catalog.progress import supervise_with_progress
from dwave_lcge.catalog.records import Effort, Fit, TemplateRecord
from dwave_lcge.catalog.template_builder import MOST_CHANGES, TemplateBuilder
from dwave_lcge.embeddings.clique_queries import CliqueRequest
from dwave_lcge.embeddings.cliques import Chains
from dwave_lcge.embeddings.template import CliqueTemplate
from dwave_lcge.embeddings.template_format import read_graph
from dwave_lcge.hardware.graph import WorkingGraph
from dwave_lcge.support.budget import Budget
from dwave_lcge.support.threads import CopyableLock

logger = logging.getLogger("dwave_lcge")

_MOST_IN_MEMORY = 64


class Catalog:
    """A catalog holds a chip's graph, its template and its fits. Threads may share it.

    Args:
        given: A caller's template, which takes the place of any search for cliques.
    """

    def __init__(
        self,
        graph: WorkingGraph,
        options: Options,
        cache: Cache | None,
        given: CliqueTemplate | None = None,
    ) -> None:
        self.graph, self.options, self.cache, self.given = graph, options, cache, given
        self.templates = TemplateBuilder(graph, options, cache, given)
        self._fits: OrderedDict[str, Fit] = OrderedDict()
        self._lock = CopyableLock()

    def clique(self, size: int | None, longest: int | None, budget: Budget) -> Chains:
        """Return the template's clique of this size, or nothing. Without a size, its largest."""
        if (size or 0) > self.graph.ceiling:
            return []
        frontier = self.templates.template_for(CliqueRequest(size, longest, False), budget).frontier
        most = frontier.size_within(longest)
        return frontier.chains(size or most) if (size or 0) <= most else []

    def fit(self, plan: Plan, budget: Budget) -> Fit:
        """Return the plan's answer. Threads wait for each other as processes do, by a file."""
        budget = budget.nested()
        fit = self._search(plan, [], budget) if plan.fresh else self._look_up(plan, budget)
        if budget.interrupted:
            raise KeyboardInterrupt
        return fit

    def outdated(self, plan: Plan) -> Chains:
        """Return this solver's latest finished answer for a similar graph, or nothing."""
        if self.cache is None or plan.fresh or not self.graph.name:
            return []
        changes = max(1, MOST_CHANGES * len(self.graph.qubits))
        return fit_files.outdated(self.cache, self.graph, self._key(plan), changes)

    def state(self) -> dict[str, Any]:
        """Return the settings and all that was found, as plain data."""
        return {
            "options": asdict(self.options),
            "cache": self.cache and str(self.cache.folder),
            "template": self.given and self.given.to_document(),
            "found": {
                "template": self.templates.template.to_document(),
                "effort": self.templates.record.effort._asdict(),
                "interrupted": self.templates.interrupted,
                "fits": {key: fit._asdict() for key, fit in list(self._fits.items())},
            },
        }

    @classmethod
    def from_state(cls, state: dict[str, Any]) -> Catalog:
        found, given = state["found"], state.get("template")
        graph, given = read_graph(found["template"]), given and CliqueTemplate.from_document(given)
        self = cls(graph, Options(**state["options"]), open_cache(state["cache"]), given)
        template = CliqueTemplate.from_document(found["template"], graph)
        self.templates.record = TemplateRecord(template, Effort(**found["effort"]))
        self.templates.interrupted = found["interrupted"]
        self._fits.update((_text(json.loads(k)), Fit(**fit)) for k, fit in found["fits"].items())
        return self

    def _key(self, plan: Plan) -> dict[str, Any]:
        key = plan.key(self.graph)
        if self.given:
            size = min(plan.request.problem.size, self.given.frontier.size)
            key["start"] = digest(json.dumps(self.given.frontier.chains(size)))
        return key

    def _look_up(self, plan: Plan, budget: Budget) -> Fit:
        key, fit = self._key(plan), Fit([])

        def is_served() -> bool:
            nonlocal fit
            fit = fit.joined(self._known(plan, key, budget))
            if "lattice" in key and not fit.serves(budget):
                earlier = self._known(plan, {k: key[k] for k in key if k != "lattice"}, budget)
                bare = Fit(earlier.chains, value=earlier.value)
                fit = fit.joined(earlier if plan.trusts(earlier) else bare)
            return fit.serves(budget)

        if not is_served():
            lock = self.cache.lock(self.graph, key, fit_files.SHELF) if self.cache else None
            with search_lock(lock, budget, is_served) as is_needed:
                if is_needed:  # fixed work starts afresh, so that it repeats
                    fit = fit.joined(self._search(plan, fit.chains if budget.timed else [], budget))
                    if fit.chains and self.cache:
                        fit = fit_files.store(self.cache, self.graph, plan, key, fit)
        elif not (fit.finished or budget.timed):
            budget.note_cut_short()
        with self._lock:
            self._fits[_text(key)] = fit = self._fits.get(_text(key), fit).joined(fit)
            while len(self._fits) > _MOST_IN_MEMORY:
                self._fits.popitem(last=False)
        return fit

    def _known(self, plan: Plan, key: dict[str, Any], budget: Budget) -> Fit:
        fit = self._fits.get(_text(key), Fit([]))
        if self.cache and not fit.serves(budget):
            return fit.joined(fit_files.load(self.cache, self.graph, plan, key))
        return fit

    def _search(self, plan: Plan, start: Chains, budget: Budget) -> Fit:
        logger.info("searching %s for a fit of the kind %r", self.graph.topology, plan.kind)
        done = [0.0]
        contest = Contest(plan, self.graph, budget, done.append)
        contest.enter("", start)

        def work() -> None:
            with contextlib.suppress(KeyboardInterrupt):  # from a request within: the budget knows
                plan.run(self, contest)

        supervise_with_progress(budget, work, lambda: ("Fitting chains", max(done)))
        fit, finished = contest.fit, budget.did_all_work
        if fit.chains:
            plan.check(fit.chains, self.graph)
            fit = fit._replace(shortfall="", nearest=None)
        spent = budget.undisturbed and not finished and budget.seconds < float("inf")
        return fit._replace(finished=finished, seconds=budget.seconds if spent else 0.0)


def _text(key: dict[str, Any]) -> str:
    return json.dumps(key, sort_keys=True)
