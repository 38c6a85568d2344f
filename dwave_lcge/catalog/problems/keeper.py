"""Serve the answer to a request: from memory, from the cache, or by running its plan."""

from __future__ import annotations

import contextlib
import json
import logging
import math
from collections import OrderedDict

from dwave_lcge.catalog.cache import CacheKey, digest, key_text
from dwave_lcge.catalog.cliques.keeper import CliqueKeeper
from dwave_lcge.catalog.locks import wait_for_turn
from dwave_lcge.catalog.origin import note_origin
from dwave_lcge.catalog.problems import files
from dwave_lcge.catalog.problems.contest import Contest
from dwave_lcge.catalog.problems.plan import Plan
from dwave_lcge.catalog.problems.record import ProblemRecord
from dwave_lcge.catalog.progress import supervise_with_progress
from dwave_lcge.embeddings.cliques import Chains
from dwave_lcge.embeddings.requests import Candidate, Origin
from dwave_lcge.support.budget import Budget
from dwave_lcge.support.threads import CopyableLock

logger = logging.getLogger("dwave_lcge")

# The chains of all records: enough for a batch of thousands of small models, in some 30 MB.
_MOST_CHAINS_IN_MEMORY = 400_000
_RECORD_OVERHEAD = 10  # the memory of a record and its key, in chains


class ProblemKeeper:
    """Holds the latest answers for one graph. Threads may share it."""

    def __init__(self, cliques: CliqueKeeper) -> None:
        self.cliques, self.graph, self.cache = cliques, cliques.graph, cliques.cache
        self.records: OrderedDict[str, ProblemRecord] = OrderedDict()  # by the text of their key
        self._chains_in_memory = 0
        self._lock = CopyableLock()

    def get(self, plan: Plan, budget: Budget) -> ProblemRecord:
        """Return the plan's answer. Threads wait for each other as processes do, by a file."""
        budget = budget.nested()
        if plan.fresh:
            record = self._search(plan, [], budget)
        else:
            record = self._load_or_search(plan, budget)
        if budget.interrupted:
            raise KeyboardInterrupt
        return record

    def find_outdated(self, plan: Plan) -> Chains:
        """Return this solver's latest finished answer for a similar graph, or nothing."""
        if self.cache is None or plan.fresh or not self.graph.name:
            return []
        return files.find_outdated(self.cache, self.graph, self._cache_key(plan))

    def remember(self, key: str, record: ProblemRecord) -> ProblemRecord:
        """Merge the record into memory under the text of its key, and forget the longest unused."""
        with self._lock:
            if known := self.records.pop(key, None):
                self._chains_in_memory -= _measure_size(known)
                record = known.merge(record)
            self.records[key] = record
            self._chains_in_memory += _measure_size(record)
            while self._chains_in_memory > _MOST_CHAINS_IN_MEMORY and len(self.records) > 1:
                _, forgotten = self.records.popitem(last=False)
                self._chains_in_memory -= _measure_size(forgotten)
        return record

    def list_latest(self, count: int) -> list[tuple[str, ProblemRecord]]:
        with self._lock:
            return list(self.records.items())[-count:]

    def _cache_key(self, plan: Plan) -> CacheKey:
        key = plan.cache_key(self.graph)
        if given := self.cliques.given:  # its clique is a start of the search
            size = min(plan.request.problem.size, given.frontier.size)
            key["start"] = digest(json.dumps(given.frontier.chains(size)))
        return key

    def _load_or_search(self, plan: Plan, budget: Budget) -> ProblemRecord:
        key, record = self._cache_key(plan), ProblemRecord([])

        def is_served() -> bool:
            nonlocal record
            record = record.merge(self._load(plan, key, budget))
            if not record.serves(budget) and (legacy_key := plan.legacy_key(key)):
                record = record.merge(plan.upgrade_record(self._load(plan, legacy_key, budget)))
            return record.serves(budget)

        was_searched = False
        if not is_served():
            lock = self.cache.lock_path(self.graph, key, files.SUBFOLDER) if self.cache else None
            with wait_for_turn(lock, budget, is_served) as is_needed:
                if is_needed:
                    was_searched, start = True, [] if budget.must_repeat else record.chains
                    record = self._store(plan, key, record.merge(self._search(plan, start, budget)))
        elif budget.must_repeat and not record.finished:
            budget.note_cut_short()
        if not was_searched:
            note_origin(Origin("cached", record.search_seconds))
        return self.remember(key_text(key), record)

    def _load(self, plan: Plan, key: CacheKey, budget: Budget) -> ProblemRecord:
        record = self.records.get(key_text(key), ProblemRecord([]))
        if self.cache and not record.serves(budget):
            return record.merge(files.load(self.cache, self.graph, plan, key))
        return record

    def _store(self, plan: Plan, key: CacheKey, record: ProblemRecord) -> ProblemRecord:
        if self.cache and record.chains:
            return files.store(self.cache, self.graph, plan, key, record)
        return record

    def _search(self, plan: Plan, start: Chains, budget: Budget) -> ProblemRecord:
        """Run the plan on a thread that Ctrl-C can end, and check the winner."""
        logger.info("searching %s for a fit of the kind %r", self.graph.topology, plan.kind)
        progress, began = [0.0], budget.read_clock()
        contest = Contest(
            self.graph,
            plan.request,
            plan.seed,
            budget,
            score=lambda chains: plan.score(chains, self.graph),
            report=progress.append,
        )
        contest.enter(Candidate(start))

        def run_plan() -> None:
            with contextlib.suppress(KeyboardInterrupt):  # from a request within: the budget knows
                plan.run(self, contest)

        supervise_with_progress(budget, run_plan, lambda: ("Fitting chains", max(progress)))
        record, finished = contest.record, budget.did_all_work
        if record.chains:
            plan.check(record.chains, self.graph)
            took = budget.read_clock() - began
            record = record._replace(shortfall="", nearest=None, search_seconds=took)
            note_origin(Origin(contest.origin_kind, took))
        used_its_time = budget.undisturbed and not finished and budget.seconds < math.inf
        return record._replace(finished=finished, seconds=budget.seconds if used_its_time else 0.0)


def _measure_size(record: ProblemRecord) -> int:
    return _RECORD_OVERHEAD + len(record.chains) + len(record.nearest or ())
