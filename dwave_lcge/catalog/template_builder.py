"""Bring a template up to what is needed of it: from memory, from the cache, or by searching."""

from __future__ import annotations

import contextlib
import logging
from dataclasses import replace

from dwave_lcge.catalog.cache import Cache, is_of_chip
from dwave_lcge.catalog.locks import search_lock
from dwave_lcge.catalog.options import Options
from dwave_lcge.catalog.progress import supervise_with_progress
from dwave_lcge.catalog.records import TemplateRecord
from dwave_lcge.embeddings.clique_queries import CliqueRequest, too_many
from dwave_lcge.embeddings.cliques import Clique
from dwave_lcge.embeddings.template import CliqueTemplate
from dwave_lcge.embeddings.verification import require_same_topology
from dwave_lcge.hardware.graph import WorkingGraph
from dwave_lcge.search.annealing.cliques.plan import stages_for, total_steps
from dwave_lcge.support.budget import POLL_SECONDS, Budget
from dwave_lcge.support.threads import CopyableLock, importing

logger = logging.getLogger("dwave_lcge")

MOST_CHANGES = 0.05  # of the qubits: beyond that, it is another chip and not a recalibration
_SECONDS_BETWEEN_SAVES = 5
_SHARE_FOR_FIXED_WORK = 0.85  # of a timeout: the rest makes up for stages that were not reached
_LEAST_SECONDS = 1e-3
_NEARLY_ALL = 0.8  # of a time limit: with less left, only what is left counts as effort
_MOST_SETBACKS = 2  # after which this process makes do, and leaves the work to a later one


class TemplateBuilder:
    """A builder holds the best cliques so far for one graph and one set of options.

    Fixed work goes on from its own record alone, so that it repeats. The cliques of other searches
    only join what it serves.
    """

    def __init__(
        self,
        graph: WorkingGraph,
        options: Options,
        cache: Cache | None,
        given: CliqueTemplate | None,
    ) -> None:
        self.graph, self.options, self.cache, self._is_given = graph, options, cache, bool(given)
        self.record = TemplateRecord(CliqueTemplate(graph, []))
        if given:
            require_same_topology(given.graph, graph)
            same = given.graph.fingerprint == graph.fingerprint  # or else its proof doesn't hold
            proof = given.certificate if same else None
            self.record = TemplateRecord(CliqueTemplate(graph, given.frontier.cliques, proof))
        else:
            options.require_fit(graph.topology.family)
        self._borrowed: list[Clique] = []
        self._served = self.record, self._borrowed, self.record.template
        self.interrupted = False
        self._setbacks = 0  # searches in which a helper process died
        self._timeouts: dict[CliqueRequest, float] = {}  # the longest that each need has run into
        self._lock = CopyableLock()

    @property
    def template(self) -> CliqueTemplate:
        record, borrowed = self.record, self._borrowed
        if record is not self._served[0] or borrowed is not self._served[1]:
            cliques = record.template.frontier.cliques + borrowed
            template = CliqueTemplate(self.graph, cliques) if borrowed else record.template
            self._served = record, borrowed, template
        return self._served[2]

    def template_for(self, need: CliqueRequest, budget: Budget | None = None) -> CliqueTemplate:
        """Meet the need. A ``budget`` comes from a request that needs a clique on its way."""
        budget = (budget or Budget()).nested()
        # Another thread's search may serve this need long before it ends.
        while not self._serves(need, self.options):
            if self._lock.acquire(timeout=min(POLL_SECONDS, budget.remaining)):
                try:
                    self._obtain(need, budget)
                finally:
                    self._lock.release()
                break
            if budget.over:
                break
        return self.template

    def _serves(self, need: CliqueRequest, options: Options) -> bool:
        # Ctrl-C tells the methods that seek one clique to make do with what they have.
        settled = self.interrupted and options.method != "auto"
        settled |= self._is_given or self._setbacks >= _MOST_SETBACKS
        return need.size == 0 or settled or self.record.serves(options, need)

    def _obtain(self, need: CliqueRequest, budget: Budget) -> None:
        def is_served() -> bool:
            self._load()
            return self._serves(need, self.options)

        if is_served():
            return
        if (need.size or 0) > self.graph.ceiling:
            if self.record.complete:
                return  # the caller names the largest size
            raise too_many(need, f"no clique on this chip has more than {self.graph.ceiling}")
        if budget.timed or self.options.seconds is not None:
            seconds = (
                budget.seconds if budget.timed else min(self.options.seconds or 0, budget.seconds)
            )
            self._search_for(seconds, need, budget)
        elif self._timeouts.get(need, -1) >= budget.seconds:
            budget.note_cut_short()
        else:
            lock = self.cache.lock(self.graph, self.options.recipe) if self.cache else None
            with search_lock(lock, budget, is_served) as is_needed:
                if is_needed:
                    self._search(need, self.options, budget.share(_SHARE_FOR_FIXED_WORK))
            if budget.cut_short and not self._serves(need, self.options):
                self._search_for((1 - _SHARE_FOR_FIXED_WORK) * budget.seconds, need, budget)
                self._timeouts[need] = budget.seconds

    def _search_for(self, seconds: float, need: CliqueRequest, budget: Budget) -> None:
        """A search against the clock lays out a clique for every length, however short its time."""
        options = replace(self.options, time_limit=max(_LEAST_SECONDS, seconds))
        if not self._serves(need, options):
            if budget.remaining < _NEARLY_ALL * seconds:
                options = replace(options, time_limit=max(_LEAST_SECONDS, budget.remaining))
            self._search(need, options, budget.in_full(options.seconds or 0))

    def _load(self) -> None:
        if self.cache is None:
            return
        borrowed = []
        for entry in self.cache.entries(self.graph):
            if entry.recipe == self.options.recipe:
                fresh = self.record == TemplateRecord(CliqueTemplate(self.graph, []))
                self.record = entry.record if fresh else self.record.joined(entry.record)
                if self.graph.name and self.graph.name not in entry.solvers:
                    self._store()
            elif self.options.method == "auto":
                borrowed += entry.record.template.frontier.cliques
        self._borrowed = borrowed

    def _store(self) -> None:
        if self.cache is not None:
            self.record = self.cache.store(self.options.recipe, self.record)

    def _outdated_template(self) -> CliqueTemplate | None:
        """Return this solver's latest finished template for a similar graph, if there is one."""
        graph, effort = self.graph, self.record.effort
        if self.cache is None or self.options.method != "auto" or any(effort) or not graph.name:
            return None
        for entry in map(self.cache.read, self.cache.history(graph.name, self.options.recipe)):
            if entry and entry.record.effort.finished and is_of_chip(graph, entry.solvers):
                old, most = entry.record.template.graph, max(1, MOST_CHANGES * len(graph.qubits))
                if old.topology == graph.topology and graph.changes_from(old) <= most:
                    return entry.record.template
        return None

    def _search(self, need: CliqueRequest, options: Options, budget: Budget) -> None:
        logger.info("searching %s with %s", self.graph.topology, options)

        def work() -> None:
            with budget.paused(), importing:
                from dwave_lcge.catalog.template_search import improve

            start, mixed = self.record, bool(self.record.effort.seconds and not budget.timed)
            if budget.timed and self._borrowed:
                start = replace(start, template=self.template)
            elif mixed:  # with cliques that were found against the clock
                start = TemplateRecord(CliqueTemplate(self.graph, []))
            results = improve(start, options, budget, self._outdated_template())
            next_save = Budget(_SECONDS_BETWEEN_SAVES)
            with contextlib.closing(results):
                for found in results:
                    self.record = found.joined(self.record) if mixed else found
                    if not budget.timed and self.record.serves(self.options, need):
                        break
                    if next_save.over and not budget.over:
                        self._store()
                        next_save = Budget(_SECONDS_BETWEEN_SAVES)

        supervise_with_progress(budget, work, self._progress)
        self._store()
        self._setbacks += not (budget.undisturbed or budget.interrupted)
        if budget.interrupted and (self.options.method == "auto" or not need.takes_interrupted):
            raise KeyboardInterrupt
        self.interrupted = budget.interrupted

    def _progress(self) -> tuple[str, float]:
        stages = stages_for(self.graph, self.options.method)
        done = total_steps(stages[: self.record.effort.stages]) / total_steps(stages)
        return f"Searching ({self.record.template.frontier.size} variables so far)", done
