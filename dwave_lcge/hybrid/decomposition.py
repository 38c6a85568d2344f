"""Pick parts for any model on the child's present graph, in searches that a race can halt."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Hashable
from typing import NamedTuple

import dimod
import hybrid
import numpy as np
from hybrid.exceptions import EndOfStream

from dwave_lcge.embeddings.clique_queries import Embedding
from dwave_lcge.hybrid.chooser import Chooser
from dwave_lcge.ocean.backend import Backend
from dwave_lcge.ocean.parameters import NO_PARAMETERS, EmbeddingParameters
from dwave_lcge.ocean.service import ChainService
from dwave_lcge.support.budget import Budget
from dwave_lcge.support.threads import CopyableLock

_MODELS_KEPT = 64  # with their choosers, as under hybrid.Map: fewer searches, against memory


class Subproblem(NamedTuple):
    bqm: dimod.BinaryQuadraticModel
    embedding: Embedding


class Decomposition:
    """Keeps a chooser for each model and graph. Threads may share it.

    Args:
        stream: Decides the parts, together with the composite's seed.
    """

    def __init__(self, backend: Backend, stream: int = 0) -> None:
        self._backend, self._stream = backend, stream
        self._choosers: deque[Chooser] = deque(maxlen=_MODELS_KEPT)
        self._running: list[Budget] = []  # of the searches that a halt ends
        self._is_new = True
        self._has_run_since_halt = False
        self._halts_next = False
        self._lock = CopyableLock()

    def pick_part(
        self, state: hybrid.State, parameters: EmbeddingParameters | None, ends: bool = False
    ) -> hybrid.State:
        """Return the state with the next part. With ``ends``, raise once all have had a turn."""
        bqm = state.problem
        samples = sort_best_first(state.samples, bqm.vartype)
        best = first_row(samples)

        def search(budget: Budget) -> Subproblem:
            def choose(service: ChainService) -> Subproblem:
                chooser = self._get_chooser(service, bqm, parameters)
                if (part := chooser.next_part(best, budget, ends)) is None:
                    raise EndOfStream
                return Subproblem(part.model(chooser.without_zeros, best), part.embedding)

            return self._backend.ask(choose)

        with self._lock:
            is_first, self._is_new = self._is_new, False
        make_budget = (parameters or NO_PARAMETERS).make_budget
        budget, found = make_budget(self._backend.last_service.catalog.options.time_limit), None
        if is_first or budget.spends_all_time:
            found = self._search_unless_halted(search, budget)
        if found is None and is_first:
            found = Subproblem(dimod.BQM({}, {}, bqm.energy(best), bqm.vartype), {})
        elif found is None:
            found = search(make_budget())
        return state.updated(samples=samples, subproblem=found.bqm, embedding=found.embedding)

    def halt(self) -> None:
        """End any search. A race may be won before ours has begun, or after it has ended."""
        with self._lock:
            self._halts_next = not self._has_run_since_halt
            self._has_run_since_halt = False
            while self._running:
                self._running.pop().interrupt()

    def _search_unless_halted(
        self, search: Callable[[Budget], Subproblem], budget: Budget
    ) -> Subproblem | None:
        with self._lock:
            self._running.append(budget)
            is_halted, self._halts_next = self._halts_next, False
            self._has_run_since_halt = True
        try:
            return None if is_halted else search(budget)
        except KeyboardInterrupt:
            if budget in self._running:  # it was the user, and no halt
                raise
            return None
        finally:
            with self._lock:
                self._running = [other for other in self._running if other is not budget]

    def _get_chooser(
        self,
        service: ChainService,
        bqm: dimod.BinaryQuadraticModel,
        parameters: EmbeddingParameters | None,
    ) -> Chooser:
        with self._lock:
            for chooser in self._choosers:
                if chooser.service is service and chooser.bqm == bqm:
                    return chooser
            chooser = Chooser(service, bqm.copy(), parameters, self._stream)
            self._choosers.appendleft(chooser)
            return chooser


def sort_best_first(samples: dimod.SampleSet, vartype: dimod.Vartype) -> hybrid.SampleSet:
    """Sort the samples: a part is solved around the best, and composers paste onto the first."""
    record = samples.change_vartype(vartype, inplace=False).record
    order = np.argsort(samples.record.energy, kind="stable")
    return hybrid.SampleSet(record[order], samples.variables, samples.info, vartype)


def first_row(samples: dimod.SampleSet) -> dict[Hashable, int]:
    return dict(zip(samples.variables, samples.record.sample[0].tolist(), strict=True))
