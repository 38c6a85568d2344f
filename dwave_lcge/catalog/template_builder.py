"""Bring a template up to what is needed of it: from memory, from the cache, or by searching."""

from __future__ import annotations

import contextlib
import logging
import time
from dataclasses import replace

from dwave_lcge.catalog.cache import Cache
from dwave_lcge.catalog.effort import Result
from dwave_lcge.catalog.options import Options
from dwave_lcge.catalog.progress import supervise_with_progress
from dwave_lcge.embeddings.clique_queries import Need, too_many
from dwave_lcge.embeddings.template import CliqueTemplate
from dwave_lcge.hardware.graph import WorkingGraph
from dwave_lcge.search.cliques.plan import expected_length, stages_for, total_steps
from dwave_lcge.support.clock import Clock
from dwave_lcge.support.threads import CopyableLock

logger = logging.getLogger("dwave_lcge")

MOST_CHANGES = 0.05  # of the qubits: beyond that, it is another chip and not a recalibration
_POLL_SECONDS = 0.25
_PATIENCE_SECONDS = 90  # for another process that is searching, in case it is stuck
_SECONDS_BETWEEN_SAVES = 5
_SECONDS_PER_STEP = 3e-6
_MOST_SETBACKS = 2  # after which this process makes do, and leaves the work to a later one


class TemplateBuilder:
    """The best result so far for one graph and one set of options. Threads may share it."""

    def __init__(self, graph: WorkingGraph, options: Options, cache: Cache | None) -> None:
        options.require_fit(graph.topology.family)
        self.graph, self.options, self.cache = graph, options, cache
        self.result = Result(CliqueTemplate(graph, []))
        self.interrupted = False
        self._setbacks = 0  # searches in which a helper process died
        self._lock = CopyableLock()

    def template_for(self, need: Need) -> CliqueTemplate:
        if not self._serves(need):
            with self._lock:
                self._obtain(need)
        return self.result.template

    def timed(self, seconds: float | None) -> TemplateBuilder:
        """A builder for the same template with another time limit, or this one."""
        if seconds == self.options.time_limit:
            return self
        other = TemplateBuilder(self.graph, replace(self.options, time_limit=seconds), self.cache)
        other.result = self.result
        return other

    def expected_seconds(self, need: Need) -> float:
        """A generous guess at the default search for this need, on one core."""
        stages = stages_for(self.graph, self.options.method)
        length = expected_length(self.graph, need.size or self.graph.ceiling) + 2
        short = length < self.graph.topology.full_chain_length and self.options.method == "auto"
        return _SECONDS_PER_STEP * total_steps(stages[:length] if short else stages)

    def has(self, need: Need) -> bool:
        """Whether the need is met without a search."""
        with self._lock:
            if not self._serves(need):
                self._load()
            return self._serves(need)

    def _serves(self, need: Need) -> bool:
        # Ctrl-C tells the methods that seek one clique to make do with what they have.
        settled = self.interrupted and self.options.method != "auto"
        settled |= self._setbacks >= _MOST_SETBACKS
        return need.size == 0 or settled or self.result.serves(self.options, need)

    def _obtain(self, need: Need) -> None:
        clock, patience = Clock(self.options.seconds), Clock(_PATIENCE_SECONDS)
        self._load()
        if (need.size or 0) > self.graph.ceiling:
            if self.result.complete:
                return  # the caller names the largest size
            raise too_many(need, f"no clique on this chip has more than {self.graph.ceiling}")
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
                and graph.changes_from(template.graph) <= max(1, MOST_CHANGES * len(graph.qubits))
            ):
                return template
        return None

    def _search(self, need: Need, clock: Clock) -> None:
        logger.info("searching %s with %s", self.graph.topology, self.options)

        def work() -> None:
            with clock.paused():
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

        supervise_with_progress(clock, work, self._progress)
        self._store()
        self._setbacks += not (clock.undisturbed or clock.interrupted)
        if clock.interrupted and (self.options.method == "auto" or not need.makes_do):
            raise KeyboardInterrupt
        self.interrupted = clock.interrupted

    def _progress(self) -> tuple[str, float]:
        stages = stages_for(self.graph, self.options.method)
        done = total_steps(stages[: self.result.effort.stages]) / total_steps(stages)
        return f"Searching ({self.result.template.frontier.size} variables so far)", done
