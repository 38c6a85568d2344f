"""Bring a template up to what is needed of it: from memory, from the cache, or by searching."""

from __future__ import annotations

import contextlib
import logging
import threading
import time

from dwave_lcge.catalog.cache import Cache
from dwave_lcge.catalog.effort import Result
from dwave_lcge.catalog.options import Options
from dwave_lcge.catalog.progress import progress_bar
from dwave_lcge.embeddings.clique_queries import Need
from dwave_lcge.embeddings.template import CliqueTemplate
from dwave_lcge.hardware.graph import WorkingGraph
from dwave_lcge.support.clock import Clock

logger = logging.getLogger("dwave_lcge")

_MOST_CHANGES = 0.05  # of the qubits: beyond that, it is another chip and not a recalibration
_POLL_SECONDS = 0.25
_PATIENCE_SECONDS = 90  # for another process that is searching, in case it is stuck
_SECONDS_BETWEEN_SAVES = 5


class TemplateBuilder:
    """The best result so far for one graph and one set of options. Threads may share it."""

    def __init__(self, graph: WorkingGraph, options: Options, cache: Cache | None) -> None:
        options.require_fit(graph.topology.family)
        self.graph, self.options, self.cache = graph, options, cache
        self.result = Result(CliqueTemplate(graph, []))
        self.interrupted = False
        self._lock = threading.Lock()

    def template_for(self, need: Need) -> CliqueTemplate:
        if not self._serves(need):
            with self._lock:
                self._obtain(need)
        return self.result.template

    def _serves(self, need: Need) -> bool:
        # Ctrl-C tells the methods that seek one clique to make do with what they have.
        settled = self.interrupted and self.options.method != "auto"
        return need.size == 0 or settled or self.result.serves(self.options, need)

    def _obtain(self, need: Need) -> None:
        clock, patience = Clock(self.options.seconds), Clock(_PATIENCE_SECONDS)
        self._load()
        while not self._serves(need):
            with self._turn_to_search() as free:
                self._load()
                if not self._serves(need) and (free or patience.over):
                    self._search(need, clock)
                    return
            time.sleep(0 if free else _POLL_SECONDS)

    def _turn_to_search(self) -> contextlib.AbstractContextManager[bool]:
        # A run against the clock has no time to wait. Storing keeps the better result.
        if self.cache is None or self.options.seconds is not None:
            return contextlib.nullcontext(True)
        return self.cache.turn_to_search(self.graph, self.options.recipe)

    def _load(self) -> None:
        if self.cache is None:
            return
        recipe = self.options.recipe
        for entry in sorted(self.cache.entries(self.graph), key=lambda e: e.recipe != recipe):
            if entry.recipe == recipe:
                fresh = self.result == Result(CliqueTemplate(self.graph, []))
                self.result = entry.result if fresh else self.result.joined(entry.result)
                if self.graph.name and self.graph.name not in entry.solvers:
                    self._store()
            elif self.options.method == "auto":
                cliques = entry.result.template.frontier.cliques
                self.result = self.result.joined(Result(CliqueTemplate(self.graph, cliques)))

    def _store(self) -> None:
        if self.cache is not None:
            self.result = self.cache.store(self.options.recipe, self.result)

    def _outdated_template(self) -> CliqueTemplate | None:
        """This solver's latest finished template for a similar graph, if there is one."""
        graph, effort = self.graph, self.result.effort
        if self.cache is None or self.options.method != "auto" or any(effort) or not graph.name:
            return None
        for entry in self.cache.history(graph.name, self.options.recipe):
            template = entry.result.template
            if (
                entry.result.effort.finished
                and template.graph.topology == graph.topology
                and graph.changes_from(template.graph) <= max(1, _MOST_CHANGES * len(graph.qubits))
            ):
                return template
        return None

    def _search(self, need: Need, clock: Clock) -> None:
        logger.info("searching %s with %s", self.graph.topology, self.options)

        def work() -> None:
            from dwave_lcge.catalog.template_search import improve

            results = improve(self.result, self.options, clock, self._outdated_template())
            next_save = Clock(_SECONDS_BETWEEN_SAVES)
            with contextlib.closing(results):
                for self.result in results:
                    if not clock.timed and self.result.serves(self.options, need):
                        break
                    if next_save.over and not clock.over:
                        self._store()
                        next_save = Clock(_SECONDS_BETWEEN_SAVES)

        with progress_bar(self.options, clock) as show:
            clock.supervise(work, lambda: show(self.result))
        self._store()
        self.interrupted = clock.interrupted
        if clock.interrupted and self.options.method == "auto":
            raise KeyboardInterrupt
