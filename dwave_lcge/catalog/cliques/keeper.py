"""Serve a chip's cliques: from memory, from the cache, or by searching as far as is needed."""

from __future__ import annotations

import contextlib
import functools
import logging
from dataclasses import replace

from dwave_lcge.catalog.cache import Cache
from dwave_lcge.catalog.cliques import files
from dwave_lcge.catalog.cliques.record import CliqueRecord
from dwave_lcge.catalog.locks import wait_for_turn
from dwave_lcge.catalog.options import Options
from dwave_lcge.catalog.origin import note_origin
from dwave_lcge.catalog.progress import supervise_with_progress
from dwave_lcge.embeddings.clique_queries import CliqueRequest, too_large_error
from dwave_lcge.embeddings.clique_set import CliqueSet
from dwave_lcge.embeddings.cliques import Chains, Clique
from dwave_lcge.embeddings.requests import Origin
from dwave_lcge.embeddings.verification import require_same_topology
from dwave_lcge.hardware.graph import WorkingGraph
from dwave_lcge.search.annealing.cliques.plan import plan_stages, total_steps
from dwave_lcge.support.budget import POLL_SECONDS, Budget
from dwave_lcge.support.threads import CopyableLock, import_lock

logger = logging.getLogger("dwave_lcge")

_SECONDS_BETWEEN_SAVES = 5  # little lost to a crash, against time spent on writing
_SHARE_FOR_FIXED_WORK = 0.85  # of a timeout: the rest makes up for stages that were not reached
_LEAST_SECONDS = 1e-3  # since a time limit must be positive
_NEARLY_ALL = 0.8  # of a time limit: with less left, only what is left counts as work done
_MOST_LOST_SEARCHES = 2  # after which this process makes do, and leaves the work to a later one


class CliqueKeeper:
    """Holds the best cliques so far for one graph and one set of options. Threads may share it.

    Fixed work goes on from its own record alone, so that it repeats. The cliques of searches with
    other options are borrowed: they only join what is served.

    Args:
        given: A caller's cliques, which take the place of any search.
    """

    def __init__(
        self, graph: WorkingGraph, options: Options, cache: Cache | None, given: CliqueSet | None
    ) -> None:
        self.graph, self.options, self.cache, self.given = graph, options, cache, given
        self.record = CliqueRecord.empty(graph)
        if given:
            require_same_topology(given.graph, graph)
            proof_holds = given.graph.fingerprint == graph.fingerprint
            certificate = given.certificate if proof_holds else None
            self.record = CliqueRecord(CliqueSet(graph, given.frontier.cliques, certificate))
        else:
            options.require_topology(graph.topology.family)
        self.interrupted = False
        self._borrowed: list[Clique] = []
        self._last_served = self.record, self._borrowed, self.record.cliques
        self._lost_searches = 0  # in which a helper process died
        self._timeouts: dict[CliqueRequest, float] = {}  # the longest that each has run into
        self._lock = CopyableLock()

    @property
    def known(self) -> CliqueSet:
        """Our own cliques and the borrowed ones, with no search."""
        record, borrowed = self.record, self._borrowed
        last_record, last_borrowed, cliques = self._last_served
        if record is not last_record or borrowed is not last_borrowed:
            cliques = record.cliques
            if borrowed:
                cliques = CliqueSet(self.graph, cliques.frontier.cliques + borrowed)
            self._last_served = record, borrowed, cliques
        return cliques

    def get(self, request: CliqueRequest, budget: Budget | None = None) -> CliqueSet:
        """Return enough cliques for the request, if it can be met.

        Args:
            budget: That of a larger request, which needs a clique on its way.
        """
        budget = (budget or Budget()).nested()
        note_origin(Origin("given" if self.given else "cached"))  # a search below outranks this
        # Another thread's search may serve this request long before it ends.
        while not self._serves(request, self.options):
            if self._lock.acquire(timeout=min(POLL_SECONDS, budget.remaining)):
                try:
                    self._load_or_search(request, budget)
                finally:
                    self._lock.release()
                break
            if budget.over:
                break
        return self.known

    def get_chains(self, size: int | None, max_length: int | None, budget: Budget) -> Chains:
        """Return the clique of this size, or nothing. Without a size, return the largest."""
        if (size or 0) > self.graph.clique_bound:
            return []
        request = CliqueRequest(size, max_length, takes_interrupted=False)
        frontier = self.get(request, budget).frontier
        largest = frontier.size_within(max_length)
        return frontier.chains(size or largest) if (size or 0) <= largest else []

    def _serves(self, request: CliqueRequest, options: Options) -> bool:
        # Ctrl-C tells the methods that seek one clique to make do with what they have.
        was_stopped = self.interrupted and options.method != "auto"
        is_final = was_stopped or bool(self.given) or self._lost_searches >= _MOST_LOST_SEARCHES
        return request.size == 0 or is_final or self.record.serves(options, request)

    def _load_or_search(self, request: CliqueRequest, budget: Budget) -> None:
        def is_served() -> bool:
            self._load()
            return self._serves(request, self.options)

        if is_served():
            return
        if (request.size or 0) > self.graph.clique_bound:
            if self.record.is_complete:
                return  # the caller names the largest size
            reason = f"no clique on this chip has more than {self.graph.clique_bound}"
            raise too_large_error(request, reason)
        if budget.spends_all_time:
            self._search_for(budget.seconds, request, budget)
        elif self.options.seconds is not None:
            self._search_for(min(self.options.seconds, budget.seconds), request, budget)
        elif self._timeouts.get(request, -1) >= budget.seconds:
            budget.note_cut_short()
        else:
            lock = self.cache.lock_path(self.graph, self.options.cache_key) if self.cache else None
            with wait_for_turn(lock, budget, is_served) as is_needed:
                if is_needed:
                    self._search(request, self.options, budget.share(_SHARE_FOR_FIXED_WORK))
            if budget.cut_short and not self._serves(request, self.options):
                self._search_for((1 - _SHARE_FOR_FIXED_WORK) * budget.seconds, request, budget)
                self._timeouts[request] = budget.seconds

    def _load(self) -> None:
        if self.cache is None:
            return
        borrowed = []
        for entry in files.list_entries(self.cache, self.graph):
            if entry.key == self.options.cache_key:
                is_empty = self.record == CliqueRecord.empty(self.graph)
                self.record = entry.record if is_empty else self.record.merge(entry.record)
                if self.graph.name and self.graph.name not in entry.solvers:
                    self._store()
            elif self.options.method == "auto":
                borrowed += entry.record.cliques.frontier.cliques
        self._borrowed = borrowed

    def _store(self) -> None:
        if self.cache is not None:
            self.record = files.store(self.cache, self.options.cache_key, self.record)

    def _find_outdated(self) -> CliqueSet | None:
        """Return cliques for an earlier graph of this solver, if no work has been done yet."""
        is_new = self.options.method == "auto" and not any(self.record.work_done)
        if self.cache and self.graph.name and is_new:
            return files.find_outdated(self.cache, self.graph, self.options.cache_key)
        return None

    def _search_for(self, seconds: float, request: CliqueRequest, budget: Budget) -> None:
        """Search against the clock, which gives a clique for every length, however brief."""
        options = replace(self.options, time_limit=max(_LEAST_SECONDS, seconds))
        if not self._serves(request, options):
            if budget.remaining < _NEARLY_ALL * seconds:
                options = replace(options, time_limit=max(_LEAST_SECONDS, budget.remaining))
            self._search(request, options, budget.as_time_limit(options.seconds or 0))

    def _search(self, request: CliqueRequest, options: Options, budget: Budget) -> None:
        logger.info("searching %s with %s", self.graph.topology, options)
        outdated, began = self._find_outdated(), budget.read_clock()
        improve = functools.partial(self._improve_record, request, options, budget, outdated)
        supervise_with_progress(budget, improve, self._describe_progress)
        note_origin(Origin("repaired" if outdated else "searched", budget.read_clock() - began))
        self._store()
        if not (budget.undisturbed or budget.interrupted):
            self._lost_searches += 1
        if budget.interrupted and (self.options.method == "auto" or not request.takes_interrupted):
            raise KeyboardInterrupt
        self.interrupted = budget.interrupted

    def _improve_record(
        self, request: CliqueRequest, options: Options, budget: Budget, outdated: CliqueSet | None
    ) -> None:
        with budget.paused(), import_lock:
            from dwave_lcge.catalog.cliques.search import improve

        start = self.record
        # Cliques that were found against the clock would keep fixed work from repeating.
        starts_afresh = budget.must_repeat and bool(start.work_done.seconds)
        if starts_afresh:
            start = CliqueRecord.empty(self.graph)
        elif self._borrowed and not budget.must_repeat:
            start = replace(start, cliques=self.known)
        records = improve(start, options, budget, outdated)
        next_save = Budget(_SECONDS_BETWEEN_SAVES)
        with contextlib.closing(records):
            for found in records:
                self.record = found.merge(self.record) if starts_afresh else found
                if not budget.spends_all_time and self.record.serves(self.options, request):
                    break
                if next_save.over and not budget.over:
                    self._store()
                    next_save = Budget(_SECONDS_BETWEEN_SAVES)

    def _describe_progress(self) -> tuple[str, float]:
        stages = plan_stages(self.graph, self.options.method)
        done = total_steps(stages[: self.record.work_done.stages]) / total_steps(stages)
        return f"Searching ({self.record.cliques.frontier.size} variables so far)", done
